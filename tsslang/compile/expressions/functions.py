"""Lists, `sum`, `len` and the functions that take only data."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...common import limits
from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Floats, Ints, totals
from ...ir.linear import Linear
from ..core.frames import Frame
from ..core.pointwise import check, compute, finite, too_large
from ..core.values import Labels, Lists, Numbers, Sets, Value, noun
from . import merging, sets
from .batches import batches
from .indexes import expand


def _round(values: Floats) -> Floats:
    low = np.floor(values)
    return np.where(values - low >= 0.5, low + 1, low)


def _normal_quantile(values: Floats) -> Floats:
    from scipy.special import ndtri

    return np.where((values > 0) & (values < 1), ndtri(values), np.nan)


POINTWISE: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "floor": np.floor,
    "ceil": np.ceil,
    "round": _round,
    "normal_quantile": _normal_quantile,
}
_INSTEAD = {"sqrt": "write the root of a sum of squares as `norm([a, b])`"}


def arguments(node: tree.Call, least: int, most: int, usage: str) -> tuple[tree.Expression, ...]:
    if not least <= len(node.arguments) <= most:
        count = len(node.arguments)
        cause = f"`{node.function.name}` does not take {count} argument{'s' * (count != 1)}"
        raise error(cause, node.span, f"write `{usage}`")
    return node.arguments


def list_literal(node: tree.List, frame: Frame) -> Value:
    return _side_by_side(node, node.items, frame)


def _side_by_side(node: tree.Node, items: tuple[tree.Expression, ...], frame: Frame) -> Lists:
    limits.SET_SIZE.check(frame.size * len(items), "this list, over all bindings,", node.span)
    starts = np.arange(frame.size)[:, None] * len(items)
    pieces = [((starts + places).ravel(), value) for places, value in batches(frame, items, node.span)]
    whole = merging.merge(frame, node, pieces, frame.size * len(items))
    return Lists(whole, np.repeat(np.arange(frame.size), len(items)))


def list_comprehension(node: tree.ListComprehension, frame: Frame) -> Value:
    inner = expand(frame, node.index)
    return Lists(inner.frame.value(node.element), inner.parent)


def items(node: tree.Call, given: tuple[tree.Expression, ...], frame: Frame) -> tuple[Numbers, Ints]:
    """The numbers of one list or set, or of several arguments, and the row of each."""
    value = frame.value(given[0]) if len(given) == 1 else _side_by_side(node, given, frame)
    if isinstance(value, Sets):
        value = sets.in_each_row(value, frame, node.span)
        assert value.owner is not None
        value = Lists(Labels(value.ids), value.owner)
    if not isinstance(value, Lists):
        word = node.function.name
        hint = f"write `{word}([a, b])` or `{word}(x[i] for i in I)`"
        raise error(f"`{word}` takes a list, but this is {noun(value)}", given[0].span, hint)
    blamed = given[0].element if isinstance(given[0], tree.ListComprehension) else node
    if isinstance(value.items, Lists):
        raise error(f"`{node.function.name}` takes numbers, not lists", blamed.span, "write one flat list")
    return frame.as_numbers(value.items, blamed), value.owner


def total(node: tree.Call, frame: Frame) -> Value:
    numbers, owner = items(node, arguments(node, 1, 10**9, "sum(x[i] for i in I)"), frame)
    if isinstance(numbers, Linear):
        return numbers.gathered(owner, frame.size)
    result = totals(owner, numbers, frame.size)
    if not np.isfinite(result).all():
        infinite = totals(owner, np.where(np.isinf(numbers), numbers, 0), frame.size)
        check(
            frame,
            node.span,
            lambda a, b: np.isfinite(a) | (a == b),
            [result, infinite],
            lambda _, b: too_large(b),
        )
    return result


def length(node: tree.Call, frame: Frame) -> Value:
    (argument,) = arguments(node, 1, 1, "len(S)")
    listed = isinstance(argument, tree.List | tree.ListComprehension)
    value = frame.value(argument) if listed else frame.sets(argument)
    assert isinstance(value, Lists | Sets)
    if isinstance(value, Sets) and value.owner is None:
        return np.full(frame.size, float(len(value.ids)))
    assert value.owner is not None
    return totals(value.owner, 1.0, frame.size)


def pointwise(node: tree.Call, frame: Frame) -> Value:
    word = node.function.name
    (argument,) = arguments(node, 1, 1, f"{word}(x)")
    hint = _INSTEAD.get(word, "use an integer variable, or a piecewise linear form with `max` or `min`")

    def explain(value: float) -> tuple[str, str]:
        if word == "exp":
            return too_large(value)
        if word == "normal_quantile":
            return f"`{word}` has no value at {value:g}", "give a probability between 0 and 1, such as 0.95"
        return f"`{word}` has no value at {value:g}", f"guard it, as in `{word}(x) if x > 0 else 0`"

    return compute(
        frame, node.span, finite(POINTWISE[word]), [frame.data(f"`{word}`", hint).numbers(argument)], explain
    )
