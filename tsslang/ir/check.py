"""Check values against a Problem as written: rows, bounds and integrality."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..common.diagnostics import Span
from .arrays import Floats, Ints
from .evaluate import Evaluation
from .linear import Linear, Values
from .names import Names
from .problem import COUPLED, FIRST, SECOND, Problem

TOLERANCE = 1e-6
"""How far a row or bound may be off, where its numbers are small."""

RELATIVE_TOLERANCE = 1e-8
"""How much further it may be off, for each unit of the summed sizes of its terms at the solution."""


@dataclass(frozen=True)
class Violation:
    """A constraint, bound or integrality that fails by `amount`, in a scenario if it is of stage 2."""

    what: str
    amount: float
    span: Span | None
    scenario: int | None = None

    def __str__(self) -> str:
        return f"{self.what} is off by {self.amount:.3g}"


@dataclass(frozen=True, eq=False)
class _Ranges:
    """Expressions that must lie between two sides, and what to call them."""

    phrase: str
    names: Names
    positions: Ints
    body: Linear
    lower: Values
    upper: Values

    def violations(self, table: Floats, point: Floats, offset: int | None, most: int) -> list[Violation]:
        values = self.body.evaluate(table, point)
        excess = np.maximum(self.lower.evaluate(table) - values, values - self.upper.evaluate(table))
        if np.all(excess <= TOLERANCE):
            return []
        sizes = replace(self.body, value=np.abs(self.body.value)).evaluate(np.abs(table), np.abs(point))
        return self.report(excess, ~(excess <= TOLERANCE + RELATIVE_TOLERANCE * sizes), offset, most)

    def report(self, excess: Floats, failed: np.ndarray, offset: int | None, most: int) -> list[Violation]:
        return [
            Violation(
                self.phrase.format(self.names.title(self.positions[member])),
                float(excess[row, member]),
                self.names.place(self.positions[member]),
                None if offset is None else offset + int(row),
            )
            for row, member in np.argwhere(failed)[:most]
        ]


class _Stage:
    """Everything that must hold in one stage."""

    def __init__(self, problem: Problem, stage: int) -> None:
        columns, rows = problem.columns, problem.constraints
        own, held = columns.variables(stage), np.flatnonzero(rows.stage == stage)
        sides = rows.lower.take(held), rows.upper.take(held)
        self.rows = _Ranges("constraint `{}`", rows.names, held, rows.body.take(held), *sides)
        bounds = columns.lower.take(own), columns.upper.take(own)
        self.bounds = _Ranges("the bound on `{}`", columns.names, own, Linear.columns(own), *bounds)
        self.integers = replace(
            self.bounds, phrase="the integrality of `{}`", positions=own[columns.integer[own]]
        )

    def violations(self, table: Floats, point: Floats, offset: int | None, most: int) -> list[Violation]:
        whole = point[:, self.integers.positions]
        fraction = np.abs(whole - np.round(whole))
        return [
            *self.integers.report(fraction, fraction != 0, offset, most),
            *self.bounds.violations(table, point, offset, most),
            *self.rows.violations(table, point, offset, most),
        ][:most]


def violations(evaluation: Evaluation, most: int = 10) -> list[Violation]:
    """Up to `most` ways in which the values break the model; none if they are a solution.

    Integers must be exact, so that a nearly closed switch cannot leak through a big-M row.
    """
    problem = evaluation.problem
    table = problem.scenarios.table[:1]
    found = [
        violation
        for stage in (FIRST, COUPLED)
        for violation in _Stage(problem, stage).violations(table, evaluation.overall[None, :], None, most)
    ]
    second = _Stage(problem, SECOND)
    for rows, table, point in evaluation.points(len(problem.constraints)):
        if len(found) >= most:
            break
        found += second.violations(table, point, rows.start, most)
    return found[:most]


def plan_violations(problem: Problem, first: Floats, most: int = 10) -> list[Violation]:
    """Up to `most` ways in which a plan breaks the first stage."""
    evaluation = Evaluation(problem, first, np.zeros((len(problem.scenarios), len(problem.second))))
    _, table, point = next(evaluation.points())
    return _Stage(problem, FIRST).violations(table[:1], point[:1], None, most)
