"""Open a table, and find its key columns: the leading ones, unless the headers name them."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...common.diagnostics import Span, TssError, error
from ...common.text import counted, listed
from ...grammar import tree
from ...ir.arrays import Ints
from ..core.spelling import nearest
from ..core.state import Compilation

if TYPE_CHECKING:
    from ...formats.tables import Table


def open_table(state: Compilation, source: tree.FromFile) -> Table:
    from ...formats.tables import read_table

    path, sheet = source.file, source.sheet.value if source.sheet else None
    if not path.strip() or "\0" in path:
        raise error("this is not the name of a file", source.path.span, 'give a path such as "data.csv"')
    key = _place(state, source)
    if key not in state.tables:
        try:
            state.tables[key] = read_table(key[0], source.path.span, sheet)
        except TssError as fault:
            state.tables[key] = fault
    table = state.tables[key]
    if isinstance(table, TssError):
        raise table
    return table


def _place(state: Compilation, source: tree.FromFile) -> tuple[Path, str | None]:
    return state.folder / source.file, source.sheet.value if source.sheet else None


def named_column(table: Table, name: tree.String) -> int:
    column = table.find(name.value)
    if column is None:
        near = nearest(name.value, table.headers)
        hint = (
            f"did you mean `{near}`?"
            if near
            else f"its columns are {columns_text(table, range(len(table.headers)))}"
        )
        raise error(f"`{table.file}` has no column `{name.value}`", name.span, table.doubt() or hint)
    return column


def columns_text(table: Table, columns: Sequence[int]) -> str:
    return listed([f"`{table.headers[column]}`" for column in columns])


def named_keys(table: Table, names: Sequence[tree.String]) -> list[int]:
    """The columns after `by`."""
    columns = [named_column(table, name) for name in names]
    for place, name in enumerate(names):
        if columns[place] in columns[:place]:
            raise error(f"`by` names the column `{name.value}` twice", name.span, "name each key column once")
    return columns


def refuse_clauses(source: tree.FromFile, what: str, skips: bool) -> None:
    """`combine`, and unless the statement `skips`, `skip others`."""
    if source.combine:
        raise error(f"{what} has no values to combine", source.span, "remove `combine`: a repeat counts once")
    if source.skip and not skips:
        hint = "remove it; a set is cut down by `within`, and `scenarios S` takes any set"
        raise error(f"`skip others` needs an index, and {what} has none", source.span, hint)


def warn_of_skipped(state: Compilation, table: Table, rows: int, columns: int, span: Span) -> None:
    parts = [f"{rows:,} of {counted(len(table), 'row')}"] * bool(rows)
    parts += [counted(columns, "column")] * bool(columns)
    if parts:
        hint = "no row is left: are the keys spelt as in the sets?" if rows and rows == len(table) else ""
        state.warn(
            f"skipped {' and '.join(parts)} of `{table.file}`, with keys outside the index", span, hint
        )


def column_ids(state: Compilation, table: Table, column: int, optional: bool = False) -> Ints:
    codes, distinct = table.labels(column, optional)
    ids = state.vocabulary.ids(distinct)
    state.dates.note((table, column), ids, lambda place: table.span(int((codes == place).argmax()), column))
    return ids[codes]


def key_ids(state: Compilation, table: Table, columns: Sequence[int], optional: bool = False) -> Ints:
    return np.column_stack(
        [np.zeros((len(table), 0), np.int64), *(column_ids(state, table, k, optional) for k in columns)]
    )


def fold(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name.casefold())


def _forms(name: str) -> set[str]:
    """A name in the singular and the plural."""
    word = fold(name)
    singular = (
        {word.removesuffix("s"), word.removesuffix("es"), re.sub("ies$", "y", word)}
        if len(word) > 2
        else set()
    )
    return ({word} | singular) - {""}


def key_columns(table: Table, names: Sequence[Sequence[str]], taken: Collection[int] = ()) -> list[int]:
    """A column for each place of a key. A place takes the column whose header names it and no other.

    The others take the leading columns that are left, in order. `taken` holds values, and so no key.
    """
    forms = [set().union(*map(_forms, own)) for own in names]
    free = [column for column in range(len(table.headers)) if column not in taken]
    claims: list[list[int]] = [[] for _ in names]
    for column in free:
        header = _forms(table.headers[column])
        places = [place for place, own in enumerate(forms) if own & header]
        if len(places) == 1:
            claims[places[0]].append(column)
    named = {own[0] for own in claims if len(own) == 1}
    rest = iter(column for column in free if column not in named)
    columns = [own[0] if len(own) == 1 else next(rest, -1) for own in claims]
    return [column for column in columns if column >= 0]


def names_key(header: str, names: Sequence[str]) -> bool:
    return any(_forms(header) & _forms(name) for name in names)


def value_columns(state: Compilation, table: Table, names: Sequence[Sequence[str]]) -> list[int]:
    """The columns that a set passes over: those of values, if one stands where its labels are expected.

    A column holds values if a parameter that reads the table is named as its header. One that a `column`
    picks may be labels as well, unless another header names the set.
    """
    own = [name for place in names for name in place]
    named = any(names_key(header, own) for header in table.headers)
    wanted = set()
    for node in state.declarations:
        if isinstance(node, tree.Param) and isinstance(source := node.source, tree.FromFile):
            same = state.tables.get(_place(state, source)) is table
            if same and not node.labels and (named or not source.column):
                wanted.add(fold(source.column.value if source.column else node.name.name))
    headers = enumerate(table.headers)
    taken = [k for k, header in headers if fold(header) in wanted and not names_key(header, own)]
    room = len(table.headers) - len(taken) >= len(names)
    return taken if room and taken and taken[0] < len(names) else []
