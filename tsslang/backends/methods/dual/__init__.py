"""Dual decomposition (Carøe and Schultz, 1999): scenarios plan for themselves, and prices make them agree.

Each block of scenarios gets a copy of the first stage. For prices that add up to 0 on the copies, the sum
of the blocks' optima is a bound. Branching on the first stage closes the gap that the best prices leave.

search       branch and bound, with its `branching` rule
root         the continuous `relaxation`, whose duals are the first prices
ascent       the proximal `bundle` method that maximises the Lagrangian dual at a node
subproblems  the Lagrangian subproblems of the `blocks`, which may be `pieces` of scenarios
cuts         the bound that their answers prove, in the `master` problem
enumerated   the same method where each subproblem's solutions can be listed
"""
