"""The bound that row duals prove of a linear program, whatever a solver's tolerances were.

For any y, every solution z has `c @ z = y @ (A z) + (c - A'y) @ z`. So the sides that y points to, and the
bounds that the reduced costs `c - A'y` point to, give a lower bound (Neumaier and Shcherbina, 2004).
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...ir.arrays import Floats, Ints, join_floats, marked
from ...ir.program import Program, Rows
from ...ir.tolerances import FEASIBILITY, NOISE, ROUNDING
from ...reformulate.ranges import implied_bounds


class _Matrix:
    def __init__(self, rows: Rows) -> None:
        self.rows = rows

    @cached_property
    def transposed(self) -> sparse.csc_array:
        return self.rows.matrix.T

    @cached_property
    def weights(self) -> Floats:
        """The summed sizes of each column's entries."""
        matrix = self.rows.matrix
        return np.bincount(matrix.indices, np.abs(matrix.data), matrix.shape[1]).astype(
            np.float64, copy=False
        )


class Certifier:
    """A copy of a session's program, whose vectors are changed in place."""

    def __init__(self, program: Program) -> None:
        self._program, self._matrix, self._added = program, _Matrix(program.rows), list[Rows]()
        self.cost, self.lower, self.upper = map(np.array, (program.cost, program.lower, program.upper))
        self.row_lower, self.row_upper = np.array(program.rows.lower), np.array(program.rows.upper)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self.cost[columns] = cost
        self.__dict__.pop("_felt", None)

    @cached_property
    def _felt(self) -> Floats:
        """A reduced cost of this share of its column's cost is never noise, however large other duals are."""
        return np.where(self.cost != 0, FEASIBILITY * np.abs(self.cost), np.inf)

    def add_rows(self, rows: Rows) -> None:
        self._added.append(rows)
        self.row_lower = join_floats([self.row_lower, rows.lower])
        self.row_upper = join_floats([self.row_upper, rows.upper])

    def drop_rows(self, rows: Ints) -> None:
        kept = np.flatnonzero(~marked(rows, len(self.row_lower)))
        self._matrix = _Matrix(self._current().rows.take(kept))
        self.row_lower, self.row_upper = self.row_lower[kept], self.row_upper[kept]

    def _current(self) -> _Matrix:
        if self._added:
            self._matrix, self._added = (
                _Matrix(Rows.stack([self._matrix.rows, *self._added], len(self.cost))),
                [],
            )
        return self._matrix

    def bound(self, duals: Floats, claim: float, implied: bool = False) -> float:
        """The solver's `claim` if the duals prove it up to rounding, and otherwise what they do prove.

        Duals that lean on an infinite side are set to 0 in place. `implied` also uses the bounds that the
        rows imply; the duals then give no cut, as those bounds change with the sides.
        """
        matrix, offset = self._current(), self._program.offset
        leaning = duals.nonzero()[0]
        weights = duals[leaning]
        sides = np.where(weights > 0, self.row_lower[leaning], self.row_upper[leaning])
        if not math.isfinite(rows := float(weights @ sides)):
            endless = np.isinf(sides)
            duals[leaning[endless]] = weights[endless] = sides[endless] = 0.0
            rows = float(weights @ sides)
        reduced = self.cost - matrix.transposed @ duals
        noise = np.minimum(NOISE * math.sqrt(weights @ weights) * matrix.weights, self._felt)
        held = (np.abs(reduced) > noise).nonzero()[0]
        lower, upper = implied_bounds(self.program) if implied else (self.lower, self.upper)
        reduced = reduced[held]
        ends = np.where(reduced > 0, lower[held], upper[held])
        if offset + rows + float(reduced @ ends) >= claim - ROUNDING * abs(claim):
            return claim
        # Without a bound to charge it to, a reduced cost must be rounding error beside its own terms.
        terms = np.abs(self.cost[held]) + (abs(matrix.transposed) @ np.abs(duals))[held]
        real = (np.abs(reduced) > ROUNDING * terms) | (np.abs(ends) <= 1 / ROUNDING)
        products = reduced[real] * ends[real]
        bound, size = (
            offset + rows + float(products.sum()),
            np.abs(weights) @ np.abs(sides) + np.abs(products).sum(),
        )
        return claim if bound > -math.inf and claim - bound <= ROUNDING * size else bound

    @property
    def program(self) -> Program:
        """As it is now, but for its integrality."""
        rows = Rows(self._current().rows.matrix, self.row_lower, self.row_upper)
        return replace(self._program, cost=self.cost, lower=self.lower, upper=self.upper, rows=rows)
