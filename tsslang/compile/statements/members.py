"""The `set` statement."""

from __future__ import annotations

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
from ..core.state import Domain, Entry, State
from ..core.values import Sets
from ..data import overrides
from ..data.headers import key_columns, key_ids, named_column, open_table, value_columns
from ..expressions.sets import shape

if TYPE_CHECKING:
    from collections.abc import Callable

    from ...common.diagnostics import Span
    from ...formats.tables import Table


def declare_set(state: State, node: tree.Set) -> Entry:
    frame, name = Frame.single(state, places.fixed("a set")), node.name.name
    within = [frame.sets(part) for part in node.within]
    names = [own for part in within for own in (part.names or ((),) * max(1, part.width))]
    source, given = node.source, state.settings.values.get(name)
    if isinstance(given, str):
        overrides.from_text(given, node, False)
    if overrides.is_data_frame(given):
        members = _set_from(state, node, overrides.table_of(given, name, node.name.span), None, within, names)
    elif given is None and isinstance(source, tree.FromFile):
        members = _set_from(state, node, open_table(state, source), source.column, within, names)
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
        _check_within(
            state, node, members.ids, within, lambda row, _: items[row].span if items else source.span
        )
    known = [members.names[k] if len(members.names) == members.width else () for k in range(members.width)]
    known = [(*own, *names[k]) if names else own for k, own in enumerate(known)]
    known = [(name, *own) for own in known] if members.width == 1 else [(*own, name) for own in known]
    return Entry(node, Domain(np.zeros((1, 0), np.int64)), Sets(members.ids, None, tuple(known)))


def _set_from(
    state: State,
    node: tree.Set,
    table: Table,
    column: tree.String | None,
    within: list[Sets],
    names: list[tuple[str, ...]],
) -> Sets:
    if column and len(names) > 1:
        raise error("a set of tuples comes from the leading columns", column.span, "remove `column`")
    if column:
        columns = [named_column(table, column)]
    else:
        taken = value_columns(state, table, names if len(names) > 1 else [(node.name.name,)])
        columns = key_columns(table, names if len(names) > 1 else [()], taken)
        if taken and len(names) < 2:
            columns = key_columns(table, [(node.name.name, *(names[0] if names else ()))], taken)
    if len(columns) < len(names):
        cause = f"`{node.name.name}` holds {shape(len(names))}, but `{table.file}` has too few columns"
        raise error(cause, table.header_span(), f"give it {len(names)} columns of labels")
    if not column and columns == [0] and (named := key_columns(table, [[node.name.name]])[0]):
        first, other = table.headers[0], table.headers[named]
        cause = f"`{node.name.name}` takes the first column of `{table.file}`, `{first}`, and not `{other}`"
        state.warn(cause, node.name.span, f'say which is meant, as in `column "{other}"`')
    ids = key_ids(state, table, columns)
    limits.SET_SIZE.check(len(ids), f"`{node.name.name}`", node.name.span)
    _check_within(state, node, ids, within, lambda row, place: table.span(row, columns[place]))
    rows, _ = Groups(ids).distinct()
    return Sets(ids[rows], None, tuple((table.headers[k],) if table.headers[k] else () for k in columns))


def _check_within(
    state: State, node: tree.Set, ids: Ints, within: list[Sets], locate: Callable[[int, int], Span]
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
