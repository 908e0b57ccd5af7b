"""Listed scenarios: their labels and probabilities, from the model or from a table."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...common import limits
from ...common.diagnostics import Span, error
from ...grammar import tree
from ...ir.arrays import Floats, Ints
from ...ir.names import Label
from ..core import places
from ..core.draws import Draws
from ..core.frames import Frame
from ..core.keys import Groups, written
from ..core.state import Compilation
from ..data.headers import column_ids, named_column, refuse_clauses
from ..expressions.sets import written_ids

if TYPE_CHECKING:
    from ...formats.tables import Table

_RESCALED, _SILENT = 0.02, 1e-4


def rescaled(
    state: Compilation,
    weights: Floats,
    span: Span,
    locate: Callable[[int], Span] | None = None,
    whose: str = "the probabilities",
) -> Floats:
    if (weights < 0).any():
        place = int(weights.argmin())
        cause = f"a probability is negative: {weights[place]:g}"
        raise error(cause, locate(place) if locate else span, "give numbers from 0 to 1 that sum to 1")
    total = math.fsum(weights) if weights.max(initial=0) < 1e300 else math.inf
    if abs(total - 1) > _RESCALED + 1e-12:
        hint = "write shares, as in 0.25 for 25%" if 98 <= total <= 102 else "make them sum to 1"
        raise error(f"{whose} sum to {total:.10g}, not 1", span, hint)
    if abs(total - 1) > _SILENT + 1e-12:
        state.warn(f"{whose} sum to {total:.10g}, and are rescaled", span, "make them sum to 1")
    return weights / total


def from_expression(state: Compilation, source: tree.Expression) -> Draws:
    frame = Frame.single(state, places.fixed("a probability"))
    if not isinstance(source, tree.Mapping) or not source.keys:
        if isinstance(source, tree.Number):
            hint = f"write `scenarios sample {source.value}`, or list them as `scenarios 1..{source.value}`"
            raise error("`scenarios` takes a set of labels, not a number", source.span, hint)
        ids = np.zeros((0, 1), np.int64) if isinstance(source, tree.Mapping) else frame.sets(source).ids
        return _draws(_labels(state, ids, source.span), None)
    ids = written_ids(source.keys, frame, "the label of a scenario")[0]
    if repeat := Groups(ids).repeat():
        cause = f"the scenario {state.vocabulary.show(ids[repeat[0]])} is given twice"
        raise error(cause, source.keys[repeat[0]].span, "remove one, or rename it")
    weights = np.concatenate([frame.constants(value, "a probability") for value in source.values])
    probability = rescaled(state, weights, source.span, lambda place: source.values[place].span)
    return _draws(_labels(state, ids, source.span), probability)


def _labels(state: Compilation, ids: Ints, span: Span) -> list[Label]:
    if not len(ids):
        raise error("there are no scenarios", span, "list at least one, or remove the statement")
    if ids.shape[1] > 1:
        raise error("a scenario has one label, not a tuple", span, "use integers or strings")
    limits.SCENARIOS.check(len(ids), "this list", span)
    return state.vocabulary.labels(ids[:, 0])


def _draws(labels: Sequence[Label], probability: Floats | None) -> Draws:
    return Draws(np.full(len(labels), 1 / len(labels)) if probability is None else probability, labels)


def from_table(state: Compilation, table: Table, source: tree.FromFile) -> Draws:
    """In a long table each row of a scenario may repeat its probability."""
    refuse_clauses(source, "`scenarios`", False)
    named, span = [*filter(None, [source.column]), *source.by], source.path.span
    if len(named) > 1:
        raise error("a scenario has one label, not a tuple", named[1].span, "name one column")
    weights, column = table.find("probability"), named_column(table, named[0]) if named else None
    if column is None:
        column = table.find("scenario") or int(weights == 0 and len(table.headers) > 1)
    codes, distinct = table.labels(column)
    column_ids(state, table, column)  # for the order of day and month, if they are dates
    labels = _labels(state, state.vocabulary.ids(distinct)[:, None], span)
    if weights is None or weights == column:
        return _draws(labels, None)
    values = table.numbers(weights)
    rows = np.flatnonzero(~np.isnan(values))
    first = Groups(codes[rows, None]).find(np.arange(len(labels))[:, None])
    if first.min() < 0:
        cause = f"scenario {written(labels[first.argmin()])} has no probability"
        raise error(cause, table.span(int((codes == first.argmin()).argmax()), weights), "fill the cell in")
    probability = values[rows[first]]
    if (differs := values[rows] != probability[codes[rows]]).any():
        row = int(rows[differs.argmax()])
        both = f"{probability[codes[row]]:g} and {values[row]:g}"
        cause = f"scenario {written(labels[codes[row]])} has two probabilities: {both}"
        raise error(cause, table.span(row, weights), "give the same one in each of its rows")
    return _draws(
        labels, rescaled(state, probability, span, lambda k: table.span(int(rows[first[k]]), weights))
    )
