"""Affine expressions whose numbers may vary by scenario.

A number that varies is a multiple of a *draw*: one column of the scenario table. Draw 0 is 1 in
every scenario, so a fixed number is a multiple of draw 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .arrays import Bools, Floats, Ints, floats, ints, join_floats, join_ints, members, scramble

CONSTANT = -1
"""The column of an expression's constant part."""


@dataclass(frozen=True, eq=False)
class Values:
    """A vector whose entry i is `value[i] * table[scenario, draw[i]]`. Entries may be infinite."""

    value: Floats
    draw: Ints

    @staticmethod
    def fixed(value: ArrayLike, size: int) -> Values:
        return Values(floats(value, size), ints(0, size))

    @staticmethod
    def stack(parts: Sequence[Values]) -> Values:
        return Values(join_floats(part.value for part in parts), join_ints(part.draw for part in parts))

    def __len__(self) -> int:
        return len(self.value)

    def take(self, positions: Ints | Bools | slice) -> Values:
        return Values(self.value[positions], self.draw[positions])

    def put(self, positions: Ints, new: Values) -> Values:
        value, draw = self.value.copy(), self.draw.copy()
        value[positions], draw[positions] = new.value, new.draw
        return Values(value, draw)

    def evaluate(self, table: Floats) -> Floats:
        """The vector in each row of `table`: scenarios by entries."""
        return table[:, self.draw] * self.value


