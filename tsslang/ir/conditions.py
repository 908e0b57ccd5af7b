"""Conditions and probabilities in a Problem: where they stand, and how a comparison is judged."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .arrays import Bools, Floats, Ints, marked
from .linear import Linear
from .problem import Columns, Kind, Problem
from .tolerances import allowance

HOLDING, FAILING = 1.0, -1.0
"""The `parameter` of an EXPECT that is a `prob`: its argument is a condition, or 1 less a condition."""


def is_condition(kind: Ints) -> Bools:
    return np.asarray((kind >= Kind.HOLDS) & (kind <= Kind.ANY))


def is_probability(columns: Columns) -> Bools:
    return np.asarray((columns.kind == Kind.EXPECT) & (columns.parameter != 0))


def holds(excess: Linear, reference: Floats, table: Floats, point: Floats | None = None) -> Bools:
    """Scenarios by comparisons: whether `excess <= 0`, within the tolerance of a row."""
    sizes = replace(excess, value=np.abs(excess.value))
    terms = sizes.evaluate(np.abs(table), None if point is None else np.abs(point))
    return np.asarray(excess.evaluate(table, point) <= allowance(terms, reference))


def used(problem: Problem) -> Bools:
    """The columns that the objective or a constraint holds, directly or inside its terms."""
    body = Linear.stack([problem.objective, problem.constraints.body]).merged()
    return problem.columns.reached(marked(body.variable.column, len(problem.columns)))


def has_conditions(problem: Problem) -> bool:
    """Whether logic, a probability or a quantile counts, so that the model may need a big-M."""
    kind = problem.columns.kind
    switched = is_condition(kind) | (kind == Kind.QUANTILE)
    return bool(switched.any() and used(problem)[switched].any())


def range_rows(problem: Problem) -> Bools:
    """The constraints that hold the argument of a `piecewise` between its ends. They share its place."""
    columns, rows = problem.columns, np.zeros(len(problem.constraints), dtype=bool)
    lines = {b.span for b in columns.names.blocks if b.size and columns.kind[b.start] == Kind.PIECEWISE}
    for block in problem.constraints.names.blocks if lines else ():
        rows[block.start : block.start + block.size] = block.span in lines
    return rows


def without_duals(problem: Problem) -> Bools:
    """The constraints whose side has no price: logic, limits on probabilities, and ranges of `piecewise`."""
    columns, body = problem.columns, problem.constraints.body.variable
    jumps = is_condition(columns.kind) | is_probability(columns)
    return marked(body.row[jumps[body.column]], body.size) | range_rows(problem)
