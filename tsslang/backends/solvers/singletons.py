"""A linear session that loads each row with one entry as a bound, and gives its dual all the same.

At a fixed plan, a row such as `output <= capacity` is a bound. In a model of many time steps most rows are
such, and the simplex method's work follows the rows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...ir.arrays import Bools, Floats, Ints, renumbering
from ...ir.program import Program, Rows
from ...ir.tolerances import ROUNDING
from .protocol import Answer, Goal, Opener, Setup, Wrapper


class SingletonBounds(Wrapper):
    """For a continuous program whose rows stay the same."""

    def __init__(self, load: Opener, program: Program, setup: Setup) -> None:
        single, rows = np.diff(program.rows.matrix.indptr) == 1, program.rows
        self._single, self._kept = np.flatnonzero(single), np.flatnonzero(~single)
        self._place = renumbering(self._kept, len(rows))
        at = rows.matrix.indptr[self._single]
        self._column, self._value = rows.matrix.indices[at], rows.matrix.data[at]
        self._sides = np.array(rows.lower), np.array(rows.upper)
        self._bounds = np.array(program.lower), np.array(program.upper)
        self._inner = load(replace(program, rows=rows.take(self._kept)), setup)

    def set_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._sides[0][rows], self._sides[1][rows], kept = lower, upper, self._place[rows] >= 0
        self._inner.set_sides(self._place[rows[kept]], lower[kept], upper[kept])

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._bounds[0][columns], self._bounds[1][columns] = lower, upper

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._inner.set_costs(columns, cost)

    def set_integer(self, integer: Bools) -> None:
        self._inner.set_integer(integer)

    def add_rows(self, rows: Rows) -> None:
        raise NotImplementedError

    def drop_rows(self, rows: Ints) -> None:
        raise NotImplementedError

    def solve(self, goal: Goal) -> Answer:
        column, value = self._column, self._value
        ends = [side[self._single] / value for side in self._sides]
        low, high = np.where(value > 0, *ends), np.where(value < 0, *ends)
        lower, upper = (np.array(side) for side in self._bounds)
        np.maximum.at(lower, column, low)
        np.minimum.at(upper, column, high)
        self._inner.set_bounds(
            np.arange(len(lower)), lower, np.where(lower <= upper + ROUNDING, np.maximum(lower, upper), upper)
        )
        answer = self._inner.solve(replace(goal, reduced=True))
        if answer.duals is None or answer.reduced is None:
            return answer
        reduced, duals = answer.reduced, np.zeros(len(self._sides[0]))
        binding = np.flatnonzero(np.where(reduced[column] > 0, low == lower[column], high == upper[column]))
        owner = np.full(len(lower), -1)
        owner[column[binding]] = binding  # of rows that give the same bound, one takes the dual
        binding = owner[owner >= 0]
        duals[self._kept], duals[self._single[binding]] = (
            answer.duals,
            reduced[column[binding]] / value[binding],
        )
        reduced[column[binding]] = 0
        return replace(answer, duals=duals, reduced=reduced)
