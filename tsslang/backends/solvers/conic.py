"""A convex Program in the standard form of conic solvers."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ...ir.arrays import Bools, Floats, Ints, join_floats, join_ints, marked, totals
from ...ir.program import Program, Rows
from .protocol import Answer, State

TOLERANCES = {
    **dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), 1e-9),
    **dict.fromkeys(("reduced_tol_gap_abs", "reduced_tol_gap_rel"), 1e-7),
}
"""Clarabel aims for the first, and calls a solution inaccurate that meets only the second. See `holds`."""


class Conic:
    """Minimise `cost @ z + curvature @ z**2`, where `side - matrix @ z` lies in cones.

    The cones are, in order: `zeros` zeros, `signs` numbers that are not negative, second-order cones of
    `sizes`, and three-dimensional power cones of `exponents`. The program's columns come first in z.
    """

    def __init__(self, program: Program) -> None:
        self.program, curves = program, program.curves
        self._costed = _only_costed(program)
        self._pattern = self._kinds(*self._ranges(program))
        powered = np.flatnonzero(curves.powers[curves.cone] != 2)
        self.width = len(program) + len(powered)
        round_cones, self.sizes = self._second_order()
        shares, power_cones = self._powers(powered)
        self.exponents = 1 / curves.powers[curves.cone[powered]]
        linear = self._linear()
        self.signs = len(linear) - self.zeros + len(shares)
        whole = Rows.stack([linear, shares, round_cones, power_cones], self.width)
        self.matrix, self.side = sparse.csc_array(whole.matrix), whole.upper
        self._fill()

    @cached_property
    def live(self) -> tuple[Ints, Ints, sparse.csc_array]:
        """The rows, columns and matrix that are left without the columns of the objective's squares."""
        idle = marked(self.program.curves.squares[self._costed, 0], self.width)
        idle &= np.diff(self.matrix.indptr) == 1
        pins = join_ints([self.matrix.indices[self.matrix.indptr[:-1][idle]]])
        rows, columns = np.flatnonzero(~marked(pins, len(self.side))), np.flatnonzero(~idle)
        if not idle.any():
            return rows, columns, self.matrix
        return rows, columns, sparse.csc_array(self.matrix[:, columns].tocsr()[rows])

    def refit(self, program: Program) -> Conic:
        """The form of a changed program: this one, if only its numbers differ."""
        same = program.rows.matrix is self.program.rows.matrix and np.array_equal(
            _only_costed(program), self._costed
        )
        if not (same and np.array_equal(self._kinds(*self._ranges(program)), self._pattern)):
            return Conic(program)
        self.program = program
        self._fill()
        return self

    def _ranges(self, program: Program) -> tuple[Floats, Floats]:
        """Of the rows, then the columns. A square that the objective takes over leaves its column at 0."""
        pinned = len(program.rows) + program.curves.squares[self._costed, 0]
        lower, upper = (
            join_floats([program.rows.lower, program.lower]),
            join_floats([program.rows.upper, program.upper]),
        )
        lower[pinned] = upper[pinned] = 0
        return lower, upper

    @staticmethod
    def _kinds(lower: Floats, upper: Floats) -> Bools:
        """Which ranges are equations, which have an upper side, and which a lower one."""
        equal = lower >= upper
        return np.stack([equal, ~equal & (upper < 1e20), ~equal & (lower > -1e20)])

    def _linear(self) -> Rows:
        size, (kind, self._source) = len(self.program), np.nonzero(self._pattern)
        bounds = Rows(sparse.eye_array(size, format="csr"), self.program.lower, self.program.upper)
        self.zeros, self._sign = int(self._pattern[0].sum()), np.where(kind == 2, -1.0, 1.0)
        matrix = Rows.stack([self.program.rows, bounds], size).matrix[self._source]
        matrix.data *= np.repeat(self._sign, np.diff(matrix.indptr))
        return Rows(matrix, self._sign, self._sign)

    def _fill(self) -> None:
        program, (lower, upper) = self.program, self._ranges(self.program)
        self.side[: len(self._sign)] = np.where(self._sign > 0, upper[self._source], -lower[self._source])
        heads, roots = program.curves.squares[self._costed].T
        self.cost = join_floats([program.cost, np.zeros(self.width - len(program))])
        self.curvature = totals(roots, self.cost[heads], self.width)
        self.cost[heads] = 0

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

    def holds(self, z: Floats, dual_residual: float) -> bool:
        """Whether a solution that Clarabel calls inaccurate is good all the same.

        Near a cone's boundary its slacks drift while z stays right, so z is tested by itself.
        """
        slack, linear = self.side - self.matrix @ z, self.zeros + self.signs
        starts = np.cumsum(self.sizes) - self.sizes
        round_cones, triples = np.split(slack[linear:], [self.sizes.sum()])
        share, head, entry = triples.reshape(-1, 3).T
        tails = (
            np.add.reduceat(round_cones**2 * ~marked(starts, len(round_cones)), starts)
            if len(starts)
            else starts
        )
        means = np.maximum(share, 0) ** self.exponents * np.maximum(head, 0) ** (1 - self.exponents)
        excess = (
            np.abs(slack[: self.zeros]),
            -slack[:linear],
            np.sqrt(tails) - round_cones[starts],
            np.abs(entry) - means,
        )
        return dual_residual <= 1e-8 and bool(
            join_floats(excess).max(initial=0) <= 2e-7 + 1e-10 * np.abs(z).max()
        )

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
