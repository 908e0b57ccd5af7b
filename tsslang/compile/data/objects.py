"""Series, data frames and labelled arrays. Their libraries are never imported: the objects are asked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.diagnostics import Span, error
from ...grammar import tree
from ..core.state import Compilation, Domain
from .headers import names_key

if TYPE_CHECKING:
    from ...formats.tables import Table


def is_data_frame(value: object) -> bool:
    return hasattr(value, "columns") and not isinstance(value, Mapping)


def eager(value: Any, name: str) -> Any:
    """The data of a lazy frame, or a dataset's variable of this name."""
    if hasattr(type(value), "collect"):
        return value.collect()
    if hasattr(value, "data_vars"):
        if name not in value.data_vars and len(value.data_vars) != 1:
            raise error(
                f"the dataset given for `{name}` has no variable of that name", hint="give one variable"
            )
        return value[name if name in value.data_vars else next(iter(value.data_vars))]
    return value


def for_parameter(value: Any, state: Compilation, node: tree.Param, domain: Domain) -> Any:
    """An array, a series or a data frame whose axes are in the order of the index."""
    value, names = eager(value, node.name.name), (("scenario",),) * node.random + domain.names
    if hasattr(value, "dims"):
        value = value.transpose(*(value.dims[k] for k in _order(value.dims, names)))
        if not value.indexes:
            return value.to_numpy()
        places = [state.draws.labels] * node.random + [_members(state, own) for own in domain.ids.T]
        bare = zip(value.dims, value.shape, places, strict=False)
        labels = {dim: list(own) for dim, size, own in bare if dim not in value.indexes and size == len(own)}
        value = value.assign_coords(labels).to_series().dropna()
    if is_data_frame(value) and getattr(value.columns, "nlevels", 1) > 1:
        value = value.stack(list(range(value.columns.nlevels))).dropna()
    if not is_data_frame(value) and getattr(getattr(value, "index", None), "nlevels", 1) > 1:
        value = value.reorder_levels(_order(value.index.names, names))
    return _by_position(value, state, domain, len(names))


def _members(state: Compilation, column: Any) -> list[int | str]:
    return list(dict.fromkeys(state.vocabulary.labels(column)))


def _order(axes: Sequence[object], names: Sequence[Sequence[str]]) -> list[int]:
    """For each place of a key, the axis that is named for it alone, or else the next that is left."""
    if len(axes) != len(names):
        return list(range(len(axes)))
    claims = [[place for place, own in enumerate(names) if names_key(str(axis), own)] for axis in axes]
    named = {own[0]: axis for axis, own in enumerate(claims) if len(own) == 1 and claims.count(own) == 1}
    rest = (axis for axis in range(len(axes)) if axis not in named.values())
    return [named[place] if place in named else next(rest) for place in range(len(names))]


def is_unlabelled(value: Any) -> bool:
    """Whether the index of a series or a data frame is just its row numbers."""
    index: Any = getattr(value, "index", None)
    return type(index).__name__ == "RangeIndex" and not (index.name or index.start)


def _by_position(value: Any, state: Compilation, domain: Domain, keys: int) -> Any:
    """A series without labels is an array. So is such a data frame, if its columns are the last index.

    Row numbers that a selection left with gaps are dropped where the columns hold all `keys`.
    """
    if not is_data_frame(value) or not hasattr(value, "index"):
        return value.to_numpy() if is_unlabelled(value) else value
    labels = state.vocabulary.labels(domain.sets[-1].ids.ravel()) if domain.sets else []
    others = set(value.columns) - set(labels)
    if is_unlabelled(value) and keys > 1 and not others and len(labels) == len(value.columns):
        return value[labels].to_numpy()
    spare = len(others) >= (keys + 1 if len(others) == len(value.columns) else max(1, keys - 1))
    return (
        value.reset_index(drop=True)
        if spare and not value.index.name and value.index.dtype.kind == "i"
        else value
    )


def table_of(frame: Any, name: str, span: Span) -> Table:
    """A data frame as a table. An index that is more than the row numbers gives the leading columns."""
    from ...formats.tables import Table
    from ...formats.tables.grid import Grid, LazyColumn

    if hasattr(frame, "index") and not is_unlabelled(frame):
        frame = frame.reset_index()
    headers, title = list(frame.columns), f"the data frame for {name}"
    if len(set(headers)) < len(headers):
        raise error(f"{title} has two columns of one name", span, "rename one of them")
    columns = [LazyColumn(len(frame), partial(_cells, frame[header])) for header in headers]
    lines, positions = range(1, len(frame) + 1), [*range(len(headers))]
    return Table(Grid(title, "", [*map(str, headers)], 0, columns, lines, positions, lambda *_: span))


def clauses(node: tree.Set | tree.Param | tree.Scenarios, table: Table, span: Span) -> tree.FromFile:
    """How to read a data frame: as the statement reads its file, as far as the frame has those columns."""
    path = tree.String(span, table.file)
    if not isinstance(source := node.source, tree.FromFile):
        return tree.FromFile(span, path, None, None)
    column = source.column if source.column and table.find(source.column.value) is not None else None
    by = source.by if all(table.find(name.value) is not None for name in source.by) else ()
    return replace(source, path=path, column=column, by=by)


def _cells(column: Any, rows: slice) -> list[str]:
    items = getattr(column, "iloc", column)[rows]
    if hasattr(items, "factorize") and items.dtype.kind == "M":
        codes, distinct = items.factorize()
        return [*map([*map(_cell, distinct), ""].__getitem__, codes.tolist())]
    return [*map(_cell, items.to_list() if hasattr(items, "to_list") else items)]


def _cell(item: object) -> str:
    if isinstance(item, str):
        return item
    if isinstance(item, float) and item.is_integer() and abs(item) < 2**53:
        return str(int(item))
    text = "" if item is None or item is np.ma.masked else str(item)
    return "" if text in ("nan", "<NA>", "NaT") else text
