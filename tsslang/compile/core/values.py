"""What an expression is worth, for every row of a frame at once.

Fixed numbers are a plain vector. Whatever holds random data or variables is a `Linear`, whose
constant part may be infinite until it is used. A condition is worth 1 or 0.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...ir.arrays import Bools, Floats, Ints, marked, ranges, totals
from ...ir.linear import CONSTANT, Linear, Values
from .keys import Groups

Numbers = Floats | Linear


@dataclass(frozen=True, eq=False)
class Labels:
    """A label or a tuple in each row, as ids."""

    ids: Ints


@dataclass(frozen=True, eq=False)
class RandomLabels:
    """Labels that depend on the scenario. Each part holds the ids of one place of the tuple."""

    parts: tuple[Numbers, ...]


@dataclass(frozen=True, eq=False)
class Sets:
    """One set for all rows, or, with a sorted `owner` for each member, a set in each row.

    An empty set of unknown width has no columns. For each place of a tuple, `names` holds what a table's
    header may call it, with the best first.
    """

    ids: Ints
    owner: Ints | None = None
    names: tuple[tuple[str, ...], ...] = ()

    @property
    def width(self) -> int:
        return int(self.ids.shape[1])

    @cached_property
    def groups(self) -> Groups:
        return Groups(self.ids if self.owner is None else np.column_stack([self.owner, self.ids]))

    def holds(self, ids: Ints, rows: Ints | None = None) -> Bools:
        """Whether each key is in the set of its row."""
        if not len(self.ids) or not len(ids):
            return np.zeros(len(ids), dtype=bool)
        if self.owner is not None:
            ids = np.column_stack([np.arange(len(ids)) if rows is None else rows, ids])
        return self.groups.find(ids) >= 0


@dataclass(frozen=True, eq=False)
class Lists:
    """A list in each row: item k belongs to row `owner[k]`, which is sorted."""

    items: Value
    owner: Ints


Value = Floats | Linear | Labels | RandomLabels | Sets | Lists


def noun(value: Value) -> str:
    if isinstance(value, Labels | RandomLabels):
        return "a label" if width(value) == 1 else "a tuple"
    if isinstance(value, Sets | Lists):
        return "a set" if isinstance(value, Sets) else "a list"
    return "an expression with variables" if has_variables(value) else "a number"


def width(labels: Labels | RandomLabels) -> int:
    return int(labels.ids.shape[1]) if isinstance(labels, Labels) else len(labels.parts)


def parts(labels: Labels | RandomLabels) -> tuple[Numbers, ...]:
    return tuple(labels.ids.T.astype(np.float64)) if isinstance(labels, Labels) else labels.parts


def from_parts(places: list[Numbers]) -> Labels | RandomLabels:
    fixed = [place for place in places if not isinstance(place, Linear)]
    if len(fixed) < len(places):
        return RandomLabels(tuple(places))
    return Labels(np.column_stack(fixed).astype(np.int64))


def linear(numbers: Numbers) -> Linear:
    if isinstance(numbers, Linear):
        return numbers
    row = np.flatnonzero(numbers)
    return Linear(len(numbers), row, np.full(len(row), CONSTANT), np.zeros(len(row), np.int64), numbers[row])


def simplest(body: Linear) -> Numbers:
    """A plain vector, if there are no variables and no draws."""
    return body if has_variables(body) or body.draw.any() else totals(body.row, body.value, body.size)


def has_variables(numbers: Numbers) -> bool:
    if not isinstance(numbers, Linear) or not len(numbers.row):
        return False
    return bool(numbers.column[0] != CONSTANT or numbers.column.max() != CONSTANT)


def variable_part(body: Linear) -> Linear:
    """Without a copy, where there is no constant."""
    return body.variable if body.column.min(initial=0) == CONSTANT else body


def variable_rows(body: Linear) -> Bools:
    return marked(body.row[body.column != CONSTANT], body.size)


def random_rows(body: Linear) -> Bools:
    return marked(body.row[body.draw != 0], body.size)


def of_draws(draw: Ints) -> Linear:
    return Linear.constants(Values(np.ones(len(draw)), draw))


def take(numbers: Numbers, rows: Ints) -> Numbers:
    return simplest(numbers.take(rows)) if isinstance(numbers, Linear) else numbers[rows]


def placed(pieces: list[tuple[Ints, Numbers]], size: int) -> Numbers:
    """One value from pieces that each fill their own rows. Other rows are 0."""
    if any(isinstance(piece, Linear) for _, piece in pieces):
        return Linear.total(size, [linear(piece).gathered(rows, size) for rows, piece in pieces])
    whole = np.zeros(size)
    for rows, piece in pieces:
        whole[rows] = np.asarray(piece)
    return whole


class Indexed:
    """Expressions sorted by row, so that taking a few costs no more than their own entries."""

    def __init__(self, body: Linear) -> None:
        self.body = body.where(np.argsort(body.row, kind="stable"))
        self._counts = np.bincount(body.row, minlength=body.size)
        self._starts = np.cumsum(self._counts) - self._counts

    def entries(self, rows: Ints) -> int:
        return int(self._counts[rows].sum())

    def take(self, rows: Ints) -> Linear:
        counts = self._counts[rows]
        chosen = self.body.where(ranges(self._starts[rows], counts))
        return replace(chosen, size=len(rows), row=np.repeat(np.arange(len(rows)), counts))
