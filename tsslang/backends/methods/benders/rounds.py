"""Hand the master problem to the MIP solver, and try the plans that it finds.

Its heuristics find plans that dives miss, and on fixed charges its cuts prove more than thousands of nodes.
But each round starts its search again, so the one tree has the last word on most models.
"""

from __future__ import annotations

import math
from dataclasses import replace

from ....ir.arrays import Floats, marked
from ...solvers import Goal
from ..context import Context
from .master import Master
from .plans import Plans

_LARGEST = 200_000
"""The most nonzeros of a master problem that the solver gets."""

_ROUGH = 0.05
"""A round ends at a quarter of the open gap, and at most at this one."""

_TRIED = 3
"""How many of a round's plans are tried, from the best down."""


class Rounds:
    """`bound` is the best that the solver has proven."""

    def __init__(self, context: Context, master: Master, plans: Plans) -> None:
        self._context, self._ledger, self._master, self._plans = context, context.ledger, master, plans
        self.bound = -math.inf

    def run(self, nodes: int) -> None:
        """Rounds of so many nodes each, until two have not narrowed the gap by a tenth."""
        ledger, left, misses = self._ledger, self._ledger.upper - self._ledger.bound, 0
        while misses < 2 and not ledger.closed and self._round(nodes):
            before, left = left, ledger.upper - ledger.bound
            misses += left >= 0.9 * before

    def _round(self, nodes: int) -> bool:
        """Says whether it found a plan."""
        ledger, master, plans = self._ledger, self._master, self._plans
        if master.solve(master.program.lower, master.program.upper).point is None or not master.ready:
            return False
        program = replace(master.snapshot(), integer=marked(plans.narrow, len(master.program)))
        if program.curves or program.rows.matrix.nnz > _LARGEST:
            return False
        found: list[Floats] = []

        def watch(_objective: float, _bound: float, point: Floats | None) -> None:
            found.extend([] if point is None else [point])
            ledger.report()

        ledger.iterate()
        left = (ledger.upper - ledger.bound) / max(1.0, abs(ledger.bound))
        gap = max(ledger.gap / 2, min(left / 4, _ROUGH))
        goal = Goal(ledger.monitor, gap, ledger.gap / 2, nodes=nodes, watch=watch)
        answer = self._context.solver.solve(program, goal)
        if answer.point is None:
            return False
        self.bound = max(self.bound, answer.bound)
        ledger.prove(self.bound)
        for point in [answer.point, *found[::-1]][: _TRIED + 1]:
            if not ledger.closed:
                plans.pursue(point)
        return True
