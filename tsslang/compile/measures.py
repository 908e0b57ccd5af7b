"""`expect`, `cvar` and `worst`, and the ambiguity sets that `worst` takes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..diagnostics import TssError, error
from ..grammar import tree
from ..ir import risk
from ..ir.arrays import Floats, chunks
from ..ir.linear import Linear, Values
from ..ir.problem import Ambiguity, Kind
from . import places, terms
from .frames import Frame
from .functions import arguments
from .pointwise import check, collapsed
from .spelling import misspelt
from .state import Domain, Entry, State
from .values import Indexed, Numbers, Value, linear, placed, variable_rows

USAGE = {"expect": "expect(X)", "cvar": "cvar(X, level)", "worst": "worst(X)` or `worst(X, A)"}
AMBIGUITIES = {
    "distributions": "distributions(weights)",
    "total_variation": "total_variation(radius)",
    "wasserstein": "wasserstein(radius, demand)",
}


def measure(node: tree.Call, frame: Frame) -> Value:
    """A measure of data is a number. A measure of variables is a term."""
    word = node.function.name
    given = arguments(node, 1 + (word == "cvar"), 1 + (word != "expect"), USAGE[word])
    frame = replace(frame, live=None)
    body = linear(replace(frame, place=places.MEASURE).numbers(given[0]))
    kind = {"expect": Kind.EXPECT, "cvar": Kind.CVAR, "worst": Kind.WORST}[word]
    parameter = np.full(frame.size, -1.0 if kind == Kind.WORST else 0.0)
    if len(given) > 1:
        parameter = (
            _levels(given[1], frame) if kind == Kind.CVAR else parameter * -_ambiguity(given[1], frame)
        )
    terms.check_finite(frame, node.span, body)
    variable = variable_rows(body)
    rows = np.flatnonzero(~variable)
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
            pairs = zip(outcomes, parameter[part], strict=True)
            result[part] = [_function(state, kind, own).weights(row) @ row for row, own in pairs]
        result[part] = np.clip(result[part], outcomes.min(axis=1), outcomes.max(axis=1))
    return result


def _function(state: State, kind: Kind, parameter: float) -> risk.Measure:
    probability = state.draws.probability
    if kind == Kind.CVAR or parameter < 0:
        return risk.Tail(probability, parameter) if kind == Kind.CVAR else risk.Largest(probability)
    ambiguity = state.builder.ambiguities[int(parameter)]
    values = state.draws.dense(Linear.constants(ambiguity.draws))
    if ambiguity.kind == "distributions":
        return risk.Listed(values / values.sum(axis=1, keepdims=True))
    if ambiguity.kind == "total_variation":
        return risk.Variation(probability, ambiguity.radius)
    return risk.Transport(probability, ambiguity.radius, np.vstack([values, np.zeros(len(probability))]).T)


def declare_ambiguity(state: State, node: tree.Ambiguity) -> Entry:
    call, frame = node.definition, Frame.single(state, places.PARAMETER)
    word, name = call.function.name, node.name.name
    if word == "distributions":
        weights = _weights(state, arguments(call, 1, 1, AMBIGUITIES[word])[0])
        ambiguity = Ambiguity(name, "distributions", 0.0, weights, node.span)
    elif word == "total_variation":
        radius = _radius(frame, arguments(call, 1, 1, AMBIGUITIES[word])[0])
        ambiguity = Ambiguity(name, "total_variation", min(radius, 1.0), Values.stack([]), node.span)
    elif word == "wasserstein":
        first, *rest = arguments(call, 2, 10**9, AMBIGUITIES[word])
        if (radius := _radius(frame, first)) == np.inf:
            raise error("the radius is infinite", first.span, "for the worst scenario of all, use `worst(X)`")
        points = Values.stack([_random_parameter(state, item)[2] for item in rest])
        ambiguity = Ambiguity(name, "wasserstein", radius, points, node.span)
    else:
        cause, hint = f"`{word}` is not a kind of ambiguity set", f"use {', '.join(AMBIGUITIES)}"
        raise TssError(misspelt(cause, call.function.span, word, AMBIGUITIES, hint))
    state.builder.ambiguities.append(ambiguity)
    return Entry(node, Domain(np.zeros((1, 0), np.int64)), len(state.builder.ambiguities) - 1)


def _radius(frame: Frame, node: tree.Expression) -> float:
    radius = float(frame.constants(node, "a radius")[0])
    if radius < 0:
        hint = "give 0 or more; 0 keeps the model's own probabilities"
        raise error(f"the radius is {radius:g}, but cannot be negative", node.span, hint)
    return radius


def _random_parameter(state: State, node: tree.Expression) -> tuple[Frame, Domain, Values]:
    entry = state.entries.get(node.name) if isinstance(node, tree.Name) else None
    if not entry or not isinstance(entry.node, tree.Param) or not isinstance(entry.content, Indexed):
        cause = f"`{state.text(node.span)}` is not the name of a random parameter"
        raise error(
            cause, node.span, "give the name alone, with no index, of something declared with `random`"
        )
    frame = Frame(state, places.PARAMETER, len(entry.domain), {})
    if entry.domain.width:
        frame = replace(frame, bound={"index": entry.domain.ids})
    body = entry.content.body
    if entry.labels:
        raise error(f"`{state.text(node.span)}` holds labels, but numbers are needed here", node.span)
    terms.check_finite(frame, node.span, body)
    return frame, entry.domain, collapsed(frame, node.span, body)


def _weights(state: State, node: tree.Expression) -> Values:
    frame, domain, weights = _random_parameter(state, node)
    body = Linear.constants(weights)
    if not len(domain):
        raise error(
            "this lists no distribution: its index is empty", node.span, "give it at least one member"
        )
    advice = "weights are 0 or more, and are rescaled to sum to 1"
    check(frame, node.span, lambda w: w >= 0, [body], lambda w: (f"a weight is negative: {w:g}", advice))
    largest = np.maximum(
        *(weights.value * ends[weights.draw] for ends in (state.draws.low, state.draws.high))
    )
    if (largest <= 0).any():
        hint = "give at least one scenario a positive weight"
        raise frame.fault("the weights are all zero", node.span, int(largest.argmin()), hint)
    return weights
