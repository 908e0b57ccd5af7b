"""Tell a long table from a wide one, and find the columns of its keys and of its values."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...common.diagnostics import TssError, error
from ...common.text import counted
from ...grammar import tree
from ...ir.arrays import Bools, Ints
from ..core.keys import Groups
from .cells import Cells
from .headers import columns_text, fold, key_columns, key_ids, named_column, named_keys, names_key

if TYPE_CHECKING:
    from ...formats.tables import Table


@dataclass(frozen=True, eq=False)
class Layout:
    """A long table has one column of values. In a wide one, each has a label of the last index."""

    keys: list[int]
    values: list[int]
    labels: Ints | None = None


class Survey:
    """A table beside the places of a parameter's key. `source` is the text that names the table."""

    def __init__(self, cells: Cells, table: Table, source: tree.FromFile) -> None:
        self.cells, self.table, self.source, self.span = cells, table, source, source.path.span
        self.lead = int(cells.by_scenario)
        self._names = (("scenario",),) * self.lead + cells.domain.names
        self.width = len(self._names)
        self._columns = range(len(table.headers))

    @cached_property
    def labels(self) -> list[Ints]:
        """The labels that each place of a key takes."""
        scenarios = [self.cells.scenarios.ids[:, 0]] if self.lead else []
        return [*scenarios, *(own[Groups(own[:, None]).distinct()[0]] for own in self.cells.domain.ids.T)]

    def known(self, place: int, ids: Ints) -> Bools:
        return Groups(self.labels[place][:, None]).find(ids[:, None]) >= 0

    def respelt(self, place: int, ids: Ints) -> Ints:
        """With each date that the index spells in another way spelt as there."""
        return self.cells.state.dates.respelt(ids[:, None], self.labels[place][:, None], self.span)[:, 0]

    def key_ids(self, columns: list[int]) -> Ints:
        ids = key_ids(self.cells.state, self.table, columns, self.source.skip)
        for place in range(len(columns)):
            ids[:, place] = self.respelt(place, ids[:, place])
        return ids

    def layout(self) -> Layout:
        column = self.source.column
        chosen = named_column(self.table, column) if column else self.table.find(self.cells.name)
        if self.source.by:
            return self._by_name(named_keys(self.table, self.source.by), chosen)
        if not column and self.width and (wide := self._wide(chosen is not None)):
            return wide
        leading = list(range(self.width))
        if chosen in leading and self._fits(leading) and not self._keys_are_named_beside(chosen or 0):
            if column:
                return Layout(leading, [leading[chosen or 0]])
            chosen = chosen if self.cells.node.labels and len(self._columns) > self.width + 1 else None
        keys = self._keys(self.width, [] if chosen is None else [chosen])
        if chosen is None and self.cells.node.labels and sorted(keys) != leading and self._fits(leading):
            keys = leading  # a header that names the set may as well stand over the values
        return Layout(keys, [self._only_other(keys) if chosen is None else chosen])

    def _by_name(self, keys: list[int], chosen: int | None) -> Layout:
        """With one key column too few, the headers hold the last index."""
        if len(keys) == self.width:
            chosen = None if chosen in keys and not self.source.column else chosen
            return Layout(keys, [self._only_other(keys) if chosen is None else chosen])
        if len(keys) == self.width - 1 and not self.source.column:
            ids = self._header_ids()
            known = self.known(self.width - 1, ids)
            values = [k for k in self._columns if k not in keys and (known[k] or k not in self._probability)]
            if known[values].any():
                return Layout(keys, values, ids[values])
        needs = counted(self.width, "key column")
        hint = "name one for each index, in order" + ", after that of the scenario" * self.lead
        cause = f"`by` names {counted(len(keys), 'column')}, but `{self.cells.name}` needs {needs}"
        raise error(cause, self.source.by[0].span, hint)

    def _keys_are_named_beside(self, column: int) -> bool:
        """Whether other headers name every place of the key, which leaves this column to the values."""
        keys = key_columns(self.table, self._names, [column])
        pairs = zip(keys, self._names, strict=False)
        named = len(keys) == self.width and all(names_key(self.table.headers[k], own) for k, own in pairs)
        return named and self._fits(keys)

    @cached_property
    def _probability(self) -> list[int]:
        column = self.table.find("probability")
        return [] if column is None else [column]

    def _keys(self, count: int, taken: list[int]) -> list[int]:
        """The columns that the headers name, unless only the leading ones hold the right labels."""
        skipped = {*taken, *self._probability}
        leading = [column for column in self._columns if column not in skipped][:count]
        if len(leading) < count:
            raise self._too_narrow()
        named = key_columns(self.table, self._names[:count], skipped)
        return leading if named != leading and not self._fits(named) and self._fits(leading) else named

    def _fits(self, columns: list[int]) -> bool:
        if all(column in self._columns for column in columns):
            with suppress(TssError):
                known = (self.known(place, own) for place, own in enumerate(self.key_ids(columns).T))
                return all(own.any() if self.source.skip else own.all() for own in known)
        return False

    def _wide(self, is_named: bool) -> Layout | None:
        """Where the headers are labels of the last index, or some are and no long reading is likely."""
        ids = self._header_ids()
        known = self.known(self.width - 1, ids)
        others = [column for column in np.flatnonzero(~known) if column not in self._probability]
        if not known.any():
            return None
        keys = self._keys(
            self.width - 1, np.flatnonzero(known).tolist() if len(others) >= self.width - 1 else []
        )
        values = [k for k in self._columns if k not in keys and (known[k] or k not in self._probability)]
        hits = int(known[values].sum())
        mixed = (
            hits and not is_named and (len(values) != 2 or known[values[0]] or self._is_skipped(values[0]))
        )
        if mixed or 0 < hits == len(values):
            return Layout(keys, values, ids[values])
        return None

    def _is_skipped(self, column: int) -> bool:
        """Whether a column is one of a wide table that is passed over, and not the last key of a long one."""
        if not self.source.skip:
            return False
        return not self.known(
            self.width - 1, key_ids(self.cells.state, self.table, [column], True)[:, 0]
        ).any()

    def _header_ids(self) -> Ints:
        """The headers as labels. One that differs from a label only by case is that label."""
        vocabulary, own = self.cells.state.vocabulary, self.labels[-1]
        ids = vocabulary.ids(map(self.table.header_label, self._columns))
        self.cells.state.dates.note(self.table, ids, self.table.header_span)
        ids = self.respelt(self.width - 1, ids).copy()
        if len(own) <= 100 * len(ids) + 1000:
            folded: dict[str, list[int]] = {}
            for key, label in zip(own.tolist(), vocabulary.labels(own), strict=True):
                if isinstance(label, str):
                    folded.setdefault(fold(label), []).append(key)
            for column in np.flatnonzero(~self.known(self.width - 1, ids)):
                if len(same := folded.get(fold(self.table.headers[column]), [])) == 1:
                    ids[column] = same[0]
        return ids

    def _only_other(self, keys: list[int]) -> int:
        table, name = self.table, self.cells.name
        rest = [k for k in self._columns if k not in keys and not (self.lead and k in self._probability)]
        if not rest:
            raise self._too_narrow()
        if len(rest) > 1:
            cause = (
                f"`{table.file}` has several columns that could hold `{name}`: {columns_text(table, rest)}"
            )
            wide = "; in a wide table the headers are the labels of the last index" if self.width else ""
            raise error(cause, self.span, f'choose one with `column "{table.headers[rest[0]]}"`{wide}')
        return rest[0]

    def _too_narrow(self) -> TssError:
        has, needs = counted(len(self._columns), "column"), counted(self.width, "key column")
        cause = f"`{self.table.file}` has {has}, but `{self.cells.name}` needs {needs} and one of values"
        hint = "add the missing column, or give the labels of the last index as headers"
        return error(cause, self.span, hint + "; the first column holds the scenario" * self.lead)
