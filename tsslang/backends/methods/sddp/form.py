"""One stage as a Program whose last column is the future cost, and the numbers that each solve changes."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ....ir.arrays import Bools, Floats, Ints, join_ints, marked, renumbering
from ....ir.graph import Period
from ....ir.linear import Linear
from ....ir.program import Program, Rows
from ....ir.tree import distinct, fingerprints
from .cuts import Cuts


class Form:
    """With `moved`, the incoming state shifts the rows' sides, so that its coefficients may vary freely.

    An incoming column is then `held` by its bounds only if a cost, a curve or the next stage needs it.
    Otherwise all are held, which lets a Lagrangian cut set them free.
    """

    def __init__(self, period: Period, moved: bool) -> None:
        body, incoming, table = period.body, period.incoming, period.table
        self.period, self.future = period, body.width
        place = renumbering(incoming, body.width)
        shifts = (place[body.matrix.column] >= 0) & moved
        link = body.matrix.where(shifts)
        self._body = replace(body, matrix=body.matrix.where(~shifts))
        needed = marked(join_ints([period.outgoing, body.cost.row, body.curves.columns]), body.width)
        self.held = np.flatnonzero(needed[incoming] | (not moved))

        def varies(values: Floats) -> Bools:
            return np.asarray((values != values[0]).any(axis=0))

        lower, upper = body.sides(table)
        self.rows = np.flatnonzero(varies(lower) | varies(upper) | marked(link.row, body.height))
        self._sides = lower[:, self.rows], upper[:, self.rows]
        self._shift = replace(link, column=place[link.column]).take(self.rows)
        self._transposed = Linear(
            len(incoming), self._shift.column, self._shift.row, self._shift.draw, self._shift.value
        )
        random = np.flatnonzero((body.lower.draw != 0) | (body.upper.draw != 0))
        self.columns = join_ints([incoming[self.held], random])
        self._bounds = body.lower.take(random).evaluate(table), body.upper.take(random).evaluate(table)
        self.priced = np.unique(body.cost.row[body.cost.draw != 0])
        self.prices = body.cost.take(self.priced).evaluate(table)
        self.offsets = body.offset.evaluate(table)[:, 0]
        matrix = self._body.matrix
        self.variant = distinct(fingerprints(table[:, np.unique(matrix.draw)]))[1]
        """For each case, the number of its matrix. Cases with the same one share a loaded program."""

    def program(self, case: int) -> Program:
        """Without the offset and the cuts. The numbers that vary are still to be set."""
        program = self._body.stacked(self.period.table[case : case + 1])
        idle = np.delete(self.period.incoming, self.held)
        program = replace(program, offset=0.0).fixed(idle, np.zeros(len(idle)))
        return program.with_columns(1, cost=1.0, lower=0.0, upper=0.0)[0]

    def sides(self, cases: Ints, states: Floats) -> tuple[Floats, Floats]:
        """Problems by `rows`."""
        shift = self._apply(self._shift, self._fixed_link, cases, states)
        return self._sides[0][cases] - shift, self._sides[1][cases] - shift

    def bounds(self, cases: Ints, states: Floats) -> tuple[Floats, Floats]:
        """Problems by `columns`."""
        lower, upper = (np.hstack([states[:, self.held], side[cases]]) for side in self._bounds)
        return lower, upper

    def subgradients(self, cases: Ints, duals: Floats, reduced: Floats) -> Floats:
        """In the incoming state, from the duals of `rows` and the reduced costs of the held columns."""
        fixed = None if self._fixed_link is None else self._fixed_link.T
        slopes = -self._apply(self._transposed, fixed, cases, duals)
        slopes[:, self.held] += reduced
        return slopes

    def _apply(self, link: Linear, fixed: Floats | None, cases: Ints, points: Floats) -> Floats:
        return link.evaluate(self.period.table[cases], points) if fixed is None else points @ fixed.T

    @cached_property
    def _fixed_link(self) -> Floats | None:
        """The shift as a dense matrix, if it is the same in every case and small."""
        link, shape = self._shift, (len(self.rows), len(self.period.incoming))
        if link.draw.any() or shape[0] * shape[1] > 64 * (len(link.row) + 1):
            return None
        return np.asarray(sparse.coo_array((link.value, (link.row, link.column)), shape=shape).toarray())

    def cut_rows(self, cuts: Cuts, chosen: Bools | slice = slice(None)) -> Rows:
        values = np.column_stack([-cuts.slopes[chosen], cuts.optimality[chosen]])
        row, place = np.nonzero(values)
        columns = np.append(self.period.outgoing, self.future)[place]
        entries = values[row, place], columns, np.searchsorted(row, np.arange(len(values) + 1))
        matrix = sparse.csr_array(entries, shape=(len(values), self.future + 1))
        return Rows(matrix, cuts.intercept[chosen], np.full(len(values), np.inf))
