"""The value of every column and expression of a Problem, straight from the definitions."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints, chunks
from .conditions import holds
from .linear import Linear
from .piecewise import Segments
from .problem import COUPLED, FIRST, SECOND, Columns, Kind, Problem
from .risk import measure

_FOLDS: dict[Kind, np.ufunc] = {
    Kind.MAX: np.maximum,
    Kind.MIN: np.minimum,
    Kind.PRODUCT: np.multiply,
    Kind.ALL: np.minimum,
    Kind.ANY: np.maximum,
}


class _Layer:
    """Terms of one kind whose arguments are known together."""

    def __init__(self, columns: Columns, kind: Kind, rows: Ints) -> None:
        self.kind = kind
        self.arguments = columns.arguments.take(rows)
        self.terms, self.starts, self.member = np.unique(columns.owner[rows], True, True)
        self.parameter = columns.parameter[self.terms]

    def fill(self, table: Floats, point: Floats) -> None:
        if self.kind == Kind.HOLDS:
            point[:, self.terms] = holds(self.arguments, self.parameter, table, point)
        else:
            point[:, self.terms] = self._apply(self.arguments.evaluate(table, point))

    def _apply(self, values: Floats) -> Floats:
        match self.kind:
            case Kind.ABS:
                return np.abs(values)
            case Kind.SQUARE:
                return values * values
            case Kind.NORM:
                return norms(values, self.starts, self.member, self.parameter)
            case Kind.PIECEWISE:
                return Segments.of(self.starts, values.shape[1]).evaluate(values)
        return np.asarray(_FOLDS[self.kind].reduceat(values, self.starts, axis=1))


def norms(values: Floats, starts: Ints, member: Ints, p: Floats) -> Floats:
    """The p-norm of each run of entries along the last axis, without overflow."""
    sizes = np.abs(values)
    largest = np.maximum.reduceat(sizes, starts, axis=-1)
    scaled = sizes / np.where(largest > 0, largest, 1.0)[..., member]
    return np.asarray(largest * np.add.reduceat(scaled ** p[member], starts, axis=-1) ** (1 / p))


def _layers(columns: Columns, stage: int) -> list[_Layer]:
    owner = columns.owner
    rows = np.flatnonzero((columns.stage[owner] == stage) & (columns.kind[owner] < Kind.EXPECT))
    key = columns.depth[owner[rows]] * len(Kind) + columns.kind[owner[rows]]
    return [_Layer(columns, Kind(layer % len(Kind)), rows[key == layer]) for layer in np.unique(key)]


class Evaluation:
    """A Problem at given values of its variables: `first` for `Problem.first`, and `second` by scenario."""

    def __init__(self, problem: Problem, first: Floats, second: Floats) -> None:
        self.problem, self.second = problem, second
        self._now = np.zeros((1, len(problem.columns)))
        self._now[0, problem.first] = first
        for layer in _layers(problem.columns, FIRST):
            layer.fill(problem.scenarios.table[:1], self._now)

    @cached_property
    def _second_layers(self) -> list[_Layer]:
        return _layers(self.problem.columns, SECOND)

    def points(self, width: int = 0) -> Iterator[tuple[slice, Floats, Floats]]:
        """A few scenarios at a time: which ones, their table, and their columns of the first two stages."""
        table = self.problem.scenarios.table
        for rows in chunks(len(table), self._now.size + self.problem.columns.arguments.size + width):
            point = np.repeat(self._now, rows.stop - rows.start, axis=0)
            point[:, self.problem.second] = self.second[rows]
            for layer in self._second_layers:
                layer.fill(table[rows], point)
            yield rows, table[rows], point

    def by_scenario(self, body: Linear) -> Floats:
        """Scenarios by expressions, for expressions that hold no measure."""
        return np.concatenate([body.evaluate(table, point) for _, table, point in self.points(body.size)])

    @cached_property
    def outcomes(self) -> dict[int, Floats]:
        """For the column of each measure, its argument in each scenario."""
        columns = self.problem.columns
        rows = np.flatnonzero(columns.kind[columns.owner] >= Kind.EXPECT)
        values = self.by_scenario(columns.arguments.take(rows))
        return {int(column): values[:, place] for place, column in enumerate(columns.owner[rows])}

    @cached_property
    def weights(self) -> dict[int, Floats]:
        """For the column of each measure, the distribution that attains it."""
        return {
            column: measure(self.problem, column).weights(values) for column, values in self.outcomes.items()
        }

    @cached_property
    def overall(self) -> Floats:
        """The value of each column of stage FIRST or COUPLED; the others read 0."""
        point = self._now.copy()
        for column, values in self.outcomes.items():
            point[0, column] = self.weights[column] @ values
        for layer in _layers(self.problem.columns, COUPLED):
            layer.fill(self.problem.scenarios.table[:1], point)
        return np.asarray(point[0])

    def once(self, body: Linear) -> Floats:
        """The values of expressions of stage FIRST or COUPLED."""
        return np.asarray(body.evaluate(self.problem.scenarios.table[:1], self.overall[None, :])[0])

    @property
    def objective(self) -> float:
        return float(self.once(self.problem.objective)[0])
