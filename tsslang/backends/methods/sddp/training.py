"""The loop of SDDP: a forward pass, a backward pass, and the bound of the first stage under the new cuts."""

from __future__ import annotations

import math

import numpy as np

from ....control.monitor import Monitor
from ....ir.graph import PolicyGraph
from ....ir.tolerances import ROUNDING
from ...context import Context, Undecided
from .oracle import Need, Oracle
from .passes import Passes
from .policy import Policy

_ROUGH = 0.01
"""Cuts may be rough while residuals are over this share of the bound, which is more than that loses."""

_IN_BATCHES = 4
"""How many times more paths an iteration follows where their problems are solved in batches."""


class Training:
    """`root` is the first stage's solution under the present cuts.

    `bounds` and `residuals` have an entry for each iteration, in the context's units. A policy's value is
    its bound plus the mean residual of a path, so these say how far the training has come.
    """

    def __init__(self, context: Context, graph: PolicyGraph, gap: float) -> None:
        self.context, self.graph = context, graph
        self.oracle = Oracle(
            graph,
            context.solver,
            context.workers,
            max(ROUNDING, 0.1 * gap / len(graph.periods)),
            context.tuning,
        )
        self._derive_first_bounds()
        self.passes = Passes(self.oracle, graph.seed)
        self.policy = Policy(graph, self.oracle.futures, context.incumbent.scaling, context.solver)
        if context.options.policy is not None:
            self.policy.restore(context.options.policy, same_outcomes=True)
        if not context.log.muted:
            context.log.policy = self.policy
        self.bounds: list[float] = []
        self.residuals: list[float] = []
        self.paths, self._widest = 0, self.oracle.radius / ROUNDING
        self._counted, self._seen = (0, 0.0), (0, 0)
        self.update(context.monitor)

    def _derive_first_bounds(self) -> None:
        """The future costs at least what the bounds of its columns allow, if that is finite."""
        floor = 0.0
        for period, futures in zip(self.graph.periods[:0:-1], self.oracle.futures[-2::-1], strict=True):
            if (floor := floor + period.least_cost) == -math.inf:
                return
            for future in futures:
                future.restore(np.array([floor]), np.zeros((1, len(period.incoming))), np.ones(1, dtype=bool))

    def in_units(self, value: float) -> float:
        """A value of the graph as the context counts it."""
        return self.graph.offset + self.graph.unit * float(value)

    @property
    def infeasible(self) -> bool:
        return bool(self.root.value[0] == math.inf)

    def update(self, monitor: Monitor) -> None:
        """Solve the first stage again, and prove its bound."""
        context, oracle = self.context, self.oracle
        self.root = self.passes.root(monitor)
        context.bounds.prove(
            math.inf if self.infeasible else self.in_units(self.root.height[0]), context.method
        )
        self.count()
        added, boxed = self._seen
        if oracle.boxed > boxed and self.passes.added == added:  # the box alone holds the cost up
            oracle.radius *= 10
            if oracle.radius > self._widest:
                raise Undecided("the cost of a stage and its future falls without end")
        self._seen = self.passes.added, oracle.boxed

    def count(self) -> None:
        log, now = self.context.log, (self.oracle.solves, self.oracle.solver_seconds)
        log.scenario_solves += now[0] - self._counted[0]
        log.spent(now[1] - self._counted[1])
        log.statistics["cuts"], self._counted = (
            sum(own.count for row in self.oracle.futures for own in row),
            now,
        )

    def iterate(self, monitor: Monitor) -> None:
        self.context.iterate()
        tuning = self.context.tuning
        times = _IN_BATCHES if self.oracle.batched else 1
        paths = min(times * tuning.sddp_paths, 1 + times * self.paths // tuning.sddp_warm_up)
        paths = 1 if self.graph.integer else paths
        if not self.graph.integer:
            bound = self.context.bounds.lower
            far = self.recent_residual(3) > _ROUGH * abs(bound) and len(self.bounds) > 1
            self.passes.need = Need.ROUGH if far else Need.STRENGTHENED
        residual = self.passes.backward(self.passes.forward(self.root, paths, monitor), monitor)
        self.paths += paths
        self.passes.need = max(self.passes.need, Need.STRENGTHENED)
        self.update(monitor)
        self.bounds.append(self.context.bounds.lower)
        self.residuals.append(self.graph.unit * residual)

    def recent_residual(self, least: int) -> float:
        """The mean over the last tenth of the iterations, and at least so many."""
        count = max(least, len(self.residuals) // 10)
        return sum(self.residuals[-count:]) / count if len(self.residuals) >= count else math.inf

    def rise(self, least: int) -> float:
        """Of the bound over the last third of the iterations, and at least so many."""
        count = max(least, len(self.bounds) // 3)
        known = len(self.bounds) > count and self.bounds[-count - 1] > -math.inf
        return self.bounds[-1] - self.bounds[-count - 1] if known else math.inf

    def strengthen(self) -> bool:
        """Turn to Lagrangian cuts, unless they are of no use or in use already."""
        if not self.graph.integer or self.passes.need is Need.LAGRANGIAN:
            return False
        self.passes.need = Need.LAGRANGIAN
        self.context.log.note("strengthened cuts leave a gap, so Lagrangian cuts follow")
        return True
