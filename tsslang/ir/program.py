"""A deterministic program over plain columns: what a solver is given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .arrays import Bools, Floats, Ints, floats, join_floats, join_ints, marked


def _none(width: int) -> Ints:
    return np.zeros((0, width), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Curves:
    """The nonlinear constraints. Every array of integers but `cone` holds columns.

    Cone k is `z[heads[k]] >= norm(z[entries[cone == k]], powers[k])`, with 1 < p < inf and `cone` sorted.
    A row (t, u) of `squares` is `z[t] >= z[u]^2`; where `whole`, z[u] is an integer in every solution
    that counts, so secants may stand for the square. A row (t, u, v) of `products` is `z[t] == z[u] * z[v]`.
    """

    heads: Ints = field(default_factory=lambda: join_ints([]))
    powers: Floats = field(default_factory=lambda: join_floats([]))
    entries: Ints = field(default_factory=lambda: join_ints([]))
    cone: Ints = field(default_factory=lambda: join_ints([]))
    squares: Ints = field(default_factory=lambda: _none(2))
    whole: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    products: Ints = field(default_factory=lambda: _none(3))

    def __bool__(self) -> bool:
        return bool(len(self.heads) or len(self.squares) or len(self.products))

    def __add__(self, other: Curves) -> Curves:
        other = replace(other, cone=other.cone + len(self.heads))
        return Curves(
            **{name: np.concatenate([part, vars(other)[name]]) for name, part in vars(self).items()}
        )

    @property
    def columns(self) -> Ints:
        return join_ints([self.heads, self.entries, self.squares.ravel(), self.products.ravel()])

    def without_secants(self) -> Curves:
        """With every square smooth, which is a relaxation."""
        return replace(self, whole=np.zeros_like(self.whole))

    def renumbered(self, place: Ints) -> Curves:
        """In a new numbering, without the curves whose first column has place -1."""
        cones, squares = place[self.heads] >= 0, place[self.squares[:, 0]] >= 0
        entries = cones[self.cone]
        return Curves(
            place[self.heads[cones]],
            self.powers[cones],
            place[self.entries[entries]],
            (np.cumsum(cones) - 1)[self.cone[entries]],
            place[self.squares[squares]],
            self.whole[squares],
            place[self.products[place[self.products[:, 0]] >= 0]],
        )

    def tiled(self, offsets: Ints) -> Curves:
        """One copy for each offset of the columns."""

        def moved(part: Ints, by: Ints = offsets) -> Ints:
            return np.add.outer(by, part).reshape(-1, *part.shape[1:])

        count = len(offsets)
        return Curves(
            moved(self.heads),
            np.tile(self.powers, count),
            moved(self.entries),
            moved(self.cone, np.arange(count) * len(self.heads)),
            moved(self.squares),
            np.tile(self.whole, count),
            moved(self.products),
        )


@dataclass(frozen=True, eq=False)
class Rows:
    """`lower <= matrix @ z <= upper`. The matrix may have fewer columns than the program."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @staticmethod
    def of(size: int, terms: Sequence[tuple[Any, Any, Any]], lower: ArrayLike, upper: ArrayLike) -> Rows:
        """From (row, column, value) triples, whose three parts broadcast against each other."""
        parts = [[part.ravel() for part in np.broadcast_arrays(*triple)] for triple in terms]
        row, column = join_ints(part[0] for part in parts), join_ints(part[1] for part in parts)
        shape = (size, int(column.max(initial=-1)) + 1)
        matrix = sparse.csr_array((join_floats(part[2] for part in parts), (row, column)), shape=shape)
        matrix.eliminate_zeros()
        return Rows(matrix, floats(lower, size), floats(upper, size))

    @staticmethod
    def stack(parts: Sequence[Rows], width: int) -> Rows:
        starts = np.cumsum([0, *(part.matrix.nnz for part in parts)])
        pointers = join_ints(
            [[0], *(part.matrix.indptr[1:] + at for part, at in zip(parts, starts, strict=False))]
        )
        entries = (
            join_floats(part.matrix.data for part in parts),
            join_ints(part.matrix.indices for part in parts),
        )
        matrix = sparse.csr_array((*entries, pointers), shape=(len(pointers) - 1, width))
        return Rows(
            matrix, join_floats(part.lower for part in parts), join_floats(part.upper for part in parts)
        )

    def __len__(self) -> int:
        return len(self.lower)

    def take(self, rows: Ints) -> Rows:
        return Rows(self.matrix[rows], self.lower[rows], self.upper[rows])


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ z + offset`. The matrix of `rows` has exactly the program's columns."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    rows: Rows
    curves: Curves = field(default_factory=Curves)

    def __len__(self) -> int:
        return len(self.cost)

    def with_columns(
        self, count: int, cost: ArrayLike = 0.0, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> tuple[Program, Ints]:
        """With more continuous columns, and their numbers."""
        size = len(self) + count
        wider = replace(
            self,
            cost=join_floats([self.cost, floats(cost, count)]),
            lower=join_floats([self.lower, floats(lower, count)]),
            upper=join_floats([self.upper, floats(upper, count)]),
            integer=marked(np.flatnonzero(self.integer), size),
            rows=Rows.stack([self.rows], size),
        )
        return wider, np.arange(len(self), size)

    def with_rows(self, *more: Rows) -> Program:
        return replace(self, rows=Rows.stack([self.rows, *more], len(self)))

    def relaxed(self) -> Program:
        return replace(self, integer=np.zeros(len(self), dtype=bool))

    def fixed(self, columns: Ints, values: Floats) -> Program:
        """With some columns held at given values, and so no longer integer."""
        lower, upper, integer = self.lower.copy(), self.upper.copy(), self.integer.copy()
        lower[columns], upper[columns], integer[columns] = values, values, False
        return replace(self, lower=lower, upper=upper, integer=integer)

    def restricted(self, free: Ints, values: Floats) -> Program:
        """The linear program over the `free` columns and their rows, with the others at `values`."""
        held = np.where(marked(free, len(self)), 0.0, values)
        matrix, shift = self.rows.matrix[:, free], self.rows.matrix @ held
        rows = Rows(matrix, self.rows.lower - shift, self.rows.upper - shift)
        vectors = self.lower[free], self.upper[free], self.integer[free]
        used = np.flatnonzero(np.diff(matrix.indptr))
        return Program(self.cost[free], self.offset + float(self.cost @ held), *vectors, rows.take(used))

    def without_cost(self) -> Program:
        return replace(self, cost=np.zeros(len(self)), offset=0.0)
