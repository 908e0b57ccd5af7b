"""Hand the master problem to the MIP solver, and try the plans that it finds.

Its heuristics find plans that dives miss, and on fixed charges its cuts prove more than thousands of nodes.
But it starts its search again each time, so the one tree has the last word on most models.
"""

from __future__ import annotations

import math
from dataclasses import replace

from ....ir.arrays import Floats, marked
from ...context import Context
from ...cutting.master import Master
from .plans import IntegerPlans

_ROUGH = 0.05
"""A solve ends at a quarter of the open gap, and at most at this one."""

_TRIED = 3
"""How many of a solve's plans are tried, from the best down."""


class MasterMip:
    """`bound` is the best that the solver has proven."""

    def __init__(self, context: Context, master: Master, plans: IntegerPlans) -> None:
        self._context, self._bounds, self._master, self._plans = context, context.bounds, master, plans
        self.bound = -math.inf

    def run(self, nodes: int) -> None:
        """Solve for so many nodes, cut, and repeat, until two solves have not narrowed the gap by a tenth."""
        bounds, left, misses = self._bounds, self._bounds.upper - self._bounds.lower, 0
        while misses < 2 and not bounds.closed and self._solve(nodes):
            before, left = left, bounds.upper - bounds.lower
            misses += left >= 0.9 * before

    def _solve(self, nodes: int) -> bool:
        """Says whether it found a plan."""
        context, master, plans = self._context, self._master, self._plans
        if master.solve(master.program.lower, master.program.upper).point is None or not master.ready:
            return False
        program = replace(master.snapshot(), integer=marked(plans.narrow, len(master.program)))
        if program.curves or program.rows.matrix.nnz > context.tuning.mip_entries:
            return False
        found: list[Floats] = []

        def watch(_objective: float, _bound: float, point: Floats | None) -> None:
            found.extend([] if point is None else [point])
            context.report()

        context.iterate()
        gap = max(self._bounds.gap / 2, min(self._bounds.left / 4, _ROUGH))
        answer = context.solver.solve(program, replace(context.goal(0.5, nodes), gap=gap, watch=watch))
        if answer.point is None:
            return False
        self.bound = max(self.bound, answer.bound)
        context.prove(self.bound)
        for point in [answer.point, *found[::-1]][: _TRIED + 1]:
            if not self._bounds.closed:
                plans.pursue(point)
        return True
