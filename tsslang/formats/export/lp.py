"""A Sheet with no draws as a file in the CPLEX LP format."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..spelling import exact
from .mps import number
from .sheet import Sheet

_RELATIONS = {"L": "<=", "G": ">=", "E": "="}
_WIDTH = 100


def lp_lines(title: str, sheet: Sheet, columns: list[str], rows: list[str]) -> Iterator[str]:
    sides, linear, quadratic = sheet.split(sheet.body)
    starts = np.searchsorted(linear.row, np.arange(len(rows) + 1))
    products: dict[int, list[str]] = {}
    for row, left, right, value in quadratic:
        product = f"{columns[left]}^2" if left == right else f"{columns[left]} * {columns[right]}"
        products.setdefault(row, []).append(_term(value if row else 2 * value, product))

    def terms(row: int) -> list[str]:
        own = slice(starts[row], starts[row + 1])
        entries = zip(linear.column[own].tolist(), linear.value[own].tolist(), strict=True)
        words = [_term(value, columns[column]) for column, value in entries]
        if row in products:
            words += ["+ [", *products[row], "]" if row else "] / 2"]
        return words or [f"0 {columns[sheet.variables[0]]}"]

    yield f"\\ {title}\n{'Maximize' if sheet.maximize else 'Minimize'}\n"
    unused = np.setdiff1d(sheet.variables, linear.column)
    yield _wrapped([f"{rows[0]}:", *(_term(0, columns[column]) for column in unused), *terms(0)])
    yield "Subject To\n"
    for row in range(1, len(rows)):
        yield _wrapped([f"{rows[row]}:", *terms(row), f"{_RELATIONS[sheet.kinds[row]]} {number(sides[row])}"])
    if len(rows) == 1:  # GLPK wants a row
        yield f" 0 {columns[sheet.variables[0]]} >= 0\n"
    yield "Bounds\n"
    for column in sheet.variables:
        yield _bounds(columns[column], sheet.lower[column], sheet.upper[column])
    if sheet.integer.any():
        yield "Generals\n"
        yield from (f" {columns[column]}\n" for column in np.flatnonzero(sheet.integer))
    yield "End\n"


def _term(value: float, name: str) -> str:
    sign = "-" if value < 0 else "+"
    return f"{sign} {name}" if abs(value) == 1 else f"{sign} {number(abs(value))} {name}"


def _bounds(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f" {name} = {exact(lower)}\n"
    if upper == np.inf:
        return f" {name} free\n" if lower == -np.inf else f" {name} >= {exact(lower)}\n"
    return f" {exact(lower)} <= {name} <= {exact(upper)}\n"


def _wrapped(words: list[str]) -> str:
    lines = [""]
    for word in words:
        if len(lines[-1]) + len(word) > _WIDTH and lines[-1]:
            lines.append("  ")
        lines[-1] += f" {word}"
    return "\n".join(lines) + "\n"
