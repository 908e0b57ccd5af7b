"""Names and subscripts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common import limits
from ...common.diagnostics import Diagnostic, TssError, error
from ...grammar import tree
from ...grammar.lexer import spelt
from ...ir.arrays import Floats, Ints
from ...ir.linear import CONSTANT, Linear
from ...ir.problem import COUPLED, FIRST, SECOND
from ..core.frames import Frame
from ..core.keys import Groups, side_by_side, written
from ..core.places import Refusal
from ..core.spelling import near_label
from ..core.state import Entry
from ..core.values import Indexed, Labels, RandomLabels, Sets, Value, from_parts, of_draws, parts, simplest
from .cases import by_case

_NOT_VALUES = {
    "constraint": ("a constraint, which has no value", "name the expression with `let`, and use that"),
    "ambiguity": ("an ambiguity set, which has no value", "use it as in `worst(cost, {})`"),
}


def name(node: tree.Name, frame: Frame) -> Value:
    if node.name in frame.bound:
        return Labels(frame.bound[node.name])
    if node.name not in frame.state.entries:
        return _scenario(node, frame)
    entry = _entry(node, frame)
    if isinstance(entry.content, Sets):
        return entry.content
    if entry.domain.width:
        example = f"{node.name}[{', '.join('ijklmn'[: entry.domain.width])}]"
        hint = f"write `{example}`, for instance inside `sum(... for i in ...)` or `[... for i in ...]`"
        raise error(f"`{node.name}` needs {_indexes(entry.domain.width)}", node.span, hint)
    return _members(node, frame, entry, np.zeros(frame.size, np.int64))


def _scenario(node: tree.Name, frame: Frame) -> Value:
    """The one name that needs no declaration."""
    _refuse(node, "random", frame.place.random)
    ids = frame.state.vocabulary.ids(frame.state.draws.labels).astype(np.float64)
    return RandomLabels((of_draws(np.repeat(frame.state.draws.add(ids[None, :], node.span), frame.size)),))


def _entry(node: tree.Name, frame: Frame) -> Entry:
    entry = frame.state.entries[node.name]
    if entry.kind in _NOT_VALUES:
        what, hint = _NOT_VALUES[entry.kind]
        raise error(f"`{node.name}` is {what}", node.span, hint.format(node.name))
    return entry


def _indexes(count: int) -> str:
    return f"{count} index{'es' * (count != 1)}"


def flat_key(keys: list[Labels | RandomLabels], size: int) -> Labels | RandomLabels:
    """Labels and tuples side by side, as one tuple."""
    fixed = [key.ids for key in keys if isinstance(key, Labels)]
    if len(fixed) == len(keys):
        return Labels(side_by_side(fixed, size))
    return from_parts([part for key in keys for part in parts(key)])


def subscript(node: tree.Subscript, frame: Frame) -> Value:
    word = node.name.name
    entry = None if word in frame.bound or word not in frame.state.entries else _entry(node.name, frame)
    if entry is None or not entry.domain.width:
        what, hint = "declared without one", "remove the brackets"
        if entry is None:
            what, hint = "a label", "bind a tuple's parts as `(a, b) in ...`"
        elif entry.kind == "set":
            what, hint = "a set", f"loop over it with `for i in {word}`"
        raise error(f"`{word}` takes no index: it is {what}", node.span, hint)
    inside = frame.data("an index", "choose among members with binary variables")
    keys = [inside.labels(item) for item in node.indexes]
    if all(isinstance(key, Labels) for key in keys):
        columns = [column for key in keys if isinstance(key, Labels) for column in key.ids.T]
        return _members(node, frame, entry, _positions(node, frame, entry, columns))

    def look_up(rows: Ints, numbers: Floats) -> Value:
        own = frame.take(rows)
        if (numbers != np.floor(numbers)).any() or np.isinf(numbers).any():
            own.number_ids(numbers.ravel(), node)
        return _members(node, own, entry, _positions(node, own, entry, list(numbers.astype(np.int64).T)))

    return by_case(frame, node, parts(flat_key(keys, frame.size)), look_up)


def _positions(node: tree.Subscript, frame: Frame, entry: Entry, columns: list[Ints]) -> Ints:
    domain = entry.domain
    if len(columns) != domain.width:
        if not frame.size and (len(node.indexes) < domain.width or not len(domain)):
            return np.zeros(0, np.int64)  # an empty set does not say how long its tuples are
        cause = f"`{node.name.name}` takes {_indexes(domain.width)}, but has {len(columns)} here"
        index = getattr(entry.node, "index", None)
        hint = f"it is declared over `{frame.state.text(index.span)}`" if index else ""
        raise error(
            cause, node.span, hint + ("; the scenario is never written" if entry.kind == "random" else "")
        )
    positions = domain.groups.find_columns(columns, frame.size)
    if len(positions) and positions.min() < 0:
        columns = list(frame.state.dates.respelt(np.column_stack(columns), domain.ids, node.span).T)
        positions = domain.groups.find_columns(columns, frame.size)
    if len(positions) and positions.min() < 0:
        row = int(positions.argmin())
        raise _outside(node, frame, entry, np.array([column[row] for column in columns]), row)
    return positions


def _outside(node: tree.Subscript, frame: Frame, entry: Entry, key: Ints, row: int) -> TssError:
    vocabulary, domain = frame.state.vocabulary, entry.domain
    cause = f"there is no `{node.name.name}[{vocabulary.show_flat(key)}]`"
    hint = "leave it out with a filter such as `if t > 1`, or with `... if ... else 0`"
    column = next((k for k in range(len(key)) if key[k] not in domain.ids[:, k]), None)
    if column is None:
        return frame.fault(f"{cause}: its index leaves that key out", node.span, row, hint)
    label = vocabulary.label(key[column])
    first, _ = Groups(domain.ids[:, column : column + 1]).distinct()
    advice, near = near_label(label, vocabulary.labels(domain.ids[first[:5000], column]))
    item = node.indexes[column] if len(node.indexes) == len(key) else node
    cause = f"{cause}: {written(label)} is outside its index"
    fault: Diagnostic = frame.fault(cause, item.span, row, advice or hint).diagnostics[0]
    mendable = near is not None and isinstance(item, tree.String | tree.Number)
    return TssError(replace(fault, replacement=spelt(near) if mendable and near is not None else None))


def _members(node: tree.Name | tree.Subscript, frame: Frame, entry: Entry, positions: Ints) -> Value:
    content = frame.state.exact(entry) if frame.exact and entry.exact else entry.content
    assert not isinstance(content, Sets)
    if isinstance(content, int):
        stage, builder = entry.stage, frame.state.builder
        if entry.earliest < stage:
            stage = int(builder.number(positions + content).max(initial=FIRST))
        later = "a second-stage variable" if builder.stage_count == 2 else f"a variable of stage {stage}"
        _refuse(node, *(("a variable", frame.place.first) if stage == FIRST else (later, frame.place.second)))
        return Linear.columns(positions + content)
    if entry.kind == "random":
        _refuse(node, "random", frame.place.random)
    if isinstance(content, Indexed):
        limits.NONZEROS.check(content.entries(positions), "this expression", node.span)
        body = content.take(positions)
        _check_place(node, frame, body, entry.origin)
        numbers = simplest(body)
    else:
        numbers = content[positions]
    return from_parts([numbers]) if entry.labels else numbers


def _check_place(node: tree.Name | tree.Subscript, frame: Frame, body: Linear, origin: str) -> None:
    stages = frame.state.builder.stage[body.column[body.column != CONSTANT]]
    for stage, what, refusal in (
        (FIRST, "made of variables", frame.place.first),
        (SECOND, "made of variables that depend on the scenario", frame.place.second),
        (COUPLED, "a measure of variables over all scenarios", frame.place.measure),
    ):
        if refusal and (stages == stage).any():
            _refuse(node, what, refusal)
    if body.draw.any():
        _refuse(node, f"random, as it comes from `{origin or 'scenario'}`", frame.place.random)


def _refuse(node: tree.Name | tree.Subscript, what: str, refusal: Refusal | None) -> None:
    if refusal:
        word = node.name if isinstance(node, tree.Name) else node.name.name
        raise error(f"`{word}` is {what}, {refusal[0]}", node.span, refusal[1])
