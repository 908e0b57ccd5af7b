"""The `set` statement."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...common import limits
from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Ints
from ..core import places
from ..core.frames import Frame
from ..core.keys import Groups
from ..core.spelling import near_label
from ..core.state import Compilation, Domain, Entry
from ..core.values import Sets
from ..data import objects, overrides
from ..data.headers import (
    key_columns,
    key_ids,
    named_column,
    named_keys,
    open_table,
    refuse_clauses,
    value_columns,
    warn_of_skipped,
)
from ..expressions.sets import shape

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from ...common.diagnostics import Span
    from ...formats.tables import Table


def declare_set(state: Compilation, node: tree.Set) -> Entry:
    frame, name = Frame.single(state, places.fixed("a set")), node.name.name
    within = [frame.sets(part) for part in node.within]
    names = [own for part in within for own in (part.names or ((),) * max(1, part.width))]
    source, given = node.source, objects.eager(state.settings.values.get(name), name)
    if isinstance(given, str):
        source, given = overrides.from_text(given, node, True), None
    if objects.is_data_frame(given):
        table = objects.table_of(given, name, node.name.span)
        members = _set_from(state, node, table, objects.clauses(node, table, node.name.span), within, names)
    elif given is None and isinstance(source, tree.FromFile):
        members = _set_from(state, node, open_table(state, source), source, within, names)
    elif given is None and isinstance(source, tree.Absent):
        raise overrides.missing(state, node)
    else:
        source = source if given is None else overrides.set_expression(given, node.name.span, name)
        assert isinstance(source, tree.Expression)
        members = frame.sets(source)
        items = (
            source.items
            if isinstance(source, tree.SetLiteral) and len(source.items) == len(members.ids)
            else ()
        )
        if within and not len(members.ids):
            members = Sets(np.zeros((0, len(names)), np.int64))

        def locate(row: int, _: int = 0) -> Span:
            return items[row].span if items else source.span

        for place, own in enumerate(members.ids.T if items else ()):
            state.dates.note((name, place), own, locate)
        if (ids := _as_within(state, node, members.ids, within)) is not members.ids:
            members = replace(members, ids=ids[Groups(ids).distinct()[0]])
        _check_within(state, node, members.ids, within, locate)
    known = [members.names[k] if len(members.names) == members.width else () for k in range(members.width)]
    known = [(*own, *names[k]) if names else own for k, own in enumerate(known)]
    known = [(name, *own) for own in known] if members.width == 1 else [(*own, name) for own in known]
    return Entry(node, Domain(np.zeros((1, 0), np.int64)), Sets(members.ids, None, tuple(known)))


def _set_from(
    state: Compilation,
    node: tree.Set,
    table: Table,
    source: tree.FromFile,
    within: list[Sets],
    names: list[tuple[str, ...]],
) -> Sets:
    column = source.column
    refuse_clauses(source, "a set", bool(within))
    if column and (len(names) > 1 or source.by):
        hint = 'remove `column`; `by ("a", "b")` names the columns of tuples'
        raise error("a set of tuples comes from the leading columns", column.span, hint)
    if source.by:
        columns = named_keys(table, source.by)
    elif column:
        columns = [named_column(table, column)]
    else:
        taken = value_columns(state, table, names if len(names) > 1 else [(node.name.name,)])
        columns = key_columns(table, names if len(names) > 1 else [()], taken)
        if taken and len(names) < 2:
            columns = key_columns(table, [(node.name.name, *(names[0] if names else ()))], taken)
    if len(columns) < len(names):
        cause = f"`{node.name.name}` holds {shape(len(names))}, but `{table.file}` has too few columns"
        raise error(cause, table.header_span(), f"give it {len(names)} columns of labels")
    if not (column or source.by) and columns == [0] and (named := key_columns(table, [[node.name.name]])[0]):
        first, other = table.headers[0], table.headers[named]
        cause = f"`{node.name.name}` takes the first column of `{table.file}`, `{first}`, and not `{other}`"
        state.warn(cause, node.name.span, f'say which is meant, as in `column "{other}"`')
    ids = _as_within(state, node, key_ids(state, table, columns, source.skip), within)
    if source.skip and len(names) == len(columns):
        kept = np.logical_and.reduce([part.holds(own) for part, own in _places(ids, within)])
        warn_of_skipped(state, table, int((~kept).sum()), 0, source.path.span)
        ids = ids[kept]
    state.warnings += table.warnings
    limits.SET_SIZE.check(len(ids), f"`{node.name.name}`", node.name.span)
    _check_within(state, node, ids, within, lambda row, place: table.span(row, columns[place]))
    rows, _ = Groups(ids).distinct()
    return Sets(ids[rows], None, tuple((table.headers[k],) if table.headers[k] else () for k in columns))


def _places(ids: Ints, within: list[Sets]) -> Iterator[tuple[Sets, Ints]]:
    """Each set after `within`, and the part of the members that belongs to it."""
    return zip(within, np.split(ids, np.cumsum([max(1, part.width) for part in within])[:-1], 1), strict=True)


def _as_within(state: Compilation, node: tree.Set, ids: Ints, within: list[Sets]) -> Ints:
    """With dates spelt as in the sets after `within`."""
    if not within:
        return ids
    spelt = np.hstack([state.dates.respelt(own, part.ids, node.span) for part, own in _places(ids, within)])
    return ids if np.array_equal(spelt, ids) else spelt


def _check_within(
    state: Compilation, node: tree.Set, ids: Ints, within: list[Sets], locate: Callable[[int, int], Span]
) -> None:
    wanted, start = sum(max(1, part.width) for part in within), 0
    if not within or not len(ids):
        return
    if wanted != ids.shape[1]:
        cause = f"`{node.name.name}` is declared to hold {shape(wanted)}, but these are {shape(ids.shape[1])}"
        raise error(cause, locate(0, 0), "give `within` one set for each place")
    for part, expression in zip(within, node.within, strict=True):
        own = ids[:, start : start + max(1, part.width)]
        if not (known := part.holds(own)).all():
            row, vocabulary = int(known.argmin()), state.vocabulary
            hint, _ = near_label(vocabulary.label(own[row, 0]), vocabulary.labels(part.ids[:5000].ravel()))
            cause = f"{vocabulary.show(own[row])} is not in `{state.text(expression.span)}`"
            raise error(
                cause,
                locate(row, start),
                hint if own.shape[1] == 1 and hint else "add it to that set, or remove it here",
            )
        start += own.shape[1]
