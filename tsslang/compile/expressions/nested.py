"""`nested_cvar`: the worst mean over the distributions that reweigh each node's children as CVaR does."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Floats, floats
from ...ir.linear import Linear, Values
from ...ir.problem import Ambiguity, Kind
from ..core import places
from ..core.frames import Frame
from ..core.values import Value, linear, simplest
from . import terms
from .functions import arguments


def nested_cvar(node: tree.Call, frame: Frame) -> Value:
    given = arguments(node, 2, 3, "nested_cvar(X, level)` or `nested_cvar(X, level, weight)")
    frame = replace(frame, live=None)
    body = linear(replace(frame, place=places.MEASURE).numbers(given[0]))
    level = _share(frame, given[1], "level", "at least 0 and below 1", top=np.nextafter(1.0, 0.0))
    weight = _share(frame, given[2], "weight", "from 0 to 1", 1.0) if given[2:] else floats(1, frame.size)
    if not isinstance(fixed := simplest(body), Linear):
        return fixed
    if refusal := frame.place.measure:
        raise error(f"this is a measure over all scenarios, {refusal[0]}", node.span, refusal[1])

    def term(kind: Kind, shares: ArrayLike, parameter: Floats) -> Linear:
        share = floats(shares, frame.size)
        if not len(rows := np.flatnonzero(share)):
            return Linear.zeros(frame.size)
        made = terms.make(
            frame.take(rows), node.span, kind, body.take(rows), np.arange(len(rows)), parameter[rows]
        )
        return made.scaled(share[rows]).gathered(rows, frame.size)

    weight, nothing = np.where(level > 0, weight, 0.0), np.zeros(frame.size)
    if frame.state.stages == 2:
        return term(Kind.EXPECT, 1 - weight, nothing) + term(Kind.CVAR, weight, level)
    sets = np.array([_ambiguity(frame, node, *pair) for pair in zip(level, weight, strict=True)])
    return term(Kind.EXPECT, 1.0 * (weight == 0), nothing) + term(Kind.WORST, 1.0 * (weight > 0), sets)


def _share(frame: Frame, node: tree.Expression, what: str, rule: str, top: float) -> Floats:
    values = frame.constants(node, f"a {what}")
    if (wrong := (values < 0) | (values > top)).any():
        cause = f"the {what} of `nested_cvar` is {values[wrong.argmax()]:g}, but must be {rule}"
        hint = "`nested_cvar(X, 0.9, 0.5)` gives half the weight to the worst 10% at each stage"
        raise frame.fault(cause, node.span, int(wrong.argmax()), hint)
    return values


def _ambiguity(frame: Frame, node: tree.Call, level: float, weight: float) -> int:
    """The position of this set of distributions, which is added if it is new."""
    known = frame.state.builder.ambiguities
    for place, own in enumerate(known):
        if (own.kind, own.radius, own.weight) == ("nested", level, weight):
            return place
    if weight:
        known.append(
            Ambiguity("nested_cvar", "nested", float(level), Values.fixed(0, 0), node.span, float(weight))
        )
    return len(known) - 1
