"""Solve an extensive form with integers, by whichever search suits it."""

from __future__ import annotations

from ...forms.dominated import without_dominated
from ...ir.program import Program
from ...ir.template import Template
from ..context import Context
from ..solvers import Answer, Goal
from .branch_and_cut import branch_and_cut, suits


def solve_mip(context: Context, template: Template, program: Program, goal: Goal) -> Answer:
    """`program` is an extensive form of the template, with any costs, bounds and integrality."""
    if suits(program, context.solver, context.tuning):
        return branch_and_cut(without_dominated(template, program), context.solver, goal, context.options)
    return context.solver.solve(program, goal, "lean")
