"""The level method (Lemaréchal, Nemirovskii and Nesterov, 1995), for a few large scenarios.

    repeat
        solve the master problem, for the lower bound; stop if that is within the gap of the best value
        set a level between the two
        find the plan nearest to the best one at which the cuts allow that level
        solve the scenarios there, and add a cut for each

The nearest plan is a small quadratic program. It costs more than a trust region's step, but needs fewer
passes, and its short steps leave each scenario's basis nearly optimal. Distances count in money, so the
units of the plan do not matter. A limit on a measure becomes a budget for each scenario.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....forms.extensive import side_by_side
from ....ir.arrays import Floats
from ....ir.program import Program
from ....ir.template import Template
from ....ir.tolerances import ROUNDING
from ....reformulate.ranges import implied_bounds
from ...context import Context, Undecided
from ...cutting.budgets import with_budgets
from ...cutting.groups import Groups
from ...cutting.master import Master
from ...cutting.projection import project
from ...recourse import RecourseOracle
from ...recourse.parts import Parts
from .separation import BELOW_ALL, Separator

_LEVEL = 0.6
"""The share of the gap by which the level lies below the best value."""

_SHARE = 0.03
"""The share of the objective that links without a cost, such as budgets, are taken to be worth at most."""


def solve_by_levels(context: Context, template: Template) -> None:
    budgeted, bounds = with_budgets(template), context.bounds
    groups = Groups(budgeted, len(template.scenarios))
    master = Master(context, budgeted, groups, Parts(budgeted, context.tuning), embed=False)
    separator = Separator(context, RecourseOracle(context, budgeted), master, None, offering=True)
    box = _box(template, master)
    centre, best, first, last = _start(template, master, box), math.inf, math.inf, None
    while True:
        relaxed = master.solve(*box)
        context.prove(relaxed.bound)
        if bounds.lower >= best - 0.9 * bounds.allowed(best):
            return
        # Until there is a bound, the level falls by the size of the best value, and so doubles.
        gap = best - bounds.lower if bounds.lower > -math.inf else 2 * max(abs(best), abs(first), 1.0)
        point = _nearest(context, master, box, centre, best - _LEVEL * gap if best < math.inf else best)
        point = relaxed.point if point is None else point
        if point is None or (last is not None and np.allclose(point[master.links], last, ROUNDING, 0)):
            return
        context.iterate()
        point[master.layout.cells], last = BELOW_ALL, point[master.links]
        if (value := separator.cut(point).value) < best:
            centre, best, first = point, value, value if first == math.inf else first
        if best < -max(abs(first), 1.0) / ROUNDING:
            raise Undecided("the plan can go on improving without end")


def _box(template: Template, master: Master) -> tuple[Floats, Floats]:
    """The master's bounds, with the least cost and outcomes that each scenario's rows imply."""
    lower, size, count = np.array(master.program.lower), len(template.first), len(template.scenarios)
    whole = side_by_side(template, np.ones(count))
    low, high = (side[size:].reshape(count, -1) for side in implied_bounds(whole))
    cost, offsets = (
        whole.cost[size:].reshape(count, -1),
        template.second.offset.evaluate(template.scenarios.table),
    )
    lower[master.layout.costs] = offsets[:, 0] + (
        cost * np.where(cost > 0, low, np.where(cost < 0, high, 0))
    ).sum(axis=1)
    if template.couplings:
        lower[master.layout.plans[:, size:]] = low[:, [coupling.outcome for coupling in template.couplings]]
    return lower, master.program.upper


def _start(template: Template, master: Master, box: tuple[Floats, Floats]) -> Floats:
    """The plan nearest to 0, with each budget at its limit."""
    start, limits = np.zeros(len(master.program)), implied_bounds(template.first)[1]
    limits = limits[[coupling.bound for coupling in template.couplings]]
    start[master.layout.plans[:, len(template.first) :]] = np.where(np.isfinite(limits), limits, 0.0)
    return np.clip(start, *box)


def _nearest(
    context: Context, master: Master, box: tuple[Floats, Floats], centre: Floats, level: float
) -> Floats | None:
    """Project the centre's links on the plans at which the cuts allow the level."""
    while True:
        program = replace(master.snapshot(), lower=box[0], upper=box[1])
        units = _units(program, master, centre, max(abs(level), 1.0) if level < math.inf else 1.0)
        point = project(program, units, master.links, centre[master.links], level, context.monitor)
        context.monitor.check()
        if point is None or not master.recall(point):
            return point


def _units(program: Program, master: Master, centre: Floats, size: float) -> Floats:
    """What a hundredth of the objective buys of each column. A costless link goes by its latest cuts."""
    links, worth, layout = master.links, np.abs(program.cost), master.layout
    latest = abs(program.rows.matrix[len(master.program.rows) :][-3 * master.groups.count :])[:, links]
    slopes = latest.sum(axis=0) / np.maximum(1, (latest > 0).sum(axis=0)) / master.groups.count
    amounts = np.maximum(master.groups.count * np.abs(centre[links]), ROUNDING)
    worth[links] = np.where(worth[links] > 0, worth[links], np.minimum(slopes, _SHARE * size / amounts))
    worth[[*layout.costs, *layout.cells.ravel(), *(term.bound for term in layout.terms), layout.total]] = 1.0
    return np.where(worth > 0, 0.01 * size / np.where(worth > 0, worth, 1.0), 1.0)
