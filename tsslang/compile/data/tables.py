"""Fill a parameter from a long or a wide table."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...common.diagnostics import Span, TssError, error
from ...grammar import tree
from ...ir.arrays import Floats, Ints
from ..core.keys import Groups, written
from ..core.spelling import near_label
from .cells import Cells
from .headers import column_ids, key_ids
from .layout import Survey

if TYPE_CHECKING:
    from ...formats.tables import Table


class Reader:
    """`span` is the text that names the table."""

    def __init__(self, cells: Cells, table: Table, span: Span) -> None:
        self.cells, self.table, self.survey = cells, table, Survey(cells, table, span)
        self.state, self.domain, self.lead = cells.state, cells.domain, self.survey.lead

    def read(self, column: tree.String | None = None) -> None:
        layout = self.survey.layout(column)
        if layout.labels is None:
            self._read_long(layout.keys, layout.values[0])
        else:
            self._read_wide(layout.keys, layout.values, layout.labels)

    def _values(self, column: int) -> Floats:
        if self.cells.node.labels:
            return column_ids(self.state, self.table, column).astype(np.float64)
        return self.table.numbers(column)

    def _read_long(self, keys: list[int], column: int) -> None:
        rows = np.arange(len(self.table))
        cells = self._cells(key_ids(self.state, self.table, keys), rows, keys)
        values = self._values(column)
        if repeat := Groups(cells[:, None]).repeat():
            hint = "remove one of the rows, or add the missing set to the index"
            raise self._twice(self.cells.describe(int(cells[repeat[0]])), repeat, (*keys, column)[0], hint)
        self._store(cells, values, rows, column)

    def _read_wide(self, keys: list[int], columns: list[int], labels: Ints) -> None:
        """A cell may be empty where the index leaves its key out."""
        table, ids, show = self.table, key_ids(self.state, self.table, keys), self.state.vocabulary.show
        if repeat := Groups(labels[:, None]).repeat():
            cause = f"the column {show(labels[[repeat[0]]])} is given twice"
            raise error(cause, table.header_span(columns[repeat[0]]), "remove one of them")
        if not (known := self.survey.known(len(keys), labels)).all():
            place = int(known.argmin())
            raise self._outside(len(keys), int(labels[place]), table.header_span(columns[place]))
        if repeat := Groups(ids).repeat():
            what = f"the row for {show(ids[repeat[0]])}" if keys else "the one row of values"
            raise self._twice(what, repeat, (*keys, 0)[0], "remove one of the rows")
        for column, label in zip(columns, labels, strict=True):
            values, whole = self._values(column), np.column_stack([ids, np.full(len(ids), label)])
            rows = np.flatnonzero(~np.isnan(values) | (self._find(whole) >= 0))
            self._store(self._cells(whole[rows], rows, [*keys, column]), values[rows], rows, column)

    def _find(self, ids: Ints) -> Ints:
        positions = self.domain.groups.find(ids[:, self.lead :])
        if not self.lead:
            return positions
        scenarios = self.cells.scenarios.groups.find(ids[:, :1])
        return np.where((scenarios < 0) | (positions < 0), -1, scenarios * len(self.domain) + positions)

    def _cells(self, ids: Ints, rows: Ints, columns: list[int]) -> Ints:
        """The cell of each key. `rows` and `columns` say where in the table the keys stand."""
        cells = self._find(ids)
        if len(cells) and cells.min() < 0:
            key, row = ids[cells.argmin()], int(rows[cells.argmin()])
            for place, column in enumerate(columns):
                if not self.survey.known(place, key[place : place + 1])[0]:
                    raise self._outside(place, int(key[place]), self.table.span(row, column))
            cause = (
                f"{self.state.vocabulary.show(key[self.lead :])} is not in the index of `{self.cells.name}`"
            )
            raise error(cause, self.table.span(row, columns[-1]), "remove it, or add the key to the set")
        return cells

    def _outside(self, place: int, key: int, span: Span) -> TssError:
        label = self.state.vocabulary.label(key)
        hint, _ = near_label(label, self.state.vocabulary.labels(self.survey.labels[place][:5000]))
        hint = self.table.doubt(str(label)) or hint
        if place < self.lead:
            otherwise = "the first column of a table of random data holds the scenario"
            return error(f"{written(label)} is not a scenario of the model", span, hint or otherwise)
        otherwise = "remove it, or declare the parameter over a set that holds it"
        return error(f"{written(label)} is not in the index of `{self.cells.name}`", span, hint or otherwise)

    def _twice(self, what: str, rows: tuple[int, int], column: int, hint: str) -> TssError:
        again, first = (self.table.span(row, column) for row in rows)
        return error(f"{what} is given twice, first on line {first.line}", again, hint)

    def _store(self, cells: Ints, values: Floats, rows: Ints, column: int) -> None:
        def span(place: int) -> Span:
            return self.table.span(int(rows[place]), column)

        if not self.cells.node.default and np.isnan(values).any():
            place = int(np.isnan(values).argmax())
            cause = f"the cell for {self.cells.describe(int(cells[place]))} is empty"
            raise error(cause, span(place), "fill it in, or end the statement with `default 0`")
        if self.cells.node.labels:
            self.cells.check_labels(cells, values, span)
        self.cells.numbers[cells] = values
