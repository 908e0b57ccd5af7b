"""A box around the columns of a Draft that holds an optimal solution, found from bounds, rows and costs.

Rows tighten it as in a solver's presolve. Where lowering a column costs nothing, it is also capped at the
value from which it helps no row: any solution can be moved there. The same goes for raising it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...ir.arrays import Bools, Floats, Ints, chunks, join_ints, marked, renumbering
from ...ir.linear import CONSTANT, Linear, Values
from ...ir.problem import FIRST, SECOND
from ...ir.program import Rows
from ...ir.template import tiled
from ...ir.tolerances import INFINITE, INTEGRALITY
from ..draft import Draft
from ..ranges import Propagator


@dataclass(frozen=True, eq=False)
class Halves:
    """`body <= side`. Half i comes from the draft's row `row[i]`, and is `late` if it holds by scenario."""

    body: Linear
    side: Values
    row: Ints
    late: Bools

    @staticmethod
    def of(draft: Draft) -> Halves:
        capped, floored = (
            np.flatnonzero(np.isfinite(own.value)) for own in (draft.row_upper, draft.row_lower)
        )
        floors = draft.row_lower.take(floored)
        return Halves(
            Linear.stack([draft.rows.take(capped), -draft.rows.take(floored)]),
            Values.stack([draft.row_upper.take(capped), replace(floors, value=-floors.value)]),
            row := join_ints([capped, floored]),
            draft.row_stage[row] == SECOND,
        )

    def take(self, chosen: Bools) -> Halves:
        own = np.flatnonzero(chosen)
        return Halves(self.body.take(own), self.side.take(own), self.row[own], self.late[own])

    def without(self, columns: Bools) -> Halves:
        return replace(self, body=self.body.where(~np.append(columns, False)[self.body.column]))


