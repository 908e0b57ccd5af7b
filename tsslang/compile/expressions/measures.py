"""The measures: from what each scenario gives to one number."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Floats, chunks
from ...ir.linear import Linear
from ...ir.problem import Kind
from ...ir.risk import measure_of
from ...ir.tolerances import ROUNDING
from ..core import places
from ..core.frames import Frame
from ..core.state import Compilation
from ..core.values import Indexed, Numbers, Value, linear, placed, variable_rows
from . import logic, terms
from .functions import arguments

_MEASURES = {
    "expect": (Kind.EXPECT, 1, 1, "expect(X)"),
    "cvar": (Kind.CVAR, 2, 2, "cvar(X, level)"),
    "worst": (Kind.WORST, 1, 2, "worst(X)` or `worst(X, A)"),
    "prob": (Kind.EXPECT, 1, 1, "prob(x >= demand)"),
    "quantile": (Kind.QUANTILE, 2, 2, "quantile(X, level)"),
    "variance": (Kind.VARIANCE, 1, 1, "variance(X)"),
    "stdev": (Kind.STDEV, 1, 1, "stdev(X)"),
}
"""Each one's kind, its least and most arguments, and how it is written."""

USAGE = {word: usage for word, (*_, usage) in _MEASURES.items()}


def measure(node: tree.Call, frame: Frame) -> Value:
    """A measure of data is a number. A measure of variables is a term."""
    word = node.function.name
    kind, least, most, usage = _MEASURES[word]
    given = arguments(node, least, most, usage)
    frame = replace(frame, live=None)
    inside = replace(frame, place=places.MEASURE)
    parameter = np.full(frame.size, -1.0 if kind == Kind.WORST else 0.0)
    body = logic.event(given[0], inside) if word == "prob" else linear(inside.numbers(given[0]))
    if len(given) > 1:
        parameter[:] = _ambiguity(given[1], frame) if kind == Kind.WORST else _levels(word, given[1], frame)
    if kind >= Kind.VARIANCE and terms.curved_column(frame.state, body) is not None:
        hint = "name the inner term by a variable of its stage, as in `short >= demand - x`, and use that"
        raise error(f"the argument of `{word}` must be affine", given[0].span, hint)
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


def _levels(word: str, node: tree.Expression, frame: Frame) -> Floats:
    levels = frame.constants(node, "a level")
    if word == "cvar":
        wrong, rule = (levels < 0) | (levels >= 1), "at least 0 and below 1"
        hint = "0.95 takes the mean of the worst 5% of outcomes, and `worst(X)` the worst one"
    else:
        wrong, rule = (levels <= 0) | (levels > 1), "above 0 and at most 1"
        hint = "0.95 gives the value that only the worst 5% of outcomes exceed"
    if wrong.any():
        level = levels[row := int(wrong.argmax())]
        cause = f"the level of `{word}` is {level:g}, but must be {rule}"
        raise frame.fault(cause, node.span, row, _in_percent(level) or hint)
    return levels


def _in_percent(level: float) -> str:
    return f"for {level:g}%, write {level / 100:g}" if 1 < level < 100 else ""


def check_chance_levels(node: tree.Comparison, frame: Frame, sides: list[Numbers]) -> None:
    """Refuse a number outside 0 to 1 that a constraint compares with one `prob`."""
    if any(isinstance(own, tree.Call) and own.function.name == "prob" for own in node.operands):
        for operand, levels in zip(node.operands, sides, strict=True):
            if not isinstance(levels, Linear) and (wrong := np.abs(levels - 0.5) > 0.5 + ROUNDING).any():
                level = levels[row := int(wrong.argmax())]
                cause = f"the level of `prob` is {level:g}, but must be from 0 to 1"
                raise frame.fault(cause, operand.span, row, _in_percent(level) or "0.95 is 95%")


def _ambiguity(node: tree.Expression, frame: Frame) -> int:
    entry = frame.state.entries.get(node.name) if isinstance(node, tree.Name) else None
    if entry is None or entry.kind != "ambiguity":
        hint = (
            "declare one, as in `ambiguity A = total_variation(0.1)`; for the larger of two values use `max`"
        )
        raise error("the second argument of `worst` must name an ambiguity set", node.span, hint)
    assert isinstance(entry.content, int)
    return entry.content


def _of_data(state: Compilation, kind: Kind, body: Linear, parameter: Floats) -> Floats:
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
        ends = (0, np.inf) if kind >= Kind.VARIANCE else (outcomes.min(axis=1), outcomes.max(axis=1))
        result[part] = np.clip(result[part], *ends)
    return result
