"""The draws whose values are members of a set: `choice`, and the Markov chain `markov`."""

from __future__ import annotations

import numpy as np

from ...common import limits
from ...common.diagnostics import Span, error
from ...grammar import tree
from ...ir.arrays import Floats, Ints
from ...ir.scenarios import Discrete
from ..core.frames import Frame
from ..core.keys import Groups, written
from . import probabilities
from .branching import Pick, walk
from .uncertainty import Uncertainty


def members(call: tree.Call, frame: Frame) -> tuple[Floats, Floats, Ints]:
    """The ids and probabilities of `choice`, and the key to which each belongs."""
    argument = call.arguments[0]
    found = frame.sets(argument)
    if found.width > 1:
        raise error("`choice` draws a single label, not a tuple", argument.span, "number the tuples")
    ids, owner = found.ids.ravel(), found.owner
    if owner is None:
        ids, owner = np.tile(ids, frame.size), np.repeat(np.arange(frame.size), len(ids))
    counts = np.bincount(owner, minlength=frame.size)
    if not counts.all():
        cause = "`choice` has no member to choose"
        raise frame.fault(cause, argument.span, int(counts.argmin()), "give a set that is not empty")
    return ids.astype(np.float64), 1 / counts[owner], owner


def chain(source: Uncertainty, node: tree.Param, call: tree.Call, frame: Frame) -> tuple[Floats, Ints]:
    """The id of the chain's state, as keys by scenarios, and the first stage that each key depends on."""
    name, stages = node.name.name, source.at
    if node.index is None or sum(ids.shape[1] for ids in frame.bound.values()) != 1:
        hint = f"write `random {name}[t in 2..T] in States at t ~ markov(move, start)`"
        raise error("a Markov chain runs along one index", node.name.span, hint)
    if (back := np.diff(stages) < 0).any():
        row = int(back.argmax()) + 1
        cause = (
            f"this key of `{name}` is known at stage {stages[row]}, but the one before at {stages[row - 1]}"
        )
        raise frame.fault(cause, (node.at or node).span, row, "let the stages rise along the index")
    states, move = _moves(source, call.arguments[0], frame)
    picks = [Pick(name, int(stage), move, _start(call, frame, states)) for stage in stages[:1]]
    picks += [Pick(name, int(stage), move, picks[0].start) for stage in stages[1:]]
    since = stages
    if source.branches and (not source.sampled or np.all(np.diff(stages))):
        chosen = source.picked(picks, call.span)
    elif source.combines and not source.sampled and picks:
        chosen = _as_one_factor(source, picks, states, call.span)
    else:
        chosen, since = walk(picks, source.uniforms(name, frame.size)), np.minimum.accumulate(stages)
    return states[chosen].T.astype(np.float64), since


def _moves(source: Uncertainty, node: tree.Expression, frame: Frame) -> tuple[Ints, Floats]:
    """The states' ids, and the probability of each move. A move that has no key has none."""
    state = frame.state
    entry = state.entries.get(node.name) if isinstance(node, tree.Name) else None
    if entry is None or entry.domain.width != 2 or entry.labels or not isinstance(entry.content, np.ndarray):
        hint = "declare `param move[States, States] = ...`, and write `markov(move, start)`"
        raise error("`markov` takes the name of a fixed parameter with two indexes", node.span, hint)
    ends = entry.domain.ids.T.ravel()
    first, places = Groups(ends[:, None]).distinct()
    order = np.argsort(first)
    states, places = ends[first[order]], np.argsort(order)[places]
    limits.CELLS.check(len(states) ** 2, "the table of moves", node.span)
    move = np.zeros((len(states), len(states)))
    move[tuple(places.reshape(2, -1))] = entry.content
    if len(states):
        row = int(move.min(axis=1).argmin() if move.min() < 0 else np.abs(move.sum(axis=1) - 1).argmax())
        whose = f"the probabilities of the moves from {written(state.vocabulary.label(states[row]))}"
        probabilities.rescaled(source.state, move[row], node.span, whose=whose)
    return states, move / move.sum(axis=1, keepdims=True)


def _start(call: tree.Call, frame: Frame, states: Ints) -> int:
    argument = call.arguments[1]
    ids = frame.take(np.zeros(1, np.int64)).ids(argument, "the start of a chain")[0]
    if len(ids) != 1 or ids[0] not in states:
        move = frame.state.text(call.arguments[0].span)
        cause = f"{frame.state.vocabulary.show(ids)} is not a state of `{move}`"
        raise error(cause, argument.span, "give the state that the chain is in before its first key")
    return int((states == ids[0]).argmax())


def _as_one_factor(source: Uncertainty, picks: list[Pick], states: Ints, span: Span) -> Ints:
    """With two stages, the chain's possible paths are the outcomes of one factor of `scenarios all`."""
    paths, probability = np.full((1, 1), picks[0].start), np.ones(1)
    for pick in picks:
        weights = pick.probability[paths[:, -1]]
        rows, own = np.nonzero(weights)
        if not (limits.SCENARIOS.allows(len(rows)) and limits.CELLS.allows(len(rows) * len(picks))):
            raise error("this chain has too many paths to list", span, "sample them with --scenarios N")
        paths, probability = np.column_stack([paths[rows], own]), probability[rows] * weights[rows, own]
    paths = paths[:, 1:]
    if source.enumerated:
        chosen = paths[source.next_outcomes(probability, span)]
    else:
        chosen = walk(picks, source.uniforms(picks[0].name, len(picks)))
    draws = source.state.draws.count + np.arange(len(picks))
    source.factors.append(Discrete(draws, states[paths].astype(np.float64), probability))
    return chosen
