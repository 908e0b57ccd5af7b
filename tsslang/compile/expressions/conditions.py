"""`and`, `or`, `not`, and `a if c else b`. A branch sees only its own rows and scenarios."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...grammar import tree
from ...ir.arrays import Ints
from ...ir.linear import Linear
from ..core.frames import Frame
from ..core.keys import INTERNED
from ..core.pointwise import collapsed, compute
from ..core.values import (
    Labels,
    Numbers,
    RandomLabels,
    Value,
    from_parts,
    linear,
    of_draws,
    parts,
    simplest,
    width,
)
from . import sets
from .arithmetic import masked
from .merging import merge


def as_condition(frame: Frame) -> Frame:
    hint = "write a choice as a constraint with `or` or `implies`, or use `max`, `min`, `abs` or `piecewise`"
    return frame.data("a condition", hint)


def truth(frame: Frame, node: tree.Expression) -> Numbers:
    """1 where a condition holds or a number is not 0."""
    frame = as_condition(frame)
    numbers = frame.numbers(node)
    if isinstance(node, tree.Comparison | tree.And | tree.Or | tree.Not):
        return numbers
    return compute(frame, node.span, lambda value: np.abs(np.sign(value)), [numbers])


def negation(node: tree.Not, frame: Frame) -> Value:
    return compute(frame, node.span, np.logical_not, [truth(frame, node.operand)])


def junction(node: tree.And | tree.Or, frame: Frame) -> Value:
    result = truth(frame, node.operands[0])
    for operand in node.operands[1:]:
        result = shortcut(frame, node, result, partial(truth, node=operand))
    return result


def shortcut(frame: Frame, node: tree.Chain, so_far: Numbers, rest: Callable[[Frame], Value]) -> Numbers:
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
    draws = frame.state.draws
    unseen = draws.spanning(indicator.draw) & frame.state.stand_in  # it lacks most pairs of outcomes
    rows = np.flatnonzero(indicator.value * np.where(unseen, 1.0, draws.high[indicator.draw]))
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
