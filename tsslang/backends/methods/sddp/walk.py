"""Run the policy on every node of a listed tree, which gives a solution and shows where cuts are missing."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ....control.monitor import Monitor
from ....ir.arrays import Floats, Ints, totals
from ....ir.problem import Problem
from ....ir.risk import reweighed
from ....reformulate.stagewise.cases import tree_of
from .passes import Passes, Visits
from .subproblem import Solved


class Walk:
    """`cases` holds each stage's case on every scenario of `problem`.

    `solved[t - 1]` has a row for each node of stage t. The walk ends in a stage where some node has no
    decision, and is `complete` if there is none.
    """

    def __init__(
        self, passes: Passes, problem: Problem, cases: Sequence[Ints], root: Solved, monitor: Monitor
    ) -> None:
        self._passes, self._problem, self.tree = passes, problem, tree_of(problem.scenarios)
        self._cases = [own[self.tree.members(stage)] for stage, own in enumerate(cases, 1)]
        self.solved = [root]
        while len(self.solved) < self.tree.stages and np.all(self.solved[-1].value < np.inf):
            stage = len(self.solved) + 1
            states = self.solved[-1].state[self.tree.parents[stage - 2]]
            self.solved.append(passes.decide(stage, self._cases[stage - 1], states, monitor))
        self.complete = bool(np.all(self.solved[-1].value < np.inf))

    def visits(self, stage: int) -> Visits:
        nodes = self._passes.graph.periods[stage - 1].step.state[self._cases[stage - 1]]
        return Visits(nodes, self.solved[stage - 1].state)

    def values(self) -> tuple[Floats, Floats]:
        """Of `Problem.first`, and of `Problem.second` in each scenario."""
        problem, periods = self._problem, self._passes.graph.periods
        second = np.empty((len(problem.scenarios), len(problem.second)))
        for stage in range(2, self.tree.stages + 1):
            own = np.searchsorted(problem.second, periods[stage - 1].variables)
            second[:, own] = self.solved[stage - 1].point[self.tree.nodes(stage)]
        return self.solved[0].point[0], second

    @cached_property
    def masses(self) -> list[Floats]:
        """The probability of each node, in each stage but the last."""
        return [
            self.tree.mass(stage, self._problem.scenarios.probability) for stage in range(1, self.tree.stages)
        ]

    @cached_property
    def gaps(self) -> tuple[float, list[Floats]]:
        """The policy's value, and by stage how much more each node's future costs than its cuts say."""
        graph, tree, probability = self._passes.graph, self.tree, self._problem.scenarios.probability
        values, gaps = self.solved[-1].cost, []
        for stage in range(tree.stages - 1, 0, -1):
            parents, chance = tree.parents[stage - 1], tree.conditional(stage + 1, probability)
            weights = (
                reweighed(chance, values, parents, graph.level, graph.weight) if graph.weight else chance
            )
            future = totals(parents, weights * values, tree.size(stage))
            gaps.append(future - self._passes.estimates(stage, self.visits(stage)))
            values = self.solved[stage - 1].cost + future
        return float(values[0]), gaps[::-1]

    def before_failures(self, most: int) -> list[Visits]:
        """By stage, the ancestors of some nodes that have no decision."""
        nodes, found = np.flatnonzero(self.solved[-1].value == np.inf), []
        for stage in range(len(self.solved) - 1, 0, -1):
            nodes = np.unique(self.tree.parents[stage - 1][nodes])
            visits = self.visits(stage).take(nodes)
            first = visits.distinct()[0][:most]
            nodes = nodes[first]
            found.append(visits.take(first))
        return found[::-1]
