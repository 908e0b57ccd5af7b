"""A first plan under chance constraints, whose big-M relaxation a solver is slow to round.

The scenarios that the relaxation comes nearest to meeting are made to hold, half of the undecided ones at a
time, until the probabilities reach their levels. That takes a few warm solves.
"""

from __future__ import annotations

import numpy as np

from ....forms.extensive import equivalent
from ....ir.arrays import Floats, Ints
from ....ir.problem import Kind
from ....ir.program import Program
from ....ir.template import Template
from ....ir.tolerances import fractional
from ...context import Context
from ...solvers import Goal
from .repair import Repair


def offer_safe_plan(context: Context, template: Template) -> None:
    """Nothing happens unless the scenarios have binaries for a probability, and the model is not small."""
    measured = np.append(context.incumbent.problem.columns.kind >= Kind.EXPECT, False)
    held = measured[template.second_origins.columns] & template.second.integer
    if not held.any() or template.nonconvex or template.size <= context.tuning.small_integer:
        return
    form = equivalent(template)
    if (point := _dive(context, form.program, np.unique(form.scenario_columns[:, held]))) is not None:
        Repair(context, form).offer(form.program, point, context.monitor)


def _dive(context: Context, program: Program, held: Ints) -> Floats | None:
    session, goal = (
        context.solver.open(program.relaxed(), "lean"),
        Goal(context.monitor, context.tuning.rough_gap),
    )
    answer, share = session.solve(goal), 2
    if (point := answer.point) is not None:
        context.prove(answer.bound)
    while point is not None and len(split := held[fractional(point[held])]):
        chosen = np.sort(split[np.argsort(-point[split], kind="stable")[: -(-len(split) // share)]])
        zeros, ones = np.zeros(len(chosen)), np.ones(len(chosen))
        session.set_bounds(chosen, ones, ones)
        if (found := session.solve(goal).point) is not None:
            point, share = found, 2
        elif len(chosen) > 1:  # they cannot all hold, so fewer are tried
            session.set_bounds(chosen, zeros, ones)
            share *= 2
        else:
            session.set_bounds(chosen, zeros, zeros)
            point = session.solve(goal).point
    if point is None or not fractional(point[program.integer]).any():
        return point
    fixed = program.fixed(held, np.round(point[held]))
    return context.solver.solve(fixed, context.goal(1.0, context.tuning.heuristic_nodes), "lean").point
