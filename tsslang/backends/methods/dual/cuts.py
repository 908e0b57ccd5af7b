"""Lagrangian cuts, from the subproblems' proven bounds.

If no proposal of a block costs less than d at the prices p, then `p @ targets >= d` holds in every solution.
The master with these rows is a relaxation whatever the prices were, so no bound rests on their accuracy.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ....ir.arrays import Floats, Ints, marked, ranges
from ....ir.program import Program, Rows
from ....ir.tolerances import NOISE
from ...context import Context
from ...solvers import Answer, Goal, State
from .blocks import Blocks
from .master import DualMaster

_NODES = 500
"""The nodes of a search in the master problem."""


def lagrangian_cuts(layout: Blocks, blocks: Ints, prices: Floats, bounds: Floats) -> Rows:
    """Rows over the entries of the proposals, each with 1 as its largest coefficient."""
    blocks, bounds = blocks[np.isfinite(bounds)], bounds[np.isfinite(bounds)]
    sizes = np.diff(layout.starts)[blocks]
    entries, row = ranges(layout.starts[blocks], sizes), np.repeat(np.arange(len(blocks)), sizes)
    scale = np.maximum.reduceat(np.abs(prices), layout.starts[:-1])[blocks]
    scale = np.where(scale > 0, scale, np.inf)
    return Rows.of(len(blocks), [(row, entries, prices[entries] / scale[row])], bounds / scale, np.inf)


class LagrangianCuts:
    """The master in one box, with the cuts that hold there."""

    def __init__(
        self, context: Context, layout: Blocks, master: DualMaster, box: tuple[Floats, Floats], rows: Rows
    ) -> None:
        self._solver, self._goal = context.solver, Goal(context.monitor, duals=True)
        self._layout, self._master, self._box, self._context = layout, master, box, context
        self._session = context.solver.open(master.within(*box), "repeated")
        self._loaded = len(master.program.rows)
        self._rows = Rows.stack([], len(layout.kind))
        self._places, self._duals = np.arange(0), np.zeros(0)
        self.add(rows)

    def _on_targets(self, rows: Rows) -> Rows:
        entries = rows.matrix.data, self._layout.target[rows.matrix.indices], rows.matrix.indptr
        return replace(rows, matrix=sparse.csr_array(entries, shape=(len(rows), len(self._master.program))))

    def add(self, rows: Rows) -> None:
        if len(rows):
            self._session.add_rows(self._on_targets(rows))
            self._places = np.append(self._places, self._loaded + len(self._rows) + np.arange(len(rows)))
            self._rows = Rows.stack([self._rows, rows], len(self._layout.kind))

    def solve(self) -> tuple[float, Floats | None]:
        """A bound, and the mix of the cuts' prices at which the dual is at least that."""
        answer = self._master.generate(self._solve)
        if answer.state is State.INFEASIBLE:
            again = self._solver.solve(self._program(self._box).without_cost(), Goal(self._goal.monitor))
            return math.inf if again.state is State.INFEASIBLE else -math.inf, None
        if answer.state is not State.OPTIMAL or answer.duals is None:
            return answer.bound, None
        self._duals = np.maximum(answer.duals[self._places], 0)
        return answer.bound, self._duals @ self._rows.matrix

    def solve_whole(self, near: Floats, *more: Rows) -> Answer:
        """With the first stage's integrality, and more rows. The search may stop short.

        Where the cuts allow a ray, the answer is a point in a wide box around `near`, without a bound.
        """
        answer = self._master.generate(lambda: self._search(self._program(self._box).with_rows(*more)))
        if answer.state is not State.UNBOUNDED:
            return answer if answer.bound < math.inf else Answer(State.FAILED)
        reach = 1 + 2 * np.abs(near).max()
        box = np.maximum(self._box[0], near - reach), np.minimum(self._box[1], near + reach)
        return replace(self._search(self._program(box).with_rows(*more)), bound=-math.inf)

    def _search(self, program: Program) -> Answer:
        integer = marked(np.flatnonzero(self._layout.template.first.integer), len(program))
        return self._solver.solve(replace(program, integer=integer), self._context.goal(0.1, _NODES), "lean")

    def _program(self, box: tuple[Floats, Floats]) -> Program:
        return self._master.within(*box).with_rows(self._on_targets(self._rows))

    def at(self, plan: Floats) -> Answer:
        """What the cuts prove of one plan in the box."""
        columns = np.arange(len(plan))
        self._session.set_bounds(columns, plan, plan)
        answer = self._session.solve(self._goal)
        self._session.set_bounds(columns, *self._box)
        return answer

    def _solve(self) -> Answer:
        rows = self._master.program.rows
        if len(rows) > self._loaded:
            self._session.add_rows(rows.take(np.arange(self._loaded, len(rows))))
            self._loaded = len(rows)
        return self._session.solve(self._goal)

    def kept(self, latest: int) -> Rows:
        """The cuts that gave the last bound, and the latest ones."""
        count = len(self._rows)
        binding = np.flatnonzero(self._duals > NOISE)
        return self._rows.take(np.union1d(binding, np.arange(max(0, count - latest), count)))
