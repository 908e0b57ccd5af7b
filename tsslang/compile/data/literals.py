"""Fill a parameter from nested lists and tables."""

from __future__ import annotations

from itertools import accumulate

import numpy as np

from ...common.diagnostics import Diagnostic, TssError, error
from ...common.text import counted
from ...grammar import tree
from ...grammar.lexer import spelt
from ...ir.arrays import Floats, Ints
from ..core.frames import Frame
from ..core.keys import Groups
from ..core.spelling import near_label
from ..expressions.indexes import expand
from ..expressions.sets import literal_key
from .cells import Cells

_CONTAINERS = (tree.List, tree.ListComprehension, tree.Mapping)


def is_table(node: tree.Expression) -> bool:
    """Whether an expression lists values, as opposed to giving each by a formula."""
    if isinstance(node, tree.Conditional):
        return is_table(node.then) or is_table(node.otherwise)
    return isinstance(node, _CONTAINERS) or (isinstance(node, tree.SetLiteral) and not node.items)


def fill(cells: Cells, node: tree.Expression) -> None:
    _fill(cells, node, np.arange(len(cells.numbers)), 0)


def _fill(cells: Cells, node: tree.Expression, rows: Ints, column: int) -> None:
    """`rows` are the cells whose keys agree before `column`."""
    if not is_table(node):
        if isinstance(node, tree.SetLiteral):
            raise error(
                "this is a set, not a table", node.span, "write `[a, b]` in set order, or `{key: value}`"
            )
        cells.evaluate(node, rows)
    elif isinstance(node, tree.Conditional):
        chosen = cells.frame_of(rows).constants(node.condition, "a choice between lists") != 0
        for branch, own in ((node.then, rows[chosen]), (node.otherwise, rows[~chosen])):
            if len(own):
                _fill(cells, branch, own, column)
    elif column >= cells.keys.width:
        deep = f"`{cells.name}` has no {'further ' if cells.domain.width else ''}index"
        hint = "remove a pair of brackets, or add a set to the index, as in `param p[S] = [...]`"
        raise error(f"a single value is needed here: {deep}", node.span, hint)
    elif isinstance(node, tree.Mapping):
        _fill_mapping(cells, node, rows, column)
    elif isinstance(node, tree.List):
        places, end = _places(cells, node, len(node.items), rows, column)
        _check_depth(cells, node, end)
        _fill_items(cells, node.items, rows, places, end)
    elif isinstance(node, tree.ListComprehension):
        _fill_comprehension(cells, node, rows, column)


def _check_depth(cells: Cells, node: tree.List, end: int) -> None:
    """A flat list of numbers would be spread over the indexes that are left, which is seldom meant."""
    if end < cells.keys.width and node.items and not np.isnan(_plain(cells, node.items)).any():
        cause = f"each item of this list must be a list itself, over `{cells.keys.titles[end]}`"
        hint = "nest the lists in the order of the index" + ", after the scenario" * cells.by_scenario
        raise error(cause, node.span, hint)


def _places(cells: Cells, node: tree.Expression, count: int, rows: Ints, column: int) -> tuple[Ints, int]:
    """For each cell, the item of a list that it takes, and the column at which the next index begins."""
    keys = cells.keys
    level, end = next((k, end) for k, end in enumerate(accumulate(keys.widths)) if end > column)
    ids, source = keys.ids[rows, column:end], keys.sets[level]
    if source.owner is None and source.width == end - column and len(source.ids) == count:
        return source.groups.find(ids) if len(ids) else rows, end
    first, places = Groups(ids).distinct()
    if len(first) > count and cells.node.default:
        return np.where(places < count, places, -1), end
    if len(first) != count:
        title = keys.titles[column]
        wanted = f"there are {counted(len(first), 'scenario')}"
        if level or not cells.by_scenario:
            wanted = (
                f"`{title}` has {counted(len(first), 'member')}"
                if title != "index"
                else f"{len(first)} are needed"
            )
        hint = "give one value for each, in order"
        if cells.by_scenario and not level and cells.domain.width:
            hint = "the outer list runs over the scenarios, and the inner lists over the index"
        raise error(f"this list has {counted(count, 'item')}, but {wanted}", node.span, hint)
    return places, end


def _fill_items(cells: Cells, items: tuple[tree.Expression, ...], rows: Ints, places: Ints, end: int) -> None:
    """Cell `rows[k]` takes item `places[k]`, or none for -1."""
    plain = _plain(cells, items)
    cells.numbers[rows] = np.append(plain, np.nan)[places]
    others = np.flatnonzero(np.isnan(plain))
    if len(others):
        order = np.argsort(places, kind="stable")
        edges = np.searchsorted(places[order], np.arange(len(items) + 1))
        for item in others:
            if edges[item] < edges[item + 1]:
                _fill(cells, items[item], rows[order[edges[item] : edges[item + 1]]], end)


