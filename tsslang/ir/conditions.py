"""Conditions and probabilities in a Problem: where they stand, and how a comparison is judged."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .arrays import Bools, Floats, Ints, marked, totals
from .linear import Linear
from .problem import Columns, Kind, Problem
from .tolerances import allowance


def is_condition(kind: Ints) -> Bools:
    return np.asarray((kind >= Kind.HOLDS) & (kind <= Kind.ANY))


def senses(kind: Ints, arguments: Linear, owner: Ints) -> Floats:
    """A `prob` is the mean of a condition (sense 1), or of 1 less a condition (-1). Other columns have 0."""
    outer = owner[arguments.row]
    own = np.append(is_condition(kind), False)[arguments.column] & (kind[outer] == Kind.EXPECT)
    return totals(outer[own], arguments.value[own], len(kind))


def is_probability(columns: Columns) -> Bools:
    return np.asarray(senses(columns.kind, columns.arguments, columns.owner) != 0)


def holds(excess: Linear, reference: Floats, table: Floats, point: Floats | None = None) -> Bools:
    """Scenarios by comparisons: whether `excess <= 0`, within the tolerance of a row."""
    sizes = replace(excess, value=np.abs(excess.value))
    terms = sizes.evaluate(np.abs(table), None if point is None else np.abs(point))
    return np.asarray(
        excess.evaluate(table, point) <= allowance(terms, reference, np.maximum(1.0, reference))
    )


def arguments_of(columns: Columns, terms: Ints) -> Linear:
    return columns.arguments.take(np.flatnonzero(np.isin(columns.owner, terms))).merged()


def conjuncts(columns: Columns, conditions: Ints) -> Linear | None:
    """The excess of each comparison, if the conditions are only comparisons that must all hold."""
    kind = np.append(columns.kind, Kind.VARIABLE)[conditions]
    if np.any((kind != Kind.HOLDS) & (kind != Kind.ALL)):
        return None
    tests, joins = (arguments_of(columns, conditions[kind == own]) for own in (Kind.HOLDS, Kind.ALL))
    inner = conjuncts(columns, joins.column) if joins.size else joins
    return None if inner is None else Linear.stack([tests, inner])


def used(problem: Problem) -> Bools:
    """The columns that the objective or a constraint holds, directly or inside its terms."""
    body = Linear.stack([problem.objective, problem.constraints.body]).merged()
    return problem.columns.reached(marked(body.variable.column, len(problem.columns)))


def has_conditions(problem: Problem) -> bool:
    """Whether logic, a probability or a quantile counts, so that the model may need a big-M."""
    kind = problem.columns.kind
    switched = is_condition(kind) | (kind == Kind.QUANTILE)
    return bool(switched.any() and used(problem)[switched].any())


def chance_rows(problem: Problem) -> Ints:
    """The constraints that limit probabilities, and hold nothing else."""
    rows, entries = problem.constraints, problem.constraints.body.merged().variable
    other = entries.row[~is_probability(problem.columns)[entries.column]]
    binding = np.isfinite(rows.lower.value) | np.isfinite(rows.upper.value)
    return np.flatnonzero(binding & marked(entries.row, len(rows)) & ~marked(other, len(rows)))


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
