"""Branch and cut for a chance constraint whose scenarios each have their own recourse (Luedtke, 2014).

The master problem has the plan x, and a binary z for each scenario that is given up. A scenario that cannot
meet the condition gives a feasibility cut `a @ x >= h`. Only sides are random, so the same duals give an h
for every scenario: x must reach a quantile of those, and the rest are mixed through z. There is no big-M.
"""
