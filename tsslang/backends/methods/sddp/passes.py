"""The forward and the backward pass of SDDP (Pereira and Pinto, 1991; Shapiro, 2011, for nested risk).

Forward: follow a few random paths, deciding in each stage under the present cuts. Backward: at each state
that was visited, from the last stage up, solve all the node's children, and add the cut

    future(x) >= sum over children c of w_c (value_c + subgradient_c @ (x - state)),

where w is the distribution that attains the node's risk. An infeasible child gives a feasibility cut instead.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....control.monitor import Monitor
from ....ir.arrays import Floats, Ints, scramble, totals
from ....ir.process import Step
from ....ir.risk import reweighed
from ....ir.tree import distinct, fingerprints
from .oracle import Need, Oracle
from .subproblem import Solved

_SHARED_NODES = 64
"""Up to this many nodes in a stage, each is tried for a cut from the children that another one has solved."""


@dataclass(frozen=True, eq=False)
class Visits:
    """Nodes of one stage, each with the state in which some path leaves it."""

    nodes: Ints
    states: Floats

    def __len__(self) -> int:
        return len(self.nodes)

    def take(self, rows: Ints) -> Visits:
        return Visits(self.nodes[rows], self.states[rows])

    def __add__(self, other: Visits) -> Visits:
        return Visits(np.append(self.nodes, other.nodes), np.vstack([self.states, other.states]))

    def distinct(self) -> tuple[Ints, Ints]:
        return distinct(scramble(fingerprints(self.states)) + self.nodes)


@dataclass(frozen=True, eq=False)
class Children:
    """All moves from some visits: whose each is, its number in the stage's step, and its solution."""

    owner: Ints
    moves: Ints
    solved: Solved


