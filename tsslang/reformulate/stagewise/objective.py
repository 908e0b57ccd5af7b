"""Read the objective as one cost that adds up over the stages, under the mean or nested CVaR."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.diagnostics import Span, TssError, error
from ...ir.conditions import is_probability
from ...ir.linear import Linear
from ...ir.problem import COUPLED, Kind, Problem

_EXTENSIVE = "--method extensive takes it on a tree that fits"


class Objective(NamedTuple):
    """The `cost` of a path, to be minimised, and the share `weight` of CVaR at `level` in each node."""

    cost: Linear
    level: float = 0.0
    weight: float = 0.0


def refusal(cause: str, span: Span | None, instead: str) -> TssError:
    return error(f"SDDP cannot take this model: {cause}", span, f"{instead}; {_EXTENSIVE}")


def refuse_limits(problem: Problem) -> None:
    rows = problem.constraints
    for row in np.unique(rows.body.row[rows.stage[rows.body.row] == COUPLED]):
        cause = f"`{rows.names.title(row)}` limits a measure over all paths"
        raise refusal(cause, rows.names.place(row), "charge a penalty in each stage instead")


def additive_cost(problem: Problem) -> Objective:
    columns, whole = problem.columns, problem.objective.scaled(problem.sign).merged()
    coupled = np.append(columns.stage, 0)[whole.column] == COUPLED
    now, terms = whole.where(~coupled), whole.where(coupled)
    mean = columns.kind[terms.column] == Kind.EXPECT
    for term in terms.column[is_probability(columns)[terms.column]]:
        raise _not_additive(problem, int(term))
    expected = _argument(problem, terms.where(mean))
    risky = terms.where(~mean)
    if not len(risky.row):
        return Objective(now + expected)
    term, outcome = int(risky.column[0]), _argument(problem, risky)
    parameter = float(columns.parameter[term])
    if len(risky.row) == 1 and columns.kind[term] == Kind.WORST and parameter >= 0:
        nested = problem.ambiguities[int(parameter)]
        if nested.kind == "nested" and not len(expected.row):
            return Objective(now + outcome, nested.radius, nested.weight)
        if nested.kind == "nested":
            cause = f"the objective adds a mean to `{columns.names.title(term)}`"
            raise refusal(cause, columns.names.place(term), "blend them by the weight of `nested_cvar`")
    if len(risky.row) == 1 and columns.kind[term] == Kind.CVAR and problem.stage_count == 2:
        total = (expected + outcome).merged()  # with two stages, a blend of one outcome is nested
        weight = float(np.abs(outcome.value).sum() / max(np.abs(total.value).sum(), 1e-300))
        rest = (outcome - total.scaled(weight)).merged()
        if 0 < weight <= 1 and np.abs(rest.value).sum() <= 1e-12 * np.abs(outcome.value).sum():
            return Objective(now + total, parameter, weight)
    raise _not_additive(problem, int(risky.column[-1]))


def _argument(problem: Problem, terms: Linear) -> Linear:
    """The sum of the arguments of some measures, each with its weight."""
    columns = problem.columns
    for term in terms.column[columns.kind[terms.column] < Kind.EXPECT]:
        raise _not_additive(problem, int(term))
    arguments = columns.arguments.take(np.searchsorted(columns.owner, terms.column)).scaled(terms.value)
    return arguments.gathered(np.zeros(arguments.size, np.int64), 1).merged()


def _not_additive(problem: Problem, term: int) -> TssError:
    names = problem.columns.names
    cause = f"`{names.title(term)}` measures whole paths, so it is no sum over the stages"
    return refusal(cause, names.place(term), "use `expect` or one `nested_cvar`")
