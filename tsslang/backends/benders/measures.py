"""Cuts on the measures that groups blur, as the mean of a group hides its worst scenarios."""

from __future__ import annotations

import numpy as np

from ...ir.arrays import Floats
from ...ir.risk import Expectation, Largest, Mixture, Tail
from .master import Master

_WORST = 50
"""The scenarios that each get a cut on a worst case."""


def cut_measures(
    master: Master, risk: Mixture, costs: Floats, slopes: Floats, point: Floats, lasting: bool = True
) -> float:
    """From every scenario's cost and slopes at a point. Returns the risk there."""
    total = 0.0
    for column, (share, part) in zip(master.layout.measures, risk.parts, strict=True):
        weights = part.weights(costs)
        total += share * float(weights @ costs)
        if master.groups.single or type(part) is Expectation:
            continue
        if isinstance(part, Largest):
            worst = np.flatnonzero(part.support)
            worst = worst[np.argsort(-costs[worst], kind="stable")[:_WORST]]
            master.cut(column, worst, costs[worst], slopes[worst], point, lasting)
            continue
        row = weights[None, :]
        master.cut(column, np.zeros(1, np.int64), row @ costs, row @ slopes, point, lasting)
        if isinstance(part, Tail) and column in master.layout.thresholds:
            tail = np.flatnonzero(weights)
            means = master.groups.means[:, tail] * (weights[tail] * (1 - part.level) / part.probability[tail])
            sums = means.sum(axis=1), means @ costs[tail], means @ slopes[tail]
            master.cut_tail(master.layout.thresholds[column], *sums, point, lasting)
    master.count_recourse()
    return total
