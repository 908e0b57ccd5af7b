"""The bounds that a program's rows imply."""

from __future__ import annotations

import numpy as np

from ..ir.arrays import Bools, Floats, Ints, totals
from ..ir.program import Program, Rows

_ROUNDS = 4
_WIDE = 50
"""An integer that can take more values than this behaves nearly as a continuous variable."""

_MANY, FEW = 30, 150
"""Fewer wide-ranged integers than the first cost a solver little; more narrow ones than the second, much."""


class Propagator:
    def __init__(self, rows: Program | Rows) -> None:
        sides = rows.rows if isinstance(rows, Program) else rows
        entries = sides.matrix.tocoo()
        row, self._height = entries.row.astype(np.int64), len(sides)
        self._halves = [
            (row[held], entries.col[held], sign * entries.data[held], side[row[held]])
            for sign, side in ((1, sides.upper), (-1, -sides.lower))
            if (held := np.isfinite(side[row]) & (entries.data != 0)).any()
        ]

    def tighten(self, lower: Floats, upper: Floats, rounds: int = _ROUNDS) -> tuple[Floats, Floats]:
        """Bounds that hold in every solution within the given ones, up to rounding error."""
        lower, upper = np.array(lower), np.array(upper)
        for row, column, value, side in self._halves * rounds:
            rising = value > 0
            least = value * np.where(rising, lower[column], upper[column])
            limit = (side - _others(row, least, self._height)) / value
            np.fmin.at(upper, column[rising], limit[rising])
            np.fmax.at(lower, column[~rising], limit[~rising])
        return lower, upper

    def enough(self, lower: Floats, upper: Floats) -> Floats:
        """For each column, a value from which raising it helps no row, whatever the others are."""
        enough = np.array(lower)
        for row, column, value, side in self._halves:
            helps, least = value < 0, -value * np.where(value < 0, lower[column], upper[column])
            limit = (side + _others(row, least, self._height)) / value
            np.maximum.at(enough, column[helps], limit[helps])
        return enough


def implied_bounds(program: Program) -> tuple[Floats, Floats]:
    return Propagator(program).tighten(program.lower, program.upper)


def _others(row: Ints, least: Floats, height: int) -> Floats:
    """For each entry, the least that the rest of its row can add up to."""
    endless = ~np.isfinite(least)
    finite = np.where(endless, 0.0, least)
    sizes = np.abs(finite)
    ruling = np.where(
        sizes > 0.75 * totals(row, sizes, height)[row], finite, 0.0
    )  # it would round the rest off
    rest = (
        totals(row, finite - ruling, height)[row]
        - (finite - ruling)
        + (totals(row, ruling, height)[row] - ruling)
    )
    return np.where(totals(row, endless, height)[row] - endless > 0, -np.inf, rest)


def wide_integers(program: Program) -> Bools:
    if not program.integer.any():
        return program.integer
    lower, upper = implied_bounds(program)
    return np.asarray(program.integer & ~(upper <= lower + _WIDE))


def worth_relaxing(program: Program) -> Bools:
    """The wide-ranged integers of a linear program, if they are many and the narrow ones few."""
    if program.curves or program.integer.sum() < _MANY:
        return np.zeros(len(program), dtype=bool)
    wide = wide_integers(program)
    return np.asarray(wide & (wide.sum() >= _MANY and (program.integer & ~wide).sum() <= FEW))