class Box:
    """`ends[0]` holds the lower bounds negated, and `ends[1]` the upper ones, so that smaller is tighter.

    Second-stage columns have their own in each scenario. Unless `by_scenario`, they are not looked at.
    """

    def __init__(self, draft: Draft, by_scenario: bool = True) -> None:
        self._draft, self._table = draft, draft.table
        late = np.flatnonzero((draft.stage == SECOND) & by_scenario)
        self._place = renumbering(late, draft.width)
        self._early, self._late = (
            np.array([-draft.lower.take(own).evaluate(table), draft.upper.take(own).evaluate(table)])
            for own, table in ((np.arange(draft.width), self._table[:1]), (late, self._table))
        )
        for ends in (self._early, self._late):
            ends[ends >= INFINITE] = np.inf

    @property
    def open_ends(self) -> int:
        return int(np.isinf(self._early).sum() + np.isinf(self._late).sum())

    def ends(self, scenarios: slice, columns: Ints) -> Floats:
        """Two sides by scenarios by columns."""
        place, late = self._place[columns], self._late[:, scenarios]
        ends = np.repeat(self._early[:, :, columns], late.shape[1], axis=1)
        ends[:, :, place >= 0] = late[:, :, place[place >= 0]]
        return ends

    def shrink(self, scenarios: slice, columns: Ints, ends: Floats) -> None:
        """A bound on a first-stage column in any scenario holds in all."""
        place = self._place[columns]
        ends = np.where(self._draft.integer[columns], np.floor(ends + INTEGRALITY), ends)
        early, late = columns[place < 0], place[place >= 0]
        self._early[:, 0, early] = np.fmin(self._early[:, 0, early], ends[:, :, place < 0].min(axis=1))
        self._late[:, scenarios, late] = np.fmin(self._late[:, scenarios, late], ends[:, :, place >= 0])

    def most(self, body: Linear, by_scenario: bool) -> Floats:
        """Scenarios, or only the first, by expressions: their largest values in the box."""
        row, column, numbers = body.patterns
        table, found = self._table if by_scenario else self._table[:1], []
        for part in chunks(len(table), 4 * len(row) + body.size):
            values, ends = numbers.evaluate(table[part]), self.ends(part, column)
            terms = np.abs(values) * np.where(values > 0, ends[1], np.where(values < 0, ends[0], 0.0))
            sums = body.evaluate(table[part]).T.copy()
            np.add.at(sums, row, terms.T)
            found.append(sums.T)
        return np.concatenate(found)

    def _blocks(self, halves: Halves) -> Iterator[tuple[slice, Ints, Propagator, Floats]]:
        """The first stage's rows, then a few scenarios' at a time, each with its own copy of the columns."""
        for late, table in ((False, self._table[:1]), (True, self._table)):
            own = halves.take(halves.late == late)
            columns = np.unique(own.body.variable.column)
            body = replace(own.body, column=renumbering(columns, self._draft.width)[own.body.column])
            for part in chunks(len(table) if len(columns) else 0, 4 * len(body.row)):
                count = part.stop - part.start
                sides = (own.side.evaluate(table[part]) - body.evaluate(table[part])).ravel()
                matrix = tiled(body, table[part], len(columns), count * len(columns))
                rows = Rows(matrix, np.full(len(sides), -np.inf), sides)
                yield part, columns, Propagator(rows), self.ends(part, columns)

    def implied(self, halves: Halves) -> Iterator[tuple[slice, Ints, Floats]]:
        """The ends that these rows imply, for each scenario alone."""
        for part, columns, propagator, ends in self._blocks(halves):
            with np.errstate(invalid="ignore"):
                lower, upper = propagator.tighten(-ends[0].ravel(), ends[1].ravel())
            yield part, columns, np.array([-lower, upper]).reshape(ends.shape)

    def tighten(self, halves: Halves) -> None:
        for found in self.implied(halves):
            self.shrink(*found)

    def cap(self, halves: Halves, movable: Bools, side: int) -> None:
        """Bring in the upper ends (side 1) or the lower ones (0) of the columns that may move inward."""
        draft, sign, everything = self._draft, 2.0 * side - 1, slice(None)
        body = halves.body.constant + halves.body.variable.scaled(sign)
        if draft.problem.scenarios.tree is None:
            body = self._without_partners(replace(halves, body=body), movable, side)
        early, late = -self._early[1 - side, 0], -self._late[1 - side]
        for part, columns, propagator, ends in self._blocks(replace(halves, body=body)):
            with np.errstate(invalid="ignore"):
                enough = propagator.enough(-ends[1 - side].ravel(), ends[side].ravel())
            enough, place = enough.reshape(ends.shape[1:]), self._place[columns]
            early[columns] = np.maximum(early[columns], enough.max(axis=0))
            late[part, place[place >= 0]] = enough[:, place >= 0]
        self._keep_heads(early, late, side)
        if draft.problem.scenarios.tree is not None:  # scenarios that share a node move together
            late[:] = late.max(axis=0)
        own = self._place[:-1] >= 0
        for columns, enough in ((np.flatnonzero(~own), early[None, ~own]), (np.flatnonzero(own), late)):
            ends = np.full((2, *enough.shape), np.inf)
            enough = np.where(draft.integer[columns], np.ceil(enough - INTEGRALITY), enough)
            ends[side] = np.where(movable[columns] & np.isfinite(enough), enough, np.inf)
            self.shrink(everything, columns, ends)

    def _keep_heads(self, early: Floats, late: Floats, side: int) -> None:
        """The head of a cone or a square can fall only to the most that it has to cover."""
        curves = self._draft.curves
        if not (side and curves):
            return
        heads = join_ints([curves.heads, curves.squares[:, 0]])
        sizes = self.ends(slice(None), join_ints([curves.entries, curves.squares[:, 1]])).max(axis=0)
        sizes[:, len(curves.entries) :] **= 2
        needed = np.zeros((len(heads), len(sizes)))
        np.add.at(needed, join_ints([curves.cone, np.arange(len(curves.heads), len(heads))]), sizes.T)
        place = self._place[heads]
        early[heads] = np.maximum(early[heads], needed.max(axis=1))
        late[:, place[place >= 0]] = np.maximum(late[:, place[place >= 0]], needed[place >= 0].T)

    def _without_partners(self, halves: Halves, movable: Bools, side: int) -> Linear:
        """In `x + short - over == d`, where both may fall, one of them can be at its bound.

        So a column that only the other half of its row holds up counts here at its own bound, and not at
        its worst. Every column of `halves` is to be lowered.
        """
        draft, body = self._draft, halves.body
        half, column, numbers = body.patterns
        helped = draft.ever(lambda own: own < 0, numbers)
        holder = np.full(draft.width + 1, -1)
        holder[column[helped]] = halves.row[half[helped]]
        bound = draft.lower if side else replace(draft.upper, value=-draft.upper.value)
        free = movable & ~draft.integer & ~marked(draft.curves.columns, draft.width) & (bound.draw == 0)
        free &= np.isfinite(bound.value) & (np.bincount(column[helped], minlength=draft.width) == 1)
        stage = np.where(halves.late, SECOND, FIRST)[body.row]
        partner = np.append(free, False)[body.column] & (draft.stage[body.column] == stage)
        partner &= (holder[body.column] == halves.row[body.row]) & (body.value > 0)
        partner &= ~marked(body.column[body.draw != 0], draft.width + 1)[body.column]
        value = body.value * np.where(partner, bound.value[body.column], 1.0)
        return replace(body, column=np.where(partner, CONSTANT, body.column), value=value)
