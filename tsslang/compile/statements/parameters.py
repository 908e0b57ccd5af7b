"""The `param` and `random` statements."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...common.dates import read_date
from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Floats, chunks
from ...ir.linear import Linear
from ..core import places
from ..core.frames import Frame
from ..core.keys import INTERNED
from ..core.pointwise import collapsed
from ..core.state import Compilation, Domain, Entry
from ..core.values import Indexed, Labels, Numbers, RandomLabels, Sets, linear, parts, width
from ..data import literals, objects, overrides
from ..data.cells import Cells
from ..data.headers import open_table
from ..data.tables import Reader
from ..expressions.indexes import declare
from ..recursion.data import from_formula, refusal
from ..recursion.levels import reads_itself
from . import distributions, stages
from .uncertainty import Uncertainty

if TYPE_CHECKING:
    from ...common.diagnostics import Span
    from ...formats.tables import Table


def declare_parameter(state: Compilation, node: tree.Param, uncertainty: Uncertainty) -> Entry:
    frame, domain = declare(state, node.index, places.PARAMETER)
    if node.random:
        uncertainty.require(node)
    numbers, labels = _value(node, frame, domain, uncertainty)
    entry = Entry(node, domain, _stored(node, frame, numbers, labels), labels=labels)
    if isinstance(numbers, Linear) and (numbers.value[numbers.draw != 0] != 1).any():
        exact = replace(frame, exact=True)
        entry.exact = lambda: _stored(node, exact, _value(node, exact, domain, uncertainty)[0], labels)
    return entry


def _stored(node: tree.Param, frame: Frame, numbers: Numbers, labels: bool) -> Floats | Indexed:
    numbers = stages.delayed(frame, node, numbers)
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
    given = objects.for_parameter(state.settings.values.get(name), state, node, domain)
    labels = node.labels is not None
    if objects.is_data_frame(given):
        table = objects.table_of(given, name, node.name.span)
        clauses = objects.clauses(node, table, node.name.span)
        return _from_table(_cells(node, frame, domain, uncertainty), table, clauses), labels
    if isinstance(given, np.ndarray) and overrides.fill_from_array(
        cells := _cells(node, frame, domain, uncertainty), given
    ):
        return _finish(cells, node.name.span, "the array"), labels
    if isinstance(given, str):
        source = overrides.from_text(given, node, labels or _takes_text(source, given))
    elif given is not None:
        source = overrides.expression(given, node.name.span, name)
    if isinstance(source, tree.Absent):
        raise overrides.missing(state, node)
    if isinstance(source, tree.FromFile):
        return _from_table(
            _cells(node, frame, domain, uncertainty), open_table(state, source), source
        ), labels
    if isinstance(source, tree.Draw):
        numbers: Numbers = distributions.draw(uncertainty, node, source.distribution, frame, domain)
        if not labels and distributions.gives_text(state, source.distribution, numbers):
            return numbers, True
    elif literals.is_table(source) or isinstance(source, tree.SetLiteral):
        if given is None and reads_itself(state, node, source):
            raise refusal(
                node, [source], "in a list", "write one formula, or list some keys and add a `default`"
            )
        cells = _cells(node, frame, domain, uncertainty)
        literals.fill(cells, source)
        numbers = _finish(cells, source.span)
    elif given is None and reads_itself(state, node, source):
        numbers, text = from_formula(node, frame, domain, source, partial(_step, node, domain, source))
        if not labels:
            return numbers, text
    elif labels:
        numbers = Cells(node, frame, domain, False).content(frame, source)
    else:
        return _formula(node, frame, source)
    if labels:
        _check_labels(node, frame, domain, numbers, source.span)
    return numbers, labels


def _takes_text(source: tree.Node, given: str) -> bool:
    """A scalar that is declared with no value takes a label, if that is what it is given."""
    if isinstance(source, tree.Absent):
        return given.startswith('"') or read_date(given) is not None
    return isinstance(source, tree.String)


def _step(node: tree.Param, domain: Domain, formula: tree.Expression, frame: Frame) -> tuple[Numbers, bool]:
    """Some keys of a recursion."""
    if node.labels:
        return Cells(node, frame, replace(domain, ids=domain.ids[:0]), False).content(frame, formula), True
    return _formula(node, frame, formula)


def _finish(cells: Cells, span: Span, source: str = "") -> Numbers:
    """A `default` that reads earlier keys fills the holes in order."""
    node, frame, domain = cells.node, cells.frame, cells.domain
    if node.default is None or not reads_itself(cells.state, node, node.default):
        return cells.finish(span, source)
    if cells.is_random:
        raise refusal(
            node, [node.default], "in a `default` of random data", "compute it in a second statement"
        )
    step = partial(_step, node, domain, node.default)
    return from_formula(node, frame, domain, node.default, step, cells.numbers)[0]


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


def _from_table(cells: Cells, table: Table, source: tree.FromFile) -> Numbers:
    Reader(cells, table, source).read()
    cells.state.warnings += table.warnings
    numbers = _finish(cells, source.path.span, f"`{table.file}`")
    if cells.node.labels and cells.node.default:
        _check_labels(cells.node, cells.frame, cells.domain, numbers, cells.node.default.span)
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
