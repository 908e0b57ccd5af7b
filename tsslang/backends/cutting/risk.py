"""Optimality cuts on risk measures, which the means of groups would understate.

A measure is the largest mean over some distributions. So the scenarios' cuts, weighted by the distribution
that is worst at a point, are a cut on the measure.
"""

from __future__ import annotations

import numpy as np

from ...ir.arrays import Bools, Floats
from ...ir.risk import Expectation, Largest, Listed, Mixture, Tail, Variation
from .master import Master


def cut_measures(
    master: Master, risk: Mixture, costs: Floats, subgradients: Floats, point: Floats, lasting: bool = True
) -> float:
    """From every scenario's cost and subgradients at a point. Returns the risk there."""
    total, layout = 0.0, master.layout

    def cut_worst(column: int, support: Bools) -> None:
        worst = np.flatnonzero(support)
        worst = worst[np.argsort(-costs[worst], kind="stable")[: master.tuning.worst_cuts]]
        master.cut(column, worst, costs[worst], subgradients[worst], point, lasting)

    def cut_tail(threshold: int, tail: Tail, weights: Floats) -> None:
        held = np.flatnonzero(weights)
        means = master.groups.means[:, held] * (weights[held] * (1 - tail.level) / tail.probability[held])
        master.cut_tail(
            threshold, means.sum(axis=1), means @ costs[held], means @ subgradients[held], point, lasting
        )

    for term, (share, part) in zip(layout.terms, risk.parts, strict=True):
        column, start, weights = term.bound, term.start, part.weights(costs)
        total += share * float(weights @ costs)
        if master.groups.single or type(part) is Expectation:
            continue
        if isinstance(part, Largest):
            cut_worst(column, part.support)
            continue
        rows = weights[None, :]
        if isinstance(part, Listed):
            rows = part.distributions[
                np.argsort(-(part.distributions @ costs), kind="stable")[: master.tuning.worst_cuts]
            ]
        master.cut(column, np.zeros(len(rows), np.int64), rows @ costs, rows @ subgradients, point, lasting)
        if isinstance(part, Tail) and part.level > 0:
            cut_tail(start, part, weights)
        elif isinstance(part, Variation) and 0 < part.radius < 1:
            cut_worst(start, part.support)
            cut_tail(start + 1, tail := Tail(part.probability, part.radius), tail.weights(costs))
    master.count_recourse()
    return total
