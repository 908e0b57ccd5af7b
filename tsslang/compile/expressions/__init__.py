"""Which rule evaluates which kind of expression."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...common import limits
from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import floats
from ...ir.linear import Linear
from ..core.frames import Frame
from ..core.values import Indexed, Labels, Value
from . import (
    arithmetic,
    batches,
    calendar,
    comparisons,
    conditions,
    functions,
    logic,
    measures,
    merging,
    nested,
    order,
    piecewise,
    powers,
    reductions,
    references,
    sets,
)

FUNCTIONS: dict[str, Callable[[tree.Call, Frame], Value]] = {
    "sum": functions.total,
    "max": reductions.extreme,
    "min": reductions.extreme,
    "abs": reductions.absolute,
    "norm": reductions.norm,
    "piecewise": piecewise.piecewise,
    "all": logic.on_data,
    "any": logic.on_data,
    "nested_cvar": nested.nested_cvar,
    "len": functions.length,
    **order.FUNCTIONS,
    **dict.fromkeys(calendar.PARTS, calendar.part_of_date),
    **dict.fromkeys(functions.POINTWISE, functions.pointwise),
    **dict.fromkeys(measures.USAGE, measures.measure),
}


def _number(node: tree.Number, frame: Frame) -> Value:
    """An integer that a float would round stays a label until it is used as a number."""
    if isinstance(node.value, int) and abs(node.value) > 2**53:
        if abs(node.value) > 10**308:
            raise error("this number is too large to hold: the largest is about 1e308", node.span)
        return Labels(np.full((frame.size, 1), frame.state.vocabulary.id(node.value)))
    return floats(float(node.value), frame.size)


def _string(node: tree.String, frame: Frame) -> Value:
    return Labels(np.full((frame.size, 1), frame.state.vocabulary.id(node.value)))


def _tuple(node: tree.Tuple, frame: Frame) -> Value:
    return references.flat_key([frame.labels(item) for item in node.items], frame.size)


def _mapping(node: tree.Mapping, frame: Frame) -> Value:
    hint = "declare it, as in `param p[S] = {...}`, and use `p[s]` here"
    raise error("a table in braces can only be the value of a parameter with an index", node.span, hint)


def _call(node: tree.Call, frame: Frame) -> Value:
    """A call is evaluated once for the bindings that it does not tell apart."""
    function = FUNCTIONS[node.function.name]
    reduced = frame.reduced(node)
    if reduced is None:
        return function(node, frame)
    value = function(node, reduced[0])
    if isinstance(value, Linear):
        limits.NONZEROS.check(Indexed(value).entries(reduced[1]), "this expression", node.span)
    return merging.take(value, reduced[1], reduced[0].size)


RULES: dict[type, Callable[[Any, Frame], Value]] = {
    tree.Number: _number,
    tree.String: _string,
    tree.Name: references.name,
    batches.Slot: batches.slot,
    tree.Subscript: references.subscript,
    tree.Call: _call,
    tree.Tuple: _tuple,
    tree.List: functions.list_literal,
    tree.ListComprehension: functions.list_comprehension,
    tree.SetLiteral: sets.literal,
    tree.SetComprehension: sets.comprehension,
    tree.SetOperation: sets.operation,
    tree.Range: sets.span_of,
    tree.Mapping: _mapping,
    tree.Negate: arithmetic.negate,
    tree.Sum: arithmetic.add,
    tree.Product: arithmetic.multiply,
    tree.Power: powers.power,
    tree.Not: conditions.negation,
    tree.And: conditions.junction,
    tree.Or: conditions.junction,
    tree.Implies: logic.on_data,
    tree.Comparison: comparisons.comparison,
    tree.Conditional: conditions.conditional,
}
