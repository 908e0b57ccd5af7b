"""Evaluate a long run of written expressions together, where they differ only in numbers and strings."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common import limits
from ...common.diagnostics import Span, TssError
from ...grammar import tree
from ...ir.arrays import Ints
from ..core.frames import Frame
from ..core.values import Labels, Value

_LONG = 200
_Literal = tree.Number | tree.String


@dataclass(frozen=True)
class Slot(tree.Name):
    """A literal of a template. The frame binds it to each string's id, or to the bits of each number."""

    is_number: bool


def slot(node: Slot, frame: Frame) -> Value:
    bits = frame.bound[node.name]
    return bits.ravel().view(np.float64) if node.is_number else Labels(bits)


def batches(frame: Frame, nodes: Sequence[tree.Expression], span: Span) -> Iterator[tuple[Ints, Value]]:
    """Positions among `nodes`, and their values: for each row of the frame, one for each position."""
    groups: dict[Hashable, tuple[list[int], list[_Literal]]] = {}
    for place, node in enumerate(nodes):
        found: list[_Literal] = []
        shape = _shape(node, found) if len(nodes) >= _LONG else place
        places, literals = groups.setdefault(shape, ([], []))
        places.append(place)
        literals += found
    for places, literals in groups.values():
        value = _together(frame, nodes[places[0]], len(places), literals, span) if len(places) > 1 else None
        if value is None:
            yield from ((np.array([place]), frame.value(nodes[place])) for place in places)
        else:
            yield np.array(places), value


def _parts(node: tree.Expression) -> tuple[str, tuple[tree.Expression, ...]] | None:
    """The field that holds the operands of a node whose literals may vary, and those operands."""
    if isinstance(node, tree.Sum | tree.Product):
        return "operands", node.operands
    if isinstance(node, tree.Subscript):
        return "indexes", node.indexes
    if isinstance(node, tree.Call):
        return "arguments", node.arguments
    return ("items", node.items) if isinstance(node, tree.List) else None


def _shape(node: tree.Expression, found: list[_Literal]) -> Hashable:
    if isinstance(node, tree.String) or (isinstance(node, tree.Number) and abs(node.value) <= 2**53):
        found.append(node)
        return type(node).__name__
    if isinstance(node, tree.Negate):
        return "-", _shape(node.operand, found)
    if isinstance(node, tree.Power):
        return "^", _shape(node.base, found), node.exponent
    if parts := _parts(node):
        head = (
            getattr(node, "operators", None) or getattr(node, "name", None) or getattr(node, "function", None)
        )
        return type(node).__name__, head, *(_shape(part, found) for part in parts[1])
    return node


def _template(node: tree.Expression, slots: list[Slot], span: Span) -> tree.Expression:
    """The shape as an expression. It has the span of the whole run, which then names its terms."""
    if isinstance(node, tree.String) or (isinstance(node, tree.Number) and abs(node.value) <= 2**53):
        slots.append(Slot(span, f"#{id(slots)}.{len(slots)}", isinstance(node, tree.Number)))
        return slots[-1]
    if isinstance(node, tree.Negate):
        return tree.Negate(span, _template(node.operand, slots, span))
    if isinstance(node, tree.Power):
        return tree.Power(span, _template(node.base, slots, span), node.exponent)
    if parts := _parts(node):
        return replace(
            node, span=span, **{parts[0]: tuple(_template(part, slots, span) for part in parts[1])}
        )
    return node


def _together(
    frame: Frame, first: tree.Expression, count: int, literals: list[_Literal], span: Span
) -> Value | None:
    """None after an error: one by one, the right expression then gets the blame."""
    if not limits.SET_SIZE.allows(frame.size * count):
        return None
    slots: list[Slot] = []
    template, bound = _template(first, slots, span), {}
    for place, own in enumerate(slots):
        values = [literal.value for literal in literals[place :: len(slots)]]
        ids = (
            np.array(values, float).view(np.int64)
            if own.is_number
            else frame.state.vocabulary.ids(map(str, values))
        )
        bound[own.name] = np.tile(ids, frame.size)[:, None]
    inner = frame.take(np.repeat(np.arange(frame.size), count))
    try:
        return replace(inner, bound={**inner.bound, **bound}).value(template)
    except TssError:
        return None
