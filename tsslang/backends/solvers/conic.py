"""A convex Program in the standard form of conic solvers."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...ir.arrays import Bools, Floats, Ints, join_floats, join_ints, marked, totals
from ...ir.program import Program, Rows
from .protocol import FEASIBILITY, INFINITY, PRECISE, Answer, State

TOLERANCES = {
    **dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), PRECISE),
    **dict.fromkeys(("reduced_tol_gap_abs", "reduced_tol_gap_rel"), FEASIBILITY),
}
"""Clarabel aims for the first, and calls a solution inaccurate that meets only the second. See `holds`."""


class Conic:
    """Minimise `cost @ z + curvature @ z**2`, where `side - matrix @ z` lies in cones.

    The cones are, in order: `zeros` zeros, `signs` numbers that are not negative, second-order cones of
    `sizes`, and three-dimensional power cones of `exponents`. A square that only the objective uses becomes
    curvature, and its column is left out. The program's other columns come first in z.
    """

    def __init__(self, program: Program) -> None:
        self.program, curves = program, program.curves
        self._in_objective = _objective_squares(program)
        kept = ~marked(curves.squares[self._in_objective, 0], len(program))
        self._columns, self._place = np.flatnonzero(kept), np.where(kept, np.cumsum(kept) - 1, -1)
        self._curves = curves = curves.renumbered(self._place)
        self._pattern = _kinds(*self._ranges(program))
        powered = np.flatnonzero(curves.powers[curves.cone] != 2)
        self.width = len(self._columns) + len(powered)
        round_cones, self.sizes = self._second_order()
        shares, power_cones = self._powers(powered)
        self.exponents = 1 / curves.powers[curves.cone[powered]]
        linear = self._linear()
        self.signs = len(linear) - self.zeros + len(shares)
        whole = Rows.stack([linear, shares, round_cones, power_cones], self.width)
        self.matrix, self.side = sparse.csc_array(whole.matrix), whole.upper
        self._fill()

    @property
    def integer(self) -> Bools:
        return self.program.integer[self._columns]

    def refit(self, program: Program) -> Conic:
        """The form of a changed program: this one, if only its numbers differ."""
        same = program.rows.matrix is self.program.rows.matrix and np.array_equal(
            _objective_squares(program), self._in_objective
        )
        if not (same and np.array_equal(_kinds(*self._ranges(program)), self._pattern)):
            return Conic(program)
        self.program = program
        self._fill()
        return self

    def _ranges(self, program: Program) -> tuple[Floats, Floats]:
        """Of the rows, then of the columns that are kept."""
        return (
            join_floats([program.rows.lower, program.lower[self._columns]]),
            join_floats([program.rows.upper, program.upper[self._columns]]),
        )

    def _linear(self) -> Rows:
        """One row for each equation and each finite side. Its sides are set by `_fill`."""
        rows, size = self.program.rows.matrix, len(self._columns)
        kind, self._source = np.nonzero(self._pattern)
        self.zeros, self._sign = int(self._pattern[0].sum()), np.where(kind == 2, -1.0, 1.0)
        narrow = sparse.csr_array((rows.data, self._place[rows.indices], rows.indptr), (rows.shape[0], size))
        matrix = sparse.csr_array(sparse.vstack([narrow, sparse.eye_array(size, format="csr")]))[self._source]
        matrix.data *= np.repeat(self._sign, np.diff(matrix.indptr))
        return Rows(matrix, self._sign, self._sign)

    def _fill(self) -> None:
        program, (lower, upper) = self.program, self._ranges(self.program)
        self.side[: len(self._sign)] = np.where(self._sign > 0, upper[self._source], -lower[self._source])
        heads, roots = program.curves.squares[self._in_objective].T
        self.cost = join_floats([program.cost[self._columns], np.zeros(self.width - len(self._columns))])
        self.curvature = totals(self._place[roots], program.cost[heads], self.width)

    def _second_order(self) -> tuple[Rows, Ints]:
        """2-norms, then squares as `t + 1 >= norm(t - 1, 2u)`."""
        curves = self._curves
        cones, entries = np.flatnonzero(curves.powers == 2), np.flatnonzero(curves.powers[curves.cone] == 2)
        order = np.argsort(join_ints([cones, curves.cone[entries]]), kind="stable")
        columns = join_ints([curves.heads[cones], curves.entries[entries]])[order]
        heads, roots = curves.squares.T
        at = len(columns) + 3 * np.arange(len(heads))
        terms = [(np.arange(len(columns)), columns, -1.0), (at, heads, -1.0), (at + 1, heads, -1.0)]
        side = join_floats([np.zeros(len(columns)), np.tile([1.0, -1.0, 0.0], len(heads))])
        sizes = np.bincount(curves.cone, minlength=len(curves.heads))[cones] + 1
        rows = Rows.of(len(side), [*terms, (at + 2, roots, -2.0)], side, side)
        return rows, join_ints([sizes, np.full(len(heads), 3)])

    def _powers(self, entries: Ints) -> tuple[Rows, Rows]:
        """`norm(u, p) <= t` is `sum(r) <= t` with `|u_i| <= r_i^(1/p) t^(1 - 1/p)`."""
        curves = self._curves
        cones, member = np.unique(curves.cone[entries], return_inverse=True)
        shares, at = len(self._columns) + np.arange(len(entries)), 3 * np.arange(len(entries))
        sums = [(member, shares, 1.0), (np.arange(len(cones)), curves.heads[cones], -1.0)]
        parts = shares, curves.heads[cones][member], curves.entries[entries]
        triples = [(at + place, columns, -1.0) for place, columns in enumerate(parts)]
        return Rows.of(len(cones), sums, 0, 0), Rows.of(3 * len(entries), triples, 0, 0)

    def _outside(self, vector: Floats, dual: bool = False) -> float:
        """How far a vector with one entry a row lies outside the cones, or outside their duals."""
        linear, starts = self.zeros + self.signs, np.cumsum(self.sizes) - self.sizes
        round_cones, triples = np.split(vector[linear:], [self.sizes.sum()])
        squares = round_cones**2 * ~marked(starts, len(round_cones))
        tails = np.add.reduceat(squares, starts) if len(starts) else starts
        (share, head, entry), power = triples.reshape(-1, 3).T, self.exponents
        if dual:
            share, head = share / power, head / (1 - power)
        excess = (
            np.abs(vector[: 0 if dual else self.zeros]),
            -vector[self.zeros : linear],
            np.sqrt(tails) - round_cones[starts],
            np.abs(entry) - np.maximum(share, 0) ** power * np.maximum(head, 0) ** (1 - power),
        )
        return float(join_floats(excess).max(initial=0))

    def holds(self, z: Floats, dual_residual: float) -> bool:
        """Whether a solution that its solver calls inaccurate is good all the same.

        Near a cone's boundary the solver's slacks drift while z stays right, so z is tested by itself.
        """
        allowed = 2 * FEASIBILITY + PRECISE / 10 * float(np.abs(z).max())
        return dual_residual <= 10 * PRECISE and self._outside(self.side - self.matrix @ z) <= allowed

    def proved_bound(self, z: Floats, multipliers: Floats) -> float | None:
        """The dual objective, if z and the multipliers meet the optimality conditions."""
        quadratic, gradient = self.curvature @ z**2, self.cost + 2 * self.curvature * z
        residual = np.abs(gradient + self.matrix.T @ multipliers).max()
        scale = max(np.abs(gradient).max(), (abs(self.matrix).T @ np.abs(multipliers)).max()) or 1.0
        objective, bound = self.cost @ z + quadratic, -quadratic - self.side @ multipliers
        close = abs(objective - bound) <= FEASIBILITY * max(scale, abs(objective))
        feasible = self.holds(z, max(residual, self._outside(multipliers, dual=True)) / scale)
        return float(bound) if close and feasible else None

    def answer(self, state: State, z: Floats, multipliers: Floats | None, bound: float) -> Answer:
        """`multipliers` begins with those of the linear rows, and `bound` lacks the offset."""
        program, columns = self.program, self._columns
        point = np.zeros(len(program))
        point[columns] = np.clip(z[: len(columns)], program.lower[columns], program.upper[columns])
        heads, roots = program.curves.squares[self._in_objective].T
        point[heads] = point[roots] ** 2
        objective = float(program.cost @ point) + program.offset
        answer = Answer(state, objective, min(bound + program.offset, objective), point)
        if multipliers is not None:
            height, weights = len(program.rows), -self._sign * multipliers[: len(self._sign)]
            duals = totals(self._source, weights, height + len(columns))
            answer.duals, answer.reduced = duals[:height], totals(columns, duals[height:], len(program))
        return answer


def _kinds(lower: Floats, upper: Floats) -> Bools:
    """Which ranges are equations, which have an upper side, and which a lower one."""
    equal = lower >= upper
    return np.stack([equal, ~equal & (upper < INFINITY), ~equal & (lower > -INFINITY)])


def _objective_squares(program: Program) -> Bools:
    """The squares whose column has a cost and no other use, and so can be part of a quadratic objective."""
    curves, heads = program.curves, program.curves.squares[:, 0]
    used = join_ints([program.rows.matrix.indices, curves.heads, curves.entries, curves.squares[:, 1]])
    free = (program.cost >= 0) & (program.lower <= 0) & (program.upper == np.inf)
    return np.asarray((free & ~marked(used, len(program)))[heads])
