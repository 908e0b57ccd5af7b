"""A program in the shape of a solver's file: named columns with fixed bounds, and rows with one side."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...ir.arrays import Bools, Floats, Ints, floats, ints, join_floats, join_ints, marked, renumbering
from ...ir.linear import Linear, Values
from ...ir.program import Curves
from .names import OBJECTIVE, picked


class Sheet:
    """Row 0 is the objective. Every other row says that its `body` is <=, >= or == 0, by kind L, G or E.

    A column whose `factors` are not -1 is no variable: it stands for the product of those two columns.
    """

    def __init__(self, cost: Linear, maximize: bool) -> None:
        """`cost` is the cost to minimise, over the columns yet to be added."""
        self.maximize = maximize
        self.body = -cost if maximize else cost
        self.rows, self.kinds, self.row_stage = [OBJECTIVE], ["N"], ints(0, 1)
        self.columns: list[str] = []
        self.stage, self.integer = join_ints([]), np.zeros(0, dtype=bool)
        self.lower, self.upper = join_floats([]), join_floats([])
        self.factors = np.zeros((0, 2), dtype=np.int64)

    @property
    def variables(self) -> Ints:
        return np.flatnonzero(self.factors[:, 0] < 0)

    def add_columns(
        self, names: list[str], stage: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        start, count = len(self.columns), len(names)
        self.columns += names
        self.stage = join_ints([self.stage, ints(stage, count)])
        self.integer = marked(np.flatnonzero(self.integer), start + count)
        self.lower = join_floats([self.lower, floats(lower, count)])
        self.upper = join_floats([self.upper, floats(upper, count)])
        self.factors = np.vstack([self.factors, np.full((count, 2), -1)])
        return np.arange(start, start + count)

    def add_rows(self, names: list[str], stage: ArrayLike, kind: str, body: Linear) -> None:
        self.rows += names
        self.kinds += [kind] * len(names)
        self.row_stage = join_ints([self.row_stage, ints(stage, len(names))])
        self.body = Linear.stack([self.body, body])

    def add_ranges(
        self, names: list[str], stage: ArrayLike, body: Linear, lower: Values, upper: Values
    ) -> None:
        """`lower <= body <= upper`: two rows where the sides differ, and none where there is no side."""
        floored, capped = lower.value > -np.inf, upper.value < np.inf
        equal = (lower.value == upper.value) & (lower.draw == upper.draw)
        source, is_upper = np.nonzero(np.column_stack([floored, capped & ~equal]))
        sides = Values.stack([lower, upper]).take(source + is_upper * len(names))
        titles = picked(names, source)
        for place in np.flatnonzero((floored & capped & ~equal)[source]):
            titles[place] += ".most" if is_upper[place] else ".least"
        start = len(self.rows)
        self.add_rows(
            titles, ints(stage, len(names))[source], "E", body.take(source) - Linear.constants(sides)
        )
        self.kinds[start:] = np.where(equal[source], "E", np.where(is_upper, "L", "G")).tolist()

    def set_domains(self, integer: Bools, lower: Values, upper: Values) -> None:
        """Of the columns so far. Bounds that vary or cross become rows, which every reader takes alike."""
        self.integer = integer
        low = lower.draw != 0
        high = (upper.draw != 0) | (~low & (upper.value < lower.value))
        self.lower, self.upper = np.where(low, -np.inf, lower.value), np.where(high, np.inf, upper.value)
        moved = np.flatnonzero(low | high)
        self.add_ranges(
            [f"{name}.bound" for name in picked(self.columns, moved)],
            self.stage[moved],
            Linear.columns(moved),
            Values(np.where(low, lower.value, -np.inf), lower.draw).take(moved),
            Values(np.where(high, upper.value, np.inf), upper.draw).take(moved),
        )

    def add_curves(self, curves: Curves) -> None:
        """Squares, products and 2-norm cones."""
        body = self.body.variable
        varying = marked(body.column[body.draw != 0], len(self.columns))
        equated = marked(body.column[np.array(self.kinds)[body.row] == "E"], len(self.columns))
        self._define(curves.squares[:, [0, 1, 1]], varying | equated, "L")
        self._define(curves.products, varying, "E")
        heads, count = curves.heads, len(curves.heads)
        entries = Linear.of(count, curves.cone, self._products(curves.entries, curves.entries), 1.0)
        cones = entries - Linear.columns(self._products(heads, heads))
        self.add_rows([f"{name}.cone" for name in picked(self.columns, heads)], self.stage[heads], "L", cones)

    def _define(self, curves: Ints, apart: Bools, kind: str) -> None:
        """Write each product in place of its column, or in a row of its own if that is to stay `apart`."""
        inline, (heads, left, right) = curves[~apart[curves[:, 0]]], curves[apart[curves[:, 0]]].T
        self.factors[inline[:, 0]] = np.sort(inline[:, 1:], axis=1)
        body = Linear.columns(self._products(left, right)) - Linear.columns(heads)
        self.add_rows([f"{name}.is" for name in picked(self.columns, heads)], self.stage[heads], kind, body)

    def _products(self, left: Ints, right: Ints) -> Ints:
        columns = self.add_columns([""] * len(left), self.stage[left])
        self.factors[columns] = np.sort(np.column_stack([left, right]), axis=1)
        return columns

    def sort_by_stage(self) -> None:
        rows, columns = (np.argsort(stage, kind="stable") for stage in (self.row_stage, self.stage))
        place, body = renumbering(columns, len(columns)), self.body.take(rows)
        self.body = replace(body, column=place[body.column])
        self.rows, self.kinds = picked(self.rows, rows), picked(self.kinds, rows)
        self.row_stage = self.row_stage[rows]
        self.columns, self.factors = picked(self.columns, columns), place[self.factors[columns]]
        self.stage, self.integer = self.stage[columns], self.integer[columns]
        self.lower, self.upper = self.lower[columns], self.upper[columns]

    def split(self, fixed: Linear) -> tuple[Floats, Linear, list[tuple[int, int, int, float]]]:
        """A body with no draws, as right-hand sides, linear entries, and (row, column, column, value)."""
        sides, body = np.zeros(fixed.size), fixed.merged()
        sides[body.constant.row] = -body.constant.value
        body = body.variable
        curved = body.where(self.factors[body.column, 0] >= 0)
        sums: dict[tuple[int, int, int], float] = {}
        for row, (left, right), value in zip(
            curved.row.tolist(), self.factors[curved.column].tolist(), curved.value.tolist(), strict=True
        ):
            sums[row, left, right] = sums.get((row, left, right), 0.0) + value
        quadratic = [(*key, value) for key, value in sorted(sums.items()) if value]
        return sides, body.where(self.factors[body.column, 0] < 0), quadratic
