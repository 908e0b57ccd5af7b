"""Solving. Each folder imports only those after it; docs/architecture.md walks through them.

strategy   which methods run, in which units, and for how long
duals      the prices of the constraints at a solution
explain    why a model is infeasible or unbounded
methods    the extensive form, Benders decomposition and dual decomposition
search     branch and bound, and the heuristics that find plans
cutting    cuts, the master problem and its trust region
recourse   the second stage at a plan: its cost and a subgradient, or a feasibility cut
context    what a method is given
verify     the incumbent and the bound, each checked
solvers, workers
"""
