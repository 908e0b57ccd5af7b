"""The cut pool: every cut found so far. The master problem holds only those that have lately mattered."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...ir.arrays import Floats, Ints, ranges, totals
from ...ir.program import Rows
from ...ir.tolerances import NOISE

NO_TARGET = -1
"""The target of a feasibility cut, which bounds no cost."""


class CutPool:
    """Optimality cut i is `z[target[i]] >= constant[i] + slopes[i] @ z`, and a feasibility cut `0 >=` that.

    The slopes are the rows of a sparse matrix, in arrays with room to grow.
    """

    def __init__(self, width: int) -> None:
        self._width, self.count = width, 0
        self._constant, self._target = np.zeros(0), np.zeros(0, np.int64)
        self._ends, self._columns, self._slopes = np.zeros(1, np.int32), np.zeros(0, np.int32), np.zeros(0)
        self._matrix: sparse.csr_array | None = None

    @property
    def target(self) -> Ints:
        return self._target[: self.count]

    @property
    def entries(self) -> int:
        """The numbers that it holds, with a cut's overhead counted as twenty."""
        return int(self._ends[self.count]) + 20 * self.count

    def add(self, target: Ints, values: Floats, entries: tuple[Ints, Ints, Floats], point: Floats) -> Ints:
        """Cuts that have these values at a point. The slopes' cuts, columns and values go cut by cut."""
        (cut, columns, slopes), largest = entries, np.zeros(len(values))
        np.maximum.at(largest, cut, np.abs(slopes))
        used = np.abs(slopes) > NOISE * np.maximum(0.1 * largest[cut], 1.0)
        cut, columns, slopes = cut[used], columns[used], slopes[used]
        constant = values - totals(cut, slopes * point[columns], len(values))
        self._append(target, constant, np.bincount(cut, minlength=len(values)), columns, slopes)
        return np.arange(self.count - len(values), self.count)

    def _append(self, target: Ints, constant: Floats, lengths: Ints, columns: Ints, slopes: Floats) -> None:
        count, filled = self.count, int(self._ends[self.count])
        self._target, self._constant = (
            _put(self._target, count, target),
            _put(self._constant, count, constant),
        )
        self._ends = _put(self._ends, count + 1, filled + np.cumsum(lengths))
        self._columns, self._slopes = _put(self._columns, filled, columns), _put(self._slopes, filled, slopes)
        self.count, self._matrix = count + len(target), None

    def _take(self, cuts: Ints) -> tuple[Ints, Ints, Floats]:
        """The numbers of their slopes, the columns, and the slopes."""
        lengths = self._ends[cuts + 1] - self._ends[cuts]
        places = ranges(self._ends[cuts].astype(np.int64), lengths.astype(np.int64))
        return lengths.astype(np.int64), self._columns[places].astype(np.int64), self._slopes[places]

    def keep(self, cuts: Ints) -> None:
        """Forget the others, and number these from 0."""
        kept, self.count = self._take(cuts), 0
        self._append(self._target[cuts], self._constant[cuts], *kept)

    def values(self, point: Floats, cuts: Ints | None = None) -> Floats:
        """Of some cuts, or of all."""
        if cuts is not None:
            lengths, columns, slopes = self._take(cuts)
            cut = np.repeat(np.arange(len(cuts)), lengths)
            return np.asarray(self._constant[cuts] + totals(cut, slopes * point[columns], len(cuts)))
        if self._matrix is None:
            filled = self._ends[self.count]
            arrays = self._slopes[:filled], self._columns[:filled], self._ends[: self.count + 1]
            self._matrix = sparse.csr_array(arrays, (self.count, self._width))
        return np.asarray(self._constant[: self.count] + self._matrix @ point)

    def rows(self, cuts: Ints) -> Rows:
        """The rows that hold the cuts. A feasibility cut is scaled up, so that no tolerance hides it."""
        target, (lengths, columns, slopes) = self._target[cuts], self._take(cuts)
        aimed = target != NO_TARGET
        scale, ends = np.where(aimed, 1.0, 16.0), np.cumsum(lengths)[aimed]
        values = np.insert(-slopes * np.repeat(scale, lengths), ends, 1.0)
        arrays = values, np.insert(columns, ends, target[aimed]), np.append(0, np.cumsum(lengths + aimed))
        matrix = sparse.csr_array(arrays, (len(cuts), self._width))
        return Rows(matrix, self._constant[cuts] * scale, np.full(len(cuts), np.inf))


def _put(array: NDArray[Any], start: int, values: NDArray[Any]) -> NDArray[Any]:
    """The array, or a longer copy, with the values from `start` on."""
    end = start + len(values)
    if end > len(array):
        array = np.concatenate([array[:start], np.zeros(end + end // 2 - start, array.dtype)])
    array[start:end] = values
    return array
