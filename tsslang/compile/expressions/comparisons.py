"""Comparisons of numbers and of labels, and `in`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Floats, Ints
from ..core.frames import Frame
from ..core.keys import INTERNED
from ..core.pointwise import compute
from ..core.values import Labels, Numbers, RandomLabels, Value, linear, parts, width
from . import sets
from .cases import by_case
from .conditions import as_condition, shortcut

ORDER = {
    "<": np.less,
    "<=": np.less_equal,
    ">=": np.greater_equal,
    ">": np.greater,
    "==": np.equal,
    "!=": np.not_equal,
}


def comparison(node: tree.Comparison, frame: Frame) -> Value:
    frame = as_condition(frame)
    result = _pair(node, 0, frame)
    for place in range(1, len(node.operators)):
        result = shortcut(frame, node, result, partial(_pair, node, place))
    return result


def _pair(node: tree.Comparison, place: int, frame: Frame) -> Numbers:
    operator, (first, second) = node.operators[place], node.operands[place : place + 2]
    left = frame.value(first)
    if operator in ("in", "not in"):
        return _membership(frame, first, left, second, operator == "in")
    right = frame.value(second)
    if not frame.size:
        return np.zeros(0)
    if not any(isinstance(side, Labels | RandomLabels) for side in (left, right)):
        numbers = [frame.as_numbers(left, first), frame.as_numbers(right, second)]
    elif operator in ("==", "!="):
        left, right = _spelt_alike(frame, node, left, right)
        return _equal(
            frame, node, _comparable(frame, left, first), _comparable(frame, right, second), operator
        )
    elif (
        isinstance(left, Labels) and isinstance(right, Labels) and (ranks := _ranks(frame, node, left, right))
    ):
        numbers = [*ranks]
    else:
        numbers = [frame.as_numbers(left, first), frame.as_numbers(right, second)]
    order = ORDER[operator]
    return compute(
        frame, node.span, lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, order(a, b)), numbers
    )


def _spelt_alike(frame: Frame, node: tree.Node, left: Value, right: Value) -> tuple[Value, Value]:
    """With the dates of a fixed side spelt as on the other side."""
    for own, other in ((left, right), (right, left)):
        if isinstance(own, Labels) and isinstance(other, Labels | RandomLabels):
            if isinstance(other, Labels):
                known = other.ids
            elif (
                width(other) == 1
                and own.ids.max() >= INTERNED
                and frame.state.dates.holds_dates(own.ids[:, 0])
            ):
                known = np.unique(frame.state.draws.dense(linear(other.parts[0]))).astype(np.int64)[:, None]
            else:
                continue
            respelt = Labels(frame.state.dates.respelt(own.ids, known, node.span))
            return (respelt, right) if own is left else (left, respelt)
    return left, right


def _comparable(frame: Frame, value: Value, node: tree.Expression) -> tuple[Numbers, ...]:
    """Ids, or a number that is no label's id."""
    if isinstance(value, np.ndarray):
        large = np.isfinite(value) & (np.abs(value) >= INTERNED)
        return (np.where(large, frame.number_ids(np.where(large, value, 0), node), value),)
    return parts(frame.as_labels(value, node))


def _equal(
    frame: Frame, node: tree.Node, left: tuple[Numbers, ...], right: tuple[Numbers, ...], operator: str
) -> Numbers:
    if len(left) != len(right):
        cause = f"this compares {sets.shape(len(left))} with {sets.shape(len(right))}"
        raise error(cause, node.span, "bind the parts of a tuple to names, as in `(a, b) in Arcs`")

    def same(*ids: Floats) -> Floats:
        differences = sum(a != b for a, b in zip(ids[: len(left)], ids[len(left) :], strict=True))
        return np.asarray((differences == 0) == (operator == "=="))

    return compute(frame, node.span, same, [*left, *right])


def _ranks(frame: Frame, node: tree.Node, left: Labels, right: Labels) -> tuple[Floats, Floats] | None:
    """The places of strings by their characters, if both sides are strings."""
    if width(left) != 1 or width(right) != 1 or min(left.ids.min(), right.ids.min()) < INTERNED:
        return None
    distinct, inverse = np.unique(np.concatenate([left.ids, right.ids]).ravel(), return_inverse=True)
    labels = frame.state.vocabulary.labels(distinct)
    if not all(isinstance(label, str) for label in labels):
        return None
    ranks, dates = _places(labels)[inverse], frame.state.dates.timeline(distinct.tolist(), node.span)
    if dates is not None:
        by_text, by_time = (
            np.sign(np.subtract(*np.split(own, 2))) for own in (ranks, _places(dates)[inverse])
        )
        if not np.array_equal(by_text, by_time):
            hint = "compare `year`, `month` and `day`, or write the dates as 2030-01-31"
            frame.state.warn("these dates are compared by their characters, not by time", node.span, hint)
    return ranks[: frame.size], ranks[frame.size :]


def _places(keys: Sequence[Any]) -> Floats:
    places = {key: place for place, key in enumerate(sorted(keys))}
    return np.array([places[key] for key in keys], np.float64)


def _membership(
    frame: Frame, key: tree.Expression, value: Value, within: tree.Expression, wanted: bool
) -> Numbers:
    members = frame.sets(within)
    if not frame.size:
        return np.zeros(0)
    places = _comparable(frame, value, key)
    if len(members.ids) and len(places) != members.width:
        title = frame.state.text(within.span)
        cause = f"`{title}` holds {sets.shape(members.width)}, not {sets.shape(len(places))}"
        raise error(cause, key.span, "test a key of the same length")

    def test(rows: Ints, ids: Floats) -> Value:
        whole = (np.isfinite(ids) & (ids == np.floor(ids))).all(axis=1)
        keys = frame.state.dates.respelt(ids.astype(np.int64), members.ids, key.span)
        return np.asarray((members.holds(keys, rows) & whole) == wanted, dtype=np.float64)

    return frame.as_numbers(by_case(frame, key, places, test), key)
