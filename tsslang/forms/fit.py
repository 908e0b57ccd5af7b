"""Fit the units in which a Problem's numbers are near 1.

Sizes are fitted in logarithms: each coefficient, side and bound asks that it be near 1 after scaling. The
fit minimises absolute deviations, so that a few odd numbers stay odd instead of spoiling the others.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..ir.arrays import Bools, Floats, Ints, floats, ints, join_floats, join_ints, marked
from ..ir.linear import Linear, Values
from ..ir.problem import Kind, Problem
from ..ir.tolerances import INFINITE
from .ranges import Draws, binding_arguments, noise

_ROUNDS, _RIDGE, _DENSE = 20, 1e-7, 50_000
"""The most reweightings of the fit, its pull towards the model's own units, and its most dense entries."""

_SLIGHT = 0.02
"""The weight of weak evidence: a cost, or a limit that may be far from tight."""


def quadratic_terms(problem: Problem) -> Bools:
    return np.isin(problem.columns.kind, [Kind.SQUARE, Kind.PRODUCT, Kind.VARIANCE])


def nested_arguments(problem: Problem) -> Bools:
    """The arguments whose unit is not their term's: of a comparison, and a line's x and breakpoints."""
    kind, owner = problem.columns.kind[problem.columns.owner], problem.columns.owner
    nested, lines = kind == Kind.HOLDS, np.flatnonzero(kind == Kind.PIECEWISE)
    middle = (np.searchsorted(owner, owner[lines]) + np.searchsorted(owner, owner[lines], "right")) // 2
    nested[lines] = lines <= middle
    return np.asarray(nested)


class UnitFit:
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
        nested = nested_arguments(problem)
        self.nesting, place = np.unique(columns.owner[nested], return_inverse=True)
        owners = columns.owner.copy()
        owners[nested] = width + len(rows) + place
        self._count = width + len(rows) + len(self.nesting) + 1
        self._integer = np.append(columns.integer, False)
        self._share = join_floats(
            [np.where(quadratic_terms(problem), 0.5, 1.0), np.ones(self._count - width)]
        )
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
