"""A Problem whose first stage is decided: the plan's numbers stand where its variables and terms stood."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ir.arrays import Floats, Ints, marked
from ..ir.evaluate import Evaluation
from ..ir.linear import CONSTANT, Linear, Values
from ..ir.problem import COUPLED, FIRST, Problem


def fix_plan(problem: Problem, first: Floats) -> Problem:
    """The first stage's own constraints are dropped, so check the plan against them beforehand."""
    columns = problem.columns
    nothing = np.broadcast_to(0.0, (len(problem.scenarios), len(problem.second)))
    known = np.append(columns.stage == FIRST, False)
    values = np.append(next(Evaluation(problem, first, nothing).points())[2][0], 1.0)

    def filled(body: Linear) -> Linear:
        hit = known[body.column]
        value = np.where(hit, body.value * values[body.column], body.value)
        return replace(body, column=np.where(hit, CONSTANT, body.column), value=value)

    plan = Values.fixed(first, len(first))
    lower, upper = (bound.put(problem.first, plan) for bound in (columns.lower, columns.upper))
    problem = without_stage(problem, FIRST)
    return replace(
        problem,
        objective=filled(problem.objective),
        columns=replace(columns, lower=lower, upper=upper, arguments=filled(columns.arguments)),
        constraints=replace(problem.constraints, body=filled(problem.constraints.body)),
    )


def without_stage(problem: Problem, stage: int) -> Problem:
    return without_rows(problem, np.flatnonzero(problem.constraints.stage == stage))


def without_rows(problem: Problem, gone: Ints) -> Problem:
    """With some constraints emptied. Every row keeps its number."""
    rows = problem.constraints
    lower, upper = (
        side.put(gone, Values.fixed(end, len(gone)))
        for side, end in ((rows.lower, -np.inf), (rows.upper, np.inf))
    )
    body = rows.body.where(~marked(gone, len(rows))[rows.body.row])
    return replace(problem, constraints=replace(rows, body=body, lower=lower, upper=upper))


def feasibility_only(problem: Problem, coupled: bool = True) -> Problem:
    """With no objective, and unless `coupled` no top-level limits."""
    return replace(problem if coupled else without_stage(problem, COUPLED), objective=Linear.zeros(1))
