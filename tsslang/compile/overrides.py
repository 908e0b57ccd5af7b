"""Values that replace a declaration's own: the text of `--set`, and Python objects."""

from __future__ import annotations

import math
import numbers
import unicodedata
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import limits
from ..diagnostics import Span, TssError, error
from ..grammar import parse, tree
from .cells import Cells

if TYPE_CHECKING:
    from ..formats.tables import Table


def is_data_frame(value: object) -> bool:
    return hasattr(value, "columns") and not isinstance(value, Mapping)


def from_text(text: str, node: tree.Declaration, labels: bool) -> tree.Expression:
    """A number, or for a parameter that holds a label, a label with or without quotes."""
    name, span, text = node.name.name, node.name.span, unicodedata.normalize("NFC", text.strip())
    if not isinstance(node, tree.Param) or node.random or node.index:
        what = (
            "a set" if isinstance(node, tree.Set) else "random" if getattr(node, "random", 0) else "a table"
        )
        hint = "give it a scalar `param` to depend on, or in Python pass a list, a dict or an array"
        raise error(f"--set replaces one number or label, but `{name}` is {what}", span, hint)
    if len(text) > 1 and text[0] == text[-1] == '"' and labels:
        return tree.String(span, text[1:-1])
    if text.isascii() and text.lstrip("+-").isdigit() and len(text) < 300 and text[1:2] not in ("+", "-"):
        return tree.Number(span, int(text))
    if labels:
        return tree.String(span, text)
    try:
        return expression(float(text), span, name)
    except ValueError:
        return _arithmetic(text, name, span)


def _arithmetic(text: str, name: str, span: Span) -> tree.Expression:
    """A fraction such as `1/3`, or a truth value."""
    if text.lower() in ("true", "false"):
        return tree.Number(span, int(text.lower() == "true"))
    try:
        (statement,) = parse(f"param p = {text}").statements
        source = statement.source if isinstance(statement, tree.Param) and not statement.default else None
    except (TssError, ValueError):
        source = None
    if isinstance(source, tree.Product) and all(isinstance(part, tree.Number) for part in source.operands):
        parts = tuple(
            tree.Number(span, part.value) for part in source.operands if isinstance(part, tree.Number)
        )
        return tree.Product(span, parts, source.operators)
    raise error(
        f"`{name}` is a number, but is set to `{text[:60]}`", span, f"give a number, as in `--set {name}=2.5`"
    )


def expression(value: Any, span: Span, name: str, depth: int = 0) -> tree.Expression:
    """A Python value as the literal that says the same."""
    limits.NESTING.check(depth, f"the value given for `{name}`", span)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str):
        return tree.String(span, unicodedata.normalize("NFC", value))
    if isinstance(value, numbers.Integral):
        return tree.Number(span, int(value))
    if isinstance(value, numbers.Number) and not isinstance(value, complex):
        if math.isnan(number := float(value)):  # type: ignore[arg-type]
            raise error(f"the value given for `{name}` holds NaN", span, "give a number in every place")
        return tree.Number(span, number)
    if hasattr(value, "items"):
        pairs = list(value.items())
        keys = tuple(key_expression(key, span, name) for key, _ in pairs)
        return tree.Mapping(span, keys, tuple(expression(item, span, name, depth + 1) for _, item in pairs))
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset | bytes):
        return tree.List(span, tuple(expression(item, span, name, depth + 1) for item in value))
    hint = "give a number, a label, a list, a dict, an array or a data frame"
    raise error(f"`{name}` cannot take a value of type {type(value).__name__}", span, hint)


def key_expression(key: object, span: Span, name: str) -> tree.Expression:
    key = key.tolist() if isinstance(key, np.ndarray) else key
    if isinstance(key, tuple | list):
        return tree.Tuple(span, tuple(expression(part, span, name) for part in key))
    return expression(key, span, name)


def set_expression(value: Any, span: Span, name: str) -> tree.Expression:
    if not isinstance(value, Iterable) or isinstance(value, str | bytes):
        raise error(f"`{name}` takes a collection of labels, not {value!r:.60}", span, "give a list")
    if isinstance(value, range) and value.step == 1:
        return tree.Range(span, tree.Number(span, value.start), tree.Number(span, value.stop - 1))
    keys = (
        sorted(
            value,
            key=lambda key: (
                isinstance(key, str),
                isinstance(key, tuple),
                repr(key) if isinstance(key, tuple) else key,
            ),
        )
        if isinstance(value, set | frozenset)
        else value
    )
    return tree.SetLiteral(span, tuple(key_expression(key, span, name) for key in keys))


def fill_from_array(cells: Cells, value: object) -> bool:
    """Take an array of numbers with one for each cell, without looking at each. NaN is a hole."""
    if (
        cells.node.labels
        or not isinstance(value, np.ndarray)
        or value.dtype.kind not in "biuf"
        or not value.ndim
    ):
        return False
    sets = cells.domain.sets
    shape = (cells.state.draws.scenarios,) * cells.by_scenario + tuple(len(own.ids) for own in sets)
    if value.size != len(cells.numbers) or value.shape not in (
        shape,
        (*shape[: cells.by_scenario], len(cells.domain)),
    ):
        return False
    cells.numbers[:] = value.ravel()
    return True


def table_of(frame: Any, name: str, span: Span) -> Table:
    """A data frame as a table. An index that is more than the row numbers gives the leading columns."""
    from ..formats.tables import Table
    from ..formats.tables.grid import Grid

    index = getattr(frame, "index", None)
    if index is not None and (type(index).__name__ != "RangeIndex" or index.name or index.start):
        frame = frame.reset_index()
    headers = list(frame.columns)
    columns = [[_cell(item) for item in frame[header]] for header in headers]
    lines = range(1, len(frame) + 1)
    grid = Grid(
        f"the data frame for {name}",
        "",
        [*map(str, headers)],
        0,
        columns,
        lines,
        [*range(len(headers))],
        lambda *_: span,
    )
    return Table(grid)


def _cell(item: object) -> str:
    if item is None or (str(item) in ("nan", "<NA>") and not isinstance(item, str)):
        return ""
    return (
        str(int(item)) if isinstance(item, float) and item.is_integer() and abs(item) < 2**53 else str(item)
    )
