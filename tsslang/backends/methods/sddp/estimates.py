"""Estimate a policy's value on fresh paths, with the cuts held still.

The value is the first stage's under the cuts plus the mean sum, along a path, of each node's *residual*: the
mean of its children's values less what its own cuts say. Residuals vanish as the cuts converge, so their sum
is far less noisy than a path's cost.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....control.monitor import Monitor
from ....control.outcome import Estimate
from ....ir.arrays import Floats
from .oracle import Need
from .passes import Passes, Visits
from .subproblem import Solved

_BATCH = 25


def residual_sums(passes: Passes, root: Solved, count: int, monitor: Monitor) -> Iterator[Floats]:
    """A few paths at a time. A path on which some child has no decision is infinite.

    Rare outcomes are drawn more often than their probability, and weighed less for it.
    """
    for start in range(0, count, _BATCH):
        size = min(_BATCH, count - start)
        visits = Visits(np.zeros(size, np.int64), np.repeat(root.state, size, axis=0))
        sums, weights = np.zeros(size), np.ones(size)
        for stage in range(1, len(passes.graph.periods)):
            step, drawn = passes.graph.periods[stage].step, passes.exploring[stage]
            children = passes.children(stage, visits, Need.DECISION, monitor)
            if np.isinf(children.solved.value).any():
                passes.improve(stage, visits.take(visits.distinct()[0]), monitor)
                yield np.full(size, np.inf)
                return
            sums += weights * passes.residuals(stage, visits, children)
            moves = drawn.choose(visits.nodes, passes.random.random(size))
            weights *= step.probability[moves] / drawn.probability[moves]
            rows = np.searchsorted(children.owner, np.arange(size)) + moves - step.edges[visits.nodes]
            visits = Visits(step.state[step.outcome[moves]], children.solved.state[rows])
        yield sums


def interval(samples: Floats, confidence: float = 0.95) -> Estimate:
    """For the mean of a skewed distribution, by Hall's transformation of the t statistic (Willink, 2005).

    Each end is the farther of that and Student's.
    """
    from scipy.special import stdtrit

    count, mean = len(samples), float(samples.mean())
    deviation = float(samples.std(ddof=1))
    error, quantile = deviation / count**0.5, float(stdtrit(count - 1, (1 + confidence) / 2))
    below = above = quantile
    if deviation > 0 and abs(skew := float(np.mean(((samples - mean) / deviation) ** 3))) > 1e-6:
        a = skew / (6 * count**0.5)
        below, above = (sign * (np.cbrt(1 + 6 * a * (sign * quantile - a)) - 1) / (2 * a) for sign in (1, -1))
    return Estimate(mean, mean - max(below, quantile) * error, mean + max(above, quantile) * error, count)