def _plain(cells: Cells, items: tuple[tree.Expression, ...]) -> Floats:
    """The items that are a bare number or label, and NaN for the others."""
    if cells.node.labels:
        keys = (literal_key(item) for item in items)
        return np.array(
            [cells.state.vocabulary.id(key[0]) if key and len(key) == 1 else np.nan for key in keys], float
        )
    return np.fromiter(map(_number, items), np.float64, len(items))


def _number(node: tree.Expression) -> float:
    if isinstance(node, tree.Negate):
        return -_number(node.operand)
    return float(node.value) if isinstance(node, tree.Number) and abs(node.value) < 1e308 else np.nan


def _fill_comprehension(cells: Cells, node: tree.ListComprehension, rows: Ints, column: int) -> None:
    """The list's own names become further bindings of the cells that it fills."""
    frame = cells.frame_of(rows)
    used = [name for name in frame.bound if name in cells.state.names_in(node.index)]
    first, group = Groups(frame.keys(used)).distinct()
    for place, row in enumerate(first):
        inner = expand(frame.take(first[place : place + 1]), node.index).frame
        own = rows[group == group[row]]
        places, end = _places(cells, node, inner.size, own, column)
        own, places = own[places >= 0], places[places >= 0]
        with cells.binding(
            own, {name: ids[places] for name, ids in inner.bound.items() if name not in frame.bound}
        ):
            _fill(cells, node.element, own, end)


def _fill_mapping(cells: Cells, node: tree.Mapping, rows: Ints, column: int) -> None:
    state = cells.state
    keys = [_key(cells, key) for key in node.keys]
    for size in dict.fromkeys(map(len, keys)):
        chosen = [place for place, key in enumerate(keys) if len(key) == size]
        written_keys = [node.keys[place] for place in chosen]
        if column + size > cells.keys.width:
            cause = f"this key has {size} labels, but only {cells.keys.width - column} can stand here"
            raise error(cause, written_keys[0].span, f"match the index of `{cells.name}`")
        ids = np.array([keys[place] for place in chosen], dtype=np.int64)
        own = cells.keys.ids[rows, column : column + size]
        state.dates.note((id(node), size), ids.ravel(), lambda _: node.span)
        groups = Groups(ids := state.dates.respelt(ids, own, node.span))
        if repeat := groups.repeat():
            cause = f"the key {state.vocabulary.show(ids[repeat[0]])} is given twice"
            raise error(cause, written_keys[repeat[0]].span, "remove one of them")
        places = groups.find(own)
        taken = np.bincount(places + 1, minlength=len(ids) + 1)[1:]
        for place in np.flatnonzero(taken == 0):
            if len(cells.domain) or not (cells.by_scenario and column == 0):
                raise _unknown(cells, written_keys[place], ids[place], own, column)
        found = places >= 0
        if not np.isnan(cells.numbers[rows[found]]).all():
            raise error(
                "this table gives a value twice", node.span, "write all keys as tuples, or nest them all"
            )
        _fill_items(
            cells, tuple(node.values[place] for place in chosen), rows[found], places[found], column + size
        )


def _key(cells: Cells, node: tree.Expression) -> list[int]:
    if key := literal_key(node):
        return [cells.state.vocabulary.id(label) for label in key]
    if bound := cells.frame_of(np.arange(0)).bound.keys() & cells.state.names_in(node):
        raise error(
            f"a key cannot depend on `{min(bound)}`", node.span, "write the value as a formula instead"
        )
    ids: list[int] = Frame.single(cells.state, cells.frame.place).ids(node, "a key")[0].tolist()
    return ids


def _unknown(cells: Cells, node: tree.Expression, key: Ints, known: Ints, column: int) -> TssError:
    vocabulary = cells.state.vocabulary
    what = "a scenario" if cells.by_scenario and column == 0 else f"in the index of `{cells.name}`"
    hint, near = (
        near_label(vocabulary.label(key[0]), vocabulary.labels(known[:5000, 0]))
        if len(key) == 1
        else ("", None)
    )
    otherwise = (
        "the scenario is the outermost key" if what == "a scenario" else "remove it, or add it to the set"
    )
    cause = f"the key {vocabulary.show(key)} is not {what}"
    return TssError(
        Diagnostic(cause, node.span, hint or otherwise, replacement=None if near is None else spelt(near))
    )
