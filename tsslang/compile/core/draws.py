"""The numbers that vary by scenario, as they are found."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ...common import limits
from ...common.diagnostics import Span
from ...ir.arrays import Bools, Floats, Ints
from ...ir.linear import Linear
from ...ir.names import Label
from .keys import written


class Draws:
    """Draws by scenarios: the transpose of a Problem's table. Draw 0 is 1 throughout."""

    def __init__(self, probability: Floats, labels: Sequence[Label]) -> None:
        self.probability, self.labels = probability, labels
        self.count = 1
        self.has_infinity = self.overflowed = False
        self._store = np.empty((8, len(probability)))
        self._store[0] = 1.0
        self._range = np.ones((8, 2))

    @property
    def scenarios(self) -> int:
        return len(self.probability)

    @property
    def table(self) -> Floats:
        return self._store[: self.count]

    @property
    def low(self) -> Floats:
        return self._range[: self.count, 0]

    @property
    def high(self) -> Floats:
        return self._range[: self.count, 1]

    def infinite(self, draw: Ints) -> Bools:
        return np.asarray(np.isinf(self._range[draw]).any(axis=1))

    def check_room(self, more: int, span: Span) -> None:
        cells = (self.count + more) * self.scenarios
        self.overflowed |= not limits.CELLS.allows(cells)
        limits.CELLS.check(cells, "the table of scenarios", span)

    def add(self, values: Floats, span: Span) -> Ints:
        """Keep each row as a draw."""
        self.check_room(len(values), span)
        start, end = self.count, self.count + len(values)
        if end > len(self._store):
            store = np.empty((end + end // 2, self.scenarios))
            store[:start] = self.table
            self._store, self._range = store, np.resize(self._range, (len(store), 2))
        self._store[start:end] = values
        self._range[start:end, 0] = self._store[start:end].min(axis=1)
        self._range[start:end, 1] = self._store[start:end].max(axis=1)
        self.has_infinity |= bool(np.isinf(self._range[start:end]).any())
        self.count = end
        return np.arange(start, end)

    def dense(self, data: Linear) -> Floats:
        """Expressions by scenarios, for expressions that hold no column."""
        matrix = sparse.csr_array((data.value, (data.row, data.draw)), shape=(data.size, self.count))
        return np.asarray(matrix @ self.table)

    def name(self, scenario: int) -> str:
        return f"scenario {written(self.labels[scenario])}"
