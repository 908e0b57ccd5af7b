"""Prove that a model is infeasible or unbounded, and say why in its own names."""
