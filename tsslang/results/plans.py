"""Read a first-stage plan that was saved or written by hand, and check it against the model."""

from __future__ import annotations

import csv
import io
import json
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import compress
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..common.diagnostics import Diagnostic, Span, TssError, error
from ..common.files import read_text
from ..common.keywords import FilePath
from ..common.text import listed, number
from ..forms.scaling import Scaling
from ..ir.arrays import Bools, Floats
from ..ir.check import plan_violations
from ..ir.problem import FIRST, Problem
from ..ir.template import tiled
from ..ir.tolerances import INTEGRALITY
from .base import JobAnswer
from .folder import RESULT_FILE, check_format
from .quantity import Quantity, plan_titles
from .result import main_result


class Named(Protocol):
    """The values of one variable: those of a result, a series or a labelled array."""

    @property
    def name(self) -> Any: ...


Plan = FilePath | Mapping[str, object] | JobAnswer | Named | Sequence[Named]

_Entry = tuple[str, object, Span | None]
_FORMS = 'write a plan as JSON, {"x[a]": 1, ...}, or as a CSV table with the columns name and value'


def read_plan(plan: Plan, problem: Problem) -> Floats:
    """The values of `problem.first`. Raises TssError, naming every entry that is wrong."""
    decided, values = ~problem.columns.names.helpers[problem.first], np.zeros(len(problem.first))
    names = list(compress(plan_titles(problem), decided))
    values[decided], faults = _match(_entries(plan, names), names)
    integer = problem.columns.integer[problem.first]
    fractional = np.flatnonzero(integer & (np.abs(values - np.round(values)) > INTEGRALITY))
    if len(fractional):
        wrong = listed([f"`{names[place]}` is {number(values[place])}" for place in fractional])
        faults.append(Diagnostic(f"the plan has fractional values for integer variables: {wrong}"))
    values = np.where(integer, np.round(values), values)
    if not faults and not decided.all():
        values[~decided] = _running_values(problem, values, decided)
    faults = faults or [
        Diagnostic(f"the plan is not feasible: {violation}", violation.span)
        for violation in plan_violations(problem, values, Scaling.suited(problem).units(lenient=True))
    ]
    if faults:
        raise TssError(*faults)
    return values


def _running_values(problem: Problem, values: Floats, decided: Bools) -> Floats:
    """The helpers of running `let`s, from the rows that define them. `values` has 0 for them."""
    from scipy.sparse.linalg import spsolve_triangular

    rows = problem.constraints
    own = np.flatnonzero(rows.names.helpers & (rows.stage == FIRST))
    matrix = tiled(rows.body.take(own), problem.scenarios.table[:1], 0, len(problem.columns))[
        :, problem.first
    ]
    return np.asarray(
        spsolve_triangular(matrix[:, np.flatnonzero(~decided)], rows.lower.value[own] - matrix @ values)
    )


def read_fixed(fixed: Mapping[str, object], problem: Problem) -> dict[int, float]:
    """Some entries of a plan, by their place in `problem.first`. A bare name means all its keys."""
    titles, helpers = plan_titles(problem), problem.columns.names.helpers[problem.first]
    decided = [(place, name) for place, name in enumerate(titles) if not helpers[place]]
    names = [name for _, name in decided]
    values: dict[int, float] = {}
    places: dict[str, list[int]] = {}
    for place, name in decided:
        places.setdefault(name.partition("[")[0], []).append(place)
    places |= {loose_name(name): [place] for place, name in decided}
    places |= {name: [place] for place, name in decided}
    later = {block.name for block in problem.columns.names.blocks if not block.helper} - places.keys()
    for name, value, _ in _from_mapping(
        fixed if isinstance(fixed, Mapping) else _by_name(fixed, names), "--fix"
    ):
        if (found := places.get(name, places.get(loose_name(name)))) is None:
            if (variable := name.partition("[")[0]) in later:
                hint = "only what is decided now can be held; give it bounds in the model instead"
                raise error(f"`{variable}` is not of the first stage, so it cannot be fixed", hint=hint)
            near = get_close_matches(name, list(places)[:5000], 1)
            hint = f"did you mean `{near[0]}`?" if near else f"it has {listed(names) or 'none'}"
            raise error(f"the first stage has no variable `{name}` to fix", hint=hint)
        if math.isnan(_number(value)):
            raise error(f"`{name}` is fixed at {value!r}, which is not a finite number")
        values |= dict.fromkeys(found, _number(value))
    return values


