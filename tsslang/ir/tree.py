"""A scenario tree: which scenarios share their decisions at each stage."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints, scramble, totals


@dataclass(frozen=True, eq=False)
class ScenarioTree:
    """`parents[t - 2]` gives, for each node of stage t, its node in the stage before.

    Stage 1 has one node. The nodes of the last stage are the scenarios, in their order.
    """

    parents: tuple[Ints, ...]

    @staticmethod
    def of(signals: Iterable[Ints], scenarios: int) -> ScenarioTree:
        """From a code of what each scenario learns in each stage between the first and the last."""
        parents, nodes = [], np.zeros(scenarios, np.int64)
        for signal in signals:
            first, children = distinct(scramble(scramble(nodes) + signal))
            parents.append(nodes[first])
            nodes = children
        return ScenarioTree((*parents, nodes))

    @staticmethod
    def from_data(table: Floats, known: Ints, stages: int) -> ScenarioTree:
        """Scenarios share a node while they agree on the draws that are known by then."""
        signals = (fingerprints(table[:, known == stage]) for stage in range(2, stages))
        return ScenarioTree.of(signals, len(table))

    @property
    def stages(self) -> int:
        return len(self.parents) + 1

    @property
    def sizes(self) -> list[int]:
        """The number of nodes in each stage."""
        return [1, *map(len, self.parents)]

    def size(self, stage: int) -> int:
        return 1 if stage == 1 else len(self.parents[stage - 2])

    def nodes(self, stage: int) -> Ints:
        """The node of each scenario."""
        return self._nodes[stage - 1]

    @cached_property
    def _nodes(self) -> Sequence[Ints]:
        nodes = [np.arange(len(self.parents[-1]))]
        for parents in reversed(self.parents):
            nodes.append(parents[nodes[-1]])
        return nodes[::-1]

    def members(self, stage: int) -> Ints:
        """The first scenario through each node."""
        return self._members[stage - 1]

    @cached_property
    def _members(self) -> Sequence[Ints]:
        return [np.unique(nodes, return_index=True)[1] for nodes in self._nodes]

    def mass(self, stage: int, probability: Floats) -> Floats:
        """The probability of each node."""
        return totals(self.nodes(stage), probability, self.size(stage))

    def conditional(self, stage: int, probability: Floats) -> Floats:
        """The probability of each node given its parent. Those of an impossible parent are equally likely."""
        parents, mass = self.parents[stage - 2], self.mass(stage, probability)
        mass = np.where(np.bincount(parents, mass)[parents] > 0, mass, 1.0)
        return np.asarray(mass / np.bincount(parents, mass)[parents])

    def given(self, stage: int, probability: Floats) -> Floats:
        """The probability of each scenario given its node of this stage."""
        weights = np.ones(len(probability))
        for later in range(stage + 1, self.stages + 1):
            weights *= self.conditional(later, probability)[self.nodes(later)]
        return weights

    def take(self, scenarios: Ints) -> ScenarioTree:
        """The part of the tree that holds these scenarios."""
        return ScenarioTree.of((nodes[scenarios] for nodes in self._nodes[1:-1]), len(scenarios))

    def settled(self, values: Floats) -> Ints:
        """For each column of a table by scenario, the first stage from which it has one value in a node."""
        stages, columns = np.full(values.shape[1], self.stages), np.arange(values.shape[1])
        for stage in range(self.stages - 1, 0, -1):
            parents = self.parents[stage - 1]
            above = np.empty((self.size(stage), len(columns)))
            above[parents] = values
            alike = (above[parents] == values).all(axis=0)
            values, columns = above[:, alike], columns[alike]
            stages[columns] = stage
        return stages


def fingerprints(values: Floats) -> Ints:
    """A 64-bit hash of each row."""
    bits = np.ascontiguousarray(values + 0.0).view(np.int64)
    return np.asarray(scramble(scramble(bits) + np.arange(values.shape[1])).sum(axis=1))


def distinct(codes: Ints) -> tuple[Ints, Ints]:
    """Where each distinct code first stands, in that order, and each code's place among those."""
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[inverse]
