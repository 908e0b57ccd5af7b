"""Values that replace a declaration's own: the text of `--set`, and Python objects."""

from __future__ import annotations

import datetime
import math
import numbers
import os
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, KeysView, Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np

from ...common import limits
from ...common.diagnostics import Diagnostic, Span, TssError, error
from ...common.text import listed
from ...grammar import parse_tolerantly, tree
from ..core.spelling import nearest
from ..core.state import Compilation, keyword
from .cells import Cells

TABLE_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".gz")


def unknown(
    values: Mapping[str, object], declarations: list[tree.Declaration], certain: bool, broken: Collection[str]
) -> Iterator[Diagnostic]:
    """An error for each value that replaces nothing. `broken` declarations have a syntax error already."""
    declared = {node.name.name: node for node in declarations}
    data = [name for name, node in declared.items() if isinstance(node, tree.Param | tree.Set)]
    scalars = [
        n.name.name for n in declarations if isinstance(n, tree.Param) and not n.random and not n.index
    ]
    for name, value in values.items():
        if name in broken or (name == "scenarios" and not certain):
            continue
        if name not in declared:
            near = nearest(str(name), data)
            hint = (
                f"its scalar parameters are {listed(scalars, 12)}" if scalars else "it has no scalar `param`"
            )
            yield Diagnostic(
                f"the model has no parameter `{name}` to set",
                None,
                f"did you mean `{near}`?" if near else hint,
            )
        elif name not in data:
            cause = f"`{name}` is declared with `{keyword(declared[name])}`, so it cannot be set"
            yield Diagnostic(cause, declared[name].name.span, "only data can be replaced")
        elif value is None:
            yield Diagnostic(f"`{name}` is set to None", declared[name].name.span, "give it a value")


def missing(state: Compilation, node: tree.Set | tree.Param) -> TssError:
    """For a declaration that has no value. An editor cannot know what will be given, so it only warns."""
    name, index = node.name.name, getattr(node, "index", None)
    if isinstance(node, tree.Set):
        what, text, python = "its members", "a,b,c", "[...]"
    elif index or node.random:
        axes = ["the scenarios"] * node.random + [
            f"`{state.text(own.set.span)}`" for own in getattr(index, "bindings", ())
        ]
        what, text, python = f"a table over {' and '.join(axes)}", "table.csv", "..."
    else:
        what, text, python = "a value", "2.5", "2.5"
    hint = f'give {what}, with `--set {name}={text}`, from Python with `set={{"{name}": {python}}}`, or here'
    severity: Any = "warning" if state.settings.preview else "error"
    return TssError(Diagnostic(f"`{name}` is declared with no value", node.name.span, hint, severity))


def from_text(text: str, node: tree.Set | tree.Param, labels: bool) -> tree.Expression | tree.FromFile:
    """A number, or for a parameter that holds a label, a label with or without quotes."""
    name, span, text = node.name.name, node.name.span, unicodedata.normalize("NFC", text.strip())
    if isinstance(node, tree.Set) or node.random or node.index:
        return _collection(text, node)
    return _scalar(text, span, name, labels)


def _collection(text: str, node: tree.Set | tree.Param) -> tree.Expression | tree.FromFile:
    """A table's file, a value as the language writes it, or items between commas."""
    name, span, source = node.name.name, node.name.span, node.source
    if text.lower().endswith(TABLE_FILES):
        path = tree.String(span, os.path.abspath(text))
        return (
            replace(source, path=path)
            if isinstance(source, tree.FromFile)
            else tree.FromFile(span, path, None, None)
        )
    if text[:1] in ("{", "[") or ".." in text:
        model, faults, _ = parse_tolerantly(f"param _ = {text}", f"--set {name}")
        value = getattr(model.statements[0], "source", None) if len(model.statements) == 1 else None
        plain = value and not any(isinstance(part, tree.Name) for part in tree.walk(value))
        if faults or not plain or not isinstance(value, tree.Expression):
            why = faults[0].cause if faults else "it may hold only numbers and labels in double quotes"
            raise error(
                f"the value given for `{name}` cannot be read: {why}", span, f"write `--set {name}=1,2,3`"
            )
        placed: tree.Expression = _placed(value, span)
        return placed
    if "," not in text and not isinstance(source, tree.Absent):
        what = "a set" if isinstance(node, tree.Set) else "random" if node.random else "a table"
        hint = f"give all of it, as in `--set {name}=1,2,3` or `--set {name}=table.csv`, or in Python a list"
        raise error(f"--set gives one number or label, but `{name}` is {what}", span, hint)
    labels = isinstance(node, tree.Set) or node.labels is not None
    items = tuple(
        _scalar(item.strip(), span, name, labels) for item in re.findall(r'(?:"[^"]*"|[^,])+', text)
    )
    if isinstance(node, tree.Set):
        return tree.SetLiteral(span, items)
    return tree.List(span, items) if "," in text else _scalar(text, span, name, labels)


def _placed(node: Any, span: Span) -> Any:
    """Text from outside has no place in the model, so its declaration takes the blame."""
    if isinstance(node, tuple):
        return tuple(_placed(part, span) for part in node)
    if not isinstance(node, tree.Node):
        return node
    return replace(node, **{**{key: _placed(part, span) for key, part in vars(node).items()}, "span": span})


