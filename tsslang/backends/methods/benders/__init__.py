"""Benders decomposition, or the L-shaped method: a master problem over the plan, and cuts from the scenarios.

lshaped        the loop and its stopping rule, for continuous plans
level          the same with the level method, for a few large scenarios
separation     the cuts: a plan is tried on the scenarios, coarse before fine
decomposition  sets both up, from a good first plan
integer        the integer L-shaped method, with its `search` over `plans`
master_mip     the master problem on a MIP solver
bundles        a Lagrangian bound for hard first stages
prices         limits on means moved into the objective, with `mixtures` of the solutions
"""
