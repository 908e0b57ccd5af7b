"""A Sheet as an MPS file. Fields keep to the fixed columns as far as they fit in them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby

import numpy as np

from ...ir.linear import Linear
from ..spelling import exact
from .sheet import Sheet

SIDES = "RHS"


def line(code: str, first: str, second: str, rest: str = "") -> str:
    return f" {code:<2} {first:<8}  {second:<8}  {rest}".rstrip() + "\n"


@lru_cache(maxsize=1 << 14)
def number(value: float) -> str:
    return exact(math.copysign(1e30, value) if math.isinf(value) else value)


def mps_lines(title: str, sheet: Sheet, fixed: Linear, columns: list[str], rows: list[str]) -> Iterator[str]:
    """`fixed` is the sheet's body, with a number in place of each that varies."""
    sides, linear, quadratic = sheet.split(fixed)
    yield f"NAME          {title}\n"
    if sheet.maximize:
        yield "OBJSENSE\n    MAX\n"
    yield "ROWS\n"
    yield from (f" {kind}  {name}\n" for kind, name in zip(sheet.kinds, rows, strict=True))
    yield "COLUMNS\n"
    yield from _columns(sheet, linear, columns, rows)
    yield "RHS\n"
    yield from (line("", SIDES, rows[row], number(sides[row])) for row in np.flatnonzero(sides))
    yield "BOUNDS\n"
    for column in sheet.variables:
        yield _bounds(columns[column], sheet.lower[column], sheet.upper[column], sheet.integer[column])
    for row, entries in groupby(quadratic, lambda entry: entry[0]):
        yield f"QCMATRIX      {rows[row]}\n" if row else "QUADOBJ\n"
        for _, left, right, value in entries:
            yield _product(columns[left], columns[right], value, objective=not row)
    yield "ENDATA\n"


def _columns(sheet: Sheet, linear: Linear, columns: list[str], rows: list[str]) -> Iterator[str]:
    linear = linear.where(np.argsort(linear.column, kind="stable"))
    starts = np.searchsorted(linear.column, np.arange(len(columns) + 1))
    for integer, run in groupby(sheet.variables, sheet.integer.__getitem__):
        if integer:
            yield line("", "MARKER", "'MARKER'", f"{'':15}'INTORG'")
        for column in run:
            own, start = slice(starts[column], starts[column + 1]), f"    {columns[column]:<8}  "
            entries = zip(linear.row[own].tolist() or [0], linear.value[own].tolist() or [0], strict=True)
            yield "".join([f"{start}{rows[row]:<8}  {number(value)}\n" for row, value in entries])
        if integer:
            yield line("", "MARKER", "'MARKER'", f"{'':15}'INTEND'")


def _bounds(name: str, lower: float, upper: float, integer: bool) -> str:
    def bound(kind: str, value: float | None = None) -> str:
        return line(kind, "BND", name, "" if value is None else number(value))

    if lower == upper:
        return bound("FX", lower)
    if lower == -math.inf:
        return bound("FR") if upper == math.inf else bound("MI") + bound("UP", upper)
    if upper == math.inf:
        return bound("LO", lower) + (bound("PL") if integer else "")
    return bound("LO", lower) + bound("UP", upper)


def _product(left: str, right: str, value: float, objective: bool) -> str:
    """QUADOBJ holds one triangle of Q for z'Qz/2, and QCMATRIX both for z'Qz."""
    if left == right:
        return line("", left, left, number(2 * value if objective else value))
    if objective:
        return line("", left, right, number(value))
    return line("", left, right, number(value / 2)) + line("", right, left, number(value / 2))
