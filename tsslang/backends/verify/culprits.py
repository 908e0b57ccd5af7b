"""Find a few scenarios that no plan can meet together, without building the whole extensive form."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...forms.extensive import equivalent, side_by_side
from ...ir.arrays import Floats, Ints, join_ints, marked
from ...ir.problem import Problem
from ...ir.program import Program, Rows
from ...ir.template import Template
from ...reformulate import lower
from ...reformulate.fixing import feasibility_only
from ..methods.context import Context
from ..recourse.solved import Job, Verdict
from ..solvers import State
from ..strategy.memory import extensive_fits
from .conflict import find_point
from .ledger import Halt

_LARGEST = 2_000_000
"""The most columns, rows and nonzeros of a program that is searched for a conflict."""


@dataclass(frozen=True, eq=False)
class Culprits:
    """An infeasible program: the first stage, these scenarios, and if `coupled` the top-level constraints."""

    scenarios: Ints
    program: Program
    coupled: bool = False


@dataclass(frozen=True, eq=False)
class Witness:
    """Values that meet every condition, by the solver's tolerances."""

    first: Floats
    second: Floats


def as_written(problem: Problem, integer: bool) -> Template:
    """Without cost, cuts or rounded bounds, so that each condition is one of the model's own."""
    columns = problem.columns
    continuous = replace(columns, integer=np.zeros(len(columns), dtype=bool))
    template = lower(replace(feasibility_only(problem), columns=continuous))
    early, late = (
        marked(np.flatnonzero(columns.integer[own] & integer), width)
        for own, width in ((problem.first, len(template.first)), (problem.second, template.second.width))
    )
    first, second = replace(template.first, integer=early), replace(template.second, integer=late)
    return replace(template, first=first, second=second, whole=early)


def find_culprits(context: Context, template: Template) -> Culprits | Witness:
    """Add the scenarios that the latest plan fails worst, until there is no plan. Raises Halt to give up."""
    monitor, pool = context.ledger.monitor, context.pool(template)
    chosen, every = join_ints([]), np.arange(len(template.scenarios))
    program = template.first
    while True:
        answer = find_point(program, context.solver, monitor)
        if answer.state is State.INFEASIBLE:
            return Culprits(chosen, program)
        if answer.point is None:
            raise Halt
        plan = answer.point[: len(template.first)]
        plan = np.where(template.whole, np.round(plan), plan)
        solved = pool.solve(Job(every, plan, exact=True))
        if solved.complete:
            return _with_couplings(context, template) if template.couplings else Witness(plan, solved.second)
        failed = np.setdiff1d(np.flatnonzero(solved.where(Verdict.INFEASIBLE)), chosen)
        if not len(failed):
            raise Halt
        worst = failed[np.argsort(-solved.bound[failed], kind="stable")]
        chosen = np.union1d(chosen, worst[: 1 + len(chosen) // 2])
        part = _affordable(template.under(template.scenarios.take(chosen)))
        program = side_by_side(part, np.zeros(len(chosen)))


def _affordable(template: Template) -> Template:
    if not extensive_fits(template) or (len(template.scenarios) > 2 and template.size > _LARGEST):
        raise Halt
    return template


def _with_couplings(context: Context, template: Template) -> Culprits | Witness:
    form = equivalent(_affordable(template))
    program = form.program
    while (answer := find_point(program, context.solver, context.ledger.monitor)).point is not None:
        rows = Rows.stack([ball.violated(answer.point) for ball in form.pairs], len(program))
        if not len(rows):
            return Witness(*form.split(answer.point))
        program = program.with_rows(rows)
    if answer.state is not State.INFEASIBLE:
        raise Halt
    return Culprits(np.arange(len(template.scenarios)), program, coupled=True)
