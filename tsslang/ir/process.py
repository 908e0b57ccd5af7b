"""Draws that come stage by stage, each stage's depending on the past only through a Markov state.

This describes a tree in space that is linear in its stages, however many paths it has.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints, join_ints, ranges, totals
from .names import Label

AUTOREGRESSIVE = "carry a process on a right side in a variable, and one in a price in a `markov` chain"
"""What to do about data that remembers earlier stages."""


@dataclass(frozen=True, eq=False)
class Step:
    """What one stage reveals.

    Move k leads from the state `source[k]` of the stage before to `outcome[k]`, with `probability[k]`.
    `source` is sorted. An outcome gives the stage's `draws` one row of `values`, and leaves a `state`.
    Independent stages have the one state 0. `drawn` has the outcomes in the model's own names.
    """

    source: Ints
    outcome: Ints
    probability: Floats
    state: Ints
    draws: Ints = field(default_factory=lambda: join_ints([]))
    values: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    drawn: Mapping[str, Sequence[Label | float]] = field(default_factory=dict)

    @staticmethod
    def independent(probability: Floats) -> Step:
        zeros = np.zeros(len(probability), np.int64)
        return Step(zeros, np.arange(len(probability)), probability, zeros)

    def __len__(self) -> int:
        return len(self.state)

    @property
    def states(self) -> int:
        return int(self.state.max()) + 1

    @cached_property
    def edges(self) -> Ints:
        """The moves from state s are those from `edges[s]` up to `edges[s + 1]`."""
        return np.searchsorted(self.source, np.arange(self.source[-1] + 2))

    def moves(self, states: Ints) -> tuple[Ints, Ints]:
        """Every move from each of some states: whose it is, by position, and its number."""
        counts = np.diff(self.edges)[states]
        return np.repeat(np.arange(len(states)), counts), ranges(self.edges[states], counts)

    def choose(self, states: Ints, uniforms: Floats) -> Ints:
        """A move from each state, by its probability."""
        cumulative = self._cumulative
        low, high = cumulative[self.edges[states]], cumulative[self.edges[states + 1]]
        moves = np.searchsorted(cumulative, low + uniforms * (high - low), side="right") - 1
        return np.clip(moves, self.edges[states], self.edges[states + 1] - 1)

    @cached_property
    def _cumulative(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.probability)])

    def with_probability(self, probability: Floats) -> Step:
        return replace(self, probability=probability)

    def holding(self, draws: Ints, values: Floats) -> Step:
        return replace(self, draws=draws, values=values)


@dataclass(frozen=True, eq=False)
class Process:
    """`steps[t - 2]` is what stage t reveals. Stage 1 has the one state 0. `seed` is for sampling paths."""

    steps: tuple[Step, ...]
    seed: int = 0

    @cached_property
    def count(self) -> int:
        """The number of paths."""
        ways = np.ones(1, dtype=object)
        for step in self.steps:
            reached = np.zeros(step.states, dtype=object)
            np.add.at(reached, step.state[step.outcome], ways[step.source])
            ways = reached
        return int(ways.sum())

    def marginals(self) -> list[Floats]:
        """For each step, the probability of each outcome."""
        found, states = [], np.ones(1)
        for step in self.steps:
            found.append(totals(step.outcome, states[step.source] * step.probability, len(step)))
            states = totals(step.state, found[-1], step.states)
        return found

    def paths(self) -> tuple[list[Ints], Floats]:
        """Each step's outcome on every path, and the paths' probabilities. The last step runs fastest."""
        states, probability, levels = np.zeros(1, np.int64), np.ones(1), []
        for step in self.steps:
            parents, moves = step.moves(states)
            probability = probability[parents] * step.probability[moves]
            states = step.state[step.outcome[moves]]
            levels.append((parents, step.outcome[moves]))
        outcomes, nodes = [], np.arange(len(probability))
        for parents, own in reversed(levels):
            outcomes.append(own[nodes])
            nodes = parents[nodes]
        return outcomes[::-1], probability

    def sample(self, uniforms: Floats) -> list[Ints]:
        """For each step the outcome on random paths, from uniform numbers: paths by steps."""
        states, outcomes = np.zeros(len(uniforms), np.int64), []
        for step, own in zip(self.steps, uniforms.T, strict=True):
            outcomes.append(step.outcome[step.choose(states, own)])
            states = step.state[outcomes[-1]]
        return outcomes

    def table(self, outcomes: Sequence[Ints]) -> Floats:
        """Paths by draws."""
        table = np.ones((len(outcomes[0]), 1 + sum(len(step.draws) for step in self.steps)))
        for step, own in zip(self.steps, outcomes, strict=True):
            table[:, step.draws] = step.values[own]
        return table

    def drawn(self, outcomes: Sequence[Ints]) -> list[dict[str, Label | float]]:
        """What the `random` statements draw on each of some paths."""
        named = [
            (name, values, own)
            for step, own in zip(self.steps, outcomes, strict=True)
            for name, values in step.drawn.items()
        ]
        return [{name: values[own[path]] for name, values, own in named} for path in range(len(outcomes[0]))]

    def every_outcome(self) -> list[Ints]:
        """For each step its outcomes in turn, in as many rows as the widest has. The rows are no paths."""
        rows = np.arange(max(map(len, self.steps)))
        return [rows % len(step) for step in self.steps]
