"""Each measure as a function from outcomes to the distribution that attains it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from .arrays import Bools, Floats, Ints, chunks, totals
from .problem import Ambiguity, Kind, Problem
from .tolerances import ROUNDING
from .tree import ScenarioTree

_Mass = TypeVar("_Mass", float, Floats)


class Measure(Protocol):
    """The largest mean of the outcomes over a set of distributions.

    `Quantile` and `Spread` are no such means. They only evaluate a solution, and never reach a method.
    """

    def weights(self, outcomes: Floats) -> Floats:
        """A distribution in the set under which the mean is largest."""

    @property
    def support(self) -> Bools:
        """The scenarios that some distribution in the set gives weight."""


@dataclass(frozen=True, eq=False)
class LawInvariant(ABC):
    """A measure that sees only the distribution of the outcomes under `probability`."""

    probability: Floats

    @abstractmethod
    def weights(self, outcomes: Floats) -> Floats: ...

    @property
    def support(self) -> Bools:
        return self.probability > 0


@dataclass(frozen=True, eq=False)
class Expectation(LawInvariant):
    def weights(self, outcomes: Floats) -> Floats:
        return self.probability


@dataclass(frozen=True, eq=False)
class Tail(LawInvariant):
    """CVaR: the mean of the largest `1 - level` of the distribution."""

    level: float

    def weights(self, outcomes: Floats) -> Floats:
        return _take(self.probability, np.argsort(-outcomes, kind="stable"), 1 - self.level) / (
            1 - self.level
        )

    def value_at_risk(self, outcomes: Floats) -> float:
        """The smallest outcome that is not exceeded with probability `level`."""
        return float(outcomes[Quantile(self.probability, self.level).scenario(outcomes)])


@dataclass(frozen=True, eq=False)
class Quantile(LawInvariant):
    """The value at risk: the smallest outcome that is not exceeded with probability `level`."""

    level: float

    def scenario(self, outcomes: Floats) -> int:
        order = np.argsort(outcomes, kind="stable")[::-1]
        order = order[self.support[order]]
        place = np.searchsorted(np.cumsum(self.probability[order]), spare(1 - self.level), side="right")
        return int(order[min(int(place), len(order) - 1)])

    def weights(self, outcomes: Floats) -> Floats:
        weights = np.zeros(len(outcomes))
        weights[self.scenario(outcomes)] = 1.0
        return weights


def spare(mass: _Mass) -> _Mass:
    """A probability that may fail, with room for the rounding in sums: two tenths are within 1 - 0.8."""
    return mass * (1 + ROUNDING) + 1e-15


@dataclass(frozen=True, eq=False)
class Spread(LawInvariant):
    """The variance, or with `root` the standard deviation. The weights have both signs, and sum to 0."""

    root: bool

    def weights(self, outcomes: Floats) -> Floats:
        centred = (
            outcomes - outcomes[self.probability.argmax()]
        )  # equal outcomes then leave no rounding error
        centred -= self.probability @ centred
        weights = self.probability * centred
        return np.asarray(weights / (np.sqrt(weights @ centred) or 1.0) if self.root else weights)


@dataclass(frozen=True, eq=False)
class Largest(LawInvariant):
    """The largest outcome among the scenarios with positive probability."""

    def weights(self, outcomes: Floats) -> Floats:
        weights = np.zeros(len(outcomes))
        weights[np.argmax(np.where(self.support, outcomes, -np.inf))] = 1.0
        return weights


@dataclass(frozen=True, eq=False)
class Listed:
    """Distributions by scenarios."""

    distributions: Floats

    def weights(self, outcomes: Floats) -> Floats:
        chosen: Floats = self.distributions[np.argmax(self.distributions @ outcomes)]
        return chosen

    @property
    def support(self) -> Bools:
        return np.asarray(self.distributions.max(axis=0) > 0)


@dataclass(frozen=True, eq=False)
class Variation:
    """Up to `radius` of the probability moves from the best scenarios to the worst one."""

    probability: Floats
    radius: float

    def weights(self, outcomes: Floats) -> Floats:
        order = np.argsort(outcomes, kind="stable")
        moved = _take(self.probability, order, self.radius)
        weights = self.probability - moved
        weights[order[-1]] += moved.sum()
        return weights

    @property
    def support(self) -> Bools:
        return (self.probability > 0) | (self.radius > 0)


@dataclass(frozen=True, eq=False)
class Transport:
    """Probability moves between `points` at the cost of their 1-norm distance, `radius` in all."""

    probability: Floats
    radius: float
    points: Floats
    _last: dict[bytes, tuple[Ints, Ints, float]] = field(default_factory=dict, init=False, repr=False)

    def weights(self, outcomes: Floats) -> Floats:
        """The last answer is kept, since it costs a few passes over all pairs of scenarios."""
        far, near, share = found = self._last.get(key := outcomes.tobytes()) or self.moves(outcomes)
        self._last.clear()
        self._last[key] = found
        size = len(outcomes)
        return share * totals(far, self.probability, size) + (1 - share) * totals(
            near, self.probability, size
        )

    @property
    def support(self) -> Bools:
        return np.ones(len(self.probability), dtype=bool)

    def distance(self, sources: Ints, targets: Ints) -> Floats:
        return np.asarray(np.abs(self.points[sources] - self.points[targets]).sum(axis=1))

    def moves(self, outcomes: Floats) -> tuple[Ints, Ints, float]:
        """Two targets for each scenario, and the share of its probability that goes to the first.

        The value is the least of `price * radius + E[max_j outcome_j - price * distance_j]` over prices.
        That is convex and piecewise linear, so intersecting a falling and a rising piece finds it exactly.
        """
        scenarios = np.arange(len(outcomes))

        def piece(targets: Ints) -> tuple[Ints, float, float]:
            spent = self.probability @ self.distance(scenarios, targets)
            return targets, float(self.probability @ outcomes[targets]), float(spent)

        far, near = piece(self.targets(outcomes, 0.0)), piece(scenarios)
        if far[2] <= self.radius:
            return far[0], far[0], 1.0
        while True:
            price = (far[1] - near[1]) / (far[2] - near[2])
            new = piece(self.targets(outcomes, price))
            gain = new[1] - near[1] - price * (new[2] - near[2])
            if gain <= 1e-13 * (abs(far[1]) + abs(near[1]) + price * far[2]):
                return far[0], near[0], (self.radius - near[2]) / (far[2] - near[2])
            far, near = (new, near) if new[2] > self.radius else (far, new)

    def targets(self, outcomes: Floats, price: float) -> Ints:
        """Where each scenario's probability gains most, when distance costs `price`."""
        from scipy.spatial.distance import cdist

        size = len(outcomes)
        if price <= 0:
            return np.full(size, np.argmax(outcomes))
        best = np.empty(size, dtype=np.int64)
        for rows in chunks(size, 16 * size):
            loss = cdist(self.points[rows], self.points, "cityblock")
            loss -= outcomes / price
            best[rows] = loss.argmin(axis=1)
        return best