def _match(entries: Iterable[_Entry], names: list[str]) -> tuple[Floats, list[Diagnostic]]:
    places = {loose_name(name): place for place, name in enumerate(names)}
    places |= {name: place for place, name in enumerate(names)}
    values: dict[int, float] = {}
    unknown, faults = [], []
    for name, value, span in entries:
        place = places.get(name, places.get(loose_name(name)))
        if place is None:
            unknown.append((name, span))
        elif place in values:
            faults.append(Diagnostic(f"the plan gives `{name}` twice", span))
        else:
            values[place] = _number(value)
            if math.isnan(values[place]):
                faults.append(Diagnostic(f"`{name}` is {value!r} in the plan, not a finite number", span))
    missing = [name for place, name in enumerate(names) if place not in values]
    del faults[10:]
    if unknown:
        near = get_close_matches(unknown[0][0], (missing or names)[:5000], 1)
        cause = f"the first stage has no variable {listed([f'`{name}`' for name, _ in unknown])}"
        faults.append(Diagnostic(cause, unknown[0][1], f"did you mean `{near[0]}`?" if near else ""))
    if missing:
        cause = f"the plan has no value for {listed([f'`{name}`' for name in missing])}"
        faults.append(Diagnostic(cause, hint="give every first-stage variable, zeros too"))
    return np.array([values.get(place, math.nan) for place in range(len(names))]), faults


def loose_name(name: str) -> str:
    """A name without the quotes and spaces that the language would put around its labels."""
    return re.sub(r"""["'\s]*([\[\],])["'\s]*""", r"\1", unicodedata.normalize("NFC", name).strip())


def _number(value: object) -> float:
    try:
        parsed = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return parsed if math.isfinite(parsed) else math.nan


def _entries(plan: Plan, names: list[str]) -> Iterable[_Entry]:
    if isinstance(plan, JobAnswer):
        result = main_result(plan)
        return _from_mapping({"first_stage": result.first_stage if result else None}, "the result")
    if not isinstance(plan, str | os.PathLike):
        return _from_mapping(plan if isinstance(plan, Mapping) else _by_name(plan, names), "the plan")
    path = Path(plan) / RESULT_FILE if Path(plan).is_dir() else Path(plan)
    text = read_text(path)
    if path.suffix.lower() != ".json" and not text.lstrip().startswith("{"):
        return _from_table(text, path, set(names))
    try:
        saved = json.loads(text, object_pairs_hook=lambda pairs: _distinct(pairs, f"`{path}`"))
    except json.JSONDecodeError as fault:
        line, column = fault.lineno, fault.colno
        span = Span(str(path), line, column, line, column + 1, text.split("\n")[line - 1])
        raise error(f"the plan is not valid JSON: {fault.msg.lower()}", span, _FORMS) from None
    except (RecursionError, ValueError):
        raise error(f"`{path}` holds no plan", hint=_FORMS) from None
    return _from_mapping(saved, f"`{path}`")


def _by_name(values: object, names: list[str]) -> object:
    """A series of whole names; or the values of one variable, or a list of such, each under its name."""
    if isinstance(values, list | tuple) and all(hasattr(own, "name") for own in values):
        return {own.name: own for own in values}
    pairs = _pairs(values)
    if pairs is None:
        return values
    variables = list(dict.fromkeys(name.partition("[")[0] for name in names))
    name = getattr(values, "name", None)
    if name not in variables and any(str(key).partition("[")[0] in variables for key, _ in pairs):
        return _distinct(pairs, "the plan")
    return {variables[0] if name not in variables and len(variables) == 1 else name or "value": values}


