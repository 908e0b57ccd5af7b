"""A good first plan, from a sample of the scenarios."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....forms.extensive import side_by_side
from ....ir.arrays import Floats, Ints, marked
from ....ir.risk import LawInvariant, Mixture, Variation
from ....ir.scenarios import Scenarios
from ....ir.template import Template
from ...search.branchcut import branch_and_cut, suits, without_dominated
from ...solvers import Goal
from ..context import Context

_SIZE, _SEARCHED = 15_000, 150_000
"""The size of an extensive form that is solved in a fraction of a second, and searched in a few seconds."""


def sampled(template: Template, count: int) -> Template:
    """On a fixed sample of the scenarios. A smaller one keeps a risk that needs only probabilities."""
    scenarios = template.scenarios
    if count >= len(scenarios):
        return template.under(scenarios)
    generator = np.random.default_rng(0)
    marks = (np.arange(count) + generator.random(count)) / count
    order = generator.permutation(len(scenarios))
    rows = np.sort(order[np.searchsorted(np.cumsum(scenarios.probability[order])[:-1], marks)])
    labels = [scenarios.labels[row] for row in rows]
    equal = np.full(count, 1 / count)
    few = template.under(Scenarios(scenarios.table[rows], equal, labels))
    parts = [
        (share, replace(part, probability=equal))
        for share, part in template.risk.parts
        if isinstance(part, LawInvariant | Variation)
    ]
    return replace(few, risk=Mixture(tuple(parts))) if len(parts) == len(template.risk.parts) else few


def integer_plan(context: Context, template: Template, integers: Ints) -> Floats | None:
    """A good plan for a few scenarios, in which these columns are integers, if a short search finds one."""
    count = _SEARCHED // max(1, template.second.size)
    if not 3 <= count <= len(template.scenarios) // 4 or template.curved or template.couplings:
        return None
    few = sampled(template, min(count, 40))
    program = side_by_side(few, few.scenarios.probability)
    program = replace(program, integer=marked(integers, len(program)))
    goal, solver = Goal(context.ledger.monitor, 5e-4, nodes=300), context.solver
    if suits(program, solver):
        point = branch_and_cut(without_dominated(few, program), solver, goal, context.options.workers).point
    else:
        point = solver.solve(program, goal, "lean").point
    return None if point is None else point[: len(template.first)]


def first_plan(context: Context, template: Template) -> Floats | None:
    """The relaxed optimum of a few scenarios, if they have one."""
    count = int(np.clip(_SIZE // max(1, template.second.size), 1, min(200, 1 + len(template.scenarios) // 4)))
    few = sampled(template, count)
    program = side_by_side(few, few.scenarios.probability).relaxed()
    program = replace(program, curves=program.curves.without_secants())
    point = context.solver.solve(
        program, Goal(context.ledger.monitor), "repeated" if program.curves else "whole"
    ).point
    return None if point is None else point[: len(template.first)]
