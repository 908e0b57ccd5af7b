"""Big-Ms for a chance constraint with a random matrix, from the other scenarios.

If scenario t holds, the excess of scenario s is at most that of a continuous knapsack over the box. Some
scenario holds in every set that is too likely to fail, so a quantile of those over t is a big-M for s.
"""

from __future__ import annotations

import numpy as np

from ...ir.arrays import Floats, chunks
from ...ir.risk import spare
from ...ir.tolerances import NOISE


def pairwise_big_ms(
    rows: Floats,
    lower: Floats,
    upper: Floats,
    probability: Floats,
    mass: float,
    budget: Floats | None,
    work: int,
) -> Floats:
    """`rows` is scenarios by columns, and a constant is a column fixed at 1. `work` limits the cells seen.

    `budget` is a row that always holds, `budget @ z <= 0`, such as that a portfolio's shares sum to 1.
    """
    count, width = rows.shape
    middle = np.where(np.isfinite(lower + upper), (lower + upper) / 2, np.clip(1.0, lower, upper))
    others = np.argsort(-(rows @ middle), kind="stable")
    others = others[probability[others] > 0][: work // (count * width)]
    found = np.full(count, np.inf)
    if probability[others].sum() <= spare(mass):
        return found
    for part in chunks(count, 8 * len(others) * width):
        own, other = np.broadcast_arrays(rows[part, None, :], rows[None, others, :])
        most = _knapsack(own, other, lower, upper)
        if budget is not None:
            most = np.minimum(most, _knapsack(own - other, np.broadcast_to(budget, own.shape), lower, upper))
        order = np.argsort(most, axis=1)
        place = (np.cumsum(probability[others][order], axis=1) <= spare(mass)).sum(axis=1, keepdims=True)
        found[part] = np.take_along_axis(most, np.take_along_axis(order, place, axis=1), axis=1)[:, 0]
    return found


def _knapsack(gain: Floats, weight: Floats, lower: Floats, upper: Floats) -> Floats:
    """The most of `gain @ z` with `weight @ z <= 0` in the box, along the last axis, by its dual.

    For any price p >= 0, the most of `(gain - p * weight) @ z` in the box is a bound. It is convex in p.
    """
    high = np.where(np.isfinite(upper), upper, np.where(np.isfinite(lower), lower, 0.0))
    low = np.where(np.isfinite(lower), lower, high)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(weight != 0, gain / weight, 0.0)
    order = np.argsort(ratio, axis=-1)
    slope = np.cumsum(np.take_along_axis(np.abs(weight) * (high - low), order, axis=-1), axis=-1)
    slope -= (weight * np.where(weight > 0, high, low)).sum(axis=-1, keepdims=True)
    turn = np.minimum((slope < 0).sum(axis=-1, keepdims=True), gain.shape[-1] - 1)
    price = np.take_along_axis(ratio, np.take_along_axis(order, turn, axis=-1), axis=-1)
    rises, falls = np.isinf(upper), np.isinf(lower)
    least = np.where(rises & (weight > 0) | falls & (weight < 0), ratio, 0.0).max(axis=-1, keepdims=True)
    most = np.where(rises & (weight < 0) | falls & (weight > 0), ratio, np.inf).min(axis=-1, keepdims=True)
    net = gain - np.maximum(np.minimum(price, most), np.maximum(least, 0)) * weight
    net[np.abs(net) <= NOISE * np.abs(gain)] = 0
    endless = (rises & (net > 0) | falls & (net < 0)).any(axis=-1)
    return np.where(endless, np.inf, (net * np.where(net > 0, high, low)).sum(axis=-1))
