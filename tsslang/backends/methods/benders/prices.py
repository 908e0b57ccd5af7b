"""Lagrangian relaxation of limits on means, so that the scenarios come apart (Dantzig and Wolfe, 1960).

A limit moves into the objective at a price, and the L-shaped method solves that model. Each price gives a
bound, and a solution that may break the limits. In a convex model, a mixture of those is a solution too. The
cheapest one that keeps the limits is offered, and its duals are the next prices.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....forms.extensive import equivalent
from ....forms.samples import sampled
from ....ir.arrays import Floats, Ints, totals
from ....ir.linear import CONSTANT, Linear
from ....ir.template import Template
from ....ir.tolerances import FEASIBILITY, ROUNDING
from ...context import Context, Undecided
from ...recourse import Request
from ...solvers import Goal
from .decomposition import Decomposition, Start
from .mixtures import Mixtures, PricedSolution

_FELT, _HOPELESS = 1e-4, 1e3
"""While no mixture keeps the limits: the least and the most share of the objective that prices may add."""


def solve_by_prices(context: Context, template: Template) -> None:
    """It leaves a gap if the limits cannot be met, or if the model is unbounded without them."""
    bounds, tuning, mixtures, prices = (
        context.bounds,
        context.tuning,
        Mixtures(context),
        _guess(context, template),
    )
    reach, best, gap = 0.2 * prices, prices, max(bounds.gap / 2, tuning.rough_gap)
    start: Start | None = None
    for _ in range(tuning.price_rounds * (1 + len(prices))):
        try:
            benders = Decomposition(context, _priced(template, prices), offering=False, start=start)
            (lshaped := benders.lshaped).run(gap, steps=tuning.inner_steps)
        except Undecided:
            return
        best = prices if lshaped.bound > bounds.lower else best
        context.prove(lshaped.bound)
        if bounds.closed or lshaped.value == math.inf:
            return
        plan = lshaped.region.centre[: len(template.first)]
        start = plan, lshaped.region.stride or (start[1] if start else 0.0)
        results = benders.recourse.solve(Request(np.arange(len(template.scenarios)), plan, values=True))
        if not results.complete:
            return
        mixtures.add(found := _solution(template, plan, results.second))
        size, over = max(1.0, abs(found.cost)), found.excess > 0.1 * FEASIBILITY
        if bounds.upper == math.inf:
            if prices[over] @ found.excess[over] > _HOPELESS * size:
                return
            reach[over] = np.maximum(reach[over], _FELT * size / found.excess[over])
        before = np.append(prices, gap)
        prices = mixtures.prices(np.maximum(best - reach, best / 20), best + reach)
        reach[np.abs(prices - best) >= 0.99 * reach] *= 4
        gap = max(bounds.gap / 3, min(bounds.left / 4, tuning.rough_gap))
        if bounds.closed or np.allclose(np.append(prices, gap), before, ROUNDING, 0):
            return


def _ends(template: Template) -> tuple[Ints, Ints]:
    """The first-stage column and the second-stage column of each limit."""
    bounds, outcomes = np.array([(limit.bound, limit.outcome) for limit in template.couplings]).T
    return bounds, outcomes


def _priced(template: Template, prices: Floats) -> Template:
    first, second, (bounds, outcomes) = template.first, template.second, _ends(template)
    return replace(
        template,
        first=replace(first, cost=first.cost - totals(bounds, prices, len(first))),
        second=replace(second, cost=second.cost + Linear.of(second.width, outcomes, CONSTANT, prices)),
        couplings=(),
    )


def _guess(context: Context, template: Template) -> Floats:
    """The prices of a sample. None is 0, which would leave its outcome loose."""
    few = sampled(template, max(2, context.tuning.price_sample_size // template.second.size), limits=True)
    program, count = equivalent(few).program, len(few.couplings)
    answer = context.solver.solve(program, Goal(context.monitor, duals=True))
    return np.ones(count) if answer.duals is None else np.maximum(answer.duals[-count:], FEASIBILITY)


def _solution(template: Template, first: Floats, second: Floats) -> PricedSolution:
    stage, table, probability = template.second, template.scenarios.table, template.scenarios.probability
    costs = stage.costs(table, second) + stage.offset.evaluate(table)[:, 0]
    cost = float(template.first.cost @ first + probability @ costs) + template.first.offset
    bounds, outcomes = _ends(template)
    return PricedSolution(first, second, cost, probability @ second[:, outcomes] - first[bounds])
