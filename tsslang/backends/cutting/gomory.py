"""Gomory's mixed-integer cuts, from an optimal basis.

A tableau row says what it costs to move a fractional variable to either neighbouring integer, summed over all
scenarios. Cuts on a few rows at a time, which is what HiGHS makes, miss that sum.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...control.tuning import Tuning
from ...ir.arrays import Floats, Ints, join_floats, marked
from ...ir.program import Program, Rows
from ...ir.tolerances import INTEGRALITY
from ..solvers import Answer, Goal, Solver

_AWAY = 0.005
"""A value this near an integer gives no cut, since dividing by the distance magnifies rounding error."""

_NOISE, _RANGE, _EASE = 1e-11, 1e8, 1e-7
"""The tableau entries taken for 0; the most that a cut's coefficients may differ; and its safety margin."""


def cut_root(program: Program, solver: Solver, goal: Goal, tuning: Tuning) -> tuple[Program, Answer, object]:
    """The program with the cuts that bind after some rounds, its relaxation's answer, and that basis."""
    session, height = solver.open(program.relaxed(), "lean"), len(program.rows)
    asked = Goal(goal.monitor, duals=True)
    answer = session.solve(asked)
    first, basis = answer.bound, session.basis
    for _ in range(tuning.gomory_rounds):
        if answer.point is None or (basic := session.basic()) is None:
            break
        if goal.watch:
            goal.watch(math.inf, answer.bound, None)
        cuts = Tableau(program, basic, answer.point).cuts(tuning.gomory_cuts, longest=300 + height // 20)
        if not len(cuts):
            break
        session.add_rows(cuts)
        before, tighter = answer, program.with_rows(cuts)
        if (answer := session.solve(asked)).duals is None:  # cuts are not trusted to prove infeasibility
            return program, before, basis
        idle = height + np.flatnonzero(answer.duals[height:] == 0)
        idle = np.intersect1d(idle, np.asarray(session.basic()) - len(program))
        session.drop_rows(idle)
        program = replace(tighter, rows=tighter.rows.take(np.flatnonzero(~marked(idle, len(tighter.rows)))))
        answer, basis = session.solve(asked), session.basis
        if answer.bound - before.bound <= 0.015 * (answer.bound - first):
            break
    return program, answer, basis


class Tableau:
    """Its variables are the columns, and then the activities of the rows."""

    def __init__(self, program: Program, basic: Ints, point: Floats) -> None:
        from scipy.sparse.linalg import splu

        self._program, self._basic, rows = program, basic, program.rows
        self._matrix = sparse.hstack([rows.matrix, -sparse.eye_array(len(rows))], format="csc")
        self._factors = splu(self._matrix[:, basic])
        self._values = values = join_floats([point, rows.matrix @ point])
        lower, upper = join_floats([program.lower, rows.lower]), join_floats([program.upper, rows.upper])
        self._fixed, low = lower == upper, values - lower <= upper - values
        self._turn, self._ends = np.where(low, 1.0, -1.0), np.where(low, lower, upper)
        self._whole = marked(np.flatnonzero(program.integer), len(values)) & (
            self._ends == np.floor(self._ends)
        )
        self._outside = ~marked(basic, len(values))

    def cuts(self, most: int, longest: int) -> Rows:
        """One for each of the most fractional integers, unless it is long enough to slow the pivots."""
        places = np.flatnonzero(marked(np.flatnonzero(self._program.integer), len(self._values))[self._basic])
        values = self._values[self._basic[places]]
        distance = np.abs(values - np.round(values))
        order = np.argsort(-distance, kind="stable")[: min(most, int((distance > _AWAY).sum()))]
        cuts = [cut for at in places[order] if (cut := self._cut(at)) and cut.matrix.nnz <= longest]
        return Rows.stack(cuts, len(self._program))

    def _cut(self, place: int) -> Rows | None:
        size, outside = len(self._program), self._outside
        unit = np.eye(1, len(self._basic), place)[0]
        row = self._matrix.T @ self._factors.solve(unit, "T")  # type: ignore[call-overload]
        row[self._basic[place]] -= 1
        noise = _NOISE * max(1.0, np.abs(row).max())
        held = np.flatnonzero(outside & (np.abs(row) > noise))
        ends, turn = self._ends[held], self._turn[held]
        if np.abs(row[~outside]).max() > noise or not np.isfinite(ends).all():
            return None
        value = -float(row[held] @ ends)
        if abs(value - self._values[self._basic[place]]) > INTEGRALITY:
            return None
        f, rates = value % 1, row[held] * turn
        rates = np.where(self._whole[held], rates % 1 - (rates % 1 > f), rates)
        weights = np.zeros(len(row))
        weights[held] = np.where(self._fixed[held], 0.0, np.maximum(rates / f, -rates / (1 - f)) * turn)
        side = 1 + float(weights[held] @ ends)
        return self._tidied(weights[:size] + self._program.rows.matrix.T @ weights[size:], side)

    def _tidied(self, values: Floats, side: float) -> Rows | None:
        """`values @ z >= side`, whose tiny coefficients are bounded away or else enlarged."""
        program, largest = self._program, np.abs(values).max()
        values[np.abs(values) <= 1e-14 * largest] = 0
        tiny = np.flatnonzero((values != 0) & (np.abs(values) < largest / _RANGE))
        ends = np.where(values[tiny] > 0, program.upper[tiny], program.lower[tiny])
        others = np.where(values[tiny] > 0, program.lower[tiny], program.upper[tiny])
        dropped = np.abs(values[tiny] * (ends - self._values[tiny])) < 1e-4
        change = np.where(dropped, 0.0, np.sign(values[tiny]) * largest / _RANGE) - values[tiny]
        side += float(change @ np.where(dropped, ends, others))
        values[tiny] += change
        if not (largest and np.isfinite(side)):
            return None
        columns = np.flatnonzero(values)
        side -= _EASE * (1 + np.abs(values) @ np.abs(self._values[: len(program)]))
        if values @ self._values[: len(program)] > side - 0.1:
            return None
        return Rows.of(1, [(0, columns, values[columns] / largest)], side / largest, np.inf)