class Passes:
    """`added` counts the cuts so far. `need` is the kind that stages with integers give.

    Paths follow the steps `exploring`. `failures` sums how far each case has been from feasible.
    """

    def __init__(self, oracle: Oracle, seed: int) -> None:
        self.oracle, self.graph = oracle, oracle.graph
        self.random, self.added, self.need = np.random.default_rng(seed), 0, Need.STRENGTHENED
        self.exploring = [
            _exploring(period.step, 1 / (1 + len(self.graph.periods))) for period in self.graph.periods
        ]
        self.failures = [np.zeros(len(period.step)) for period in self.graph.periods]
        self._sampling = list(self.exploring)
        self._unsettled: dict[int, Visits] = {}

    def root(self, monitor: Monitor) -> Solved:
        return self.oracle.solve(1, np.zeros(1, np.int64), np.zeros((1, 0)), Need.DECISION, monitor)

    def forward(self, root: Solved, paths: int, monitor: Monitor) -> list[Visits]:
        """The visits of each stage but the last. Children that had no bound last time are visited too."""
        visits = Visits(np.zeros(paths, np.int64), np.repeat(root.state, paths, axis=0))
        found, unsettled, self._unsettled = [visits], self._unsettled, {}
        for stage in range(2, len(self.graph.periods)):
            step = self._sampling[stage - 1]
            cases = step.outcome[step.choose(visits.nodes, self._uniforms(len(visits)))]
            solved = self.decide(stage, cases, visits.states, monitor)
            visits = Visits(step.state[cases], solved.state).take(np.flatnonzero(solved.value < np.inf))
            found.append(visits := visits + unsettled[stage] if stage in unsettled else visits)
        return found

    def _uniforms(self, count: int) -> Floats:
        """One in each equal part of the unit interval, so that a few paths differ."""
        return np.asarray((self.random.permutation(count) + self.random.random(count)) / max(1, count))

    def decide(
        self, stage: int, cases: Ints, states: Floats, monitor: Monitor, need: Need = Need.DECISION
    ) -> Solved:
        """Each distinct problem is solved once."""
        if not len(cases):
            return Solved.blank(self.graph.periods[stage - 1], 0)
        first, which = distinct(scramble(fingerprints(states)) + cases)
        solved = self.oracle.solve(stage, cases[first], states[first], need, monitor)
        return solved if len(first) == len(cases) else solved.take(which)

    def children(self, stage: int, visits: Visits, need: Need, monitor: Monitor) -> Children:
        """Of visits to the given stage."""
        step = self.graph.periods[stage].step
        owner, moves = step.moves(visits.nodes)
        return Children(
            owner, moves, self.decide(stage + 1, step.outcome[moves], visits.states[owner], monitor, need)
        )

    def backward(self, visited: list[Visits], monitor: Monitor) -> float:
        """Add cuts. Returns the mean sum of residuals on a path: how far the old cuts lay below the new."""
        residual = 0.0
        for stage in range(len(visited), 0, -1):
            if len(visits := visited[stage - 1]):
                first, which = visits.distinct()
                residual += float(self.improve(stage, visits.take(first), monitor)[which].mean())
            else:
                residual = np.inf
        return residual

    def improve(self, stage: int, visits: Visits, monitor: Monitor) -> Floats:
        """Add cuts at distinct visits, and give their residuals."""
        children = self.children(stage, visits, self.need, monitor)
        residuals = self.residuals(stage, visits, children)
        self._remember(stage, visits, children)
        self.cut(stage, *self._shared(stage, visits, children))
        return residuals

    def weights(self, stage: int, owner: Ints, moves: Ints, values: Floats) -> Floats:
        """The distribution over each visit's children that attains its risk."""
        chance, graph = self.graph.periods[stage].step.probability[moves], self.graph
        return reweighed(chance, values, owner, graph.level, graph.weight) if graph.weight else chance

    def worth(self, stage: int, owner: Ints, moves: Ints, values: Floats) -> Floats:
        """Each visit's value of its children. An infeasible one counts even if it has no weight."""
        weights = self.weights(stage, owner, moves, values)
        counted = np.where((weights > 0) | (values == np.inf), values, 0.0)
        with np.errstate(invalid="ignore"):
            return totals(owner, np.where(np.isinf(counted), counted, weights * counted), int(owner[-1]) + 1)

    def estimates(self, stage: int, visits: Visits) -> Floats:
        """What the cuts say of each visit's future."""
        values = np.empty(len(visits))
        for node, rows in groups(visits.nodes):
            values[rows] = self.oracle.futures[stage - 1][node].value(visits.states[rows])
        return values

    def residuals(self, stage: int, visits: Visits, children: Children) -> Floats:
        worth = self.worth(stage, children.owner, children.moves, children.solved.value)
        return worth - self.estimates(stage, visits)

    def cut(self, stage: int, visits: Visits, children: Children) -> None:
        owner, solved, futures = children.owner, children.solved, self.oracle.futures[stage - 1]
        failed = solved.value == np.inf
        for node, rows in groups(visits.nodes[owner[own := np.flatnonzero(failed & (solved.height > 0))]]):
            worst = own[rows][np.argsort(-solved.height[own[rows]], kind="stable")]
            self.added += futures[node].exclude(
                visits.states[owner[worst]], solved.height[worst], solved.slope[worst]
            )
        heights = np.where(failed, np.inf, solved.height)
        weights, height = (rule(stage, owner, children.moves, heights) for rule in (self.weights, self.worth))
        slope = np.add.reduceat(
            weights[:, None] * solved.slope, np.searchsorted(owner, np.arange(len(visits)))
        )
        for node, rows in groups(visits.nodes[own := np.flatnonzero(np.isfinite(height))]):
            self.added += futures[node].improve(visits.states[own[rows]], height[own[rows]], slope[own[rows]])

    def _remember(self, stage: int, visits: Visits, children: Children) -> None:
        """Note the children that have no bound yet, and under risk draw the dear ones more often."""
        step, solved = self.graph.periods[stage].step, children.solved
        if (failed := solved.value == np.inf).any():
            np.add.at(
                self.failures[stage],
                step.outcome[children.moves[failed]],
                np.maximum(solved.height[failed], 0),
            )
        loose = np.flatnonzero((solved.value < np.inf) & (solved.height == -np.inf))
        if len(loose) and stage + 1 < len(self.graph.periods):
            nodes = step.state[step.outcome[children.moves[loose]]]
            first = np.unique(nodes, return_index=True)[1]
            self._unsettled[stage + 1] = Visits(nodes[first], solved.state[loose[first]])
        if self.graph.weight and np.isfinite(solved.value).all():
            chance = self._sampling[stage].probability.copy()
            weights = self.weights(stage, children.owner, children.moves, solved.value)
            moves, times = np.unique(children.moves, return_counts=True)
            chance[moves] = (
                totals(children.moves, weights, len(chance))[moves] / times
                + self.exploring[stage].probability[moves]
            )
            self._sampling[stage] = step.with_probability(chance)

    def hardest_paths(self) -> list[Ints]:
        """The outcomes on the path that failed most throughout, and on those that leave it once."""
        periods, outcomes = self.graph.periods[1:], []
        nodes = np.zeros(1 + len(periods), np.int64)
        for place, (period, failures) in enumerate(zip(periods, self.failures[1:], strict=True), 1):
            cases, chosen = period.cases, []
            for path, node in enumerate(nodes):
                own = np.flatnonzero(cases.keys // cases.outcomes == node)
                chosen.append(
                    own[
                        np.argsort(-failures[cases.found[own]], kind="stable")[
                            min(int(path == place), len(own) - 1) * 1
                        ]
                    ]
                )
            outcomes.append(cases.keys[chosen] % cases.outcomes)
            nodes = period.step.state[cases.found[chosen]]
        return outcomes

    def _shared(self, stage: int, visits: Visits, children: Children) -> tuple[Visits, Children]:
        """With every other node, at the same states, whose children are all among those solved there."""
        step, count = self.graph.periods[stage].step, len(self.oracle.futures[stage - 1])
        if not 1 < count <= _SHARED_NODES or len(step.source) == len(step):
            return visits, children
        visit, nodes = np.divmod(np.arange(len(visits) * count), count)
        owner, moves = step.moves(nodes)
        keys = children.owner * len(step) + step.outcome[children.moves]
        wanted = visit[owner] * len(step) + step.outcome[moves]
        places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        whole = totals(owner, keys[places] != wanted, len(nodes)) == 0
        kept = whole[owner]
        shared = Children(
            (np.cumsum(whole) - 1)[owner[kept]], moves[kept], children.solved.take(places[kept])
        )
        return Visits(nodes[whole], visits.states[visit[whole]]), shared


def _exploring(step: Step, share: float) -> Step:
    """With a share of the probability spread evenly, so that rare outcomes are visited too.

    At one over the number of stages, no path is drawn less than a third as often as it should be.
    """
    return step.with_probability((1 - share) * step.probability + share / np.diff(step.edges)[step.source])


def groups(nodes: Ints) -> list[tuple[int, Ints]]:
    """Each distinct node, and where it stands."""
    if not len(nodes):
        return []
    order = np.argsort(nodes, kind="stable")
    return [
        (int(nodes[rows[0]]), rows) for rows in np.split(order, np.flatnonzero(np.diff(nodes[order])) + 1)
    ]
