"""The sizes of a Problem's numbers, and whether a solver's tolerances suit them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..ir.arrays import Bools, Floats, chunks, join_ints, marked
from ..ir.linear import Linear
from ..ir.problem import Kind, Problem
from ..ir.tolerances import ZERO

_SAMPLE = 256
"""A draw's typical size is judged on this many scenarios, and its extremes on all."""

_COEFFICIENTS, _COSTS, _SIDES = (1e-5, 1e6), (1e-5, 1e7), (1e-5, 1e8)
"""Solvers can be trusted with numbers in these ranges."""

_NEAR = 2.0**-5
"""Well above the solvers' tolerances: what the entries of each row and column add up to, and most sides."""


@dataclass(frozen=True, eq=False)
class Draws:
    """The typical, least and greatest size of each draw where it is finite and not 0, or else 0."""

    typical: Floats
    least: Floats
    most: Floats

    @staticmethod
    def of(problem: Problem) -> Draws:
        table, probability = problem.scenarios.table, problem.scenarios.probability
        most, least = np.zeros(table.shape[1]), np.full(table.shape[1], np.inf)
        for part in chunks(len(table), 16 * table.shape[1]):
            sizes = _finite_sizes(table[part])
            most = np.maximum(most, sizes.max(axis=1))
            sizes[sizes == 0] = np.inf
            least = np.minimum(least, sizes.min(axis=1))
        rows = np.unique(np.searchsorted(np.cumsum(probability)[:-1], (np.arange(_SAMPLE) + 0.5) / _SAMPLE))
        ordered = np.sort(_finite_sizes(table[rows]).T, axis=0)
        middle = (len(rows) + np.count_nonzero(ordered == 0, axis=0)) // 2
        typical = ordered[np.minimum(middle, len(rows) - 1), np.arange(len(most))]
        return Draws(np.where(typical > 0, typical, most), np.minimum(least, most), most)


def _finite_sizes(table: Floats) -> Floats:
    """Draws by scenarios."""
    sizes = np.abs(table.T, order="C")
    sizes[sizes == np.inf] = 0
    return np.asarray(sizes)


def objective_terms(problem: Problem) -> Linear:
    """The objective's variable part, with each mean, or worst mean, replaced by its argument."""
    columns, objective = problem.columns, problem.objective.variable
    measured = np.isin(columns.kind[objective.column], [Kind.EXPECT, Kind.CVAR, Kind.WORST])
    inner = columns.arguments.take(np.searchsorted(columns.owner, objective.column[measured]))
    return Linear.stack([objective.where(~measured), inner.scaled(objective.value[measured]).variable])


def costs(problem: Problem) -> Floats:
    """The typical sizes of the costs that are not 0."""
    terms = objective_terms(problem)
    sizes = np.abs(terms.value) * Draws.of(problem).typical[terms.draw]
    return np.asarray(sizes[sizes > 0])


def binding_arguments(problem: Problem) -> Bools:
    """Which arguments become rows: those of terms that the model uses, except a measure in the objective."""
    columns = problem.columns
    seen = join_ints([problem.constraints.body.variable.column, objective_terms(problem).column])
    reached, inner = marked(seen, len(columns)), columns.arguments.variable
    while (new := reached[columns.owner[inner.row]] & ~reached[inner.column]).any():
        reached[inner.column[new]] = True
    return np.asarray(reached[columns.owner])


@dataclass(frozen=True)
class Ranges:
    """The least and the greatest size of each kind of number. `tiniest` is the least coefficient ever.

    `faint` says that whole rows or columns, or many sides, are small, which points to the choice of units.
    """

    coefficients: tuple[float, float]
    costs: tuple[float, float]
    sides: tuple[float, float]
    tiniest: float
    faint: bool

    @staticmethod
    def of(problem: Problem) -> Ranges:
        columns, rows, draws = problem.columns, problem.constraints, Draws.of(problem)
        body = Linear.stack([rows.body, columns.arguments.take(np.flatnonzero(binding_arguments(problem)))])
        matrix, terms = body.variable, objective_terms(problem)
        ends = Linear.stack(
            [body.constant, *map(Linear.constants, (rows.lower, rows.upper, columns.lower, columns.upper))]
        )
        ends = ends.where(np.isfinite(ends.value))
        ends = ends.where(~noise(np.abs(ends.value) * draws.typical[ends.draw]))

        def span(part: Linear, least: Floats = draws.typical) -> tuple[float, float]:
            low, high = np.abs(part.value) * least[part.draw], np.abs(part.value) * draws.most[part.draw]
            return (float(low[high > 0].min()), float(high.max())) if high.any() else (1.0, 1.0)

        sides = np.abs(ends.value) * draws.typical[ends.draw]
        faint = bool(np.mean(sides[sides > 0] < _NEAR) > 0.1) if sides.any() else False
        sizes = np.abs(matrix.value) * draws.most[matrix.draw]
        for sums in (np.bincount(matrix.row, sizes), np.bincount(matrix.column, sizes)):
            faint |= bool(np.any((sums > 0) & (sums < _NEAR)))
        return Ranges(span(matrix), span(terms), span(ends), span(matrix, draws.least)[0], faint)

    @property
    def visible(self) -> bool:
        """Whether a solver sees every coefficient and cost."""
        return self.tiniest > ZERO and self.costs[0] > 10 * ZERO

    @property
    def excesses(self) -> list[str]:
        """What is out of the range in which solvers can be trusted. A well-scaled model has nothing."""
        least = self.tiniest if self.tiniest <= 10 * ZERO else self.coefficients[0]
        kinds = {
            "coefficients": ((least, self.coefficients[1]), _COEFFICIENTS),
            "costs": (self.costs, _COSTS),
            "sides and bounds": (self.sides, _SIDES),
        }
        return [
            f"{name} from {low:.0e} to {high:.0e}"
            for name, ((low, high), (floor, cap)) in kinds.items()
            if low < floor or high > cap
        ]


def noise(sizes: Floats) -> Bools:
    """Which constants are what rounding leaves of a 0."""
    return np.asarray(sizes < min(1e-13, 1e-12 * sizes.max(initial=0)))
