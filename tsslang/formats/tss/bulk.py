"""The fixed, linear part of a large core as three tables: columns, rows and matrix."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...ir.arrays import Bools, Ints, marked, totals
from ...ir.linear import Linear
from ...ir.names import Names
from ...ir.problem import FIRST, SECOND, Kind, Problem
from .script import Script, labels, literal, ordinal

MOST_WRITTEN_OUT = 6000
"""The most columns and coefficients of a core that is written as algebra alone."""

_WORDS = (
    *("Columns", "column_stage", "is_integer", "lower", "upper", "cost"),
    *("Rows", "row_stage", "row_lower", "row_upper", "Entries", "coefficient", "r", "i", "j"),
)


def tabled(problem: Problem) -> tuple[Bools, Bools]:
    """The columns and the rows that go into tables: in a large core, those in which nothing varies."""
    columns, constraints, body = problem.columns, problem.constraints, problem.constraints.body
    large = len(columns) + len(body.row) > MOST_WRITTEN_OUT
    plain = (columns.kind == Kind.VARIABLE) & (columns.lower.draw == 0) & (columns.upper.draw == 0) & large
    special = marked(body.row[(body.draw != 0) | ~np.append(plain, False)[body.column]], body.size)
    fixed = (constraints.lower.draw == 0) & (constraints.upper.draw == 0)
    return plain, fixed & ~special & marked(body.row, body.size)


class Bulk:
    """`references[c]` is the expression for column c."""

    def __init__(self, problem: Problem, columns: Bools, rows: Bools, script: Script) -> None:
        self._problem, self._script = problem, script
        self._chosen, self._rows = columns, np.flatnonzero(rows)
        self._labels = _labels(problem.columns.names, np.flatnonzero(columns))
        kinds = {
            column: (int(problem.numbered.columns[column]), bool(problem.columns.integer[column]))
            for column in self._labels
        }
        present = set(kinds.values())
        self._groups = {kind: tuple(map(script.names.one, _group(*kind))) for kind in sorted(present)}
        self._words = {word: script.names.one(word) for word in _WORDS} if present else {}
        self.references = {
            column: f"{self._groups[kinds[column]][0]}[{literal(label)}]"
            for column, label in self._labels.items()
        }

    def holds(self, cost: Linear) -> Bools:
        """The entries of a cost that the table of columns takes."""
        return np.asarray(np.append(self._chosen, False)[cost.column] & (cost.draw == 0))

    def data(self, cost: Linear) -> Iterator[str]:
        if self._labels:
            yield from self._column_table(cost.where(self.holds(cost)))
        if len(self._rows):
            yield from self._row_tables()

    def variables(self, stage: int) -> Iterator[str]:
        for (own, integer), (name, members) in self._groups.items():
            if own == stage:
                kind = "integer" if integer else ""
                yield self._text(
                    f"var {name}[{{j}} in {members}] {kind} >= {{lower}}[{{j}}], <= {{upper}}[{{j}}]"
                )

    def constraints(self, stage: int) -> Iterator[str]:
        if stage in self._problem.numbered.constraints[self._rows]:
            sums = " + ".join(
                f"sum({{coefficient}}[{{i}}, {{j}}] * {name}[{{j}}] for ({{i}}, {{j}}) in {{Entries}} "
                f"if {{i}} == {{r}} and {{j}} in {members})"
                for (own, _), (name, members) in self._groups.items()
                if own <= stage
            )
            name = self._script.names.one(f"{ordinal(stage)}_rows")
            index = f"{{r}} in {{Rows}} if {{row_stage}}[{{r}}] == {stage}"
            yield self._text(
                f"constraint {name}[{index}]: {{row_lower}}[{{r}}] <= {sums} <= {{row_upper}}[{{r}}]"
            )

    def costs(self, stage: int) -> list[str]:
        groups = (names for (own, _), names in self._groups.items() if own == stage)
        return [
            self._text(f"sum({{cost}}[{{j}}] * {name}[{{j}}] for {{j}} in {members})")
            for name, members in groups
        ]

    def _text(self, pattern: str) -> str:
        return pattern.format_map(self._words)

    def _declare(
        self, topic: str, members: str, fields: dict[str, list[object]], keys: list[str]
    ) -> Iterator[str]:
        header = ["name", *(self._words[word] for word in fields)]
        source = self._script.table(topic, header, zip(keys, *fields.values(), strict=True))
        yield f"set {self._words[members]} {source}"
        yield from (f"param {word}[{self._words[members]}] {source}" for word in header[1:])

    def _column_table(self, cost: Linear) -> Iterator[str]:
        columns = self._problem.columns
        fields = {
            "column_stage": self._problem.numbered.columns,
            "is_integer": columns.integer.astype(int),
            "lower": columns.lower.value,
            "upper": columns.upper.value,
            "cost": totals(cost.column, cost.value, len(columns)),
        }
        chosen = {word: values[self._chosen].tolist() for word, values in fields.items()}
        yield from self._declare("columns", "Columns", chosen, list(self._labels.values()))
        for (stage, integer), (_, members) in self._groups.items():
            condition = f"{{column_stage}}[{{j}}] == {stage} and {{is_integer}}[{{j}}] == {int(integer)}"
            yield self._text(f"set {members} = {{{{{{j}} for {{j}} in {{Columns}} if {condition}}}}}")
        yield ""

    def _row_tables(self) -> Iterator[str]:
        constraints = self._problem.constraints
        rows = list(_labels(constraints.names, self._rows).values())
        fields = {
            "row_stage": self._problem.numbered.constraints,
            "row_lower": constraints.lower.value,
            "row_upper": constraints.upper.value,
        }
        chosen = {word: values[self._rows].tolist() for word, values in fields.items()}
        yield from self._declare("rows", "Rows", chosen, rows)
        body = constraints.body.take(self._rows).merged()
        entries = zip(body.row.tolist(), body.column.tolist(), body.value.tolist(), strict=True)
        cells = ((rows[row], self._labels[column], value) for row, column, value in entries)
        source = self._script.table("matrix", ["row", "column", self._words["coefficient"]], cells)
        yield self._text("set {Entries} within ({Rows}, {Columns}) ") + source
        yield self._text("param {coefficient}[{Entries}] ") + source
        yield ""


def _group(stage: int, integer: bool) -> tuple[str, str]:
    """The names of a stage's variables of one kind, and of their set."""
    name = {FIRST: "x", SECOND: "y"}.get(stage, f"y{stage}") + ("_integer" if integer else "")
    return name, ordinal(stage).title() + ("Integer" if integer else "Continuous")


def _labels(names: Names, positions: Ints) -> dict[int, str]:
    return dict(zip(positions.tolist(), labels([names.title(place) for place in positions]), strict=True))
