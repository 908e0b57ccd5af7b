"""The same Problem in other units. Every factor is a power of two, so no digit changes.

Sizes are fitted in logarithms: each coefficient, side and bound asks that it be near 1 after scaling. The
fit minimises absolute deviations, so that a few odd numbers stay odd instead of spoiling the others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..ir.arrays import Bools, Floats, Ints, floats, ints, join_floats, join_ints, marked
from ..ir.check import Units
from ..ir.conditions import is_condition, is_probability
from ..ir.linear import CONSTANT, Linear, Values
from ..ir.problem import Kind, Problem
from ..ir.tolerances import INFINITE
from .ranges import Draws, Ranges, binding_arguments, costs, noise

_ROUNDS, _RIDGE, _DENSE = 20, 1e-7, 50_000
"""The most reweightings of the fit, its pull towards the model's own units, and its most dense entries."""

_SLIGHT = 0.02
"""The weight of weak evidence: a cost, or a limit that may be far from tight."""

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
        fit, width = _Fit(problem, robust), len(problem.columns)
        whole = problem.columns.integer | _unitless(problem)
        wide = (problem.columns.upper.value > _VAST) | (problem.columns.lower.value < -_VAST)
        wide &= problem.columns.integer
        if robust and wide.any():
            whole = whole & ~(wide & (fit.solve(whole & ~wide)[:width] > np.log2(_VAST)))
        powers = fit.solve(np.append(whole, _lattice_rows(problem, whole)))
        step = np.where(_quadratic(problem), 2, 1)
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

        inner = np.where(_quadratic(problem), np.sqrt(self.columns), self.columns)[columns.owner]
        inner = np.where(_nested(problem), floats(self.inner, len(columns))[columns.owner], inner)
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


def _quadratic(problem: Problem) -> Bools:
    return np.isin(problem.columns.kind, [Kind.SQUARE, Kind.PRODUCT, Kind.VARIANCE])


def _unitless(problem: Problem) -> Bools:
    return is_condition(problem.columns.kind) | is_probability(problem.columns)


def _nested(problem: Problem) -> Bools:
    """The arguments whose unit is not their term's: of a comparison, and a line's x and breakpoints."""
    kind, owner = problem.columns.kind[problem.columns.owner], problem.columns.owner
    nested, lines = kind == Kind.HOLDS, np.flatnonzero(kind == Kind.PIECEWISE)
    middle = (np.searchsorted(owner, owner[lines]) + np.searchsorted(owner, owner[lines], "right")) // 2
    nested[lines] = lines <= middle
    return np.asarray(nested)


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


