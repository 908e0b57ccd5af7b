"""Expressions, bounds and relations as text."""

from __future__ import annotations

import math

import numpy as np

from ...ir.arrays import marked
from ...ir.conditions import is_probability
from ...ir.linear import CONSTANT, Linear, Values
from ...ir.problem import Kind, Problem
from ..spelling import exact


class Algebra:
    """`columns[c]` and `draws[d]` are the expressions for a column and a draw."""

    def __init__(self, problem: Problem, variables: dict[int, str], draws: list[str]) -> None:
        self._draws, self._columns = draws, {CONSTANT: "", **variables}
        columns = problem.columns
        written = ~(marked(problem.objective.variable.column, len(columns)) & (columns.kind == Kind.EXPECT))
        chance = is_probability(columns)
        for depth in range(1, int(columns.depth.max(initial=0)) + 1):
            rows = np.flatnonzero((written & (columns.depth == depth))[columns.owner])
            arguments: dict[int, list[str]] = {}
            for term, text in zip(
                columns.owner[rows].tolist(), self.sums(columns.arguments.take(rows)), strict=True
            ):
                arguments.setdefault(term, []).append(text)
            for term, texts in arguments.items():
                kind = Kind(columns.kind[term])
                self._columns[term] = f"prob({texts[0]})" if chance[term] else _term(kind, texts)

    def sums(self, body: Linear) -> list[str]:
        """Each expression, with its constant last."""
        body = body.merged()
        body = body.where(np.argsort(body.column == CONSTANT, kind="stable"))
        terms: list[list[str]] = [[] for _ in range(body.size)]
        for row, column, draw, value in zip(
            *(part.tolist() for part in (body.row, body.column, body.draw, body.value)), strict=True
        ):
            terms[row].append(f"{'-' if value < 0 else '+'} {self._product(abs(value), draw, column)}")
        return [total(row) for row in terms]

    def side(self, sides: Values, place: int) -> str:
        value = float(sides.value[place])
        return ("-" if value < 0 else "") + self._product(abs(value), int(sides.draw[place]), CONSTANT)

    def bounds(self, lower: Values, upper: Values, place: int) -> str:
        pairs = (">=", lower), ("<=", upper)
        return ", ".join(
            f"{sign} {self.side(side, place)}" for sign, side in pairs if math.isfinite(side.value[place])
        )

    def relation(self, body: str, lower: Values, upper: Values, place: int) -> str:
        low, high = self.side(lower, place), self.side(upper, place)
        if low == high:
            return f"{body} == {low}"
        if lower.value[place] == -math.inf:
            return f"{body} <= {high}"
        return f"{body} >= {low}" if upper.value[place] == math.inf else f"{low} <= {body} <= {high}"

    def _product(self, size: float, draw: int, column: int) -> str:
        factors = exact(size) if size != 1 else "", self._draws[draw] if draw else "", self._columns[column]
        return " * ".join(filter(None, factors)) or "1"


def total(terms: list[str]) -> str:
    """The sum of terms that each start with their sign and a blank."""
    text = " ".join(terms)
    return text[2:] if text.startswith("+") else f"-{text[2:]}" if text else "0"


def _term(kind: Kind, arguments: list[str]) -> str:
    if kind in (Kind.HOLDS, Kind.ALL):
        return f"{arguments[0]} <= 0" if kind == Kind.HOLDS else " and ".join(arguments)
    if kind in (Kind.MAX, Kind.EXPECT):
        return f"{kind.name.lower()}({', '.join(arguments)})"
    if kind == Kind.NORM:
        return f"norm([{', '.join(arguments)}])"
    return f"{arguments[0]}^2" if kind == Kind.SQUARE else " * ".join(arguments)
