"""Fill a parameter from a long or a wide table."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..diagnostics import Span, TssError, error
from ..grammar import tree
from ..ir.arrays import Floats, Ints
from ..text import counted
from .cells import Cells
from .headers import column_ids, columns_text, fold, key_columns, key_ids, named_column
from .keys import Groups, written
from .spelling import near_label

if TYPE_CHECKING:
    from ..formats.tables import Table


class Reader:
    """`span` is the place that names the table."""

    def __init__(self, cells: Cells, table: Table, span: Span) -> None:
        self.cells, self.table, self.span = cells, table, span
        self.state, self.domain = cells.state, cells.domain
        self.lead = int(cells.by_scenario)
        self.names = (("scenario",),) * self.lead + self.domain.names
        self.width = len(self.names)

    def read(self, column: tree.String | None = None) -> None:
        table = self.table
        chosen = named_column(table, column) if column else table.find(self.cells.name)
        if not column and (layout := self._wide(chosen)):
            return self._read_wide(*layout)
        if chosen is not None and chosen < self.width and self._fits(list(range(self.width)), self.width):
            chosen = chosen if column or self.cells.node.labels else None
        keys = self._keys(self.width, [] if chosen is None else [chosen])
        return self._read_long(keys, self._only_other(keys) if chosen is None else chosen)

    @cached_property
    def _probability(self) -> list[int]:
        column = self.table.find("probability") if self.lead else None
        return [] if column is None else [column]

    def _keys(self, count: int, taken: list[int]) -> list[int]:
        """The columns that the headers name, unless only the leading ones hold the right labels."""
        taken = [*taken, *self._probability]
        leading = [column for column in range(len(self.table.headers)) if column not in taken][:count]
        named = key_columns(self.table, self.names[:count], taken)
        if named != leading and not self._fits(named, count) and self._fits(leading, count):
            return leading
        return named

    def _fits(self, columns: list[int], count: int) -> bool:
        with suppress(TssError):
            ids = key_ids(self.state, self.table, columns)
            return len(columns) == count and all(self._known(k, ids[:, k]).all() for k in range(count))
        return False

    def _labels(self, place: int) -> Ints:
        """Every label that one place of a key takes, perhaps with repeats."""
        return self.cells.scenarios.ids if place < self.lead else self.domain.ids[:, [place - self.lead]]

    def _known(self, place: int, ids: Ints) -> np.ndarray:
        return Groups(self._labels(place)).find(ids[:, None]) >= 0

    def _wide(self, named: int | None) -> tuple[list[int], list[int], Ints] | None:
        """The key columns, the value columns and their labels, if the headers are labels of the last index."""
        if not self.width:
            return None
        table, ids = self.table, self._header_ids()
        known = self._known(self.width - 1, ids)
        taken = [int(column) for column in np.flatnonzero(known)]
        unknown = len(known) - len(taken) - len(set(self._probability) - set(taken))
        keys = self._keys(self.width - 1, taken if unknown >= self.width - 1 else [])
        values = [
            k for k in range(len(table.headers)) if k not in keys and (known[k] or k not in self._probability)
        ]
        hits = int(known[values].sum())
        if hits and (hits == len(values) or (named is None and (len(values) != 2 or known[values[0]]))):
            return keys, values, ids[values]
        return None

    def _header_ids(self) -> Ints:
        """The headers as labels. One that differs from a label only by case is that label."""
        vocabulary, own = self.state.vocabulary, self._labels(self.width - 1)
        headers = [self.table.header_label(column) for column in range(len(self.table.headers))]
        ids = vocabulary.ids(headers)
        first, _ = Groups(own).distinct()
        if len(first) <= 100 * len(headers) + 1000:
            folded: dict[str, list[int]] = {}
            for key in own[first, 0].tolist():
                folded.setdefault(fold(str(vocabulary.label(key))), []).append(key)
            for column in np.flatnonzero(~self._known(self.width - 1, ids)):
                same = folded.get(fold(self.table.headers[column]), [])
                if len(same) == 1 and isinstance(vocabulary.label(same[0]), str):
                    ids[column] = same[0]
        return ids

    def _only_other(self, keys: list[int]) -> int:
        table, name = self.table, self.cells.name
        rest = [column for column in range(len(table.headers)) if column not in keys]
        rest = [column for column in rest if column not in self._probability]
        if len(rest) == 1:
            return rest[0]
        if rest:
            cause = (
                f"`{table.file}` has several columns that could hold `{name}`: {columns_text(table, rest)}"
            )
            wide = "; in a wide table the headers are the labels of the last index" if self.width else ""
            raise error(cause, self.span, f'choose one with `column "{table.headers[rest[0]]}"`{wide}')
        raise self._too_narrow()

    def _too_narrow(self) -> TssError:
        table, keys = self.table, counted(self.width, "key column")
        cause = f"`{table.file}` has {counted(len(table.headers), 'column')}, but `{self.cells.name}` needs {keys}"
        hint = "the first holds the scenario; " if self.lead else ""
        return error(
            f"{cause} and one of values", self.span, f"{hint}or give the labels of the last index as headers"
        )

    def _values(self, column: int) -> Floats:
        if self.cells.node.labels:
            return column_ids(self.state, self.table, column).astype(np.float64)
        return self.table.numbers(column)

    def _read_long(self, keys: list[int], column: int) -> None:
        if len(keys) < self.width:
            if column >= self.width or len(self.table.headers) < self.width:
                raise self._too_narrow()
            keys = list(range(self.width))
        table, ids = self.table, key_ids(self.state, self.table, keys)
        cells = self._cells(ids, lambda row, place: table.span(row, keys[place] if keys else column))
        values = self._values(column)
        if repeat := Groups(cells[:, None]).repeat():
            raise self._repeated(
                int(cells[repeat[0]]), *(table.span(row, (*keys, column)[0]) for row in repeat)
            )
        self._store(cells, values, column)

    def _read_wide(self, keys: list[int], columns: list[int], labels: Ints) -> None:
        table, ids = self.table, key_ids(self.state, self.table, keys)
        if len(keys) < self.width - 1:
            raise self._too_narrow()
        if repeat := Groups(labels[:, None]).repeat():
            cause = f"the column {self.state.vocabulary.show(labels[[repeat[0]]])} is given twice"
            raise error(cause, table.header_span(columns[repeat[0]]), "remove one of them")
        if not (known := self._known(self.width - 1, labels)).all():
            place = int(known.argmin())
            raise self._outside(self.width - 1, int(labels[place]), table.header_span(columns[place]))
        if repeat := Groups(ids).repeat():
            first, second = (table.span(row, (*keys, 0)[0]) for row in repeat[::-1])
            cause = (
                f"the row for {self.state.vocabulary.show(ids[repeat[0]])}"
                if keys
                else "the one row of values"
            )
            raise error(
                f"{cause} is given twice, first on line {first.line}", second, "remove one of the rows"
            )
        for column, label in zip(columns, labels, strict=True):
            values = self._values(column)
            whole = np.column_stack([ids, np.full(len(ids), label)])
            rows = np.flatnonzero(~np.isnan(values) | (self._find(whole) >= 0))
            columns_of = (*keys, column)
            cells = self._cells(
                whole[rows], lambda row, k, r=rows, c=columns_of: table.span(int(r[row]), c[k])
            )  # type: ignore[misc]
            self._store(cells, values[rows], column, rows)

    def _find(self, ids: Ints) -> Ints:
        positions = self.domain.groups.find(ids[:, self.lead :])
        if not self.lead:
            return positions
        scenarios = self.cells.scenarios.groups.find(ids[:, :1])
        return np.where((scenarios < 0) | (positions < 0), -1, scenarios * len(self.domain) + positions)

    def _cells(self, ids: Ints, locate: Callable[[int, int], Span]) -> Ints:
        cells = self._find(ids)
        if len(cells) and cells.min() < 0:
            row = int(cells.argmin())
            for place in range(self.width):
                if not self._known(place, ids[row, place : place + 1])[0]:
                    raise self._outside(place, int(ids[row, place]), locate(row, place))
            cause = f"{self.state.vocabulary.show(ids[row, self.lead :])} is not in the index of `{self.cells.name}`"
            raise error(cause, locate(row, self.lead), "remove the row, or add the key to the set")
        return cells

    def _outside(self, place: int, key: int, span: Span) -> TssError:
        vocabulary, own = self.state.vocabulary, self._labels(place)
        label = vocabulary.label(key)
        hint, _ = near_label(label, vocabulary.labels(own[Groups(own).distinct()[0][:5000], 0]))
        what = "a scenario of the model" if place < self.lead else f"in the index of `{self.cells.name}`"
        otherwise = "remove it, or declare the parameter over a set that holds it"
        if place < self.lead:
            otherwise = "the first column of a random table holds the scenario"
        return error(f"{written(label)} is not {what}", span, hint or otherwise)

    def _repeated(self, cell: int, again: Span, first: Span) -> TssError:
        cause = f"{self.cells.describe(cell)} is given twice, first on line {first.line}"
        return error(cause, again, "remove one of the rows, or add the missing set to the index")

    def _store(self, cells: Ints, values: Floats, column: int, rows: Ints | None = None) -> None:
        def span(place: int) -> Span:
            return self.table.span(place if rows is None else int(rows[place]), column)

        if not self.cells.node.default and np.isnan(values).any():
            place = int(np.isnan(values).argmax())
            cause = f"the cell for {self.cells.describe(int(cells[place]))} is empty"
            raise error(cause, span(place), "fill it in, or end the statement with `default 0`")
        if self.cells.node.labels:
            self.cells.check_labels(cells, values, span)
        self.cells.numbers[cells] = values