@dataclass(frozen=True, eq=False)
class NestedTail:
    """Nested CVaR: a node is worth `1 - weight` times its children's mean plus `weight` times their CVaR."""

    probability: Floats
    level: float
    weight: float
    tree: ScenarioTree

    def weights(self, outcomes: Floats) -> Floats:
        weights, tree = np.ones(len(outcomes)), self.tree
        for stage in range(tree.stages, 1, -1):
            parents, chance = tree.parents[stage - 2], tree.conditional(stage, self.probability)
            own = reweighed(chance, outcomes, parents, self.level, self.weight)
            outcomes = totals(parents, own * outcomes, tree.size(stage - 1))
            weights *= own[tree.nodes(stage)]
        return weights

    @property
    def support(self) -> Bools:
        return self.probability > 0


def reweighed(chance: Floats, values: Floats, groups: Ints, level: float, weight: float) -> Floats:
    """In each group, the distribution that gives `1 - weight` times the mean plus `weight` times the CVaR."""
    order = np.lexsort((-values, groups))
    before = np.cumsum(chance[order]) - chance[order]
    before -= before[np.searchsorted(groups[order], groups[order])]
    tail = np.empty(len(values))
    tail[order] = np.clip(1 - level - before, 0, chance[order])
    return np.asarray((1 - weight) * chance + weight * tail / np.bincount(groups, tail)[groups])


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mean of measures, whose positive shares sum to 1."""

    parts: tuple[tuple[float, Measure], ...]

    @staticmethod
    def mean(probability: Floats) -> Mixture:
        return Mixture(((1.0, Expectation(probability)),))

    def weights(self, outcomes: Floats) -> Floats:
        return np.asarray(sum(share * part.weights(outcomes) for share, part in self.parts))

    @property
    def support(self) -> Bools:
        return np.asarray(np.any([part.support for _, part in self.parts], axis=0))

    @property
    def neutral(self) -> bool:
        return all(isinstance(part, Expectation) for _, part in self.parts)


def _take(probability: Floats, order: Ints, mass: float) -> Floats:
    """The first `mass` of the probability, with the scenarios in the given order."""
    ordered = probability[order]
    taken = np.zeros(len(probability))
    taken[order] = np.clip(mass - (np.cumsum(ordered) - ordered), 0, ordered)
    return taken


def measure(problem: Problem, column: int) -> Measure:
    """The function behind a column of kind EXPECT or later."""
    columns, scenarios = problem.columns, problem.scenarios
    kind, parameter = Kind(columns.kind[column]), float(columns.parameter[column])
    if (
        kind == Kind.WORST
        and parameter >= 0
        and (own := problem.ambiguities[int(parameter)]).kind == "nested"
    ):
        tree = scenarios.tree or ScenarioTree.of([], len(scenarios))
        return NestedTail(scenarios.probability, own.radius, own.weight, tree)
    return measure_of(kind, parameter, problem.ambiguities, scenarios.table, scenarios.probability)


def measure_of(
    kind: Kind, parameter: float, ambiguities: Sequence[Ambiguity], table: Floats, probability: Floats
) -> Measure:
    if kind == Kind.EXPECT:
        return Expectation(probability)
    if kind == Kind.CVAR:
        return Tail(probability, parameter)
    if kind == Kind.QUANTILE:
        return Quantile(probability, parameter)
    if kind in (Kind.VARIANCE, Kind.STDEV):
        return Spread(probability, kind == Kind.STDEV)
    if parameter < 0:
        return Largest(probability)
    ambiguity = ambiguities[int(parameter)]
    if ambiguity.kind == "total_variation":
        return Variation(probability, ambiguity.radius)
    draws = ambiguity.draws.evaluate(table)
    if ambiguity.kind == "distributions":
        return Listed((draws / draws.sum(axis=0)).T)
    return Transport(probability, ambiguity.radius, draws if draws.shape[1] else np.zeros((len(draws), 1)))
