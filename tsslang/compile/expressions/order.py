"""Members of a set by its order: `first`, `last`, `position`, `member`, `prev`, `next` and the cyclic two."""

from __future__ import annotations

import numpy as np

from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Floats, Ints
from ..core.frames import Frame
from ..core.values import Labels, Value, parts
from . import sets
from .cases import by_case
from .functions import arguments

_STEPS = {"prev": -1, "next": 1, "prev_cyclic": -1, "next_cyclic": 1}
_DATA = "choose among members with binary variables"


class _Ordered:
    """The set of a call's last argument. In row k it has `counts[k]` members, from `starts[k]` on."""

    def __init__(self, node: tree.Call, frame: Frame) -> None:
        self.node, self.frame, self.members = node, frame, frame.sets(node.arguments[-1])
        self.title = frame.state.text(node.arguments[-1].span)
        if self.members.owner is None:
            self.starts, self.counts = (
                np.zeros(frame.size, np.int64),
                np.full(frame.size, len(self.members.ids)),
            )
        else:
            self.counts = np.bincount(self.members.owner, minlength=frame.size)
            self.starts = np.cumsum(self.counts) - self.counts

    def at(self, rows: Ints, places: Ints) -> Labels:
        """Places count from 0."""
        if not len(rows):
            return Labels(np.zeros((0, max(1, self.members.width)), np.int64))
        return Labels(self.members.ids[self.starts[rows] + places])

    def places(self, rows: Ints, keys: Floats) -> Ints:
        state, span = self.frame.state, self.node.arguments[0].span
        if len(rows) and len(self.members.ids) and keys.shape[1] != self.members.width:
            cause = f"`{self.title}` holds {sets.shape(self.members.width)}, not {sets.shape(keys.shape[1])}"
            raise error(cause, span, "give one of its members")
        if (keys % 1 != 0).any():
            self.frame.number_ids(keys.ravel(), self.node.arguments[0])
        ids = keys.astype(np.int64)
        found = self._find(rows, ids)
        if (found < 0).any():
            found = self._find(rows, state.dates.respelt(ids, self.members.ids, span))
        if (found < 0).any():
            cause = f"{state.vocabulary.show(ids[found.argmin()])} is not in `{self.title}`"
            usage = f"write the member first and the set second: `{self.node.function.name}(m, S)`"
            raise self.frame.fault(cause, span, int(rows[found.argmin()]), usage)
        return np.asarray(found - self.starts[rows])

    def _find(self, rows: Ints, ids: Ints) -> Ints:
        if not len(rows) or not len(self.members.ids):
            return np.full(len(rows), -1)
        return self.members.groups.find(ids if self.members.owner is None else np.column_stack([rows, ids]))


def end(node: tree.Call, frame: Frame) -> Value:
    word = node.function.name
    arguments(node, 1, 1, f"{word}(S)")
    order, rows = _Ordered(node, frame), np.arange(frame.size)
    if not order.counts.all():
        cause, hint = f"`{order.title}` is empty, so it has no {word} member", "guard it with `len(...) > 0`"
        raise frame.fault(cause, node.span, int(order.counts.argmin()), hint)
    return order.at(rows, np.zeros_like(rows) if word == "first" else order.counts - 1)


def member(node: tree.Call, frame: Frame) -> Value:
    place, _ = arguments(node, 2, 2, "member(k, S)")
    order = _Ordered(node, frame)

    def look_up(rows: Ints, keys: Floats) -> Value:
        wanted = keys[:, 0]
        if (wrong := (wanted % 1 != 0) | (wanted < 1) | (wanted > order.counts[rows])).any():
            row = int(rows[wrong.argmax()])
            cause = f"`{order.title}` has no member number {wanted[wrong.argmax()]:g}"
            raise frame.fault(cause, place.span, row, f"its members count from 1 to {order.counts[row]}")
        return order.at(rows, wanted.astype(np.int64) - 1)

    return by_case(frame, node, (frame.data("`member`", _DATA).numbers(place),), look_up)


def from_member(node: tree.Call, frame: Frame) -> Value:
    """`position`, and the steps to a neighbour."""
    word = node.function.name
    key, _ = arguments(node, 2, 2, f"{word}(m, S)")
    order = _Ordered(node, frame)

    def look_up(rows: Ints, keys: Floats) -> Value:
        places = order.places(rows, keys)
        if word == "position":
            return (places + 1).astype(np.float64)
        places, counts = places + _STEPS[word], order.counts[rows]
        if word in ("prev", "next") and (past := (places < 0) | (places == counts)).any():
            edge, label = "first" if word == "prev" else "last", keys[past.argmax()].astype(np.int64)
            cause = (
                f"{frame.state.vocabulary.show(label)} is the {edge} of `{order.title}`, and has no `{word}`"
            )
            guard = f"{frame.state.text(key.span)} != {edge}({order.title})"
            hint = f"guard it, as in `... if {guard} else ...`, or wrap around with `{word}_cyclic`"
            raise frame.fault(cause, node.span, int(rows[past.argmax()]), hint)
        return order.at(rows, places % counts)

    return by_case(frame, node, parts(frame.data(f"`{word}`", _DATA).labels(key)), look_up)


FUNCTIONS = {
    "first": end,
    "last": end,
    "member": member,
    **dict.fromkeys(("position", *_STEPS), from_member),
}
