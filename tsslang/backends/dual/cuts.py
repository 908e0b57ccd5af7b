"""Bounds from the subproblems' proven bounds.

If no face of a block costs less than d at the prices p, then `p @ targets >= d` holds in every solution.
The master with these rows is a relaxation whatever the prices were, so no bound rests on their accuracy.
"""

from __future__ import annotations

import numpy as np

from ...ir.arrays import Floats, Ints, ranges
from ...ir.program import Rows
from ..context import Context
from ..solvers import Answer, Goal
from .layout import Layout
from .master import Master


def lagrangian_cuts(layout: Layout, blocks: Ints, prices: Floats, bounds: Floats) -> Rows:
    blocks, bounds = blocks[np.isfinite(bounds)], bounds[np.isfinite(bounds)]
    sizes = np.diff(layout.starts)[blocks]
    entries, row = ranges(layout.starts[blocks], sizes), np.repeat(np.arange(len(blocks)), sizes)
    scale = layout.weight[blocks]
    terms = [(row, layout.target[entries], prices[entries] / scale[row])]
    return Rows.of(len(blocks), terms, bounds / scale, np.inf)


class Cuts:
    """The master in one box, with the cuts that hold there."""

    def __init__(self, context: Context, master: Master, box: tuple[Floats, Floats], rows: Rows) -> None:
        self._monitor, self._master, self._box = context.ledger.monitor, master, box
        self._session = context.solver.open(master.within(*box), "repeated")
        self._loaded = len(master.program.rows)
        self._rows = rows.take(np.arange(0))
        self._places = np.arange(0)
        self._binding = np.arange(0)
        self.add(rows)

    def add(self, rows: Rows) -> None:
        if len(rows):
            width = len(self._master.program)
            self._session.add_rows(Rows.stack([rows], width))
            self._places = np.append(self._places, self._loaded + len(self._rows) + np.arange(len(rows)))
            self._rows = Rows.stack([self._rows, rows], width)

    def solve(self) -> Answer:
        answer = self._master.generate(self._solve)
        if answer.duals is not None:
            self._binding = np.flatnonzero(np.abs(answer.duals[self._places]) > 1e-12)
        return answer

    def at(self, plan: Floats) -> Answer:
        """What the cuts prove of one plan in the box."""
        columns = np.arange(len(plan))
        self._session.set_bounds(columns, plan, plan)
        answer = self._session.solve(Goal(self._monitor))
        self._session.set_bounds(columns, *self._box)
        return answer

    def _solve(self) -> Answer:
        rows = self._master.program.rows
        if len(rows) > self._loaded:
            self._session.add_rows(rows.take(np.arange(self._loaded, len(rows))))
            self._loaded = len(rows)
        return self._session.solve(Goal(self._monitor, duals=True))

    def kept(self, latest: int) -> Rows:
        """The cuts that gave the last bound, and the latest ones."""
        count = len(self._rows)
        return self._rows.take(np.union1d(self._binding, np.arange(max(0, count - latest), count)))
