"""Functions of data, row by row and scenario by scenario."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...common.diagnostics import Span
from ...ir.arrays import Bools, Floats, Ints, chunks, marked, totals
from ...ir.linear import Linear, Values
from .frames import Frame
from .keys import Groups
from .values import Indexed, Numbers, linear, of_draws, placed, random_rows

Function = Callable[..., Floats | Bools]
"""Gives NaN where it has no value."""

Explanation = Callable[..., tuple[str, str]]
"""The cause and the next step, from the operands at which a function has no value."""


def undefined(*_: float) -> tuple[str, str]:
    return "this has no value, as `inf - inf` and `0 * inf` have none", "use `inf` only as a bound or a side"


def compute(
    frame: Frame,
    span: Span,
    function: Function,
    operands: Sequence[Numbers],
    explain: Explanation = undefined,
) -> Numbers:
    """Rows with random operands get new draws, one for each distinct combination of operands."""
    varies = [random_rows(operand) for operand in operands if isinstance(operand, Linear)]
    random = np.logical_or.reduce(varies) if varies else None
    plain = [totals(o.row, o.value, o.size) if isinstance(o, Linear) else o for o in operands]
    result = np.asarray(function(*plain), dtype=np.float64)
    failed = np.isnan(result) if random is None else np.isnan(result) & ~random
    if failed.any():
        row = int(failed.argmax())
        cause, hint = explain(*(float(operand[row]) for operand in plain))
        raise frame.fault(cause, span, row, hint)
    if random is None or not random.any():
        return result
    rows = np.flatnonzero(random)
    draws = _random(frame, span, function, operands, explain, rows)
    return linear(np.where(random, 0.0, result)) + of_draws(draws).gathered(rows, len(result))


def _random(
    frame: Frame,
    span: Span,
    function: Function,
    operands: Sequence[Numbers],
    explain: Explanation,
    rows: Ints,
) -> Ints:
    draws = frame.state.draws
    live = np.zeros(len(rows), np.int64) if frame.live is None else frame.live[rows]
    prints = [o.fingerprints() if isinstance(o, Linear) else (o + 0.0).view(np.int64) for o in operands]
    first, inverse = Groups(np.column_stack([live, *(marks[rows] for marks in prints)])).distinct()
    draws.check_room(len(first), span)
    sources = [Indexed(o) if isinstance(o, Linear) else o for o in operands]
    made = []
    for part in chunks(len(first), draws.scenarios):
        chosen = rows[first[part]]
        dense = [draws.dense(s.take(chosen)) if isinstance(s, Indexed) else s[chosen, None] for s in sources]
        result = np.array(np.broadcast_to(function(*dense), (len(chosen), draws.scenarios)), dtype=np.float64)
        if frame.live is not None:
            result[draws.table[live[first[part]]] == 0] = 0.0
        if np.isnan(result).any():
            row, scenario = map(int, np.argwhere(np.isnan(result))[0])
            values = [float(np.broadcast_to(operand, result.shape)[row, scenario]) for operand in dense]
            cause, hint = undefined() if np.isnan(values).any() else explain(*values)
            raise frame.fault(cause, span, int(chosen[row]), hint, scenario)
        made.append(draws.add(result, span, partial(_operands, sources, chosen, live[first[part]])))
    return np.concatenate(made)[inverse]


def _operands(sources: Sequence[Indexed | Floats], rows: Ints, live: Ints) -> list[Linear]:
    return [of_draws(live), *(own.take(rows) for own in sources if isinstance(own, Indexed))]


def finite(function: Function) -> Function:
    """The same function, with no value where finite operands overflow."""

    def guarded(*operands: Floats) -> Floats:
        result = np.asarray(function(*operands), dtype=np.float64)
        overflow = np.isinf(result)
        if not overflow.any():
            return result
        for operand in operands:
            overflow = overflow & np.isfinite(operand)
        return np.where(overflow, np.nan, result)

    return guarded


def too_large(*operands: float) -> tuple[str, str]:
    if not np.isfinite(operands).all():
        return undefined()
    return "this number is too large to hold: the largest is about 1e308", "use larger units"


def collapsed(frame: Frame, span: Span, data: Numbers) -> Values:
    """Data as one multiple of one draw in each row. A sum of draws becomes a draw of its own."""
    if not isinstance(data, Linear):
        return Values(data, np.zeros(len(data), np.int64))
    data = data.merged()
    several = np.bincount(data.row, minlength=data.size) > 1
    several |= marked(data.row[np.isnan(data.value)], data.size)
    if several.any():
        rows = np.flatnonzero(several)
        sums = compute(frame.take(rows), span, np.positive, [data.take(rows)])
        data = data.where(~several[data.row]) + linear(placed([(rows, sums)], data.size))
    value, draw = np.zeros(data.size), np.zeros(data.size, np.int64)
    value[data.row], draw[data.row] = data.value, data.draw
    return Values(value, draw)


def check(
    frame: Frame, span: Span, holds: Function, operands: Sequence[Numbers], explain: Explanation
) -> None:
    """Refuse data at which a condition fails in some row and scenario."""
    count = frame.state.draws.count
    compute(frame, span, lambda *values: np.where(holds(*values), 0.0, np.nan), operands, explain)
    frame.state.draws.count = count


def everywhere(frame: Frame) -> Frame:
    """The frame without its random conditions."""
    return frame if frame.live is None else replace(frame, live=None)
