"""Sums, products and powers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import limits
from ..diagnostics import Span, error
from ..grammar import tree
from ..ir.arrays import Floats, Ints, members
from ..ir.linear import CONSTANT, Linear
from ..ir.problem import Kind
from . import sets, terms
from .frames import Frame
from .pointwise import collapsed, compute, everywhere, finite, too_large, undefined
from .values import (
    Numbers,
    Sets,
    Value,
    has_variables,
    linear,
    of_draws,
    placed,
    simplest,
    take,
    variable_rows,
)

_SPREAD = 4
"""A coefficient that is a sum of more draws than this gets a draw of its own."""

_DIVISOR = "multiply both sides by it instead"
_MULTIPLY = finite(np.multiply)
_DIVIDE = finite(lambda a, b: np.where(b == 0, np.nan, a / b))


def negate(node: tree.Negate, frame: Frame) -> Value:
    return -frame.numbers(node.operand)


def add(node: tree.Sum, frame: Frame) -> Value:
    first = frame.value(node.operands[0])
    if isinstance(first, Sets):
        return sets.combine(node, frame, first)
    fixed, bodies, entries = np.zeros(frame.size), [], 0
    for place, operand in enumerate(node.operands):
        term = frame.numbers(operand) if place else frame.as_numbers(first, operand)
        term = -term if place and node.operators[place - 1] == "-" else term
        if isinstance(term, Linear):
            bodies.append(term)
            if (entries := entries + len(term.row)) > 1_000_000:
                limits.NONZEROS.check(entries, "this sum", node.span)
        elif np.isfinite(total := fixed + term).all():
            fixed = total
        else:
            fixed = np.asarray(compute(frame, node.span, finite(np.add), [fixed, term], too_large))
    return Linear.total(frame.size, [*bodies, linear(fixed)]) if bodies else fixed


def multiply(node: tree.Product, frame: Frame) -> Value:
    """The data is multiplied first, so that `c * x * x` is a multiple of a square."""
    if "%" in node.operators:
        frame = replace(frame, exact=True)
    data: Numbers | None = None
    body: Numbers | None = None
    for operator, operand in zip(("*", *node.operators), node.operands, strict=True):
        if operator == "*":
            factor = frame.numbers(operand)
            if has_variables(factor):
                body = factor if body is None else _product(frame, node.span, linear(body), linear(factor))
            else:
                data = factor if data is None else times(frame, node.span, data, factor)
        elif operator == "%" and body is not None:
            raise error(
                "`%` takes only data, not a variable", node.span, "write `x == m * k + r` with an integer `k`"
            )
        else:
            divisor = frame.data("a divisor", _DIVISOR).numbers(operand)
            data = _divide(
                frame, operand.span, np.ones(frame.size) if data is None else data, divisor, operator
            )
    if body is None or data is None:
        return next(part for part in (body, data) if part is not None)
    return times(frame, node.span, data, body)


def _divide(frame: Frame, span: Span, data: Numbers, divisor: Numbers, operator: str) -> Numbers:
    def explain(a: float, b: float) -> tuple[str, str]:
        if b != 0:
            return too_large(a, b)
        text = frame.state.text(span)
        return f"division by zero: `{text}` is 0", f"guard it, as in `... if {text} != 0 else 0`"

    if operator == "%":
        return compute(frame, span, np.mod, [data, divisor], explain)
    if isinstance(data, Linear) and not frame.exact:
        return times(
            frame, span, compute(frame, span, _DIVIDE, [np.ones(frame.size), divisor], explain), data
        )
    return compute(frame, span, _DIVIDE, [data, divisor], explain)


def times(frame: Frame, span: Span, data: Numbers, other: Numbers) -> Numbers:
    """Data times anything."""
    if has_variables(other):
        assert isinstance(other, Linear)
        if _unbounded(frame, data) or _unbounded(frame, other):
            terms.check_finite(frame, span, _factor_of(data, other))
            constant = times(frame, span, data, simplest(other.constant))
            return _scale(frame, span, _factor_of(data, other), other.variable) + linear(constant)
        return _scale(frame, span, data, other)
    if not isinstance(other, Linear):
        data, other = other, data
    both = isinstance(data, Linear)
    if (
        not isinstance(other, Linear)
        or both
        or frame.exact
        or _unbounded(frame, data)
        or _unbounded(frame, other)
    ):
        if both and isinstance(other, Linear) and not frame.exact and _simple(frame, linear(data), other):
            return _scale(frame, span, data, other)
        return compute(frame, span, _MULTIPLY, [data, other], too_large)
    return _scale(frame, span, data, other)


def _factor_of(data: Numbers, other: Linear) -> Linear:
    """The data in the rows where it multiplies a variable."""
    whole = linear(data)
    return whole.where(variable_rows(other)[whole.row])


def _unbounded(frame: Frame, numbers: Numbers) -> bool:
    if not isinstance(numbers, Linear):
        return not np.isfinite(numbers).all()
    draws = frame.state.draws
    return not np.isfinite(numbers.value).all() or (draws.has_infinity and draws.infinite(numbers.draw).any())


def _simple(frame: Frame, *factors: Linear) -> bool:
    """Whether each is finite, and one multiple of one draw in every row."""
    return all(not _unbounded(frame, f) and np.bincount(f.row).max(initial=0) <= 1 for f in factors)


def _scale(frame: Frame, span: Span, data: Numbers, body: Linear) -> Linear:
    if isinstance(data, Linear):
        if np.bincount(data.row).max(initial=0) > (1 if body.draw.any() else _SPREAD):
            data = Linear.constants(collapsed(frame, span, data))
        own, factor = members(data.row, body.row, body.size)
        limits.NONZEROS.check(len(own), "this product", span)
        body = body.where(own)
        draw = _draw_products(frame, span, body.draw, data.draw[factor])
        body = replace(body, value=body.value * data.value[factor], draw=draw)
    else:
        body = Linear(body.size, body.row, body.column, body.draw, body.value * data[body.row])
    if not np.isfinite(body.value).all():
        cause, hint = too_large(0.0)
        raise frame.fault(cause, span, int(body.row[np.isfinite(body.value).argmin()]), hint)
    return body


def _draw_products(frame: Frame, span: Span, left: Ints, right: Ints) -> Ints:
    draw = np.maximum(left, right)
    both = np.flatnonzero((left != 0) & (right != 0))
    if len(both):
        pairs = [of_draws(draw[both]), of_draws(np.minimum(left, right)[both])]
        apart = Frame(frame.state, frame.place, len(both), {})
        draw[both] = linear(compute(apart, span, _MULTIPLY, pairs, too_large)).draw
    return draw


def _product(frame: Frame, span: Span, left: Linear, right: Linear) -> Numbers:
    """Rows where both sides have variables become terms."""
    left, right = left.merged(), right.merged()
    on_left, on_right = variable_rows(left), variable_rows(right)
    both = on_left & on_right
    same = both & (left.fingerprints() == right.fingerprints())
    pieces: list[tuple[Ints, Numbers]] = []
    for chosen, data, other in ((~on_left, left, right), (on_left & ~on_right, right, left)):
        if len(rows := np.flatnonzero(chosen)):
            pieces.append((rows, times(frame.take(rows), span, take(data, rows), take(other, rows))))
    if len(rows := np.flatnonzero(same)):
        pieces.append((rows, terms.quadratic(frame.take(rows), span, Kind.SQUARE, [left.take(rows)])))
    if len(rows := np.flatnonzero(both & ~same)):
        factors = [left.take(rows), right.take(rows)]
        pieces.append((rows, terms.quadratic(frame.take(rows), span, Kind.PRODUCT, factors)))
    return placed(pieces, frame.size)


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


def masked(frame: Frame, span: Span, body: Linear, indicator: Ints) -> Linear:
    """The expressions in the scenarios where their indicator draw is 1, and 0 in the others."""
    frame = everywhere(frame)
    operands = [of_draws(indicator), simplest(body.constant)]
    constant = compute(frame, span, lambda keep, value: np.where(keep != 0, value, 0.0), operands, undefined)
    return _scale(frame, span, of_draws(indicator), body.variable) + linear(constant)
