"""A convex Program in the standard form of conic solvers."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...ir.arrays import Bools, Floats, Ints, join_floats, join_ints, marked
from ...ir.program import Program, Rows
from .protocol import Answer, State


class Conic:
    """Minimise `cost @ z + curvature @ z**2`, where `side - matrix @ z` lies in cones.

    The cones are, in order: `zeros` zeros, `signs` numbers that are not negative, second-order cones of
    `sizes`, and three-dimensional power cones of `exponents`. The program's columns come first in z.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        curves = program.curves
        self._costed = _only_costed(program)
        powered = np.flatnonzero(curves.powers[curves.cone] != 2)
        self.width = len(program) + len(powered)
        heads, roots = curves.squares[self._costed].T
        self.cost = join_floats([program.cost, np.zeros(len(powered))])
        self.curvature = np.bincount(roots, self.cost[heads], self.width)
        self.cost[heads] = 0
        round_cones, self.sizes = self._second_order()
        shares, power_cones = self._powers(powered)
        self.exponents = 1 / curves.powers[curves.cone[powered]]
        linear = self._linear(heads)
        self.signs = len(linear) - self.zeros + len(shares)
        whole = Rows.stack([linear, shares, round_cones, power_cones], self.width)
        self.matrix, self.side = sparse.csc_array(whole.matrix), whole.upper

    def _linear(self, pinned: Ints) -> Rows:
        program, size = self.program, len(self.program)
        lower, upper = np.array(program.lower), np.array(program.upper)
        lower[pinned] = upper[pinned] = 0
        bounds = Rows(sparse.eye_array(size, format="csr"), lower, upper)
        ranges = Rows.stack([program.rows, bounds], size)
        equal = ranges.lower >= ranges.upper
        parts = [np.flatnonzero(part) for part in (equal, ~equal & (ranges.upper < 1e20))]
        parts.append(np.flatnonzero(~equal & (ranges.lower > -1e20)))
        self.zeros, self._source = len(parts[0]), join_ints(parts)
        self._sign = np.repeat([1.0, 1.0, -1.0], [len(part) for part in parts])
        matrix = ranges.matrix[self._source]
        matrix.data *= np.repeat(self._sign, np.diff(matrix.indptr))
        side = np.where(self._sign > 0, ranges.upper[self._source], -ranges.lower[self._source])
        return Rows(matrix, side, side)

    def _second_order(self) -> tuple[Rows, Ints]:
        """2-norms, then squares as `t + 1 >= norm(t - 1, 2u)`."""
        curves = self.program.curves
        cones, entries = np.flatnonzero(curves.powers == 2), np.flatnonzero(curves.powers[curves.cone] == 2)
        order = np.argsort(join_ints([cones, curves.cone[entries]]), kind="stable")
        columns = join_ints([curves.heads[cones], curves.entries[entries]])[order]
        heads, roots = curves.squares[~self._costed].T
        at = len(columns) + 3 * np.arange(len(heads))
        terms = [(np.arange(len(columns)), columns, -1.0), (at, heads, -1.0), (at + 1, heads, -1.0)]
        side = join_floats([np.zeros(len(columns)), np.tile([1.0, -1.0, 0.0], len(heads))])
        sizes = np.bincount(curves.cone, minlength=len(curves.heads))[cones] + 1
        rows = Rows.of(len(side), [*terms, (at + 2, roots, -2.0)], side, side)
        return rows, join_ints([sizes, np.full(len(heads), 3)])

    def _powers(self, entries: Ints) -> tuple[Rows, Rows]:
        """`norm(u, p) <= t` is `sum(r) <= t` with `|u_i| <= r_i^(1/p) t^(1 - 1/p)`."""
        curves = self.program.curves
        cones, member = np.unique(curves.cone[entries], return_inverse=True)
        shares, at = len(self.program) + np.arange(len(entries)), 3 * np.arange(len(entries))
        sums = [(member, shares, 1.0), (np.arange(len(cones)), curves.heads[cones], -1.0)]
        parts = shares, curves.heads[cones][member], curves.entries[entries]
        triples = [(at + place, columns, -1.0) for place, columns in enumerate(parts)]
        return Rows.of(len(cones), sums, 0, 0), Rows.of(3 * len(entries), triples, 0, 0)

    def answer(self, state: State, z: Floats, multipliers: Floats | None, bound: float) -> Answer:
        """`multipliers` begins with those of the linear rows, and `bound` lacks the offset."""
        program = self.program
        point = np.clip(z[: len(program)], program.lower, program.upper)
        heads, roots = program.curves.squares[self._costed].T
        point[heads] = point[roots] ** 2
        answer = Answer(state, float(program.cost @ point) + program.offset, bound + program.offset, point)
        answer.bound = min(answer.bound, answer.objective)
        if multipliers is not None:
            height, weights = len(program.rows), -self._sign * multipliers[: len(self._sign)]
            slopes = np.bincount(self._source, weights, height + len(program)).astype(np.float64)
            answer.duals, answer.reduced = slopes[:height], slopes[height:]
        return answer


def _only_costed(program: Program) -> Bools:
    """The squares that only the cost holds, and so can be part of a quadratic objective."""
    curves, heads = program.curves, program.curves.squares[:, 0]
    held = join_ints([program.rows.matrix.indices, curves.entries, curves.squares[:, 1]])
    free = (program.cost >= 0) & (program.lower <= 0) & (program.upper == np.inf)
    return np.asarray((free & ~marked(held, len(program)))[heads])
