"""SDDP on a tree that is listed, which is nested Benders decomposition and ends with a proof.

Where the stages share their cuts, sampled passes do most of the work. A walk over every node then gives a
solution. If a gap is left, cuts are added at the nodes that it comes from.
"""

from __future__ import annotations

import math

import numpy as np

from ....ir.arrays import Floats, Ints
from ....ir.graph import PolicyGraph
from ....ir.tolerances import ROUNDING
from ....reformulate.stagewise.cases import outcomes_of
from ...context import Context
from .training import Training
from .walk import Walk

_FAINT = 1e-6
"""A node with less than this share of the mean probability is not settled by the gap of the whole."""

_COVERED = 0.95
"""Where cuts are shared, they are added at the nodes that make up this share of a stage's gap."""


def solve_listed(context: Context, graph: PolicyGraph) -> None:
    _NestedBenders(context, graph).run()


class _NestedBenders:
    def __init__(self, context: Context, graph: PolicyGraph) -> None:
        self._context, self._problem = context, context.incumbent.problem
        self._training = Training(context, graph, context.bounds.gap)
        self._passes, self._shared = self._training.passes, self._problem.scenarios.process is not None
        self._cases = graph.follow(outcomes_of(self._problem.scenarios))

    def run(self) -> None:
        context, training, passes = self._context, self._training, self._passes
        while not training.infeasible:
            if self._shared:
                self._sample()
            if training.infeasible:
                break
            context.iterate()
            before, boxed, lower = passes.added, training.oracle.boxed, context.bounds.lower
            walk = Walk(passes, self._problem, self._cases, training.root, context.monitor)
            if not walk.complete:
                passes.backward(walk.before_failures(context.tuning.sddp_most_visits), context.monitor)
            elif self._is_final(walk):
                break
            else:
                self._cut_where_needed(walk)
            training.update(context.monitor)
            context.report()
            slow = walk.complete and context.bounds.lower <= lower + 0.1 * context.bounds.tolerance
            stuck = passes.added == before and training.oracle.boxed == boxed
            if (stuck or slow) and not training.strengthen() and stuck:
                break
        training.count()

    def _sample(self) -> None:
        """Until the residuals look small, or for as much work as some walks."""
        context, training = self._context, self._training
        nodes = sum(self._problem.scenarios.tree.sizes) if self._problem.scenarios.tree else 0
        limit, start = training.oracle.solves + 2 * nodes, len(training.bounds)
        while training.oracle.solves < limit and not training.infeasible:
            training.iterate(context.monitor)
            context.report()
            fresh, tolerance = len(training.bounds) - start, context.bounds.tolerance
            if fresh >= 3 and training.recent_residual(3) <= 0.5 * tolerance:
                break

    def _is_final(self, walk: Walk) -> bool:
        """Offer the walk's solution. It is final if it closes the gap, also at nodes that have no weight."""
        context, training = self._context, self._training
        incumbent, bounds = context.incumbent, context.bounds
        value, gaps = walk.gaps
        value = training.in_units(value)
        training.policy.observe([walk.visits(stage) for stage in range(1, walk.tree.stages)], walk.masses)
        if value - bounds.lower > 0.999 * bounds.allowed(value):
            incumbent.defer(value, lambda: incumbent.offer(*walk.values()))
            return False
        incumbent.settle()
        incumbent.offer(*walk.values(), max(0.0, value - incumbent.value) + ROUNDING * abs(value))
        pairs = zip(gaps, walk.masses, strict=True)
        unseen = max(
            own.max(where=(mass < _FAINT / len(mass)) | bool(training.graph.weight), initial=0.0)
            for own, mass in pairs
        )
        return bounds.closed and (training.graph.integer or training.graph.unit * unseen <= bounds.tolerance)

    def _cut_where_needed(self, walk: Walk) -> None:
        context, graph = self._context, self._training.graph
        tolerance = context.bounds.tolerance / graph.unit if context.bounds.lower > -math.inf else 0.0
        for stage in range(walk.tree.stages - 1, 0, -1):
            gap, visits = walk.gaps[1][stage - 1], walk.visits(stage)
            needy = np.flatnonzero(gap > 0.1 * tolerance)
            if self._shared and len(needy):
                needy = needy[self._worst(gap[needy], walk.masses[stage - 1][needy], len(gap))]
            if len(needy):
                first = visits.take(needy).distinct()[0]
                most = context.tuning.sddp_most_visits if self._shared else len(first)
                self._passes.improve(stage, visits.take(needy[first[:most]]), context.monitor)

    def _worst(self, gap: Floats, mass: Floats, nodes: int) -> Ints:
        """In order of need."""
        if self._training.graph.weight or (mass < _FAINT / nodes).any() or np.isinf(gap).any():
            return np.argsort(-gap, kind="stable")
        order = np.argsort(-gap * mass, kind="stable")
        shares = np.cumsum((gap * mass)[order])
        return order[: np.searchsorted(shares, _COVERED * shares[-1]) + 1]
