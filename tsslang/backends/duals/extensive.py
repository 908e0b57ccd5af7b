"""Duals from the extensive form, at a small part of the cost of solving it from nothing.

With the plan fixed, the scenarios fall apart and are quickly solved. The plan is then let into a box that
grows tenfold at a time, and the simplex method goes on from its basis. Once no side of the box has a
price, the optimum and its duals are those of the program without the box.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...control.monitor import Monitor
from ...forms.extensive import Equivalent, equivalent
from ...forms.memory import extensive_fits
from ...ir.arrays import Floats, Ints
from ...ir.problem import Problem, Solution
from ...ir.program import Program, Rows
from ...ir.template import Template
from ...ir.tolerances import FEASIBILITY
from ..solvers import Answer, Goal, Session, Solver, State, free_solver
from .optimum import NoDuals, Optimum, reach

_BOXES = (0.0, 1e-3, 1e-2, 1e-1, 1.0, np.inf)
"""As shares of the plan. A solution within the usual gap is seldom more than 1% from the optimum."""


def by_extensive_form(problem: Problem, template: Template, start: Solution, monitor: Monitor) -> Optimum:
    if not extensive_fits(template):
        raise NoDuals("they need this model's extensive form, which does not fit in the memory")
    whole, count = equivalent(template), len(template.scenarios)
    program = _held(problem, whole, start, monitor)
    program = replace(program, cost=program.cost * count, offset=0.0)  # a scenario's weight is then near 1
    if len(program.curves.products):
        raise NoDuals("the model is nonconvex, also with its integers held")
    solver = Solver(free_solver(interior_point=bool(program.curves)), precise=bool(program.curves))
    session, goal = solver.open(program), Goal(monitor, duals=True, reduced=True)
    links = template.second.links[template.second.links < len(start.first)]
    links = links[program.lower[links] < program.upper[links]]
    if program.curves or whole.pairs or not len(links):
        answer = _with_all_pairs(session, whole, goal)
    else:
        answer = _in_boxes(session, program, links, start.first[links], goal)
    if answer.state is State.STOPPED:
        monitor.check()
    if answer.state is not State.OPTIMAL or answer.point is None or answer.duals is None:
        raise NoDuals(f"the solver ended as {answer.state.value} on the model with its integers held")
    rows, duals = whole.scenario_rows, answer.duals / count
    weights = np.broadcast_to(template.scenarios.probability[:, None], rows.shape)
    chance = np.bincount(rows.ravel(), weights.ravel(), len(duals))[rows]
    prices = duals[rows] / np.where(chance > 0, chance, np.nan)
    return Optimum(*whole.split(answer.point), duals[: len(template.first.rows)], prices)


def _in_boxes(session: Session, program: Program, links: Ints, plan: Floats, goal: Goal) -> Answer:
    least, most, step = program.lower[links], program.upper[links], reach(plan)
    plan = np.clip(plan, least, most)
    for share in _BOXES:
        lower, upper = np.maximum(least, plan - share * step), np.minimum(most, plan + share * step)
        session.set_bounds(links, lower, upper)
        answer = session.solve(goal)
        if answer.state is State.OPTIMAL and answer.reduced is not None:
            price = answer.reduced[links]
            if not np.any((price > 0) & (lower > least) | (price < 0) & (upper < most)):
                break
            session.basis = session.basis  # so that the solver does not start by pricing every row
        goal.monitor.check()
    return answer


def _with_all_pairs(session: Session, whole: Equivalent, goal: Goal) -> Answer:
    """Add the rows of a Wasserstein ball until none is broken."""
    while (answer := session.solve(goal)).state is State.OPTIMAL and answer.point is not None:
        broken = [rows for ball in whole.pairs if len(rows := ball.violated(answer.point))]
        if not broken:
            break
        session.add_rows(Rows.stack(broken, len(whole.program)))
    return answer


def _held(problem: Problem, whole: Equivalent, start: Solution, monitor: Monitor) -> Program:
    """The extensive form with its integers at their values, and so its products with them linear."""
    program, width = whole.program, len(problem.second)
    known = np.full(len(program), np.nan)
    known[: len(start.first)], known[whole.scenario_columns[:, :width]] = start.first, start.second
    integer = program.integer.copy()
    integer[: len(start.first)] |= problem.columns.integer[problem.first]
    integer[whole.scenario_columns[:, :width][:, problem.columns.integer[problem.second]]] = True
    if (helpers := integer & np.isnan(known)).any():
        known[helpers] = np.round(_completed(program, known, monitor)[helpers])
    program = program.fixed(np.flatnonzero(integer), known[integer])
    heads, left, right = program.curves.products.T
    fixed = program.lower == program.upper
    left, right = np.where(fixed[left], left, right), np.where(fixed[left], right, left)
    linear = fixed[left]
    rows = np.arange(np.count_nonzero(linear))
    products = Rows.of(
        len(rows), [(rows, heads[linear], 1.0), (rows, right[linear], -program.lower[left[linear]])], 0, 0
    )
    curves = replace(program.curves.without_secants(), products=program.curves.products[~linear])
    return replace(program.with_rows(products) if len(rows) else program, curves=curves)


def _completed(program: Program, known: Floats, monitor: Monitor) -> Floats:
    """Values for the binaries that logic has added, where the model's own variables are `known`."""
    own = ~np.isnan(known)
    solver = Solver(free_solver(nonconvex=bool(len(program.curves.products))))
    for slack in (0.0, FEASIBILITY):
        room = np.where(program.integer, 0.0, slack * (1 + np.abs(known)))
        lower, upper = np.where(own, known - room, program.lower), np.where(own, known + room, program.upper)
        answer = solver.solve(replace(program, lower=lower, upper=upper), Goal(monitor, gap=1e-6))
        monitor.check()
        if answer.point is not None:
            return answer.point
    raise NoDuals("the solver could not tell which side of each condition the solution is on")
