"""SDDP on a tree that is too large to list. The bound is proven, and the policy's value is estimated.

Under the mean, the run has converged when the far end of an interval on that value is within the gap of the
bound. Each test uses fresh paths, and a wider interval than the one that is reported, since there may be
several. Under nested risk no sample estimates the value: the bound must have stalled, with small residuals.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....control.monitor import Halt, Monitor
from ....control.outcome import Estimate
from ....ir.arrays import Floats, join_floats
from ....ir.graph import PolicyGraph
from ....ir.tolerances import ACCURACY
from ...context import Context
from .estimates import interval, residual_sums
from .training import Training

_STRICT = 0.99
_PATIENCE = 20
"""The fewest iterations over which a bound can be said to have stalled."""


class Unlisted:
    """`estimate` is of the policy as it stands, in the context's units, or None."""

    def __init__(self, context: Context, graph: PolicyGraph) -> None:
        self._context, self._gap = context, context.options.sampled_gap
        self.training = Training(context, graph, self._gap)
        self.converged = self.stalled = False
        self.estimate: Estimate | None = None
        self._next_test = self._strengthened = 0

    def run(self) -> None:
        """Stop early enough to estimate the policy in the time that is left."""
        context, training = self._context, self.training
        clock, began = context.monitor, context.monitor.seconds
        monitor = clock.until(lambda: clock.remaining < context.tuning.sddp_reserve * (clock.seconds - began))
        with suppress(Halt):
            while not (training.infeasible or self.converged or self.stalled):
                training.iterate(monitor)
                self._judge(monitor)
        with suppress(Halt):
            training.update(clock.extended(0.2))
        if not (self.converged or training.infeasible or training.graph.weight or clock.interrupted):
            self._estimate_at_last(clock.until(lambda: clock.remaining < 0.03 * (clock.seconds - began)))
        training.count()

    def _tolerance(self, value: float) -> float:
        bounds = self._context.bounds
        return max(max(self._gap, ACCURACY) * abs(value), bounds.absolute) if math.isfinite(value) else 0.0

    def _judge(self, monitor: Monitor) -> None:
        context, training = self._context, self.training
        bound, residual, graph = context.bounds.lower, training.recent_residual(5), training.graph
        tolerance = self._tolerance(bound)
        context.log.estimated = True
        context.report(math.inf if graph.weight or bound == -math.inf else bound + residual)
        if training.infeasible or bound == -math.inf:
            return
        waited = len(training.bounds) > self._strengthened + _PATIENCE
        stalled = training.rise(_PATIENCE) <= 0.2 * tolerance and waited
        if graph.weight:
            self.converged = (
                stalled and training.recent_residual(_PATIENCE) <= tolerance and not graph.integer
            )
        elif residual <= 0.7 * tolerance and training.paths >= self._next_test:
            self._test(monitor)
        if graph.integer and stalled and not self.converged:
            self._strengthened, self.stalled = len(training.bounds), not training.strengthen()

    def _test(self, monitor: Monitor) -> None:
        """A test that is sure to fail ends early, and one that twice the paths should pass gets them.

        The next one waits for a fifth more training.
        """
        training, tuning, samples = self.training, self._context.tuning, join_floats([])
        count = int(np.clip(training.paths // 8, tuning.sddp_least_paths, tuning.sddp_most_paths))
        self._next_test = training.paths + max(training.paths // 5, 10)
        for wanted in (count, 2 * count):
            for sums in residual_sums(training.passes, training.root, count, monitor):
                samples = np.append(samples, sums)
                if not self._is_close(samples.sum() / wanted * training.graph.unit + self._root_value()):
                    training.update(monitor)
                    return
            strict = self._interval(samples, _STRICT)
            if self._is_close(strict.high):
                self.converged, self.estimate = True, self._interval(samples)
                return
            if not self._is_close((strict.mean + strict.high) / 2):
                return

    def _root_value(self) -> float:
        return self.training.in_units(self.training.root.value[0])

    def _is_close(self, value: float) -> bool:
        bound = self._context.bounds.lower
        return value - bound <= self._tolerance(min(abs(value), abs(bound)))

    def _interval(self, samples: Floats, confidence: float = 0.95) -> Estimate:
        """The value cannot lie below a proven bound."""
        found = interval(self._root_value() + self.training.graph.unit * samples, confidence)
        return replace(found, low=min(max(found.low, self._context.bounds.lower), found.mean))

    def _estimate_at_last(self, monitor: Monitor) -> None:
        """By residuals, if enough paths take little beside the training. Else simulated costs must do."""
        training, tuning, samples = self.training, self._context.tuning, join_floats([])
        count = min(training.paths // 10, tuning.sddp_most_paths)
        count = max(count, tuning.sddp_least_paths) if self.stalled else count
        if count >= tuning.sddp_least_paths and training.root.height[0] > -math.inf:
            with suppress(Halt):
                for sums in residual_sums(training.passes, training.root, count, monitor):
                    samples = np.append(samples, sums)
        if len(samples) >= tuning.sddp_least_paths and np.isfinite(samples).all():
            self.estimate = self._interval(samples)
            self.converged = self._is_close(self._interval(samples, _STRICT).high)
