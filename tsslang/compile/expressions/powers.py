"""Powers: of data, and the square of an expression with variables."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common import limits
from ...grammar import tree
from ...ir.arrays import Floats
from ...ir.linear import CONSTANT, Linear
from ...ir.problem import Kind
from ..core.frames import Frame
from ..core.pointwise import compute, finite, too_large
from ..core.values import Numbers, Value, has_variables, linear, placed, take, variable_rows
from . import terms


def power(node: tree.Power, frame: Frame) -> Value:
    base = frame.numbers(node.base)
    exponent = frame.data("an exponent", "only `e^2` and `e1 * e2` may hold variables").numbers(node.exponent)
    if not isinstance(exponent, Linear):
        limits.EXPONENT.check(np.abs(exponent).max(initial=0), "this power", node.exponent.span)
    if not has_variables(base):
        if isinstance(base, Linear) and not frame.exact:
            base = replace(frame, exact=True).numbers(node.base)
        return compute(frame, node.span, _POWER, [base, exponent], _no_power)
    return _variable_power(
        node, frame, linear(base), frame.constants(node.exponent, "the exponent of a variable")
    )


_POWER = finite(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, np.power(a, b)))


def _no_power(base: float, exponent: float) -> tuple[str, str]:
    if base == 0:
        return f"division by zero: 0 is raised to the power {exponent:g}", "guard it with `... if ... else 0`"
    if base < 0 and not exponent.is_integer():
        return f"{base:g} is negative, so it has no power {exponent:g}", "raise `abs(...)` of it instead"
    return too_large(base, exponent)


def _variable_power(node: tree.Power, frame: Frame, base: Linear, exponent: Floats) -> Numbers:
    variable = variable_rows(base)
    if (wrong := variable & ~np.isin(exponent, (0, 1, 2))).any():
        row = int(wrong.argmax())
        cause = f"a variable is raised to the power {exponent[row]:g}, but a model is at most quadratic"
        raise frame.fault(
            cause, node.span, row, "use `^2`, or `norm([...], p)` for a p-th root of p-th powers"
        )
    rows = np.flatnonzero(~variable | (exponent == 0))
    data = take(base.where(base.column == CONSTANT), rows)
    pieces = [(rows, compute(frame.take(rows), node.span, _POWER, [data, exponent[rows]], _no_power))]
    if len(rows := np.flatnonzero(variable & (exponent == 1))):
        pieces.append((rows, base.take(rows)))
    if len(rows := np.flatnonzero(variable & (exponent == 2))):
        pieces.append((rows, terms.quadratic(frame.take(rows), node.span, Kind.SQUARE, [base.take(rows)])))
    return placed(pieces, frame.size)
