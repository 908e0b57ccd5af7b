"""The same Problem in other units. Every factor is a power of two, so no digit changes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..ir.arrays import Bools, Floats, floats, marked
from ..ir.check import Units
from ..ir.conditions import is_condition, is_probability
from ..ir.linear import CONSTANT, Linear, Values
from ..ir.problem import Kind, Problem
from .fit import UnitFit, nested_arguments, quadratic_terms
from .ranges import Draws, Ranges, costs

_VAST = 2.0**24
"""An integer that is typically larger than this is as good as continuous, and solvers cannot hold it."""

_CHEAP = 0.05
"""Below this typical cost, an objective's gap comes near the solvers' absolute tolerances."""

_WIDEST = 2.0**24
"""The largest cost that a small unit of the objective may cause."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """The scaled problem's columns, rows and objective count in these units of the original's.

    The unit of a square or product is even, and the arguments count in its root. An integer with another
    unit is relaxed, and must be rounded on the way back. Conditions and probabilities keep the unit 1. What a
    condition compares, and the x of a broken line, count in `inner`, which has a unit for each column.
    """

    original: Problem
    columns: Floats
    rows: Floats
    unit: float
    inner: Floats | float = 1.0

    @staticmethod
    def none(problem: Problem) -> Scaling:
        return Scaling(problem, np.ones(len(problem.columns)), np.ones(len(problem.constraints)), 1.0)

    @staticmethod
    def suited(problem: Problem) -> Scaling:
        """The units to solve and check in: the model's own where they serve, so that it keeps its form."""
        ranges = Ranges.of(problem)
        if ranges.faint or ranges.excesses:
            return Scaling.fitted(problem)
        sizes, own = costs(problem), Scaling.none(problem)
        return own.with_fitted_objective() if len(sizes) and np.median(sizes) < _CHEAP else own

    @staticmethod
    def fitted(problem: Problem, robust: bool = True) -> Scaling:
        """Unless `robust`, by least squares, which brings extreme numbers in at the cost of the rest."""
        fit, width = UnitFit(problem, robust), len(problem.columns)
        whole = problem.columns.integer | _unitless(problem)
        wide = (problem.columns.upper.value > _VAST) | (problem.columns.lower.value < -_VAST)
        wide &= problem.columns.integer
        if robust and wide.any():
            whole = whole & ~(wide & (fit.solve(whole & ~wide)[:width] > np.log2(_VAST)))
        powers = fit.solve(np.append(whole, _lattice_rows(problem, whole)))
        step = np.where(quadratic_terms(problem), 2, 1)
        columns, inner = step * np.round(powers[:width] / step), np.ones(width)
        rows, inner[fit.nesting] = np.split(np.exp2(np.round(powers[width:-1])), [len(problem.constraints)])
        return Scaling(problem, np.exp2(columns), rows, 1.0, inner).with_fitted_objective()

    def with_fitted_objective(self) -> Scaling:
        """With a typical cost near 1, unless the least one would then be faint."""
        sizes = self.unit * costs(self.problem)
        return self.with_unit(min(np.median(sizes), 1e3 * sizes.min())) if len(sizes) else self

    def with_unit(self, wanted: float, forced: bool = False) -> Scaling:
        """With the objective's unit at most `wanted`, if that is `forced` or leaves no cost too large."""
        least = 0.0 if forced else costs(self.problem).max(initial=0) * self.unit / _WIDEST
        return replace(self, unit=float(np.exp2(np.floor(np.log2(max(wanted, least))))))

    @cached_property
    def problem(self) -> Problem:
        if all(np.all(own == 1) for own in (self.unit, self.columns, self.rows, self.inner)):
            return self.original
        problem, units = self.original, np.append(self.columns, 1.0)
        columns, rows = problem.columns, problem.constraints

        def body(part: Linear, unit: ArrayLike) -> Linear:
            return replace(part, value=part.value * units[part.column] / floats(unit, part.size)[part.row])

        def ends(part: Values, unit: Floats) -> Values:
            return replace(part, value=part.value / unit)

        inner = np.where(quadratic_terms(problem), np.sqrt(self.columns), self.columns)[columns.owner]
        inner = np.where(nested_arguments(problem), floats(self.inner, len(columns))[columns.owner], inner)
        lower, upper = ends(columns.lower, self.columns), ends(columns.upper, self.columns)
        floors, caps = ends(rows.lower, self.rows), ends(rows.upper, self.rows)
        return replace(
            problem,
            objective=body(problem.objective, self.unit),
            columns=replace(
                columns,
                integer=columns.integer & (self.columns == 1),
                lower=lower,
                upper=upper,
                parameter=columns.parameter / np.where(columns.kind == Kind.HOLDS, self.inner, 1.0),
                arguments=body(columns.arguments, inner),
            ),
            constraints=replace(rows, body=body(rows.body, self.rows), lower=floors, upper=caps),
            expressions=replace(problem.expressions, body=body(problem.expressions.body, 1.0)),
        )

    def units(self, lenient: bool = False) -> Units:
        """For the check of values of the original."""
        return Units(self.columns, self.rows, lenient)

    @property
    def first(self) -> Floats:
        return self.columns[self.original.first]

    @property
    def second(self) -> Floats:
        return self.columns[self.original.second]


def _lattice_rows(problem: Problem, whole: Bools) -> Bools:
    """The constraints with small integer coefficients on integers. Scaling would hide that from the cuts."""
    entries = problem.constraints.body.variable
    plain = whole[entries.column] & (entries.value % 1 == 0) & (np.abs(entries.value) <= 2**10)
    plain &= entries.draw == 0
    return marked(entries.row, entries.size) & ~marked(entries.row[~plain], entries.size)


def _unitless(problem: Problem) -> Bools:
    return is_condition(problem.columns.kind) | is_probability(problem.columns)


def with_references(problem: Problem) -> Problem:
    """Give each comparison the size that its tolerance follows, by the rule for a row in suited units."""
    columns = problem.columns
    if not len(tests := np.flatnonzero(columns.kind == Kind.HOLDS)):
        return problem
    scaling, excess = Scaling.suited(problem), columns.arguments.take(np.searchsorted(columns.owner, tests))
    sizes = (
        np.abs(excess.value)
        * Draws.of(problem).most[excess.draw]
        * np.append(scaling.columns, 1.0)[excess.column]
    )
    side, largest = np.zeros((2, len(tests)))
    for found, own in ((side, excess.column == CONSTANT), (largest, excess.column != CONSTANT)):
        np.maximum.at(found, excess.row[own], sizes[own])
    unit, parameter = floats(scaling.inner, len(columns))[tests], columns.parameter.copy()
    parameter[tests] = np.minimum(
        unit, np.where(side > 0, np.maximum(side, 1e-3 * np.minimum(unit, largest)), largest)
    )
    return replace(problem, columns=replace(columns, parameter=parameter))
