"""Comparisons, `and`, `or`, `not`, and `a if c else b`. A branch sees only its own rows and scenarios."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..diagnostics import error
from ..grammar import tree
from ..ir.arrays import Floats, Ints
from ..ir.linear import Linear
from . import sets
from .arithmetic import masked
from .cases import by_case
from .frames import Frame
from .keys import INTERNED
from .merging import merge
from .pointwise import collapsed, compute
from .values import Labels, Numbers, RandomLabels, Value, from_parts, linear, of_draws, parts, simplest, width

_HINT = "model a choice with a binary variable, or use `max`, `min` or `abs`"
_ORDER = {
    "<": np.less,
    "<=": np.less_equal,
    ">=": np.greater_equal,
    ">": np.greater,
    "==": np.equal,
    "!=": np.not_equal,
}


def truth(frame: Frame, node: tree.Expression) -> Numbers:
    """1 where a condition holds or a number is not 0."""
    frame = frame.data("a condition", _HINT)
    numbers = frame.numbers(node)
    if isinstance(node, tree.Comparison | tree.And | tree.Or | tree.Not):
        return numbers
    return compute(frame, node.span, lambda value: np.abs(np.sign(value)), [numbers])


def negation(node: tree.Not, frame: Frame) -> Value:
    return compute(frame, node.span, np.logical_not, [truth(frame, node.operand)])


def junction(node: tree.And | tree.Or, frame: Frame) -> Value:
    result = truth(frame, node.operands[0])
    for operand in node.operands[1:]:
        result = _shortcut(frame, node, result, lambda part, operand=operand: truth(part, operand))  # type: ignore[misc]
    return result


def _shortcut(frame: Frame, node: tree.Chain, so_far: Numbers, rest: Callable[[Frame], Value]) -> Numbers:
    if isinstance(node, tree.Or):
        return frame.as_numbers(branch(frame, node, so_far, lambda part: np.ones(part.size), rest), node)
    return frame.as_numbers(branch(frame, node, so_far, rest, lambda part: np.zeros(part.size)), node)


def conditional(node: tree.Conditional, frame: Frame) -> Value:
    condition = truth(frame, node.condition)
    return branch(
        frame, node, condition, lambda part: part.value(node.then), lambda part: part.value(node.otherwise)
    )


def branch(
    frame: Frame,
    node: tree.Node,
    condition: Numbers,
    then: Callable[[Frame], Value],
    otherwise: Callable[[Frame], Value],
) -> Value:
    if not isinstance(condition, Linear):
        yes, no = np.flatnonzero(condition), np.flatnonzero(condition == 0)
        return merge(frame, node, [(yes, then(frame.take(yes))), (no, otherwise(frame.take(no)))])
    (yes, then_frame), (no, else_frame) = (_side(frame, node, condition, holds) for holds in (True, False))
    pieces = [(yes, then(then_frame)), (no, otherwise(else_frame))]
    lives = [then_frame, else_frame]
    if any(isinstance(value, Labels | RandomLabels) for _, value in pieces) and _any_text(frame, pieces):
        labels = [parts(frame.as_labels(value, node)) for _, value in pieces]
        sets.check_widths(len(labels[0]), len(labels[1]), node.span)
        return from_parts(
            [_either(frame, node, (yes, no), lives, pair) for pair in zip(*labels, strict=False)]
        )
    return _either(frame, node, (yes, no), lives, tuple(frame.as_numbers(value, node) for _, value in pieces))


def _any_text(frame: Frame, pieces: list[tuple[Ints, Value]]) -> bool:
    return any(
        isinstance(value, RandomLabels) or (isinstance(value, Labels) and not _integers(value))
        for _, value in pieces
    )


def _integers(labels: Labels) -> bool:
    return width(labels) == 1 and bool((labels.ids < INTERNED).all())


def _side(frame: Frame, node: tree.Node, condition: Linear, holds: bool) -> tuple[Ints, Frame]:
    """The rows in which some scenario takes a branch, and their frame."""
    operands: list[Numbers] = [condition] if frame.live is None else [condition, of_draws(frame.live)]
    taken = compute(frame, node.span, lambda value, live=1.0: ((value != 0) == holds) * live, operands)
    indicator = collapsed(frame, node.span, taken)
    rows = np.flatnonzero(indicator.value * frame.state.draws.high[indicator.draw])
    return rows, replace(frame.take(rows), live=indicator.draw[rows])


def _either(
    frame: Frame, node: tree.Node, rows: tuple[Ints, Ints], frames: list[Frame], values: tuple[Numbers, ...]
) -> Numbers:
    bodies = []
    for own, part, value in zip(rows, frames, values, strict=True):
        assert part.live is not None
        bodies.append(masked(part, node.span, linear(value), part.live).gathered(own, frame.size))
    whole = Linear.total(frame.size, bodies)
    return simplest(whole.variable + linear(compute(frame, node.span, np.positive, [whole.constant])))


def comparison(node: tree.Comparison, frame: Frame) -> Value:
    frame = frame.data("a condition", _HINT)
    result = _pair(node, 0, frame)
    for place in range(1, len(node.operators)):
        result = _shortcut(frame, node, result, lambda part, place=place: _pair(node, place, part))  # type: ignore[misc]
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
        return _equal(
            frame, node, _comparable(frame, left, first), _comparable(frame, right, second), operator
        )
    elif isinstance(left, Labels) and isinstance(right, Labels) and (ranks := _ranks(frame, left, right)):
        numbers = [*ranks]
    else:
        numbers = [frame.as_numbers(left, first), frame.as_numbers(right, second)]
    order = _ORDER[operator]
    return compute(
        frame, node.span, lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, order(a, b)), numbers
    )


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


def _ranks(frame: Frame, left: Labels, right: Labels) -> tuple[Floats, Floats] | None:
    """The places of strings in the order of their characters, if both sides are strings."""
    if width(left) != 1 or width(right) != 1 or min(left.ids.min(), right.ids.min()) < INTERNED:
        return None
    distinct, inverse = np.unique(np.concatenate([left.ids, right.ids]).ravel(), return_inverse=True)
    labels = frame.state.vocabulary.labels(distinct)
    if not all(isinstance(label, str) for label in labels):
        return None
    ranks = np.argsort(sorted(range(len(labels)), key=labels.__getitem__))[inverse].astype(np.float64)
    return ranks[: frame.size], ranks[frame.size :]


def _membership(
    frame: Frame, key: tree.Expression, value: Value, within: tree.Expression, wanted: bool
) -> Numbers:
    members = frame.sets(within)
    if not frame.size:
        return np.zeros(0)
    places = _comparable(frame, value, key)
    if len(members.ids) and len(places) != members.width:
        cause = f"`{frame.state.text(within.span)}` holds {sets.shape(members.width)}, not {sets.shape(len(places))}"
        raise error(cause, key.span, "test a key of the same length")

    def test(rows: Ints, ids: Floats) -> Value:
        whole = (np.isfinite(ids) & (ids == np.floor(ids))).all(axis=1)
        return np.asarray((members.holds(ids.astype(np.int64), rows) & whole) == wanted, dtype=np.float64)

    return frame.as_numbers(by_case(frame, key, places, test), key)
