"""The `ambiguity` statement."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common.diagnostics import TssError, error
from ...grammar import tree
from ...ir.linear import Linear, Values
from ...ir.problem import Ambiguity
from ..core import places
from ..core.frames import Frame
from ..core.pointwise import check, collapsed
from ..core.spelling import misspelt
from ..core.state import Compilation, Domain, Entry
from ..core.values import Indexed
from ..expressions import terms
from ..expressions.functions import arguments

AMBIGUITIES = {
    "distributions": "distributions(weights)",
    "total_variation": "total_variation(radius)",
    "wasserstein": "wasserstein(radius, demand)",
}


def declare_ambiguity(state: Compilation, node: tree.Ambiguity) -> Entry:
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


def _random_parameter(state: Compilation, node: tree.Expression) -> tuple[Frame, Domain, Values]:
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


def _weights(state: Compilation, node: tree.Expression) -> Values:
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
