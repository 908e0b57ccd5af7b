"""Ask the scenarios whether a plan lets them meet the condition, and pool the cuts of those that cannot."""

from __future__ import annotations

import numpy as np

from ....ir.arrays import Floats, Ints
from ....ir.template import Template
from ....ir.tolerances import FEASIBILITY, NOISE
from ...context import Context
from ...recourse import RecourseOracle, Verdict
from ...recourse.requests import Request, Results
from .pool import MixingPool

_SHORT = 0.1 * FEASIBILITY
"""A scenario whose relative shortfall is below this holds."""

_INSIDE = 1e-3
"""How far integers move inward for a cut. At their bounds the duals are degenerate, and the cuts weak."""


class Shortfalls:
    """The template's second stage costs what the condition misses, and only its sides are random."""

    def __init__(self, context: Context, template: Template, mass: float) -> None:
        self._context, self._template, self.links = context, template, template.second.links
        first, self._table = template.first, template.scenarios.table
        self._oracle = RecourseOracle(context.precise(), template)
        self._whole = first.integer & np.isfinite(first.upper - first.lower)
        self._middle = (
            np.where(self._whole, first.lower, 0.0) / 2 + np.where(self._whole, first.upper, 0.0) / 2
        )
        binary = first.integer & (first.lower >= 0) & (first.upper <= 1)
        self.pool = MixingPool(template.scenarios.probability, mass, binary[self.links])

    def cut(self, plan: Floats, scenarios: Ints) -> None:
        """Pool the cuts of some scenarios near a plan."""
        self._solve(np.where(self._whole, plan + _INSIDE * (self._middle - plan), plan), np.sort(scenarios))

    def check(self, plan: Floats) -> bool:
        """Offer a plan, unless cuts rule it out. Says whether they leave it standing.

        The scenarios come in growing batches, hardest first, so a bad plan costs a few solves.
        """
        pool, own, size = self.pool, plan[self.links], self._context.tuning.chance_batch
        second, done = (
            np.zeros((len(self._table), self._template.second.width)),
            np.zeros(len(self._table), bool),
        )
        if (failing := pool.failing(own)) is not None and self._whole.any():
            order = pool.hardest(own)
            self.cut(plan, order[~failing[order]][:size])
        while (failing := pool.failing(own)) is not None and not done.all():
            order = pool.hardest(own)
            batch = order[~done[order] & ~failing[order]][:size]
            batch = np.sort(batch) if len(batch) else np.flatnonzero(~done)
            second[batch], done[batch], size = self._solve(plan, batch, values=True).second, True, 2 * size
        if failing is not None:
            self._context.incumbent.offer(plan, second)
        return failing is not None

    def _solve(self, plan: Floats, scenarios: Ints, values: bool = False) -> Results:
        results = self._oracle.solve(Request(scenarios, plan, values=values, give_up=False, draws=True))
        hard = results.where(Verdict.INFEASIBLE)
        own = np.flatnonzero(hard | (results.bound > _SHORT))
        slopes, by_draw = np.split(results.subgradients[own], [len(self.links)], axis=1)
        slopes = np.where(
            np.abs(slopes) > NOISE * np.abs(slopes).max(axis=1, keepdims=True, initial=0), -slopes, 0
        )
        # A scenario with no recourse at all cannot be given up, so its cut has one need for all.
        shifts = np.where(hard[own, None], 0.0, by_draw @ self._table.T)
        shifts -= shifts[np.arange(len(own)), scenarios[own], None]
        self.pool.add(slopes, shifts + (results.bound[own] + slopes @ plan[self.links])[:, None])
        return results