def _scalar(text: str, span: Span, name: str, labels: bool) -> tree.Expression:
    if len(text) > 1 and text[0] == text[-1] == '"' and labels:
        return tree.String(span, text[1:-1])
    if re.fullmatch(r"[-+]?[0-9]{1,300}", text):
        return tree.Number(span, int(text))
    if labels:
        return tree.String(span, text)
    try:
        return expression(_number(text), span, name)
    except (ValueError, ZeroDivisionError):
        hint = f"give a number, as in `--set {name}=2.5`"
        raise error(f"`{name}` is a number, but is set to `{text[:60]}`", span, hint) from None


def _number(text: str) -> float:
    """Also a fraction such as `1/3`, a percentage, or a truth value."""
    if text.lower() in ("true", "false"):
        return float(text.lower() == "true")
    above, _, below = text.replace("%", "/100").replace("−", "-").partition("/")
    return float(above) / float(below or 1)


def expression(value: Any, span: Span, name: str, depth: int = 0) -> tree.Expression:
    """A Python value as the literal that says the same."""
    limits.NESTING.check(depth, f"the value given for `{name}`", span)
    if _masked(value):
        raise error(
            f"the value given for `{name}` has masked entries", span, "fill them, as with `.filled(0)`"
        )
    if isinstance(value, np.ndarray | np.generic):
        value = (value.astype("datetime64[us]") if value.dtype.kind == "M" else value).tolist()
    if _is_date(value):
        return tree.String(span, _date_labels([value], span, name)[0])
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
        keys = tuple(key_expression(key, span, name) for key in _dated([key for key, _ in pairs], span, name))
        return tree.Mapping(span, keys, tuple(expression(item, span, name, depth + 1) for _, item in pairs))
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset | bytes):
        return tree.List(span, tuple(expression(item, span, name, depth + 1) for item in value))
    hint = "give a number, a label, a list, a dict, an array or a data frame"
    raise error(f"`{name}` cannot take a value of type {type(value).__name__}", span, hint)


def _masked(value: object) -> bool:
    return type(value) is not np.ndarray and isinstance(value, np.ndarray) and bool(np.ma.is_masked(value))


def _is_date(value: object) -> bool:
    return (
        isinstance(value, datetime.date | datetime.time | np.datetime64) or type(value).__name__ == "Period"
    )


def _date_labels(dates: list[Any], span: Span, name: str) -> list[str]:
    """In ISO's spelling, without the time if all are at midnight."""
    plain = (own.astype("datetime64[us]").item() if isinstance(own, np.datetime64) else own for own in dates)
    labels = [*map(str, plain)]
    if {"NaT", "None"} & {*labels}:
        raise error(f"a date given for `{name}` is missing", span, "drop the NaT")
    return [label[:10] for label in labels] if all(own[10:] == " 00:00:00" for own in labels) else labels


def _dated(keys: list[Any], span: Span, name: str) -> list[Any]:
    """Keys, with the dates in each place spelt alike."""
    if keys and all(isinstance(key, tuple) and len(key) == len(keys[0]) > 0 for key in keys):
        return list(zip(*(_dated(list(place), span, name) for place in zip(*keys, strict=True)), strict=True))
    return _date_labels(keys, span, name) if all(map(_is_date, keys)) else keys


def key_expression(key: object, span: Span, name: str) -> tree.Expression:
    key = key.tolist() if isinstance(key, np.ndarray) and not _masked(key) else key
    if isinstance(key, tuple | list):
        if not key:
            raise error(f"a key given for `{name}` is empty", span, "give a label, or a tuple of labels")
        return tree.Tuple(span, tuple(_label(part, span, name) for part in key))
    return _label(key, span, name)


def _label(value: object, span: Span, name: str) -> tree.Expression:
    if not isinstance(value, str | numbers.Real) and not _masked(value) and not _is_date(value):
        cause = f"a label given for `{name}` is of type {type(value).__name__}"
        raise error(cause, span, "a label is an integer or a string, or a date")
    return expression(value, span, name)


def set_expression(value: Any, span: Span, name: str) -> tree.Expression:
    if not isinstance(value, Iterable) or isinstance(value, str | bytes):
        raise error(f"`{name}` takes a collection of labels, not {value!r:.60}", span, "give a list")
    if isinstance(value, range) and value.step == 1:
        return tree.Range(span, tree.Number(span, value.start), tree.Number(span, value.stop - 1))
    members: Any = value
    members = members.to_numpy() if hasattr(members, "dims") else members
    keys = [key_expression(key, span, name) for key in _dated(list(members), span, name)]
    return tree.SetLiteral(
        span,
        tuple(
            sorted(keys, key=_rank) if isinstance(value, Set) and not isinstance(value, KeysView) else keys
        ),
    )


def _rank(key: tree.Expression) -> list[tuple[float, str]]:
    """An order for the members of a Python set, which has none: integers, and then strings."""
    parts = key.items if isinstance(key, tree.Tuple) else (key,)
    return [
        (p.value, "") if isinstance(p, tree.Number) else (math.inf, getattr(p, "value", "")) for p in parts
    ]


def fill_from_array(cells: Cells, value: object) -> bool:
    """Take an array of numbers with one for each cell, without looking at each.

    NaN is a hole, and so is a masked entry.
    """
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
    cells.numbers[:] = np.ma.filled(value.astype(np.float64), np.nan).ravel()
    return True
