"""The incumbent and the bound, each checked, and why a model is infeasible or unbounded."""