class _Fit:
    """The unknowns are the logarithms of the units of the columns, the constraints, the nested arguments of
    the `nesting` terms, and the objective.

    Each number has one equation, `log size + log unit of its column - log unit of its row = 0`, with one
    weight for coming out too large and one for too small.
    """

    def __init__(self, problem: Problem, robust: bool) -> None:
        columns, rows, draws = problem.columns, problem.constraints, Draws.of(problem)
        self._robust, self._table = robust, problem.scenarios.table
        self._typical = draws.typical if robust else np.sqrt(draws.least * draws.most)
        width = len(columns)
        nested = _nested(problem)
        self.nesting, place = np.unique(columns.owner[nested], return_inverse=True)
        owners = columns.owner.copy()
        owners[nested] = width + len(rows) + place
        self._count = width + len(rows) + len(self.nesting) + 1
        self._integer = np.append(columns.integer, False)
        self._share = join_floats([np.where(_quadratic(problem), 0.5, 1.0), np.ones(self._count - width)])
        self._parts: list[tuple[Ints, Ints, Floats, Floats, Floats]] = []
        homes = width + np.arange(len(rows))
        self._coefficients(rows.body, homes, 1.0)
        self._coefficients(columns.arguments, owners, np.where(binding_arguments(problem), 1.0, _SLIGHT))
        self._coefficients(problem.objective, np.array([self._count - 1]), _SLIGHT)
        lengths = np.bincount(rows.body.variable.row, minlength=len(rows))
        self._limits(rows.body.constant, rows.lower, rows.upper, homes, lengths)
        self._limits(Linear.zeros(width), columns.lower, columns.upper, np.arange(width), np.ones(width))
        offsets = columns.arguments.constant
        offsets = offsets.where(binding_arguments(problem)[offsets.row])
        self._add(-1, owners[offsets.row], self._sizes(offsets), 1.0, 5 * _SLIGHT)

    def _sizes(self, part: Linear) -> Floats:
        return np.asarray(np.abs(part.value) * self._typical[part.draw])

    def _add(self, column: ArrayLike, home: Ints, sizes: Floats, large: ArrayLike, small: ArrayLike) -> None:
        count, kept = len(home), (sizes > 0) & (sizes < np.inf)
        weights = floats(large, count)[kept], floats(small, count)[kept]
        self._parts.append((ints(column, count)[kept], home[kept], sizes[kept], *weights))

    def _coefficients(self, body: Linear, homes: Ints, weight: ArrayLike) -> None:
        """A large coefficient of an integer may be a big-M, which says little about the rest of its row."""
        entries = body.variable
        weights = floats(weight, body.size)[entries.row]
        large = weights * np.where(self._integer[entries.column], _SLIGHT, 1.0)
        self._add(entries.column, homes[entries.row], self._sizes(entries), large, weights)

    def _limits(self, shift: Linear, lower: Values, upper: Values, homes: Ints, lengths: ArrayLike) -> None:
        """A side that excludes 0 forces values to be at least that large. Any other only lets them."""
        sample = self._table[:: max(1, len(self._table) // 64)]
        for sign, side in ((1, lower), (-1, upper)):
            ends = sign * (side.evaluate(sample) - shift.evaluate(sample))
            ends = np.where(ends > (-INFINITE if self._robust else -np.inf), ends, 0.0)
            order = np.argsort(np.abs(ends), axis=0)
            middle = np.minimum((len(ends) + np.count_nonzero(ends == 0, axis=0)) // 2, len(ends) - 1)
            every = np.arange(len(homes))
            end = ends[order[middle, every], every]
            weight = 1.0 + floats(lengths, len(homes))
            large, small = np.where(end > 0, weight, _SLIGHT), np.where(end > 0, 5 * _SLIGHT * weight, weight)
            self._add(-1, homes, np.abs(end), large, small)

    def solve(self, fixed: Bools) -> Floats:
        """The `fixed` columns and constraints keep their units."""
        column, home = (join_ints(part[place] for part in self._parts) for place in (0, 1))
        sizes, large, small = (join_floats(part[place] for part in self._parts) for place in (2, 3, 4))
        real = np.ones(len(sizes))
        real[column < 0] = ~noise(sizes[column < 0])
        logs, every, own = np.log2(sizes), np.arange(len(sizes)), np.flatnonzero(column >= 0)
        entries = join_floats([np.ones(len(own)), -self._share[home]])
        places = join_ints([own, every]), join_ints([column[own], home])
        free = np.flatnonzero(~marked(np.flatnonzero(fixed), self._count))
        matrix = sparse.csr_array((entries, places), shape=(len(sizes), self._count))[:, free]
        found, weights = np.zeros(len(free)), real * np.minimum(large, small)
        solve = _dense_fit(matrix) if matrix.shape[0] * len(free) <= _DENSE else _sparse_fit(matrix)
        for _ in range(_ROUNDS if self._robust else 1):
            before, found = found, solve(weights, logs, found)
            if np.abs(found - before).max(initial=0) < 0.05:
                break
            misfit = logs + matrix @ found
            weights = real * np.where(misfit > 0, large, small) / np.maximum(np.abs(misfit), 2.0)
        powers = np.zeros(self._count)
        powers[free] = np.clip(found, -200, 200)
        return powers


_WeightedFit = Callable[[Floats, Floats, Floats], Floats]
"""From weights, logarithms and a guess to the x with the least weighted squares of `logs + matrix @ x`."""


def _dense_fit(matrix: sparse.csr_array) -> _WeightedFit:
    dense, ridge = matrix.toarray(), _RIDGE * np.eye(matrix.shape[1])
    return lambda weights, logs, _: np.asarray(
        np.linalg.solve(dense.T * weights @ dense + ridge, -dense.T @ (weights * logs)), np.float64
    )


def _sparse_fit(matrix: sparse.csr_array) -> _WeightedFit:
    """A rough correction of the guess by conjugate gradients. The later reweightings refine it."""
    from scipy.sparse.linalg import LinearOperator, cg

    transposed, size = matrix.T.tocsr(), matrix.shape[1]
    squared = transposed.power(2)

    def solve(weights: Floats, logs: Floats, guess: Floats) -> Floats:
        normal = LinearOperator(
            (size, size), lambda x: transposed @ (weights * (matrix @ x)) + _RIDGE * x, dtype=float
        )
        jacobi = sparse.diags_array(1 / (squared @ weights + _RIDGE))
        target = np.asarray(-transposed @ (weights * (logs + matrix @ guess)) - _RIDGE * guess)
        return np.asarray(
            guess + cg(normal, target, rtol=1e-3, maxiter=max(30, 10**7 // matrix.nnz), M=jacobi)[0]
        )

    return solve
