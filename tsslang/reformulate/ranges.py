"""The bounds that a program's rows imply."""

from __future__ import annotations

import numpy as np

from ..ir.arrays import Bools, Floats, Ints, totals
from ..ir.program import Program

_ROUNDS = 4
_WIDE = 50
"""An integer that can take more values than this behaves nearly as a continuous variable."""


def implied_bounds(program: Program) -> tuple[Floats, Floats]:
    """Bounds that hold in every solution, up to rounding error, by a few rounds of propagation."""
    entries, sides = program.rows.matrix.tocoo(), program.rows
    row, column, value = entries.row.astype(np.int64), entries.col, entries.data
    lower, upper = np.array(program.lower), np.array(program.upper)
    for _ in range(_ROUNDS):
        for signed, side in ((value, sides.upper), (-value, -sides.lower)):
            least = signed * np.where(signed > 0, lower[column], upper[column])
            with np.errstate(invalid="ignore"):
                limit = (side[row] - _others(row, least, len(sides))) / signed
            np.fmin.at(upper, column[signed > 0], limit[signed > 0])
            np.fmax.at(lower, column[signed < 0], limit[signed < 0])
    return lower, upper


def _others(row: Ints, least: Floats, height: int) -> Floats:
    """For each entry, the least that the rest of its row can add up to."""
    endless = ~np.isfinite(least)
    finite = np.where(endless, 0.0, least)
    rest = totals(row, finite, height)[row] - finite
    return np.where(totals(row, endless, height)[row] - endless > 0, -np.inf, rest)


def wide_integers(program: Program) -> Bools:
    if not program.integer.any():
        return program.integer
    lower, upper = implied_bounds(program)
    return np.asarray(program.integer & ~(upper <= lower + _WIDE))
