"""The scenario table, and the independent distributions behind it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common import limits
from ..common.diagnostics import Diagnostic, Span
from .arrays import Floats, Ints
from .names import Label
from .process import Process
from .tree import ScenarioTree


@dataclass(frozen=True, eq=False)
class Discrete:
    """Draws that take one row of `outcomes` together, independently of all other draws."""

    draws: Ints
    outcomes: Floats
    probability: Floats


@dataclass(frozen=True, eq=False)
class Continuous:
    """One independent draw from a distribution of the language, with the language's parameters."""

    draw: int
    family: str
    parameters: tuple[float, ...]


Factor = Discrete | Continuous


@dataclass(frozen=True)
class Reduction:
    """Scenarios that stand for `scenarios` others, which moved `distance` standard deviations on average."""

    scenarios: int
    distance: float


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Scenarios by draws. Draw 0 is 1 throughout; a draw used only as a bound may be infinite.

    When `listed` is false the distribution is too large to list, or continuous: the table is then a
    small stand-in sample, good for describing the model but never for solving it.
    `factors`, if any, is the exact distribution that the table lists in full or stands in for, and
    covers every draw but 0. `sampled` says that the table is a random sample, to be solved as it is.
    `count` is the number of scenarios of an unlisted distribution, None if it is continuous.

    With more than two stages, `known` is the stage that reveals each draw, and listed scenarios have a
    `tree`. `process` is the exact distribution, stage by stage, if every draw follows from one stage's
    outcome. `obstacle` says why scenarios that were drawn have none.
    """

    table: Floats
    probability: Floats
    labels: Sequence[Label]
    span: Span | None = None
    factors: tuple[Factor, ...] = ()
    listed: bool = True
    sampled: bool = False
    count: int | None = None
    known: Ints | None = None
    tree: ScenarioTree | None = None
    process: Process | None = None
    obstacle: Diagnostic | None = None
    reduction: Reduction | None = None

    @staticmethod
    def certain() -> Scenarios:
        """The one scenario of a deterministic model."""
        return Scenarios(np.ones((1, 1)), np.ones(1), range(1, 2))

    @staticmethod
    def of(process: Process, known: Ints, span: Span | None) -> Scenarios:
        """Every path of a process, or if they are too many a stand-in that has every outcome."""
        table = process.table(process.every_outcome())
        probability, labels = np.full(len(table), 1 / len(table)), range(1, len(table) + 1)
        stand_in = Scenarios(
            table, probability, labels, span, listed=False, count=process.count, known=known, process=process
        )
        few = limits.PATHS.allows(process.count) and limits.CELLS.allows(process.count * len(known))
        return stand_in.with_paths(*process.paths()) if few else stand_in

    def stage_of(self, draw: Ints) -> Ints:
        """The stage that reveals each draw."""
        return np.where(draw == 0, 1, 2) if self.known is None else self.known[draw]

    @property
    def independent(self) -> tuple[Factor, ...]:
        """The `factors`, or else the stages of a process that has no Markov states."""
        steps = self.process.steps if self.process else ()
        if self.factors or any(step.states > 1 for step in steps):
            return self.factors
        return tuple(Discrete(step.draws, step.values, step.probability) for step in steps if len(step.draws))

    def __len__(self) -> int:
        return len(self.probability)

    def take(self, rows: Ints) -> Scenarios:
        """The distribution given that one of these scenarios happens."""
        weights = self.probability[rows]
        total = math.fsum(weights)
        weights = weights / total if total > 0 else np.full(len(rows), 1 / len(rows))
        labels, tree = [self.labels[row] for row in rows], self.tree and self.tree.take(rows)
        return Scenarios(self.table[rows], weights, labels, self.span, known=self.known, tree=tree)

    def with_paths(self, outcomes: Sequence[Ints], probability: Floats) -> Scenarios:
        """Some paths of the `process`, as listed scenarios. `outcomes` holds each step's on every path."""
        assert self.process and self.known is not None
        table, labels = self.process.table(outcomes), range(1, len(probability) + 1)
        tree = ScenarioTree.of(outcomes[:-1], len(table))
        return replace(
            self, table=table, probability=probability, labels=labels, listed=True, count=None, tree=tree
        )

    def mean(self) -> Scenarios:
        """One scenario in which every draw has its mean."""
        likely = self.probability > 0
        row = self.probability[likely] @ self.table[likely]
        row[0] = 1.0
        return Scenarios(row[None, :], np.ones(1), ["mean"], self.span)
