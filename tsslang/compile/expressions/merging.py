"""Put values together from pieces, each for its own rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Ints, join_ints, members
from ...ir.linear import Linear
from ..core import values
from ..core.frames import Frame
from ..core.keys import INTERNED
from ..core.values import Labels, Lists, RandomLabels, Sets, Value, from_parts, noun, parts, placed, width
from . import sets

Piece = tuple[Ints, Value]


def merge(frame: Frame, node: tree.Node, pieces: list[Piece], size: int | None = None) -> Value:
    """The pieces cover every row once, each in rising order."""
    size = frame.size if size is None else size
    filled = [piece for piece in pieces if len(piece[0])]
    if len(filled) < 2:
        return (filled or pieces)[0][1] if pieces else np.zeros(0)
    contents = [value for _, value in filled]
    for kind in (Sets, Lists):
        if any(isinstance(value, kind) for value in contents):
            if odd := [value for value in contents if not isinstance(value, kind)]:
                cause = f"this mixes {noun(odd[0])} with a {'set' if kind is Sets else 'list'}"
                raise error(cause, node.span, "give every part the same kind of value")
            return _sets(frame, node, filled) if kind is Sets else _lists(frame, node, filled)
    if any(_needs_labels(value) for value in contents) and not any(map(_needs_numbers, contents)):
        labels = [frame.as_labels(value, node) for value in contents]
        for other in labels:
            sets.check_widths(width(labels[0]), width(other), node.span)
        places = zip(*map(parts, labels), strict=True)
        return from_parts(
            [placed([(p[0], v) for p, v in zip(filled, place, strict=True)], size) for place in places]
        )
    return placed([(rows, frame.as_numbers(value, node)) for rows, value in filled], size)


def _needs_labels(value: Value) -> bool:
    if isinstance(value, Labels):
        return width(value) > 1 or bool(value.ids.max(initial=0) >= INTERNED)
    return isinstance(value, RandomLabels)


def _needs_numbers(value: Value) -> bool:
    if isinstance(value, np.ndarray):
        return not np.all(np.isfinite(value) & (value == np.floor(value)))
    return isinstance(value, Linear) and values.has_variables(value)


def _sets(frame: Frame, node: tree.Node, pieces: list[Piece]) -> Sets:
    ids: list[Ints] = []
    owners = []
    for rows, value in pieces:
        assert isinstance(value, Sets)
        value = sets.in_each_row(value, _sized(frame, rows), node.span)
        if len(value.ids):
            sets.check_widths(ids[0].shape[1] if ids else 0, value.width, node.span)
            ids.append(value.ids)
            owners.append(rows[value.owner])
    owner = join_ints(owners)
    order = np.argsort(owner, kind="stable")
    return Sets(np.vstack(ids or [np.zeros((0, 0), np.int64)])[order], owner[order])


def _sized(frame: Frame, rows: Ints) -> Frame:
    return replace(frame, size=len(rows), bound={}, live=None)


def _lists(frame: Frame, node: tree.Node, pieces: list[Piece]) -> Lists:
    lists = [(rows, value) for rows, value in pieces if isinstance(value, Lists)]
    owner = join_ints(rows[value.owner] for rows, value in lists)
    order = np.argsort(owner, kind="stable")
    places = np.split(np.argsort(order), np.cumsum([len(value.owner) for _, value in lists])[:-1])
    items: list[Piece] = [(place, value.items) for place, (_, value) in zip(places, lists, strict=True)]
    return Lists(merge(frame, node, items, len(owner)), owner[order])


def take(value: Value, rows: Ints, size: int) -> Value:
    """The value in the chosen rows of `size`, which may repeat."""
    if isinstance(value, Labels):
        return Labels(value.ids[rows])
    if isinstance(value, RandomLabels):
        return from_parts([values.take(part, rows) for part in value.parts])
    if isinstance(value, Sets):
        if value.owner is None:
            return value
        owner, chosen = members(value.owner, rows, size)
        return replace(value, ids=value.ids[chosen], owner=owner)
    if isinstance(value, Lists):
        owner, chosen = members(value.owner, rows, size)
        return Lists(take(value.items, chosen, len(value.owner)), owner)
    return values.take(value, rows)
