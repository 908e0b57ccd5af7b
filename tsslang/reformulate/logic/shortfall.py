"""A chance constraint on the recourse, turned round: each scenario minimises how far it is from holding."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...ir.arrays import join_ints, totals
from ...ir.conditions import arguments_of, chance_rows, conjuncts
from ...ir.linear import Linear
from ...ir.problem import SECOND, Columns, Kind, Problem
from ..fixing import without_rows


@dataclass(frozen=True, eq=False)
class Shortfall:
    """In `problem`, the second stage's cost is the largest relative excess of the condition's comparisons.

    A plan meets the constraint if that can be 0 in all scenarios but some of probability `mass`.
    """

    problem: Problem
    mass: float


def shortfall(problem: Problem) -> Shortfall | None:
    """If one limit on one `prob` of comparisons that must all hold is all that couples the scenarios."""
    columns, rows = problem.columns, problem.constraints
    costs = problem.objective.merged().variable.column
    if problem.stages or np.any(columns.stage[costs] >= SECOND):
        return None
    limits = [row for row in chance_rows(problem)[:, None] if _sees_recourse(columns, rows.body.take(row))]
    if len(limits) != 1 or len((body := rows.body.take(limits[0]).merged()).variable.row) != 1:
        return None
    term, weight = int(body.variable.column[0]), float(body.variable.value[0])
    root = int(arguments_of(columns, np.array([term])).variable.column[0])
    rest, excess = without_rows(problem, limits[0]), conjuncts(columns, np.array([root]))
    if excess is None or term in rest.constraints.body.column:
        return None
    floor, cap, shift = (
        rows.lower.value[limits[0][0]],
        rows.upper.value[limits[0][0]],
        body.constant.value.sum(),
    )
    room = shift + max(weight, 0) - floor if np.isfinite(floor) else cap - shift - min(weight, 0)
    sizes = np.abs(excess.value) * np.abs(problem.scenarios.table).mean(axis=0)[excess.draw]
    side, whole = (totals(excess.row, own, excess.size) for own in (sizes * (excess.column < 0), sizes))
    relative = excess.scaled(1 / np.where(side > 0, side, whole))
    columns = _redefined(columns, root, Kind.MAX, Linear.stack([Linear.zeros(1), relative]))
    columns = _redefined(columns, term, Kind.EXPECT, Linear.columns(np.array([root])))
    objective = problem.objective + Linear.columns(np.array([term]), problem.sign)
    mass = float(room / abs(weight))
    return Shortfall(replace(rest, columns=columns, objective=objective), mass) if 0 <= mass < 1 else None


def _sees_recourse(columns: Columns, body: Linear) -> bool:
    reached = columns.reached(np.isin(np.arange(len(columns)), body.column))
    return bool(reached[columns.variables(SECOND)].any())


def _redefined(columns: Columns, term: int, kind: Kind, arguments: Linear) -> Columns:
    before, after = np.flatnonzero(columns.owner < term), np.flatnonzero(columns.owner > term)
    return replace(
        columns,
        kind=np.where(np.arange(len(columns)) == term, kind, columns.kind),
        arguments=Linear.stack([columns.arguments.take(before), arguments, columns.arguments.take(after)]),
        owner=join_ints([columns.owner[before], np.full(arguments.size, term), columns.owner[after]]),
    )
