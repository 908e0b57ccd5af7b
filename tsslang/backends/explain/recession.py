"""Directions in which a solution can move for ever, as the solutions of another Problem.

Every term but a square or a product is positively homogeneous, and convex where it stands. So if z is a
solution, and d and e meet the model without its constants, then so does `z + t d + t^2 e` for all t >= 0.
A quadratic term joins in as a variable, held to the part of its polynomial in t that belongs to the layer:
d or e. With rational data, integers return to integers at some spacing of t, so integrality plays no part.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...ir import conditions
from ...ir.arrays import Floats, Ints, join_ints, marked
from ...ir.evaluate import Evaluation
from ...ir.linear import Linear, Values
from ...ir.names import Block, Names
from ...ir.problem import COUPLED, FIRST, SECOND, Constraints, Kind, Problem, Solution
from ...reformulate.draft import Draft
from ...reformulate.prune import used

_ROUNDING = 1e-12
"""A direction may break a row by this much of the summed sizes of its terms. There is no absolute slack."""


def without_jumps(problem: Problem) -> Problem:
    """A problem of homogeneous terms, whose directions are directions of the given one.

    Along them no comparison gets worse and no variance changes, so conditions and variances drop out. So do
    broken lines, whose x is bounded. A quantile rises no faster than the worst case.
    """
    columns, rows, reached = problem.columns, problem.constraints, conditions.used(problem)
    kind, variance, quantile = columns.kind, columns.kind == Kind.VARIANCE, columns.kind == Kind.QUANTILE
    still = np.append(conditions.is_condition(kind) | (kind == Kind.PIECEWISE) | variance, False)
    if not (still.any() or quantile.any()):
        return problem

    def moving(body: Linear) -> Linear:
        return body.where(~still[body.column])

    tests, spreads = np.flatnonzero(reached & (kind == Kind.HOLDS)), np.flatnonzero(reached & variance)
    excess = moving(columns.arguments.take(np.searchsorted(columns.owner, tests)))
    count = len(tests) + len(spreads)
    constraints = Constraints(
        Linear.stack([moving(rows.body), excess, Linear.columns(spreads)]),
        Values.stack([rows.lower, Values.fixed(-np.inf, count)]),
        Values.stack([rows.upper, Values.fixed(0.0, count)]),
        join_ints([rows.stage, columns.stage[tests], columns.stage[spreads]]),
        Names((*rows.names.blocks, Block("a condition", len(rows), count))),
    )
    columns = replace(
        columns,
        kind=np.select([variance, quantile], [Kind.STDEV, Kind.WORST], kind),
        parameter=np.where(quantile, -1.0, columns.parameter),
        arguments=moving(columns.arguments),
    )
    return replace(problem, objective=moving(problem.objective), columns=columns, constraints=constraints)


class Quadratics:
    """The squares and products that the constraints or the objective reach, and their arguments."""

    def __init__(self, problem: Problem) -> None:
        columns = problem.columns
        self.every = (columns.kind == Kind.SQUARE) | (columns.kind == Kind.PRODUCT)
        self.terms = np.flatnonzero(self.every & used(Draft(problem)))
        rows = np.flatnonzero(marked(self.terms, len(columns))[columns.owner])
        self.arguments, self.stage = columns.arguments.take(rows), columns.stage[columns.owner[rows]]
        self.left = np.searchsorted(columns.owner[rows], self.terms)
        self.right = self.left + (columns.kind[self.terms] == Kind.PRODUCT)
        self._problem = problem

    def at(self, solution: Solution) -> Floats:
        """Scenarios by arguments."""
        evaluation = Evaluation(self._problem, solution.first, solution.second)
        return np.where(
            self.stage == SECOND, evaluation.by_scenario(self.arguments), evaluation.once(self.arguments)
        )

    def times(self, a: Floats, b: Floats) -> Floats:
        """Scenarios by terms: the left arguments in `a` times the right ones in `b`."""
        return np.asarray(a[:, self.left] * b[:, self.right])


def layer(problem: Problem, quadratics: Quadratics, pace: Floats, values: Floats) -> Problem:
    """The model without constants, where quadratic terms equal `values`, and their arguments `pace`."""
    columns, rows, draft = problem.columns, problem.constraints, Draft(problem)
    paces, fixed = draft.draws(pace), draft.draws(values)
    table, idle = draft.table, np.flatnonzero(quadratics.every)

    def homogeneous(sides: Values) -> Values:
        ends = sides.take(random := np.flatnonzero(sides.draw)).evaluate(table)
        plain = Values.fixed(np.where(np.isfinite(sides.value), 0.0, sides.value), len(sides))
        return plain.put(random, draft.draws(np.where(np.isfinite(ends), 0.0, ends)))

    lower, upper = (
        homogeneous(bound).put(idle, Values.fixed(0.0, len(idle))).put(quadratics.terms, fixed)
        for bound in (columns.lower, columns.upper)
    )
    kept = np.flatnonzero(~quadratics.every[columns.owner])
    columns = replace(
        columns,
        kind=np.where(quadratics.every, Kind.VARIABLE, columns.kind),
        stage=np.where(quadratics.every & (columns.stage == COUPLED), FIRST, columns.stage),
        integer=np.zeros(len(columns), dtype=bool),
        lower=lower,
        upper=upper,
        arguments=columns.arguments.variable.take(kept),
        owner=columns.owner[kept],
    )
    constraints = Constraints(
        Linear.stack([rows.body.variable, quadratics.arguments.variable]),
        Values.stack([homogeneous(rows.lower), paces]),
        Values.stack([homogeneous(rows.upper), paces]),
        join_ints([rows.stage, quadratics.stage]),
        Names((*rows.names.blocks, Block("a factor", len(rows), len(paces)))),
    )
    return replace(
        problem,
        objective=problem.objective.variable,
        columns=columns,
        constraints=constraints,
        scenarios=replace(problem.scenarios, table=draft.table, factors=()),
    )


def boxed(problem: Problem, chosen: Ints, lower: Floats, upper: Floats) -> Problem:
    """With further bounds, scenarios by chosen variables."""
    columns, draft = problem.columns, Draft(problem)
    least, most = (bound.take(chosen).evaluate(draft.table) for bound in (columns.lower, columns.upper))
    floors, caps = draft.draws(np.maximum(least, lower)), draft.draws(np.minimum(most, upper))
    columns = replace(columns, lower=columns.lower.put(chosen, floors), upper=columns.upper.put(chosen, caps))
    return replace(
        problem, columns=columns, scenarios=replace(problem.scenarios, table=draft.table, factors=())
    )


def gain(layer: Problem, first: Floats, second: Floats) -> float | None:
    """How much a direction improves the objective, 0 for rounding error, or None if it breaks a row."""
    actual = Evaluation(layer, first, second)
    sizes = Evaluation(_magnitudes(layer), np.abs(first), np.abs(second))
    worst = _ROUNDING / 1e4
    for excess, size in _excesses(actual, sizes):
        if not np.all(excess <= _ROUNDING * size):
            return None
        worst = np.max(excess[excess > 0] / size[excess > 0], initial=worst)
    return 0.0 if abs(actual.objective) <= 1e3 * worst * sizes.objective else -layer.sign * actual.objective


def _excesses(actual: Evaluation, sizes: Evaluation) -> Iterator[tuple[Floats, Floats]]:
    rows, absolute = actual.problem.constraints, sizes.problem.constraints.body
    table = actual.problem.scenarios.table
    for late in (False, True):
        own = np.flatnonzero((rows.stage == SECOND) == late)
        values, size = (
            side.by_scenario(body.take(own)) if late else side.once(body.take(own))[None, :]
            for side, body in ((actual, rows.body), (sizes, absolute))
        )
        lower, upper = (side.take(own).evaluate(table[: len(values)]) for side in (rows.lower, rows.upper))
        yield np.maximum(lower - values, values - upper), size


def _magnitudes(problem: Problem) -> Problem:
    """A problem whose expressions give the summed sizes of the terms of the original's."""

    def absolute(body: Linear) -> Linear:
        return replace(body, value=np.abs(body.value))

    columns, rows = problem.columns, problem.constraints
    kind = np.select(
        [columns.kind == Kind.MIN, columns.kind == Kind.STDEV], [Kind.MAX, Kind.EXPECT], columns.kind
    )
    return replace(
        problem,
        objective=absolute(problem.objective),
        columns=replace(columns, kind=kind, arguments=absolute(columns.arguments)),
        constraints=replace(rows, body=absolute(rows.body)),
        scenarios=replace(problem.scenarios, table=np.abs(problem.scenarios.table)),
    )
