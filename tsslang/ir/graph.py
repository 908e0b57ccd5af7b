"""A policy graph (Dowson, 2020): a multistage problem as one small problem a stage, linked by states.

A *node* is what the future depends on besides the state: a Markov state, or a node of a listed tree. A
*case* is one subproblem of a stage: values of its draws, and the node in which it ends.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints
from .process import Step
from .template import SecondStage


@dataclass(frozen=True, eq=False)
class Cases:
    """`step` leads from the nodes of the stage before to the cases, each of which has a row of `table`.

    From node n, the model's own outcome o (or node o of its tree) is case `found[k]`, where `keys[k]` is
    `n * outcomes + o`.
    """

    step: Step
    table: Floats
    keys: Ints
    found: Ints
    outcomes: int

    def of(self, nodes: Ints, outcomes: Ints) -> Ints:
        """The case of each outcome after each node, or -1 where it cannot follow."""
        wanted = nodes * self.outcomes + outcomes
        places = np.searchsorted(self.keys, wanted).clip(max=len(self.keys) - 1)
        return np.where(self.keys[places] == wanted, self.found[places], -1)


@dataclass(frozen=True, eq=False)
class Period:
    """One stage: minimise the cost of `body` with its `incoming` columns held at the state.

    Its first columns are the Problem's `variables`. The `outgoing` ones are the next state, named in
    `states`: the Problem's columns `carried`, or -1 for an old draw.
    `table` holds the draws of `body` in each case.
    """

    body: SecondStage
    table: Floats
    cases: Cases
    variables: Ints
    incoming: Ints
    outgoing: Ints
    carried: Ints
    states: Sequence[str]

    @property
    def step(self) -> Step:
        return self.cases.step

    @property
    def least_cost(self) -> float:
        """A bound on the cost of every case, from the bounds of the columns alone."""
        body, table, priced = self.body, self.table, np.unique(self.body.cost.row)
        cost = body.cost.take(priced).evaluate(table)
        lower, upper = (side.take(priced).evaluate(table) for side in (body.lower, body.upper))
        ends = np.where(cost > 0, lower, np.where(cost < 0, upper, 0.0))
        return float(((cost * ends).sum(axis=1) + body.offset.evaluate(table)[:, 0]).min())

    @property
    def integer(self) -> bool:
        """Whether it decides an integer."""
        return bool(np.delete(self.body.integer, self.incoming).any())


@dataclass(frozen=True, eq=False)
class PolicyGraph:
    """Minimise `offset` plus `unit` times the nested value of the periods' costs.

    A node is worth `1 - weight` times the mean of its children plus `weight` times their CVaR at `level`.
    """

    periods: tuple[Period, ...]
    offset: float
    unit: float
    level: float
    weight: float
    seed: int = 0

    @property
    def integer(self) -> bool:
        return any(period.integer for period in self.periods)

    def follow(self, outcomes: Sequence[Ints]) -> list[Ints]:
        """For each stage the case on some paths, from their outcomes in each stage after the first."""
        cases = [np.zeros(len(outcomes[0]), np.int64)]
        for before, period, own in zip(self.periods, self.periods[1:], outcomes, strict=False):
            cases.append(period.cases.of(before.step.state[cases[-1]], own))
        return cases
