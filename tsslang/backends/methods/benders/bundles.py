"""A Lagrangian bound from bundles of scenarios that each choose a plan of their own, with its integers.

Alone, a bundle would fit its plan to its few scenarios. So its links get prices, which add up to 0 over the
bundles, and give each the subgradient that all the scenarios have at the best plan. The mean of the bundles'
optima is a bound at any such prices, and at these only other integers can gain much.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....forms.extensive import side_by_side
from ....ir.arrays import marked
from ....ir.template import Template
from ...context import Context
from ...recourse import RecourseOracle, Request
from ...search.branch_and_cut import suits
from ...search.mip import solve_mip
from ...solvers import Goal
from .plans import IntegerPlans


def bound_by_bundles(
    context: Context, template: Template, recourse: RecourseOracle, plans: IntegerPlans
) -> None:
    """For uncoupled scenarios. Each bundle's plan is tried on all of them."""
    solver, tuning, size, links = context.solver, context.tuning, len(template.first), template.second.links
    if (best := plans.best_relaxed[1]) is None:
        return
    results = recourse.solve(Request(np.arange(len(template.scenarios)), best[:size]))
    if not results.complete:
        return
    weights, subgradients = template.risk.weights(results.cost), results.subgradients
    weighty, gap = np.flatnonzero(weights > 0), max(context.bounds.gap / 2, context.bounds.left / 25)
    count, bound = math.ceil(len(weighty) * template.second.size / tuning.bundle_size), 0.0
    for members in (weighty[start::count] for start in range(min(count, len(weighty)))):
        context.iterate()
        share, few = weights[members].sum() / weights.sum(), template.under(template.scenarios.take(members))
        program = side_by_side(few, weights[members] / share)
        cost = np.array(program.cost)
        cost[links] += weights @ subgradients - weights[members] @ subgradients[members] / share
        program = replace(program, cost=cost, integer=marked(plans.narrow, len(program)))
        if not suits(program, solver, tuning):
            return
        goal = Goal(context.monitor, gap)
        start = solver.solve(program.fixed(plans.narrow, best[plans.narrow]), goal, "lean").point
        goal = replace(goal, start=start, nodes=tuning.bundle_nodes, watch=lambda *_: context.report())
        answer = solve_mip(context, few, program, goal)
        if not math.isfinite(answer.bound):
            return
        bound += share * answer.bound
        if answer.point is not None:
            plans.converge(np.concatenate([answer.point[:size], best[size:]]))
    context.prove(bound)
