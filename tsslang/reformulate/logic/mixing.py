"""Chance constraints in which only the sides are random: `f(x) + h <= 0`, with f known in advance.

Each row must meet a quantile q of h anyway, so only the levels h1 > h2 > ... above q can be missed. With
`w1 >= w2 >= ...` for missing them, the row is `f(x) + h1 - sum((h[i] - h[i + 1]) * w[i]) <= 0`. That is the
convex hull of its mixing set (Luedtke, Ahmed and Nemhauser, 2010). A scenario fails with any of its levels.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...ir.arrays import Floats, Ints, join_floats, join_ints, scramble, totals
from ...ir.risk import spare


def unavoidable(values: Floats, probability: Floats, mass: float) -> Floats:
    """For scenarios by entries, the least that each entry's largest value is once `mass` is left out."""
    values, probability = values[probability > 0], probability[probability > 0]
    order = np.argsort(-values, axis=0, kind="stable")
    dropped = (np.cumsum(probability[order], axis=0) <= spare(mass)).sum(axis=0)
    ordered = np.vstack([np.take_along_axis(values, order, axis=0), np.full(values.shape[1], -np.inf)])
    return np.asarray(ordered[dropped, np.arange(values.shape[1])])


@dataclass(frozen=True, eq=False)
class Chains:
    """The steps of several rows, each row's from the top down, and the scenarios that fail with them.

    Step k lowers row `row[k]` by `drop[k]`, from its `top`. Scenarios with the same steps are one group, of
    probability `mass`. Group `group[i]` fails if step `step[i]` is taken.
    """

    top: Floats
    row: Ints
    drop: Floats
    mass: Floats
    group: Ints
    step: Ints

    @staticmethod
    def of(sides: Floats, floors: Floats, probability: Floats) -> Chains:
        """From scenarios by rows. A row meets its floor whatever fails; the floor may be -inf."""
        sides, probability = sides[probability > 0], probability[probability > 0]
        steps, drops, count = np.full(sides.shape, -1), [], 0
        for row, floor in enumerate(floors):
            above = sides[:, row] > floor
            levels, place = np.unique(-sides[above, row], return_inverse=True)
            steps[above, row] = count + place
            drops.append(np.diff(levels, append=-floor))
            count += len(levels)
        risky = (steps >= 0).any(axis=1)
        prints = scramble(scramble(steps[risky]) + np.arange(len(floors))).sum(axis=1)
        _, first, member = np.unique(prints, return_index=True, return_inverse=True)
        patterns = steps[risky][first]
        group, at = np.nonzero(patterns >= 0)
        return Chains(
            sides.max(axis=0),
            join_ints(np.full(len(own), row) for row, own in enumerate(drops)),
            join_floats(drops),
            totals(member, probability[risky], len(patterns)),
            group,
            patterns[group, at],
        )
