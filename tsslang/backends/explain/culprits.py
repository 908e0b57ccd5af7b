"""Find a few scenarios that no plan can meet together, without building the whole extensive form."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...control.monitor import Halt
from ...forms.extensive import equivalent, side_by_side
from ...forms.memory import extensive_fits
from ...forms.tree import Copies
from ...ir.arrays import Floats, Ints, join_ints, marked
from ...ir.conditions import has_conditions
from ...ir.problem import Problem
from ...ir.program import Program
from ...ir.template import Template
from ...ir.tolerances import ROUNDING
from ...reformulate import lower
from ...reformulate.fixing import feasibility_only
from ..context import Context
from ..cutting.lazy_rows import GrowingProgram
from ..recourse import RecourseOracle, Verdict
from ..solvers import State
from .conflict import find_point


@dataclass(frozen=True, eq=False)
class Culprits:
    """An infeasible program: the first stage, these scenarios, and if `coupled` the top-level constraints."""

    scenarios: Ints
    program: Program
    coupled: bool = False
    copies: tuple[Copies, Copies] | None = None


@dataclass(frozen=True, eq=False)
class Witness:
    """Values that meet every condition, by the solver's tolerances."""

    first: Floats
    second: Floats


def as_written(problem: Problem, integer: bool) -> Template:
    """Without cost, cuts or rounded bounds, so that each condition is one of the model's own.

    The binaries behind logic stay, and its big-Ms must then allow for the model's integers.
    """
    if integer and has_conditions(problem):
        return lower(feasibility_only(problem), loose=True)
    columns = problem.columns
    continuous = replace(columns, integer=np.zeros(len(columns), dtype=bool))
    template = lower(replace(feasibility_only(problem), columns=continuous), loose=True)
    early, late = (
        marked(np.flatnonzero(columns.integer[own] & integer), width)
        for own, width in ((problem.first, len(template.first)), (problem.second, template.second.width))
    )
    early, late = early | template.first.integer, late | template.second.integer
    first, second = replace(template.first, integer=early), replace(template.second, integer=late)
    return replace(template, first=first, second=second, whole=early)


def find_culprits(context: Context, template: Template) -> Culprits | Witness:
    """Add the scenarios that the latest plan fails worst, until there is no plan. Raises Halt to give up."""
    if template.timing:
        return _on_tree(context, template)
    monitor, oracle = context.monitor, RecourseOracle(context, template)
    chosen, program = join_ints([]), template.first
    while True:
        answer = find_point(program, context.solver, monitor)
        if answer.state is State.INFEASIBLE:
            return Culprits(chosen, program)
        if answer.point is None:
            raise Halt
        plan = answer.point[: len(template.first)]
        plan = np.where(template.whole, np.round(plan), plan)
        results = oracle.evaluate(plan, ROUNDING)
        if results.complete:
            return _with_couplings(context, template) if template.couplings else Witness(plan, results.second)
        failed = np.setdiff1d(np.flatnonzero(results.where(Verdict.INFEASIBLE)), chosen)
        if not len(failed):
            raise Halt
        worst = failed[np.argsort(-results.bound[failed], kind="stable")]
        chosen = np.union1d(chosen, worst[: 1 + len(chosen) // 2])
        part = _affordable(context, template.under(template.scenarios.take(chosen)))
        program = side_by_side(part, np.zeros(len(chosen)))


def _on_tree(context: Context, template: Template) -> Culprits | Witness:
    """Keep a half of the paths for as long as one has no solution. Else the top-level limits are to blame."""

    def attempt(rows: Ints) -> Culprits | Witness:
        form = equivalent(part := template.under(template.scenarios.take(rows)))
        answer = find_point(form.program, context.solver, context.monitor) if extensive_fits(part) else None
        if answer and answer.point is not None:
            return Witness(*form.split(answer.point))
        if answer is None or answer.state is not State.INFEASIBLE:
            raise Halt
        return Culprits(rows, form.program, copies=form.copies)

    found = attempt(np.arange(len(template.scenarios)))
    if isinstance(found, Witness):
        return _with_couplings(context, template) if template.couplings else found
    while len(found.scenarios) > 1:
        halves = map(attempt, np.array_split(found.scenarios, 2))
        if (smaller := next((own for own in halves if isinstance(own, Culprits)), None)) is None:
            break
        found = smaller
    _affordable(context, template.under(template.scenarios.take(found.scenarios)))
    return found


def _affordable(context: Context, template: Template) -> Template:
    if not extensive_fits(template) or (
        len(template.scenarios) > 2 and template.size > context.tuning.conflict_size
    ):
        raise Halt
    return template


def _with_couplings(context: Context, template: Template) -> Culprits | Witness:
    form = equivalent(_affordable(context, template))
    whole = GrowingProgram(form.program, form.pairs)
    answer = whole.solve(lambda program: find_point(program, context.solver, context.monitor))
    if answer.point is not None:
        return Witness(*form.split(answer.point))
    if answer.state is not State.INFEASIBLE:
        raise Halt
    return Culprits(np.arange(len(template.scenarios)), whole.program, True, form.copies)