def _pairs(values: Any) -> list[tuple[Any, object]] | None:
    """The keys and values of a dict, a series, a labelled array or a result's variable."""
    if isinstance(values, Quantity):
        return list(zip(values.keys, values.values.T.tolist(), strict=True))
    if hasattr(values, "dims"):
        values = values.to_series().dropna() if values.dims else {(): values.item()}
    return list(values.items()) if hasattr(values, "items") and not hasattr(values, "columns") else None


def _distinct(pairs: list[tuple[str, object]], what: str) -> dict[str, object]:
    found: dict[str, object] = {}
    for name, value in pairs:
        if name in found:
            raise error(f"{what} gives `{name}` twice")
        found[name] = value
    return found


def _from_mapping(saved: object, what: str) -> Iterator[_Entry]:
    if isinstance(saved, Mapping) and isinstance(saved.get("first_stage", 0), Mapping | None):
        check_format(saved, what)
        saved = saved["first_stage"]
    if not isinstance(saved, Mapping):
        raise error(f"{what} holds no plan", hint=_FORMS)
    for name, value in saved.items():
        yield from _flat(str(name), (), value)


def _flat(name: str, labels: tuple[object, ...], value: object) -> Iterator[_Entry]:
    """`{"x": {"a": 1}}` stands for `{"x[a]": 1}`."""
    if (pairs := _pairs(value)) is None:
        yield f"{name}[{','.join(map(str, labels))}]" if labels else name, value, None
        return
    for key, inner in pairs:
        scalar = key == name and len(pairs) == 1 and not isinstance(value, Mapping)  # as `to_pandas` has it
        yield from _flat(
            name, (*labels, *(() if scalar else key if isinstance(key, tuple) else (key,))), inner
        )


def _from_table(text: str, path: Path, names: set[str]) -> Iterator[_Entry]:
    """Rows of a name and a value, or a variable's own table as `--output` writes it."""
    lines = text.split("\n")
    delimiter = next((mark for mark in "\t;" if any(mark in line for line in lines[:5])), ",")
    rows = _rows(text, delimiter, path)
    titles = [[cell.strip().lower() for cell in row] for _, row in rows[:10]]
    top = next((place for place, row in enumerate(titles) if "value" in row), None)
    header = [] if top is None else titles[top]
    for place, (line, row) in enumerate(rows[0 if top is None else top + 1 :]):
        span = Span(str(path), line, 1, line, len(lines[line - 1]) + 1, lines[line - 1])
        if "name" in header:
            row = _named(row, header.index("name"), header.index("value"))
        name, value = ",".join(cell.removeprefix("'") for cell in row[:-1]), row[-1].strip()
        if header and (own := f"{path.stem}[{name}]" if name else path.stem) in names:
            name = own
        if not name:
            raise error("this row of the plan needs a name and a value", span, _FORMS)
        if header or place or not value.replace(" ", "").isalpha():  # else it is a header of other words
            yield name, value if delimiter == "," else value.replace(",", "."), span


def _named(row: list[str], name: int, value: int) -> list[str]:
    return [row[column] if column < len(row) else "" for column in (name, value)]


def _rows(text: str, delimiter: str, path: Path) -> list[tuple[int, list[str]]]:
    """Each row and its line. The commas of a name such as `x[a,b]` need no quotes."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter)
    try:
        return [(reader.line_num, _rejoined(row)) for row in reader if any(cell.strip() for cell in row)]
    except csv.Error as fault:
        raise error(f"`{path}` is not a CSV table: {fault}", hint=_FORMS) from None


def _rejoined(row: list[str]) -> list[str]:
    cells: list[str] = []
    for place, cell in enumerate(row):
        if cells and cells[-1].count("[") > cells[-1].count("]") and "]" in "".join(row[place:]):
            cells[-1] += f",{cell}"
        else:
            cells.append(cell)
    return cells
