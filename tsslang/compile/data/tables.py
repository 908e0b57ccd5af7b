"""Fill a parameter from a long or a wide table."""

from __future__ import annotations

from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from ...common.diagnostics import Span, TssError, error
from ...grammar import tree
from ...ir.arrays import Bools, Floats, Ints
from ..core.keys import Groups, written
from ..core.spelling import near_label
from .cells import Cells
from .headers import column_ids, warn_of_skipped
from .layout import Survey

if TYPE_CHECKING:
    from ...formats.tables import Table


_JOINS: dict[str, np.ufunc] = {"sum": np.add, "mean": np.add, "max": np.maximum, "min": np.minimum}
_COMBINE = "add `combine sum`, or `mean`, `max` or `min`, to join such rows"


class Reader:
    """`source` is the text that names the table, and says how to read it."""

    def __init__(self, cells: Cells, table: Table, source: tree.FromFile) -> None:
        self.cells, self.table, self.source = cells, table, source
        self.survey = Survey(cells, table, source)
        self.state, self.domain, self.lead = cells.state, cells.domain, self.survey.lead

    def read(self) -> None:
        if self.source.combine and self.cells.node.labels:
            raise error(
                "labels cannot be combined", self.source.span, "remove `combine`, and the repeated keys"
            )
        layout = self.survey.layout()
        ids = self.survey.key_ids(layout.keys)
        if layout.labels is None:
            self._read_long(ids, layout.keys, layout.values[0])
        else:
            self._read_wide(ids, layout.keys, layout.values, layout.labels)

    def _values(self, column: int) -> Floats:
        if not self.cells.node.labels:
            return self.table.numbers(column)
        ids, within = (
            column_ids(self.state, self.table, column),
            self.cells.frame.sets(self.cells.node.labels),
        )
        return self.state.dates.respelt(ids[:, None], within.ids, self.source.span)[:, 0].astype(np.float64)

    def _skipping(self, ids: Ints, kept: Bools, columns: int = 0) -> Ints:
        """Leave the other rows out of the table, so that they may hold anything."""
        warn_of_skipped(self.state, self.table, int((~kept).sum()), columns, self.survey.span)
        if not kept.all():
            self.table = self.table.only(np.flatnonzero(kept))
        return ids[kept]

    def _read_long(self, ids: Ints, keys: list[int], column: int) -> None:
        ids = self._skipping(ids, self._find(ids) >= 0) if self.source.skip else ids
        rows = np.arange(len(self.table))
        cells = self._cells(ids, rows, keys)
        values = self._values(column)
        if not self.source.combine and (repeat := Groups(cells[:, None]).repeat()):
            hint = f"remove one of the rows, add the missing set to the index, or {_COMBINE}"
            raise self._twice(self.cells.describe(int(cells[repeat[0]])), repeat, (*keys, column)[0], hint)
        self._store(cells, values, rows, column)

    def _read_wide(self, ids: Ints, keys: list[int], columns: list[int], labels: Ints) -> None:
        """A cell may be empty where the index leaves its key out."""
        show, known = self.state.vocabulary.show, self.survey.known(len(keys), labels)
        if self.source.skip:
            inside = [np.ones(len(ids), bool), *(self.survey.known(k, own) for k, own in enumerate(ids.T))]
            ids = self._skipping(ids, np.logical_and.reduce(inside), int((~known).sum()))
            columns, labels, known = list(compress(columns, known)), labels[known], known[known]
        if repeat := Groups(labels[:, None]).repeat():
            cause = f"the column {show(labels[[repeat[0]]])} is given twice"
            raise error(cause, self.table.header_span(columns[repeat[0]]), "remove one of them")
        if not known.all():
            place = int(known.argmin())
            raise self._outside(len(keys), int(labels[place]), self.table.header_span(columns[place]))
        if not self.source.combine and (repeat := Groups(ids).repeat()):
            what = f"the row for {show(ids[repeat[0]])}" if keys else "the one row of values"
            raise self._twice(what, repeat, (*keys, 0)[0], f"remove one of the rows, or {_COMBINE}")
        for column, label in zip(columns, labels, strict=True):
            values, whole = self._values(column), np.column_stack([ids, np.full(len(ids), label)])
            rows = np.flatnonzero((~np.isnan(values) & (not self.source.skip)) | (self._find(whole) >= 0))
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
            raise error(
                cause,
                self.table.span(row, columns[-1]),
                "remove it, add the key to the set, or write `skip others`",
            )
        return cells

    def _outside(self, place: int, key: int, span: Span) -> TssError:
        label = self.state.vocabulary.label(key)
        hint, _ = near_label(label, self.state.vocabulary.labels(self.survey.labels[place][:5000]))
        hint = self.table.doubt(str(label)) or hint
        if place < self.lead:
            otherwise = "the first column holds the scenario, unless `by` names one; see also `skip others`"
            return error(f"{written(label)} is not a scenario of the model", span, hint or otherwise)
        otherwise = "remove it, add it to the set, or pass over such keys with `skip others`"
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
        if self.source.combine:
            cells, values = _combined(
                cells[~np.isnan(values)], values[~np.isnan(values)], self.source.combine
            )
        self.cells.numbers[cells] = values


def _combined(cells: Ints, values: Floats, how: str) -> tuple[Ints, Floats]:
    """Each distinct cell, and its values joined."""
    first, group = Groups(cells[:, None]).distinct()
    joined = np.zeros(len(first)) if _JOINS[how] is np.add else values[first]
    _JOINS[how].at(joined, group, values)
    return cells[first], joined / np.bincount(group, minlength=len(first)) if how == "mean" else joined
