"""`expect`, `cvar` and `worst`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Floats, chunks
from ...ir.linear import Linear
from ...ir.problem import Kind
from ...ir.risk import measure_of
from ..core import places
from ..core.frames import Frame
from ..core.state import State
from ..core.values import Indexed, Numbers, Value, linear, placed, variable_rows
from . import terms
from .functions import arguments

USAGE = {"expect": "expect(X)", "cvar": "cvar(X, level)", "worst": "worst(X)` or `worst(X, A)"}


def measure(node: tree.Call, frame: Frame) -> Value:
    """A measure of data is a number. A measure of variables is a term."""
    word = node.function.name
    given = arguments(node, 1 + (word == "cvar"), 1 + (word != "expect"), USAGE[word])
    frame = replace(frame, live=None)
    body = linear(replace(frame, place=places.MEASURE).numbers(given[0]))
    kind = {"expect": Kind.EXPECT, "cvar": Kind.CVAR, "worst": Kind.WORST}[word]
    parameter = np.full(frame.size, -1.0 if kind == Kind.WORST else 0.0)
    if len(given) > 1:
        parameter[:] = _levels(given[1], frame) if kind == Kind.CVAR else _ambiguity(given[1], frame)
    terms.check_finite(frame, node.span, body)
    variable = variable_rows(body)
    rows = np.flatnonzero(~variable)
    if frame.state.stand_in:
        frame.state.draws.summarise(body.take(rows), kind == Kind.EXPECT, node.span)
    pieces: list[tuple[np.ndarray, Numbers]] = [
        (rows, _of_data(frame.state, kind, body.take(rows), parameter[rows]))
    ]
    if len(rows := np.flatnonzero(variable)):
        if refusal := frame.place.measure:
            raise error(
                f"this is a measure of variables over all scenarios, {refusal[0]}", node.span, refusal[1]
            )
        term = terms.make(
            frame.take(rows), node.span, kind, body.take(rows), np.arange(len(rows)), parameter[rows]
        )
        pieces.append((rows, term))
    return placed(pieces, frame.size)


def _levels(node: tree.Expression, frame: Frame) -> Floats:
    levels = frame.constants(node, "a level")
    if (wrong := (levels < 0) | (levels >= 1)).any():
        level = levels[row := int(wrong.argmax())]
        hint = "0.95 takes the mean of the worst 5% of outcomes, and `worst(X)` the worst one"
        if 1 < level < 100:
            hint = f"for {level:g}%, write {level / 100:g}"
        raise frame.fault(
            f"the level of `cvar` is {level:g}, but must be at least 0 and below 1", node.span, row, hint
        )
    return levels


def _ambiguity(node: tree.Expression, frame: Frame) -> int:
    entry = frame.state.entries.get(node.name) if isinstance(node, tree.Name) else None
    if entry is None or entry.kind != "ambiguity":
        hint = (
            "declare one, as in `ambiguity A = total_variation(0.1)`; for the larger of two values use `max`"
        )
        raise error("the second argument of `worst` must name an ambiguity set", node.span, hint)
    assert isinstance(entry.content, int)
    return entry.content


def _of_data(state: State, kind: Kind, body: Linear, parameter: Floats) -> Floats:
    draws, result, source = state.draws, np.zeros(body.size), Indexed(body)
    state.summarised |= bool(body.draw.any())
    for part in chunks(body.size, draws.scenarios):
        outcomes = draws.dense(source.take(np.arange(part.start, part.stop)))
        if kind == Kind.EXPECT:
            result[part] = outcomes @ draws.probability
        else:
            world = state.builder.ambiguities, draws.table.T, draws.probability
            pairs = zip(outcomes, parameter[part], strict=True)
            result[part] = [measure_of(kind, own, *world).weights(row) @ row for row, own in pairs]
        result[part] = np.clip(result[part], outcomes.min(axis=1), outcomes.max(axis=1))
    return result
