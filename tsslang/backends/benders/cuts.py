"""Every cut found so far. The master problem holds only those that have lately mattered."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...ir.arrays import Floats, Ints, ints
from ...ir.program import Rows

FEASIBILITY = -1
"""The target of a cut that only says where the scenarios have solutions."""

_CELLS = 4_000_000
"""The most slopes to remember."""


class Cuts:
    """Cut i is `z[target[i]] >= constant[i] + slopes[i] @ z[columns[owner[i]]]`, or `0 >=` the same.

    `columns` has one row if all scenarios see the same plan, and otherwise a row for each.
    """

    def __init__(self, columns: Ints) -> None:
        self._columns, self.count = columns, 0
        self._slopes, self._constant = np.zeros((64, columns.shape[1])), np.zeros(64)
        self._target, self._owner = np.zeros(64, np.int64), np.zeros(64, np.int64)

    @property
    def target(self) -> Ints:
        return self._target[: self.count]

    @property
    def crowded(self) -> bool:
        return self.count > max(2000, _CELLS // (self._columns.shape[1] + 20))

    def add(self, target: ArrayLike, owner: ArrayLike, values: Floats, slopes: Floats, point: Floats) -> Ints:
        """Cuts that have these values and slopes at a point. Returns their numbers."""
        new = np.arange(self.count, self.count + len(values))
        self.count += len(values)
        for name in ("_slopes", "_constant", "_target", "_owner") if self.count > len(self._target) else ():
            old = getattr(self, name)
            setattr(self, name, np.concatenate([old, np.zeros((self.count, *old.shape[1:]), old.dtype)]))
        largest = np.abs(slopes).max(axis=1, initial=0.0)
        self._slopes[new] = slopes = np.where(np.abs(slopes) > 1e-13 * largest[:, None], slopes, 0.0)
        self._target[new], self._owner[new] = target, ints(owner, len(new)) if len(self._columns) > 1 else 0
        self._constant[new] = values - np.einsum("ij,ij->i", slopes, point[self._columns[self._owner[new]]])
        return new

    def keep(self, cuts: Ints) -> None:
        """Forget the others, and number these from 0."""
        for part in (self._slopes, self._constant, self._target, self._owner):
            part[: len(cuts)] = part[cuts]
        self.count = len(cuts)

    def values(self, point: Floats) -> Floats:
        slopes, constant = self._slopes[: self.count], self._constant[: self.count]
        if len(self._columns) == 1:
            return np.asarray(constant + np.einsum("ij,j->i", slopes, point[self._columns[0]]))
        return np.asarray(
            constant + np.einsum("ij,ij->i", slopes, point[self._columns][self._owner[: self.count]])
        )

    def rows(self, cuts: Ints, width: int) -> Rows:
        """The rows that hold the cuts. A feasibility cut is scaled up, so that no tolerance hides it."""
        target = self._target[cuts]
        scale = np.where(target == FEASIBILITY, 16.0, 1.0)
        values = np.column_stack([-self._slopes[cuts] * scale[:, None], target != FEASIBILITY])
        columns = np.column_stack([self._columns[self._owner[cuts]], target])
        used = np.abs(values) > 1e-12
        pointers = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
        matrix = sparse.csr_array((values[used], columns[used], pointers), (len(cuts), width))
        return Rows(matrix, self._constant[cuts] * scale, np.full(len(cuts), np.inf))
