"""The numbers that vary by scenario, as they are found."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from ...common import limits
from ...common.diagnostics import Span
from ...ir.arrays import Bools, Floats, Ints, ints
from ...ir.linear import Linear
from ...ir.names import Label
from ...ir.problem import COUPLED, FIRST, SECOND
from .keys import written

Reads = Sequence[Linear] | Callable[[], Sequence[Linear]]
"""The operands of some new draws, one row for each, or a function that is called only if they matter."""


class Draws:
    """Draws by scenarios: the transpose of a Problem's table. Draw 0 is 1 throughout.

    With more than two `stages`, each draw has the stage at which it is known, the first stage whose outcome
    it depends on, and its root: the draw of a `random` statement that it waits for.
    """

    def __init__(self, probability: Floats, labels: Sequence[Label]) -> None:
        self.probability, self.labels = probability, labels
        self.count = 1
        self.has_infinity = self.overflowed = False
        self._store = np.empty((8, len(probability)))
        self._store[0] = 1.0
        self._range = np.ones((8, 2))
        self.stages = 2
        self.inexact: Span | None = None
        self._when = np.zeros((8, 3), np.int64)
        self._when[0] = FIRST, COUPLED, 0
        self._spans: list[tuple[int, Span]] = []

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

    def add(self, values: Floats, span: Span, reads: Reads | None = None) -> Ints:
        """Keep each row as a draw. Unless it `reads` its operands, it is known only at the last stage."""
        self.check_room(len(values), span)
        start, end = self.count, self.count + len(values)
        if end > len(self._store):
            store = np.empty((end + end // 2, self.scenarios))
            store[:start] = self.table
            self._store, self._range = store, np.resize(self._range, (len(store), 2))
            self._when = np.resize(self._when, (len(store), 3))
        self._store[start:end] = values
        self._range[start:end, 0] = self._store[start:end].min(axis=1)
        self._range[start:end, 1] = self._store[start:end].max(axis=1)
        self.has_infinity |= bool(np.isinf(self._range[start:end]).any())
        self.count, new = end, np.arange(start, end)
        if self.stages > 2:
            self._spans.append((start, span))
            self._when[new] = np.column_stack([ints(self.stages, len(new)), ints(SECOND, len(new)), new])
            if reads is not None:
                self._inherit(new, reads() if callable(reads) else reads)
        return new

    def _inherit(self, draws: Ints, reads: Sequence[Linear]) -> None:
        operands = Linear.total(len(draws), reads)
        operands = operands.where(np.argsort(self._when[operands.draw, 0], kind="stable"))
        latest, since = np.zeros(len(draws), np.int64), np.full(len(draws), COUPLED)
        latest[operands.row] = operands.draw
        np.minimum.at(since, operands.row, self._when[operands.draw, 1])
        known = np.maximum(self._when[latest, 0], SECOND)
        self._when[draws] = np.column_stack([known, np.minimum(since, known), self._when[latest, 2]])

    def reveal(
        self, draws: Ints, stages: Ints, reads: Sequence[Linear] = (), since: Ints | None = None
    ) -> None:
        """Make roots of the draws of a `random` statement."""
        if self.stages > 2:
            first = np.array(stages if since is None else since)
            for body in reads:
                np.minimum.at(first, body.row, self._when[body.draw, 1])
            self._when[draws] = np.column_stack([stages, first, draws])

    def known(self, draw: Ints) -> Ints:
        return self._when[draw, 0] if self.stages > 2 else np.where(draw == 0, FIRST, SECOND)

    def root(self, draw: int) -> int:
        return int(self._when[draw, 2]) if self.stages > 2 else draw

    @property
    def roots(self) -> Ints:
        return np.flatnonzero(self._when[: self.count, 2] == np.arange(self.count))

    def spanning(self, draw: Ints) -> Bools:
        """Whether each draw depends on the outcome of a stage before the one at which it is known."""
        return np.asarray((self._when[draw, 1] < self._when[draw, 0]) & (self.stages > 2))

    def span(self, draw: int) -> Span:
        """Where a draw was computed."""
        return next(span for start, span in reversed(self._spans) if start <= draw)

    def summarise(self, data: Linear, additive: bool, span: Span) -> None:
        """Note a measure of data that needs the joint distribution of several stages."""
        if self.stages > 2 and len((data := data.where(data.draw != 0)).row):
            latest = np.zeros(data.size, np.int64)
            np.maximum.at(latest, data.row, self.known(data.draw))
            several = not additive and (self.known(data.draw) < latest[data.row]).any()
            self.inexact = span if several or self.spanning(data.draw).any() else self.inexact

    def dense(self, data: Linear) -> Floats:
        """Expressions by scenarios, for expressions that hold no column."""
        matrix = sparse.csr_array((data.value, (data.row, data.draw)), shape=(data.size, self.count))
        return np.asarray(matrix @ self.table)

    def name(self, scenario: int) -> str:
        return f"scenario {written(self.labels[scenario])}"
