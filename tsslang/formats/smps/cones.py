"""Find the quadratic rows that are second-order cones."""

from __future__ import annotations

import numpy as np

from ...ir.arrays import Bools, Floats, Ints, marked


def cone_entries(
    row: Ints, value: Floats, squares: Bools, not_negative: Bools, kinds: Ints
) -> tuple[Bools, Bools]:
    """Among the numbers of rows, those of the entries and of the head of each `sum(a u^2) <= b t^2`, t >= 0.

    `squares` marks fixed coefficients of a square, and `not_negative` those whose column is never below 0.
    `kinds` is 1 for a row of type L, -1 for G and otherwise 0.
    """
    count, signed = len(kinds), np.sign(value) * kinds[row]
    entry, head = squares & (signed > 0), squares & (signed < 0) & not_negative
    cone = marked(row[entry], count) & (np.bincount(row[head], minlength=count) == 1)
    cone &= ~marked(row[~entry & ~head], count)
    return entry & cone[row], head & cone[row]
