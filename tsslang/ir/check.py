"""Check values against a Problem as written: rows, bounds and integrality."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..common.diagnostics import Span
from .arrays import Floats, Ints
from .evaluate import Evaluation
from .foresight import foreseeing
from .linear import Linear, Values
from .names import Names
from .problem import COUPLED, FIRST, SECOND, Problem
from .tolerances import FEASIBILITY, ROUNDING, allowance


@dataclass(frozen=True, eq=False)
class Units:
    """The typical size of each column and of each constraint, which their tolerances follow.

    If `lenient`, a row may also be off by a thousandth of its size, up to `FEASIBILITY`. Plans that were
    saved or typed have that much rounding.
    """

    columns: Floats
    rows: Floats
    lenient: bool = False

    @staticmethod
    def plain(problem: Problem) -> Units:
        return Units(np.ones(len(problem.columns)), np.ones(len(problem.constraints)))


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
    units: Units
    unit: Floats

    def violations(self, table: Floats, point: Floats, offset: int | None, most: int) -> list[Violation]:
        values = self.body.evaluate(table, point)
        excess = np.maximum(self.lower.evaluate(table) - values, values - self.upper.evaluate(table))
        if np.all(excess <= ROUNDING * np.minimum(self.unit, self._largest_terms)):
            return []
        allowed = self._allowance(table, point)
        if self.units.lenient:
            allowed = np.maximum(allowed, np.minimum(1e3 * allowed, FEASIBILITY))
        return self.report(excess, ~(excess <= allowed), offset, most)

    @cached_property
    def _largest_terms(self) -> Floats:
        """Of each row, with every column at its unit. A row without columns has its own unit."""
        entries, largest = self.body.variable, np.zeros(self.body.size)
        np.maximum.at(largest, entries.row, np.abs(entries.value) * self.units.columns[entries.column])
        return np.where(largest > 0, largest, self.unit)

    def _allowance(self, table: Floats, point: Floats) -> Floats:
        terms = replace(self.body, value=np.abs(self.body.value)).evaluate(np.abs(table), np.abs(point))
        shift = self.body.constant.evaluate(table)
        lower, upper = (np.abs(side.evaluate(table) - shift) for side in (self.lower, self.upper))
        side = np.maximum(np.where(np.isinf(lower), 0.0, lower), np.where(np.isinf(upper), 0.0, upper))
        largest = np.minimum(self.unit, self._largest_terms)
        # A side that is far smaller than the row's terms may itself be rounding error.
        return allowance(terms, np.where(side > 0, np.maximum(side, 1e-3 * largest), largest), self.unit)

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

    def __init__(self, problem: Problem, stage: int, units: Units) -> None:
        columns, rows = problem.columns, problem.constraints
        own, held = columns.variables(stage), np.flatnonzero(rows.stage == stage)
        sides = rows.lower.take(held), rows.upper.take(held)
        self.rows = _Ranges(
            "constraint `{}`", rows.names, held, rows.body.take(held), *sides, units, units.rows[held]
        )
        bounds = columns.lower.take(own), columns.upper.take(own)
        self.bounds = _Ranges(
            "the bound on `{}`", columns.names, own, Linear.columns(own), *bounds, units, units.columns[own]
        )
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


def violations(evaluation: Evaluation, most: int = 10, units: Units | None = None) -> list[Violation]:
    """Up to `most` ways in which the values break the model; none if they are a solution.

    Integers must be exact, so that a nearly closed switch cannot leak through a big-M row.
    """
    problem = evaluation.problem
    table, units = problem.scenarios.table[:1], units or Units.plain(problem)
    found = [
        violation
        for stage in (FIRST, COUPLED)
        for violation in _Stage(problem, stage, units).violations(
            table, evaluation.overall[None, :], None, most
        )
    ]
    names, second = problem.columns.names, _Stage(problem, SECOND, units)
    found += [
        Violation(
            f"the agreement of `{names.title(column)}` within its node", amount, names.place(column), row
        )
        for column, row, amount in foreseeing(problem, evaluation.second)
    ]
    for rows, table, point in evaluation.points(len(problem.constraints)):
        if len(found) >= most:
            break
        found += second.violations(table, point, rows.start, most)
    return found[:most]


def plan_violations(problem: Problem, first: Floats, units: Units, most: int = 10) -> list[Violation]:
    """Up to `most` ways in which a plan breaks the first stage."""
    evaluation = Evaluation(problem, first, np.zeros((len(problem.scenarios), len(problem.second))))
    _, table, point = next(evaluation.points())
    return _Stage(problem, FIRST, units).violations(table[:1], point[:1], None, most)
