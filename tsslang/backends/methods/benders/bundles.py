"""A bound from bundles of scenarios that each choose a plan of their own, with its integers.

Alone, a bundle would fit its plan to its few scenarios. So its links get prices, which add up to 0 and give
it the slope that all the scenarios have at the best plan. Only other integers can then gain much.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....forms.extensive import side_by_side
from ....ir.arrays import marked
from ....ir.template import Template
from ...recourse.solved import Job
from ...search.branchcut import branch_and_cut, suits, without_dominated
from ...solvers import Goal
from ..context import Context
from .oracle import Oracle
from .plans import Plans

_SIZE = 400_000
"""The size of a bundle's extensive form."""

_NODES = 1_000


def bound_by_bundles(context: Context, template: Template, oracle: Oracle, plans: Plans) -> None:
    ledger, solver, size = context.ledger, context.solver, len(template.first)
    if (leader := plans.leader) is None or template.couplings or template.size < 2 * _SIZE:
        return
    solved = oracle.pool.solve(Job(np.arange(len(template.scenarios)), leader[:size]))
    if not solved.complete:
        return
    weights, links = template.risk.weights(solved.cost), template.second.links
    weighty, left = np.flatnonzero(weights > 0), (ledger.upper - ledger.bound) / max(1.0, abs(ledger.upper))
    count, bound = math.ceil(len(weighty) * template.second.size / _SIZE), 0.0
    for members in (weighty[start::count] for start in range(min(count, len(weighty)))):
        ledger.iterate()
        share, few = weights[members].sum() / weights.sum(), template.under(template.scenarios.take(members))
        program = side_by_side(few, weights[members] / share)
        cost = np.array(program.cost)
        cost[links] += weights @ solved.slopes - weights[members] @ solved.slopes[members] / share
        program = replace(program, cost=cost, integer=marked(plans.narrow, len(program)))
        if not suits(program, solver):
            return
        program, goal = without_dominated(few, program), Goal(ledger.monitor, max(ledger.gap / 2, left / 25))
        start = solver.solve(program.fixed(plans.narrow, leader[plans.narrow]), goal, "lean").point
        goal = replace(goal, start=start, nodes=_NODES, watch=lambda *_: ledger.report())
        answer = branch_and_cut(program, solver, goal, context.options.workers)
        if not math.isfinite(answer.bound):
            return
        bound += share * answer.bound
        if answer.point is not None:
            plans.converge(np.concatenate([answer.point[:size], leader[size:]]))
    ledger.prove(bound)
