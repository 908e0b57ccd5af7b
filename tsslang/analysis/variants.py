"""Problems made from a Problem. Each keeps its variables and their order, so plans carry over."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ir.arrays import Bools, marked
from ..ir.linear import Linear, Values
from ..ir.problem import COUPLED, FIRST, Kind, Problem
from ..results.distribution import plain_objective


def used_columns(problem: Problem) -> Bools:
    """Those that the objective or a constraint holds, directly or inside its terms."""
    body = Linear.stack([problem.objective, problem.constraints.body]).merged()
    return problem.columns.reached(marked(body.variable.column, len(problem.columns)))


def is_risk_averse(problem: Problem) -> bool:
    """Whether a measure of risk, such as `cvar` or `worst`, counts in the objective or in a constraint."""
    return bool(np.any(problem.columns.kind[used_columns(problem)] > Kind.EXPECT))


def mean_value(problem: Problem) -> Problem:
    """The problem in one scenario, where every random number has its mean."""
    return replace(_only_means(problem), scenarios=problem.scenarios.mean())


def risk_neutral(problem: Problem) -> Problem:
    """The problem that optimises the mean outcome, with no limit on a `cvar` or `worst`."""
    columns, body = problem.columns, problem.constraints.body.merged().variable
    averse: Bools = columns.kind > Kind.EXPECT
    inner = columns.arguments.variable
    while not averse[outer := columns.owner[inner.row[averse[inner.column]]]].all():
        averse[outer] = True
    limits = marked(body.row[averse[body.column]], body.size)
    return _only_means(_without_rows(replace(problem, objective=plain_objective(problem)), limits))


def without_limits(problem: Problem) -> Problem:
    """The problem without its top-level constraints on measures."""
    return _without_rows(problem, problem.constraints.stage == COUPLED)


def _only_means(problem: Problem) -> Problem:
    """A variance or a deviation stays, since it is no mean of its outcome."""
    kind = problem.columns.kind
    kind = np.where(kind >= Kind.VARIANCE, kind, np.minimum(kind, Kind.EXPECT))
    return replace(problem, columns=replace(problem.columns, kind=kind), ambiguities=())


def _without_rows(problem: Problem, dropped: Bools) -> Problem:
    """The rows stay, empty, so that the others keep their names."""
    rows, positions = problem.constraints, np.flatnonzero(dropped)
    emptied = replace(
        rows,
        body=rows.body.where(~dropped[rows.body.row]),
        lower=rows.lower.put(positions, Values.fixed(-1.0, len(positions))),
        upper=rows.upper.put(positions, Values.fixed(1.0, len(positions))),
        stage=np.where(dropped, FIRST, rows.stage),
    )
    return replace(problem, constraints=emptied)
