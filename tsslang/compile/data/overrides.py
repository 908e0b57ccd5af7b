"""Values that replace a declaration's own: the text of `--set`, and Python objects."""

from __future__ import annotations

import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, KeysView, Mapping, Set
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common import limits
from ...common.diagnostics import Diagnostic, Span, error
from ...common.text import listed
from ...grammar import tree
from ..core.spelling import nearest
from ..core.state import Domain, State, keyword
from .cells import Cells

if TYPE_CHECKING:
    from ...formats.tables import Table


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


def _masked(value: object) -> bool:
    return type(value) is not np.ndarray and isinstance(value, np.ndarray) and bool(np.ma.is_masked(value))


def key_expression(key: object, span: Span, name: str) -> tree.Expression:
    key = key.tolist() if isinstance(key, np.ndarray) and not _masked(key) else key
    if isinstance(key, tuple | list):
        if not key:
            raise error(f"a key given for `{name}` is empty", span, "give a label, or a tuple of labels")
        return tree.Tuple(span, tuple(_label(part, span, name) for part in key))
    return _label(key, span, name)


def _label(value: object, span: Span, name: str) -> tree.Expression:
    if not isinstance(value, str | numbers.Real) and not _masked(value):
        cause = f"a label given for `{name}` is of type {type(value).__name__}"
        raise error(cause, span, "a label is an integer or a string")
    return expression(value, span, name)


def set_expression(value: Any, span: Span, name: str) -> tree.Expression:
    if not isinstance(value, Iterable) or isinstance(value, str | bytes):
        raise error(f"`{name}` takes a collection of labels, not {value!r:.60}", span, "give a list")
    if isinstance(value, range) and value.step == 1:
        return tree.Range(span, tree.Number(span, value.start), tree.Number(span, value.stop - 1))
    keys = [key_expression(key, span, name) for key in value]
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


def is_unlabelled(value: Any) -> bool:
    """Whether the index of a series or a data frame is just its row numbers."""
    index: Any = getattr(value, "index", None)
    return type(index).__name__ == "RangeIndex" and not (index.name or index.start)


def by_position(value: Any, state: State, domain: Domain, keys: int) -> Any:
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
    from ...formats.tables.grid import Grid

    if hasattr(frame, "index") and not is_unlabelled(frame):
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
    if item is None or item is np.ma.masked or (str(item) in ("nan", "<NA>") and not isinstance(item, str)):
        return ""
    return (
        str(int(item)) if isinstance(item, float) and item.is_integer() and abs(item) < 2**53 else str(item)
    )
