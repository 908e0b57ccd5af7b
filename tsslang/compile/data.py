"""The `set`, `param` and `random` statements."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .. import limits
from ..diagnostics import error
from ..grammar import tree
from ..ir.arrays import Floats, Ints, chunks
from ..ir.linear import Linear
from . import literals, overrides, places
from .cells import Cells
from .frames import Frame
from .headers import key_columns, key_ids, named_column, open_table
from .indexes import declare
from .keys import INTERNED, Groups
from .pointwise import collapsed
from .sets import shape
from .spelling import near_label
from .state import Domain, Entry, State
from .tables import Reader
from .uncertainty import Uncertainty
from .values import Indexed, Labels, Numbers, RandomLabels, Sets, linear, parts, width

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..diagnostics import Span
    from ..formats.tables import Table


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
    columns = (
        [named_column(table, column)] if column else key_columns(table, names) if len(names) > 1 else [0]
    )
    if len(columns) < len(names):
        cause = f"`{node.name.name}` holds {shape(len(names))}, but `{table.file}` has too few columns"
        raise error(cause, table.header_span(), f"give it {len(names)} columns of labels")
    ids = key_ids(state, table, columns)
    limits.SET_SIZE.check(len(ids), f"`{node.name.name}`", node.name.span)
    _check_within(state, node, ids, within, lambda row, place: table.span(row, columns[place]))
    first, _ = Groups(ids).distinct()
    return Sets(ids[first], None, tuple((table.headers[k],) if table.headers[k] else () for k in columns))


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


def declare_parameter(state: State, node: tree.Param, uncertainty: Uncertainty) -> Entry:
    frame, domain = declare(state, node.index, places.PARAMETER)
    if node.random:
        uncertainty.require(node)
    numbers, labels = _value(node, frame, domain, uncertainty)
    entry = Entry(node, domain, _stored(node, frame, numbers, labels), labels=labels)
    if isinstance(numbers, Linear) and (numbers.value[numbers.draw != 0] != 1).any():
        exact = replace(frame, exact=True)
        entry.exact = cache(lambda: _stored(node, exact, _value(node, exact, domain, uncertainty)[0], labels))
    return entry


def _stored(node: tree.Param, frame: Frame, numbers: Numbers, labels: bool) -> Floats | Indexed:
    if not isinstance(numbers, Linear):
        return Indexed(linear(numbers)) if node.random else numbers
    draws = frame.state.draws
    if (
        labels
        or not np.isfinite(numbers.value).all()
        or (draws.has_infinity and draws.infinite(numbers.draw).any())
    ):
        return Indexed(Linear.constants(collapsed(frame, node.name.span, numbers)))
    return Indexed(numbers if len(numbers.row) <= 2 * numbers.size else _merged(numbers))


def _merged(numbers: Linear) -> Linear:
    """With repeats added up, but still random where the draws cancel."""
    merged = numbers.merged()
    return merged if merged.draw.any() else numbers


def _value(node: tree.Param, frame: Frame, domain: Domain, uncertainty: Uncertainty) -> tuple[Numbers, bool]:
    """The value of each key, and whether the values are the ids of labels."""
    state, name, source = frame.state, node.name.name, node.source
    given, labels = state.settings.values.get(name), node.labels is not None
    if overrides.is_data_frame(given) or (given is None and isinstance(source, tree.FromFile)):
        return _from_table(node, frame, domain, uncertainty, given), labels
    if isinstance(given, np.ndarray) and overrides.fill_from_array(
        cells := _cells(node, frame, domain, uncertainty), given
    ):
        return cells.finish(node.name.span, "the array"), labels
    if isinstance(given, str):
        source = overrides.from_text(given, node, labels or isinstance(source, tree.String))
    elif given is not None:
        source = overrides.expression(given, node.name.span, name)
    assert not isinstance(source, tree.FromFile)
    if isinstance(source, tree.Draw):
        numbers: Numbers = uncertainty.draw(node, source.distribution, frame)
    elif literals.is_table(source) or isinstance(source, tree.SetLiteral):
        cells = _cells(node, frame, domain, uncertainty)
        literals.fill(cells, source)
        numbers = cells.finish(source.span)
    elif labels:
        numbers = Cells(node, frame, domain, False).content(frame, source)
    else:
        return _formula(node, frame, source)
    if labels:
        _check_labels(node, frame, domain, numbers, source.span)
    return numbers, labels


def _formula(node: tree.Param, frame: Frame, source: tree.Expression) -> tuple[Numbers, bool]:
    value = frame.value(source)
    if isinstance(value, Sets):
        raise error(
            "a parameter cannot hold a set", source.span, f"declare it with `set {node.name.name} = ...`"
        )
    text = isinstance(value, Labels) and value.ids.max(initial=0) >= INTERNED
    if (
        isinstance(value, Labels | RandomLabels)
        and width(value) == 1
        and (text or isinstance(value, RandomLabels))
    ):
        return parts(value)[0], True
    return frame.as_numbers(value, source), False


def _cells(node: tree.Param, frame: Frame, domain: Domain, uncertainty: Uncertainty) -> Cells:
    if node.random:
        uncertainty.require_list(node)
    return Cells(node, frame, domain, node.random)


def _from_table(
    node: tree.Param, frame: Frame, domain: Domain, uncertainty: Uncertainty, given: object
) -> Numbers:
    cells, source = _cells(node, frame, domain, uncertainty), node.source
    if given is None and isinstance(source, tree.FromFile):
        table, span, column = open_table(frame.state, source), source.path.span, source.column
    else:
        table, span = overrides.table_of(given, cells.name, node.name.span), node.name.span
        column = source.column if isinstance(source, tree.FromFile) else None
        column = column if column and table.find(column.value) is not None else None
    Reader(cells, table, span).read(column)
    numbers = cells.finish(span, f"`{table.file}`")
    if node.labels and node.default:
        _check_labels(node, frame, domain, numbers, node.default.span)
    return numbers


def _check_labels(node: tree.Param, frame: Frame, domain: Domain, ids: Numbers, span: Span) -> None:
    cells, draws = Cells(node, frame, domain, isinstance(ids, Linear)), frame.state.draws
    if not isinstance(ids, Linear):
        return cells.check_labels(np.arange(len(ids)), ids, lambda _: span)
    for part in chunks(ids.size, draws.scenarios):
        keys = np.arange(part.start, part.stop)
        positions = np.add.outer(keys, np.arange(draws.scenarios) * len(domain)).ravel()
        cells.check_labels(positions, draws.dense(ids.take(keys)).ravel(), lambda _: span)
    return None