@dataclass(frozen=True, eq=False)
class Linear:
    """`size` affine expressions, as sparse entries in any order.

    Entry k adds `value[k] * table[scenario, draw[k]] * z[column[k]]` to expression `row[k]`, where
    `z[CONSTANT]` is 1. Repeated entries add up. Every value, and every draw used, is finite.
    """

    size: int
    row: Ints
    column: Ints
    draw: Ints
    value: Floats

    @staticmethod
    def of(size: int, row: ArrayLike, column: ArrayLike, value: ArrayLike, draw: ArrayLike = 0) -> Linear:
        """From entries; all but `row` may be one number for every entry."""
        rows = np.asarray(row, dtype=np.int64)
        count = len(rows)
        return Linear(size, rows, ints(column, count), ints(draw, count), floats(value, count))

    @staticmethod
    def zeros(size: int) -> Linear:
        return Linear.of(size, [], [], [])

    @staticmethod
    def columns(column: Ints, value: ArrayLike = 1.0, draw: ArrayLike = 0) -> Linear:
        """One expression for each column: a multiple of it."""
        return Linear.of(len(column), np.arange(len(column)), column, value, draw)

    @staticmethod
    def constants(values: Values) -> Linear:
        return Linear.columns(ints(CONSTANT, len(values)), values.value, values.draw)

    @staticmethod
    def total(size: int, parts: Sequence[Linear]) -> Linear:
        """The sum of expressions, row by row."""
        return Linear(
            size,
            join_ints(part.row for part in parts),
            join_ints(part.column for part in parts),
            join_ints(part.draw for part in parts),
            join_floats(part.value for part in parts),
        )

    @staticmethod
    def stack(parts: Sequence[Linear]) -> Linear:
        """The expressions of all the parts, one after another."""
        starts = np.cumsum([0, *(part.size for part in parts)])
        whole = Linear.total(int(starts[-1]), parts)
        return replace(whole, row=whole.row + np.repeat(starts[:-1], [len(part.row) for part in parts]))

    def __add__(self, other: Linear) -> Linear:
        return Linear.total(self.size, [self, other])

    def __neg__(self) -> Linear:
        return replace(self, value=-self.value)

    def __sub__(self, other: Linear) -> Linear:
        return self + -other

    def scaled(self, factor: ArrayLike) -> Linear:
        """Each expression times a fixed number."""
        return replace(self, value=self.value * floats(factor, self.size)[self.row])

    def where(self, entries: Bools | Ints) -> Linear:
        """The same expressions with only the chosen entries."""
        return Linear(
            self.size, self.row[entries], self.column[entries], self.draw[entries], self.value[entries]
        )

    def take(self, rows: Ints) -> Linear:
        """The chosen expressions, which may repeat."""
        row, entries = members(self.row, rows, self.size)
        return Linear(len(rows), row, self.column[entries], self.draw[entries], self.value[entries])

    def gathered(self, target: Ints, size: int) -> Linear:
        """`size` sums: expression i is added to sum `target[i]`."""
        return replace(self, size=size, row=target[self.row])

    def merged(self) -> Linear:
        """Sorted by row, column and draw, with repeats added up and zeros dropped."""
        if not len(self.row):
            return self
        width, depth = int(self.column.max()) + 2, int(self.draw.max()) + 1
        if self.size * width * depth < 2**62:
            order = np.argsort((self.row * width + self.column + 1) * depth + self.draw, kind="stable")
        else:
            order = np.lexsort((self.draw, self.column, self.row))
        ordered = self.where(order)
        changes = np.diff(ordered.row) | np.diff(ordered.column) | np.diff(ordered.draw)
        starts = np.flatnonzero(np.concatenate([[1], changes]))
        summed = replace(ordered.where(starts), value=np.add.reduceat(ordered.value, starts))
        return summed.where(summed.value != 0)

    @property
    def constant(self) -> Linear:
        return self.where(self.column == CONSTANT)

    @property
    def variable(self) -> Linear:
        return self.where(self.column != CONSTANT)

    def coefficients(self) -> tuple[Ints, Ints, Linear]:
        """Each distinct row and column, and its whole coefficient as a constant expression."""
        whole = self.merged()
        new = np.ones(len(whole.row), dtype=bool)
        new[1:] = (np.diff(whole.row) | np.diff(whole.column)) != 0
        numbers = Linear.of(int(new.sum()), np.cumsum(new) - 1, CONSTANT, whole.value, whole.draw)
        return whole.row[new], whole.column[new], numbers

    @cached_property
    def patterns(self) -> tuple[Ints, Ints, Linear]:
        """The `coefficients` of the variable part, kept for repeated use."""
        return self.variable.coefficients()

    def fingerprints(self) -> Ints:
        """A 64-bit hash of each merged expression."""
        mixed = scramble(scramble(scramble(self.column) + self.draw) + (self.value + 0.0).view(np.int64))
        prints = np.zeros(self.size, dtype=np.int64)
        np.add.at(prints, self.row, mixed)
        return prints

    def evaluate(self, table: Floats, point: Floats | None = None) -> Floats:
        """Scenarios by expressions, at `point` (scenarios by columns), or with every column at 0."""
        if len(self.row) * len(table) <= 2000:  # quicker than building sparse matrices
            terms, held = table[:, self.draw] * self.value, self.column != CONSTANT
            terms[:, held] *= 0.0 if point is None else point[:, self.column[held]]
            sums = np.zeros((self.size, len(table)))
            np.add.at(sums, self.row, terms.T)
            return sums.T
        by_draw, by_column, by_pair, pairs = self._operators
        result: Floats = np.asarray(by_draw @ table[:, : by_draw.shape[1]].T)
        if point is not None:
            result += by_column @ point[:, : by_column.shape[1]].T
            if len(pairs.row):
                result += by_pair @ (table[:, pairs.draw] * point[:, pairs.column]).T
        return result.T

    @cached_property
    def _operators(self) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array, Linear]:
        def matrix(part: Linear, index: Ints) -> sparse.csr_array:
            shape = (self.size, int(index.max(initial=-1)) + 1)
            return sparse.csr_array((part.value, (part.row, index)), shape=shape)

        constant, variable = self.constant, self.variable
        fixed, pairs = variable.where(variable.draw == 0), variable.where(variable.draw != 0)
        by_pair = matrix(pairs, np.arange(len(pairs.row)))
        return matrix(constant, constant.draw), matrix(fixed, fixed.column), by_pair, pairs
