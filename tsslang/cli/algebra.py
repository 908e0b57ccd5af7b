"""A compiled problem's rows as text, with the numbers of one scenario."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..ir.arrays import totals
from ..ir.conditions import is_condition, senses
from ..ir.linear import CONSTANT, Linear, Values
from ..ir.problem import Kind, Problem

Parts = list[tuple[int, float]]
"""Columns and their coefficients."""


class Algebra:
    """Writes expressions out, and cuts one short after `most` characters."""

    def __init__(self, problem: Problem, scenario: int, most: int) -> None:
        self.problem, self.columns, self.most = problem, problem.columns, most
        self.draws = problem.scenarios.table[scenario]
        self.rows, self.arguments = problem.constraints.body.merged(), self.columns.arguments.merged()
        self._senses = senses(self.columns.kind, self.arguments, self.columns.owner)

    def objective(self) -> str:
        parts = self._parts(self.problem.objective.merged(), 0)
        return f"{self.problem.sense} {self._text(self._sum(parts))}"

    def constraint(self, row: int) -> str:
        """With the variables on one side and the numbers on the other."""
        rows, parts = self.problem.constraints, dict(self._parts(self.rows, row))
        if any(column != CONSTANT and is_condition(self.columns.kind[column]) for column in parts):
            return self._text(self._condition(next(iter(parts)), bare=True))
        constant = parts.pop(CONSTANT, 0.0)
        lower, upper = self._at(rows.lower, row) - constant, self._at(rows.upper, row) - constant
        return _relation(lower, self._text(self._sum(list(parts.items()))), upper)

    def variable(self, column: int) -> str:
        columns = self.columns
        name, whole = columns.names.title(column), columns.integer[column]
        lower, upper = self._at(columns.lower, column), self._at(columns.upper, column)
        if whole and (lower, upper) == (0, 1):
            return f"{name} binary"
        text = f"{name} free" if lower == -upper == -math.inf else _relation(lower, name, upper)
        return f"{text}, integer" if whole else text

    def _at(self, values: Values, position: int) -> float:
        return float(values.value[position] * self.draws[values.draw[position]])

    def _parts(self, merged: Linear, row: int) -> Parts:
        own = slice(*np.searchsorted(merged.row, [row, row + 1]))
        columns, places = np.unique(merged.column[own], return_inverse=True)
        values = totals(places, merged.value[own] * self.draws[merged.draw[own]], len(columns))
        parts = [part for part in zip(columns.tolist(), values.tolist(), strict=True) if part[1]]
        return sorted(parts, key=lambda part: part[0] == CONSTANT)

    def _text(self, pieces: Iterable[str]) -> str:
        """Pieces are made only as they are needed: terms that share terms can spell out to any length."""
        taken, size = [], 0
        try:
            for piece in pieces:
                if (size := size + len(piece)) > self.most:
                    break
                taken.append(piece)
            else:
                return "".join(taken)
        except RecursionError:
            pass
        return f"{''.join(taken).rstrip()} ..."

    def _sum(self, parts: Parts) -> Iterator[str]:
        if not parts:
            yield "0"
        for place, (column, value) in enumerate(parts):
            sign = (" - " if value < 0 else " + ") if place else "-" * (value < 0)
            if column == CONSTANT:
                yield sign + _number(abs(value))
                continue
            factor = sign if abs(value) == 1 else f"{sign}{_number(abs(value))} * "
            pieces = self._column(column)
            yield factor + next(pieces)
            yield from pieces

    def _column(self, column: int) -> Iterator[str]:
        kind = Kind(self.columns.kind[column])
        if kind == Kind.VARIABLE:
            yield self.columns.names.title(column)
            return
        rows = range(*np.searchsorted(self.columns.owner, [column, column + 1]))
        if kind == Kind.PIECEWISE:
            half = len(rows) // 2 + 1
            for place, row in enumerate(rows):
                yield {0: "piecewise(", 1: ", [", half: "], ["}.get(place, ", ")
                yield from self._sum(self._parts(self.arguments, row))
            yield "])"
            return
        if self._senses[column]:
            yield "prob(" if self._senses[column] > 0 else "prob(not "
            yield from self._condition(self._parts(self.arguments, rows[0])[0][0], self._senses[column] > 0)
            yield ")"
            return
        opening, between, closing = self._brackets(kind, float(self.columns.parameter[column]))
        for place, row in enumerate(rows):
            parts = self._parts(self.arguments, row)
            yield between if place else opening
            bare = kind not in (Kind.SQUARE, Kind.PRODUCT) or [value for _, value in parts] == [1]
            yield "" if bare else "("
            yield from self._sum(parts)
            yield "" if bare else ")"
        yield closing

    def _condition(self, column: int, bare: bool) -> Iterator[str]:
        """As it is solved, with no negation inside. A part on data has its value in this scenario."""
        kind = self.columns.kind[column]
        rows = range(*np.searchsorted(self.columns.owner, [column, column + 1]))
        if kind == Kind.ALL and (test := self._equality(rows)) is not None:
            yield from self._comparison(test, "==")
            return
        if kind == Kind.HOLDS:
            yield from self._comparison(rows[0], "<=")
            return
        yield "" if bare else "("
        for place, row in enumerate(rows):
            yield (" and " if kind == Kind.ALL else " or ") * bool(place)
            column, value = next(iter(self._parts(self.arguments, row)), (CONSTANT, 0.0))
            yield from [_number(value)] if column == CONSTANT else self._condition(column, bare=False)
        yield "" if bare else ")"

    def _equality(self, rows: range) -> int | None:
        """If the conditions are two opposite comparisons, the argument of the first."""
        tests = [column for row in rows[:3] for column, _ in self._parts(self.arguments, row)]
        if (
            len(rows) != 2
            or len(tests) != 2
            or CONSTANT in tests
            or any(self.columns.kind[tests] != Kind.HOLDS)
        ):
            return None
        first, second = np.searchsorted(self.columns.owner, tests).tolist()
        opposite = [(column, -value) for column, value in self._parts(self.arguments, second)]
        return int(first) if self._parts(self.arguments, first) == opposite else None

    def _comparison(self, row: int, relation: str) -> Iterator[str]:
        parts = dict(self._parts(self.arguments, row))
        constant = parts.pop(CONSTANT, 0.0)
        sign = -1 if next(iter(parts.values()), 1) < 0 else 1
        yield from self._sum([(column, sign * value) for column, value in parts.items()])
        yield f" {relation if sign > 0 else relation.replace('<', '>')} {_number(-sign * constant)}"

    def _brackets(self, kind: Kind, parameter: float) -> tuple[str, str, str]:
        """What stands before, between and after a term's arguments."""
        match kind:
            case Kind.SQUARE | Kind.PRODUCT:
                return "", " * ", "^2" * (kind == Kind.SQUARE)
            case Kind.NORM:
                return "norm([", ", ", f"], {_number(parameter)})"
            case Kind.CVAR | Kind.QUANTILE:
                return f"{kind.name.lower()}(", "", f", {_number(parameter)})"
            case Kind.WORST if parameter >= 0:
                return "worst(", "", f", {self.problem.ambiguities[int(parameter)].name})"
        return f"{kind.name.lower()}(", ", ", ")"


def _relation(lower: float, body: str, upper: float) -> str:
    if lower == upper:
        return f"{body} == {_number(upper)}"
    if lower == -math.inf:
        return f"{body} <= {_number(upper)}"
    if upper == math.inf:
        return f"{body} >= {_number(lower)}"
    return f"{_number(lower)} <= {body} <= {_number(upper)}"


def _number(value: float) -> str:
    return f"{value + 0.0:.10g}"
