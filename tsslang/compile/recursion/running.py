"""A `let` that reads its own earlier keys, such as a stock or a running total.

Written out, key t of `stock[t] = stock[t - 1] + make[t]` has t terms, and the matrix grows with the square
of the horizon. So each key of a long affine recursion becomes a helper column h[t], which the row
`h[t] == h[t - 1] + make[t]` defines. A convex or concave one cannot be an equation: once it has grown
long, it is wrapped in a `max` or a `min` of one argument, which is itself.
"""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from ...common.diagnostics import TssError
from ...grammar import tree
from ...ir.arrays import Ints, marked
from ...ir.linear import Linear, Values
from ...ir.names import Block
from ...ir.problem import FIRST, Kind
from ..core.frames import Frame
from ..core.pointwise import collapsed
from ..core.rounding import tidy
from ..core.state import Compilation, Domain, Entry
from ..core.values import Indexed, Numbers, has_variables, linear, placed, simplest
from ..expressions import terms
from .data import LONG, from_formula
from .levels import Recursion

_CONVEX = (Kind.ABS, Kind.MAX, Kind.NORM, Kind.SQUARE)


def running_values(node: tree.Let, frame: Frame, domain: Domain, block: Block) -> Numbers:
    state = frame.state
    if not any(map(_has_variables, filter(None, map(state.entries.get, state.names_in(node.value))))):
        return from_formula(node, frame, domain, node.value, lambda own: (own.numbers(node.value), False))[0]
    recursion = Recursion(node, frame, domain, [node.value], np.arange(frame.size))
    # Over stages, a helper is the state that a decomposition passes on.
    if recursion.known and len(recursion.levels) >= (LONG if state.stages == 2 else 3):
        helpers = _as_helpers(recursion, node, replace(block, helper=True))
        if helpers is not None:
            return helpers

    def step(keys: Ints, _: Entry) -> Linear:
        own = frame.take(keys)
        return _shortened(own, node, tidy(linear(own.numbers(node.value))))

    return recursion.in_turn(step)


def _has_variables(entry: Entry) -> bool:
    return entry.kind == "var" or (isinstance(entry.content, Indexed) and has_variables(entry.content.body))


def _as_helpers(recursion: Recursion, node: tree.Let, block: Block) -> Linear | None:
    """None unless the recursion is affine. A trial finds that out, and the stage of each helper."""
    frame, state = recursion.frame, recursion.frame.state
    free = Values.fixed(-np.inf, frame.size), Values.fixed(np.inf, frame.size)
    builder, means, nonzeros = state.builder, state.affine_means, state.nonzeros
    state.builder, state.affine_means = copy(builder), copy(means)
    vars(state.builder).update({name: copy(part) for name, part in vars(builder).items()})
    try:
        helpers = Linear.columns(state.builder.variables(block, FIRST, False, *free))
        with recursion.standing_for(Indexed(helpers)):
            body = tidy(linear(frame.numbers(node.value)))
        terms.check_finite(frame, node.value.span, body)
        if (state.builder.kind[body.variable.column] != Kind.VARIABLE).any():
            return None
        stages = recursion.latest(state.builder.numbers(body))
    except TssError:
        return None
    finally:
        state.builder, state.affine_means, state.nonzeros = builder, means, nonzeros
    builder.variables(block, stages, False, *free)
    side = collapsed(frame, node.value.span, simplest(body.constant))
    builder.constrain(
        block, stages, terms.counted(state, node.name.span, tidy(helpers - body.variable)), side, side
    )
    return helpers


def _shortened(frame: Frame, node: tree.Let, body: Linear) -> Linear:
    """The same values, with the long ones in fewer terms."""
    if len(body.row) < LONG:
        return body
    if np.bincount(body.constant.row).max(initial=0) >= LONG:
        body = body.variable + Linear.constants(collapsed(frame, node.value.span, body.constant))
    long = np.bincount(body.row, minlength=body.size) >= LONG
    convex, concave = _curvature(frame.state, body)
    pieces: list[tuple[Ints, Numbers]] = []
    for kind, chosen in ((Kind.MAX, long & convex & ~concave), (Kind.MIN, long & concave & ~convex)):
        if len(rows := np.flatnonzero(chosen)):
            wrapped = terms.make(
                frame.take(rows), node.value.span, kind, body.take(rows), np.arange(len(rows))
            )
            pieces.append((rows, wrapped))
            body = body.where(~chosen[body.row])
    return body + linear(placed(pieces, body.size))


def _curvature(state: Compilation, body: Linear) -> tuple[np.ndarray, np.ndarray]:
    """Which expressions are convex in every scenario, and which concave."""
    body = body.variable
    kind = state.builder.kind[body.column]
    bend = np.where(np.isin(kind, _CONVEX), 1, np.where(kind == Kind.MIN, -1, 0))
    ends = bend * body.value * np.array([state.draws.low[body.draw], state.draws.high[body.draw]])
    neither = (bend == 0) & (kind != Kind.VARIABLE) & (kind != Kind.EXPECT)
    convex, concave = (
        ~marked(body.row[neither | (sign * ends < 0).any(axis=0)], body.size) for sign in (1, -1)
    )
    return convex, concave
