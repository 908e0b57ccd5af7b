"""The scenarios of `all` and `sample` with more than two stages.

A first pass over the model surveys its draws. They make a `Process`, and the second pass runs on its paths.
If those are too many, it runs on a stand-in that has every outcome of every stage in some row. That gives
all the values of any number that follows from one stage's outcome, which is what SDDP needs.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from ...common import limits
from ...common.diagnostics import Diagnostic, Span, error
from ...ir.arrays import Floats, Ints, ints
from ...ir.process import Process, Step
from ...ir.sampling import choose
from ...ir.tree import distinct, fingerprints


@dataclass(frozen=True, eq=False)
class Pick:
    """One discrete draw. `probability` has one row, or for a key of a chain one for each earlier state.

    `start` is the chain's state before its first key, and None for an independent draw.
    """

    name: str
    stage: int
    probability: Floats
    start: int | None = None


@dataclass
class Survey:
    """What the first pass found. `sampled` are the stages that draw from a sample."""

    stages: int = 2
    picks: list[Pick] = field(default_factory=list)
    sampled: set[int] = field(default_factory=set)
    summarised: bool = False


class Branching:
    """Gives each draw its outcome in each row of the table. `obstacle` says why there is no `process`."""

    def __init__(self, survey: Survey, samples: int, most_paths: int, span: Span) -> None:
        self.process: Process | None = None
        self.obstacle: Diagnostic | None = None
        self.samples, self.listed, self._rows = samples, False, dict[int, Ints]()
        noise = {stage: Pick("", stage, np.full((1, samples), 1 / samples)) for stage in survey.sampled}
        picks = [*survey.picks, *noise.values()]
        self._noise, self._digits = noise, dict[Pick, Ints]()
        self._waiting: dict[str, list[Pick]] = defaultdict(list)
        for pick in reversed(survey.picks):
            self._waiting[pick.name].append(pick)
        by_stage: dict[int, list[Pick]] = defaultdict(list)
        for pick in picks:
            by_stage[pick.stage].append(pick)
        widest = max(by_stage, key=lambda stage: _combinations(by_stage[stage]), default=2)
        if not limits.SCENARIOS.allows(outcomes := _combinations(by_stage[widest])):
            cause = f"stage {widest} alone has about {limits.quantity(outcomes)} outcomes: too many to list"
            self.obstacle = Diagnostic(cause, span, "sample N outcomes a stage with --scenarios N")
            self.count = _combinations(picks)
            return
        chains = _Chains(picks)
        steps = [chains.step(by_stage[stage], self._digits) for stage in range(2, survey.stages + 1)]
        self.process = process = Process(tuple(steps))
        self.count, self.listed = process.count, process.count <= most_paths
        if self.listed:
            self.outcomes, self.probability = process.paths()
        else:
            self.outcomes, self.probability = _stand_in(process, survey.summarised)

    def next(self, pick: Pick, span: Span) -> Ints:
        """The outcome in each row of a draw that the survey met at this point."""
        waiting = self._waiting[pick.name]
        met = waiting.pop() if waiting else None
        if met is None or met.stage != pick.stage or not np.array_equal(met.probability, pick.probability):
            cause = "with more than two stages, a discrete distribution cannot depend on a measure of draws"
            raise error(cause, span, "write the measure's value as a number")
        return self._digits[met][self.outcomes[pick.stage - 2]]

    def spread(self, uniforms: Floats, stages: Ints) -> Floats:
        """From `samples` rows of uniform numbers, those of each row of the table."""
        spread = np.full((len(self.probability), len(stages)), 0.5)
        for stage in self._noise.keys() & set(stages.tolist()):
            rows = self._digits[self._noise[stage]][self.outcomes[stage - 2]]
            spread[:, stages == stage] = uniforms[:, stages == stage][rows]
        return spread

    def rows(self, stage: int) -> Ints:
        """A row of the table for each outcome of a stage."""
        if stage not in self._rows:
            self._rows[stage] = np.unique(self.outcomes[stage - 2], return_index=True)[1]
        return self._rows[stage]


def _combinations(picks: list[Pick]) -> int:
    """A chain's key counts with the most moves that any of its states has."""
    sizes = Counter(
        pick.probability.shape[1] if pick.start is None else int((pick.probability > 0).sum(axis=1).max())
        for pick in picks
    )
    return math.prod(int(size**times) for size, times in sizes.items())


class _Chains:
    """The joint states of the Markov chains that still have keys to come, from stage to stage."""

    def __init__(self, picks: list[Pick]) -> None:
        starts = {pick.name: pick.start for pick in picks if pick.start is not None}
        self._column = {name: place for place, name in enumerate(starts)}
        self._left = Counter(pick.name for pick in picks)
        self._states = np.array([list(starts.values())], dtype=np.int64)

    def step(self, picks: list[Pick], digits: dict[Pick, Ints]) -> Step:
        """The next stage. `digits` gets, for each pick, its own outcome in each of the stage's."""
        states, source = self._states.copy(), np.arange(len(self._states))
        probability, chosen = np.ones(len(states)), np.zeros((len(states), 0), np.int64)
        for pick in picks:
            if pick.start is None:
                weights = np.broadcast_to(pick.probability, (len(states), pick.probability.shape[1]))
                rows, own = np.nonzero(np.ones(weights.shape, dtype=bool))
                states = states[rows]
            else:
                weights = pick.probability[states[:, self._column[pick.name]]]
                rows, own = np.nonzero(weights)
                states = states[rows]
                self._left[pick.name] -= 1
                states[:, self._column[pick.name]] = own if self._left[pick.name] else 0
            source, probability = source[rows], probability[rows] * weights[rows, own]
            chosen = np.column_stack([chosen[rows], own])
        first, outcome = distinct(fingerprints(np.column_stack([chosen, states]).astype(np.float64)))
        kept, state = distinct(fingerprints(states[first].astype(np.float64)))
        self._states = states[first][kept]
        digits.update(zip(picks, chosen[first].T, strict=True))
        return Step(source, outcome, probability, state)


def _stand_in(process: Process, weighted: bool) -> tuple[list[Ints], Floats]:
    """Rows with every outcome. If `weighted`, further rows give each stage its true distribution."""
    outcomes = process.every_outcome()
    if not weighted:
        return outcomes, np.full(len(outcomes[0]), 1 / len(outcomes[0]))
    cumulative = [np.cumsum(marginal) / marginal.sum() for marginal in process.marginals()]
    edges = np.unique(np.concatenate([[0.0], *cumulative]))
    more = [np.searchsorted(own, (edges[:-1] + edges[1:]) / 2).clip(max=len(own) - 1) for own in cumulative]
    probability = np.concatenate([np.zeros(len(outcomes[0])), np.diff(edges)])
    return [np.concatenate(pair) for pair in zip(outcomes, more, strict=True)], probability


def walk(picks: list[Pick], uniforms: Floats) -> Ints:
    """Random outcomes, as rows by picks. The picks are independent, or the keys of one chain."""
    chosen = np.zeros(uniforms.shape, np.int64)
    for key, pick in enumerate(picks):
        before = ints(pick.start or 0, len(chosen)) if pick.start is None or not key else chosen[:, key - 1]
        for state in np.unique(before):
            chosen[before == state, key] = choose(uniforms[before == state, key], pick.probability[state])
    return chosen
