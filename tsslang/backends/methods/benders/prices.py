"""Limits on means, moved into the objective at a price, so that the scenarios come apart.

Each price gives a bound and a solution that may break the limits. Without integers, a mixture of them
is a solution too. The cheapest one that keeps the limits is offered, and its duals are the next prices.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....forms.extensive import equivalent
from ....ir.arrays import Floats, Ints, totals
from ....ir.linear import CONSTANT, Linear
from ....ir.template import Template
from ...recourse.solved import Job
from ...solvers import Goal
from ..context import Context, Undecided
from .decomposition import Decomposition
from .mixtures import Mixtures, Proposal
from .start import sampled

_SAMPLE = 60_000
"""The size of the extensive form whose duals are the first prices."""

_ROUNDS, _STEPS = 15, 200
"""The most prices to try for each limit, and the most steps at one of them."""

_ROUGH, _ROUNDING = 1e-3, 1e-7
"""The gap to which the first prices are solved, and the excess that counts as none."""

_FELT, _HOPELESS = 1e-4, 1e3
"""While no mixture keeps the limits: the least and the most share of the objective that prices may add."""


def solve_by_prices(context: Context, template: Template) -> None:
    """It leaves a gap if the limits cannot be met, or if the model is unbounded without them."""
    ledger, mixtures, prices = context.ledger, Mixtures(context), _guess(context, template)
    reach, best, gap = 0.2 * prices, prices, max(ledger.gap / 2, _ROUGH)
    start: tuple[Floats, float] | None = None
    for _ in range(_ROUNDS * (1 + len(prices))):
        try:
            benders = Decomposition(context, _priced(template, prices), real=False, start=start)
            (descent := benders.descent).run(gap, steps=_STEPS)
        except Undecided:
            return
        best = prices if descent.bound > ledger.bound else best
        ledger.prove(descent.bound)
        if ledger.closed or descent.centre is None or descent.value == math.inf:
            return
        start = descent.centre[: len(template.first)], descent.stride or (start[1] if start else 0.0)
        solved = benders.oracle.pool.solve(Job(np.arange(len(template.scenarios)), start[0], values=True))
        if not solved.complete:
            return
        mixtures.add(proposal := _proposal(template, start[0], solved.second))
        size, over = max(1.0, abs(proposal.cost)), proposal.excess > _ROUNDING
        if ledger.upper == math.inf:
            if prices[over] @ proposal.excess[over] > _HOPELESS * size:
                return
            reach[over] = np.maximum(reach[over], _FELT * size / proposal.excess[over])
        before = np.append(prices, gap)
        prices = mixtures.prices(np.maximum(best - reach, best / 20), best + reach)
        reach[np.abs(prices - best) >= 0.99 * reach] *= 4
        gap = max(ledger.gap / 3, min((ledger.upper - ledger.bound) / size / 4, _ROUGH))
        if ledger.closed or np.allclose(np.append(prices, gap), before, 1e-9, 0):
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
    few = sampled(template, max(2, _SAMPLE // template.second.size))
    mean = few.risk.parts[0][1]
    few = replace(few, couplings=tuple(replace(limit, measure=mean) for limit in template.couplings))
    program, count = equivalent(few).program, len(few.couplings)
    answer = context.solver.solve(program, Goal(context.ledger.monitor, duals=True))
    return np.ones(count) if answer.duals is None else np.maximum(answer.duals[-count:], 1e-6)


def _proposal(template: Template, first: Floats, second: Floats) -> Proposal:
    stage, table, probability = template.second, template.scenarios.table, template.scenarios.probability
    costs = stage.costs(table, second) + stage.offset.evaluate(table)[:, 0]
    cost = float(template.first.cost @ first + probability @ costs) + template.first.offset
    bounds, outcomes = _ends(template)
    return Proposal(first, second, cost, probability @ second[:, outcomes] - first[bounds])
