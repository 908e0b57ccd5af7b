"""Find the expressions that only take values on a grid, and round the sides of such rows."""

from __future__ import annotations

import numpy as np

from ..ir.arrays import Bools, Floats, Ints, marked
from ..ir.linear import Linear, Values
from ..ir.problem import SECOND
from .draft import Draft

_NEARLY = 1e-7
"""A side this close to an integer is rounded to it, whichever way that is."""


def fractional(values: Floats) -> Bools:
    return np.asarray(np.abs(values - np.round(values)) > 1e-14 * np.abs(values))


def steps(draft: Draft, body: Linear) -> Floats:
    """For each expression a step of which its variable part is always a whole multiple, or 0.

    The step is the greatest common divisor of the fixed coefficients, taken as decimal fractions or as
    multiples of the smallest one.
    """
    step = np.zeros(body.size)
    rows = np.flatnonzero(~draft.holds(body, ~draft.integer) & draft.holds(body, draft.integer))
    row, _, numbers = body.take(rows).variable.coefficients()
    sizes = np.abs(numbers.evaluate(draft.table[:1])[0])
    fixed = ~marked(numbers.row[numbers.draw != 0], numbers.size)
    smallest = np.full(len(rows), np.inf)
    np.minimum.at(smallest, row[fixed], sizes[fixed])
    smallest[np.isinf(smallest)] = 1.0
    ones = np.ones(len(rows))
    for unit in (smallest, _divisor(row[fixed], sizes[fixed], len(rows)), ones):
        misfits = draft.ever(fractional, numbers.scaled(1 / unit[row]))
        fits = ~marked(row[misfits], len(rows)) & (step[rows] == 0)
        step[rows[fits]] = unit[fits]
    return step


def _divisor(row: Ints, sizes: Floats, count: int) -> Floats:
    hundredths = np.zeros(count, dtype=np.int64)
    np.gcd.at(hundredths, row, np.round(np.minimum(sizes, 1e12) * 100).astype(np.int64))
    return np.asarray(np.where(hundredths > 0, hundredths / 100, 1.0))


def split(draft: Draft, body: Linear, step: Floats) -> tuple[Linear, Values]:
    """Write each expression as `step * (u - fraction)`, with u always an integer and 0 <= fraction < 1."""
    target = body.constant.scaled(-1 / step)
    whole = body.variable.scaled(1 / step) - Linear.constants(draft.apply(np.floor, target))
    return whole, draft.apply(lambda value: value - np.floor(value), target)


def round_sides(draft: Draft) -> None:
    """Round inward the sides of second-stage rows on a grid."""
    rows = np.flatnonzero(draft.row_stage == SECOND)
    step = steps(draft, draft.rows.take(rows))
    rows, step = rows[step > 0], step[step > 0]
    constant = draft.rows.take(rows).constant
    lower, low = _inward(draft, draft.row_lower.take(rows), constant, step, 1)
    upper, high = _inward(draft, draft.row_upper.take(rows), constant, step, -1)
    if (changed := low | high).any():
        rows = rows[changed]
        draft.row_lower = draft.row_lower.put(rows, lower.take(changed))
        draft.row_upper = draft.row_upper.put(rows, upper.take(changed))
        draft.rows = draft.rows.where(
            ~(marked(rows, draft.rows.size)[draft.rows.row] & (draft.rows.column < 0))
        )
        draft.notes.append(f"rounded the sides of {len(rows):,} all-integer rows in each scenario")
        draft.tightened = True


def round_bounds(draft: Draft) -> None:
    """Round inward the bounds of integer variables."""
    columns = np.flatnonzero(draft.integer)
    nothing, ones = Linear.zeros(len(columns)), np.ones(len(columns))
    draft.lower = draft.lower.put(columns, _inward(draft, draft.lower.take(columns), nothing, ones, 1)[0])
    draft.upper = draft.upper.put(columns, _inward(draft, draft.upper.take(columns), nothing, ones, -1)[0])


def _inward(draft: Draft, side: Values, constant: Linear, step: Floats, sign: int) -> tuple[Values, Bools]:
    """`side - constant` rounded up (sign 1) or down to its step, and where that changes it."""
    random = marked(constant.row[constant.draw != 0], len(side)) | (side.draw != 0)
    result, changed = Values.fixed(0.0, len(side)), np.zeros(len(side), dtype=bool)
    for chosen, table in ((np.flatnonzero(~random), draft.table[:1]), (np.flatnonzero(random), draft.table)):
        exact = side.take(chosen).evaluate(table) - constant.take(chosen).evaluate(table)
        rounded = sign * np.ceil(sign * exact / step[chosen] - _NEARLY) * step[chosen] + 0.0
        changed[chosen] = np.any(rounded != exact, axis=0)
        if changed[chosen].any() or len(constant.row):
            result = result.put(chosen, draft.draws(rounded))
        else:
            result = result.put(chosen, side.take(chosen))
    return result, changed
