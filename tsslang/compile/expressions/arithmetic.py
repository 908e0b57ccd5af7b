"""Sums and products."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import chain

import numpy as np

from ...common import limits
from ...common.diagnostics import Span, error
from ...grammar import tree
from ...ir.arrays import Floats, Ints, members
from ...ir.linear import Linear
from ...ir.problem import Kind
from ..core.frames import Frame
from ..core.pointwise import collapsed, compute, everywhere, finite, too_large, undefined
from ..core.rounding import cancelled, tidy
from ..core.values import (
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
from . import sets, terms
from .batches import batches

_SPREAD = 4
"""A coefficient that is a sum of more draws than this gets a draw of its own."""

_DIVISOR = "multiply both sides by it instead"
_MULTIPLY = finite(np.multiply)
_DIVIDE = finite(lambda a, b: a / b if b.all() else np.where(b == 0, np.nan, a / b))


def negate(node: tree.Negate, frame: Frame) -> Value:
    return -frame.numbers(node.operand)


def add(node: tree.Sum, frame: Frame) -> Value:
    first = frame.value(node.operands[0])
    if isinstance(first, Sets):
        return sets.combine(node, frame, first)
    plain, bodies, entries = [], [], 0
    for term in chain([frame.as_numbers(first, node.operands[0])], _summands(node, frame)):
        if isinstance(term, Linear):
            bodies.append(term)
            limits.NONZEROS.check(entries := entries + len(term.row), "this sum", node.span)
        else:
            plain.append(term)
    if plain:
        fixed = _total(frame, node.span, plain)
        return Linear.total(frame.size, [*bodies, linear(fixed)]) if bodies else fixed
    return Linear.total(frame.size, bodies)


def _total(frame: Frame, span: Span, summands: list[Floats]) -> Floats:
    total: Floats = reduce(np.add, summands)
    if not np.isfinite(total).all():
        return np.asarray(compute(frame, span, finite(lambda *own: reduce(np.add, own)), summands, too_large))
    if all(own.min(initial=0) >= 0 for own in summands):
        return total
    return cancelled(total, reduce(np.add, map(np.abs, summands)))


def _summands(node: tree.Sum, frame: Frame) -> Iterator[Numbers]:
    """All operands but the first, with their signs."""
    signs = np.array([1.0 if operator == "+" else -1.0 for operator in node.operators])
    for places, value in batches(frame, node.operands[1:], node.span):
        term = frame.as_numbers(value, node.operands[places[0] + 1])
        if len(places) == 1:
            yield term if signs[places[0]] > 0 else -term
        else:
            body = linear(term).scaled(np.tile(signs[places], frame.size))
            total = body.gathered(np.repeat(np.arange(frame.size), len(places)), frame.size)
            yield total if isinstance(term, Linear) else compute(frame, node.span, np.positive, [total])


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
    """Data times anything. A multiple of finite random data needs no new draw."""
    if not isinstance(other, Linear):
        data, other = other, data
    if not isinstance(other, Linear):
        return compute(frame, span, _MULTIPLY, [data, other], too_large)
    bounded = not _unbounded(frame, data) and not _unbounded(frame, other)
    if not has_variables(other):
        cheap = not isinstance(data, Linear) or (_single(data) and _single(other))
        if bounded and cheap and not frame.exact:
            return _scale(frame, span, data, other)
        return compute(frame, span, _MULTIPLY, [data, other], too_large)
    if bounded:
        return _scale(frame, span, data, other)
    terms.check_finite(frame, span, factor := _factor_of(data, other))
    constant = times(frame, span, data, simplest(other.constant))
    return _scale(frame, span, factor, other.variable) + linear(constant)


def _factor_of(data: Numbers, other: Linear) -> Linear:
    """The data in the rows where it multiplies a variable."""
    whole = linear(data)
    return whole.where(variable_rows(other)[whole.row])


def _unbounded(frame: Frame, numbers: Numbers) -> bool:
    if not isinstance(numbers, Linear):
        return not np.isfinite(numbers).all()
    draws = frame.state.draws
    infinite = draws.has_infinity and bool(draws.infinite(numbers.draw).any())
    return infinite or not np.isfinite(numbers.value).all()


def _single(data: Linear) -> bool:
    """Whether each row is one multiple of one draw."""
    return bool(np.bincount(data.row).max(initial=0) <= 1)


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
        value = data[body.row]
        value *= body.value
        body = Linear(body.size, body.row, body.column, body.draw, value)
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
    left, right = tidy(left), tidy(right)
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


def masked(frame: Frame, span: Span, body: Linear, indicator: Ints) -> Linear:
    """The expressions in the scenarios where their indicator draw is 1, and 0 in the others."""
    frame = everywhere(frame)
    operands = [of_draws(indicator), simplest(body.constant)]
    constant = compute(frame, span, lambda keep, value: np.where(keep != 0, value, 0.0), operands, undefined)
    return _scale(frame, span, of_draws(indicator), body.variable) + linear(constant)
