"""Ranges, set literals and comprehensions, and union, intersection and difference."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common import limits
from ...common.diagnostics import Span, error
from ...grammar import tree
from ...ir.arrays import Ints, ranges
from ..core.frames import Frame
from ..core.keys import INTERNED, Groups
from ..core.values import Sets, Value
from .indexes import expand


def span_of(node: tree.Range, frame: Frame) -> Value:
    first, last = (frame.constants(end, "a set") for end in (node.first, node.last))
    counts = np.where(last >= first, last - first + 1, 0)
    limits.SET_SIZE.check(np.nan_to_num(counts.sum(), nan=np.inf, posinf=np.inf), "this range", node.span)
    for end, values in ((node.first, first), (node.last, last)):
        if (wrong := (values != np.floor(values)) | (np.abs(values) >= INTERNED)).any():
            row = int(wrong.argmax())
            cause = f"a range runs between integers of up to 15 digits, but this is {values[row]:.15g}"
            raise frame.fault(cause, end.span, row, "`floor`, `ceil` and `round` give integers")
    sizes = counts.astype(np.int64)
    return Sets(ranges(first.astype(np.int64), sizes)[:, None], np.repeat(np.arange(frame.size), sizes))


def written_ids(items: tuple[tree.Expression, ...], frame: Frame, what: str) -> Ints:
    """Rows by items by the width of a tuple."""
    plain = [literal_key(item) for item in items]
    if all(key is not None and len(key) == len(plain[0] or ()) for key in plain):
        ids = frame.state.vocabulary.ids(label for key in plain for label in key or ())
        ids = ids.reshape(len(items), len(ids) // max(1, len(items)))
        return np.broadcast_to(ids, (frame.size, *ids.shape))
    keys = [frame.ids(item, what) for item in items]
    for item, key in zip(items, keys, strict=True):
        if not frame.size:
            return np.zeros((0, len(items), keys[0].shape[1]), np.int64)
        check_widths(keys[0].shape[1], key.shape[1], item.span)
    return np.stack(keys, axis=1)


def literal_key(node: tree.Expression) -> tuple[int | str, ...] | None:
    """The labels of a bare label or tuple."""
    items = node.items if isinstance(node, tree.Tuple) else (node,)
    values = [item.value if isinstance(item, tree.Number | tree.String) else None for item in items]
    labels = tuple(value for value in values if isinstance(value, int | str))
    return labels if len(labels) == len(items) else None


def shape(width: int) -> str:
    return {1: "single labels", 2: "pairs", 3: "triples"}.get(width, f"tuples of {width}")


def check_widths(first: int, second: int, span: Span) -> None:
    if first != second and first and second:
        raise error(
            f"this mixes {shape(first)} with {shape(second)}", span, "give every member the same length"
        )


def literal(node: tree.SetLiteral, frame: Frame) -> Value:
    """A label that is written twice is a slip. Two expressions may well give the same one."""
    limits.SET_SIZE.check(frame.size * len(node.items), "this set", node.span)
    ids = written_ids(node.items, frame, "a set")
    if frame.size and (repeat := Groups(ids[0]).repeat()) and node.items[repeat[0]] == node.items[repeat[1]]:
        label = frame.state.vocabulary.show(ids[0, repeat[0]])
        raise error(f"{label} is in this set twice", node.items[repeat[0]].span, "remove one of them")
    flat = ids.reshape(frame.size * len(node.items), ids.shape[2])
    return _distinct(Sets(flat, np.repeat(np.arange(frame.size), len(node.items))))


def comprehension(node: tree.SetComprehension, frame: Frame) -> Value:
    inner = expand(frame.fixed("a set"), node.index)
    names = inner.sets[0].names if node.index.bindings[0].names == (node.element,) else ()
    return _distinct(Sets(inner.frame.ids(node.element, "a set"), inner.parent, names))


def _distinct(members: Sets) -> Sets:
    first, _ = members.groups.distinct()
    return _only(members, first)


def _only(members: Sets, chosen: Ints) -> Sets:
    return replace(
        members, ids=members.ids[chosen], owner=None if members.owner is None else members.owner[chosen]
    )


def operation(node: tree.SetOperation, frame: Frame) -> Value:
    return combine(node, frame, frame.sets(node.operands[0]))


def combine(node: tree.Chain, frame: Frame, left: Sets) -> Sets:
    for operator, operand in zip(node.operators, node.operands[1:], strict=True):
        if operator == "+":
            raise error("`+` does not apply to sets", node.span, "write a union as `A | B`")
        right = frame.sets(operand)
        if len(left.ids) and len(right.ids):
            check_widths(left.width, right.width, operand.span)
            if (ids := frame.state.dates.respelt(right.ids, left.ids, operand.span)) is not right.ids:
                right = _distinct(replace(right, ids=ids))
        if operator == "|" or right.owner is not None:
            left = in_each_row(left, frame, node.span)
        if operator == "|":
            left = _union(left, in_each_row(right, frame, node.span), node.span)
        else:
            left = _only(left, np.flatnonzero(right.holds(left.ids, left.owner) == (operator == "&")))
    return left


def in_each_row(members: Sets, frame: Frame, span: Span) -> Sets:
    if members.owner is not None:
        return members
    limits.SET_SIZE.check(frame.size * len(members.ids), "this set, over all bindings,", span)
    owner = np.repeat(np.arange(frame.size), len(members.ids))
    return replace(members, ids=np.tile(members.ids, (frame.size, 1)), owner=owner)


def _union(left: Sets, right: Sets, span: Span) -> Sets:
    if not len(left.ids) or not len(right.ids):
        return right if len(right.ids) or not left.width else left
    assert left.owner is not None and right.owner is not None
    right = _only(right, np.flatnonzero(~left.holds(right.ids, right.owner)))
    assert right.owner is not None
    limits.SET_SIZE.check(len(left.ids) + len(right.ids), "this union", span)
    owner = np.concatenate([left.owner, right.owner])
    return _only(Sets(np.vstack([left.ids, right.ids]), owner), np.argsort(owner, kind="stable"))
