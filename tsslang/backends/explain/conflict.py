"""Shrink an infeasible Program to a few of its conditions that are still infeasible together.

A *condition* is a row, a lower bound, an upper bound or an integrality, numbered in that order.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...common.diagnostics import SolverError
from ...control.monitor import Monitor
from ...ir.arrays import Bools, Ints, join_ints, marked, renumbering
from ...ir.program import Program, Rows
from ...ir.tolerances import ZERO
from ..solvers import Answer, Goal, Solver, State

_SHARE = 5
"""One test may take a fifth of the time that is left."""


def find_point(program: Program, solver: Solver, monitor: Monitor) -> Answer:
    """Solve a program that has no cost, and so no improving ray."""
    with suppress(SolverError):
        answer = solver.solve(program, Goal(monitor, 1e-4, 1e-4), "lean")
        return Answer(State.INFEASIBLE) if answer.state is State.UNBOUNDED else answer
    return Answer(State.FAILED)


def _balanced(program: Program) -> Program:
    """Raise each continuous column that has a coefficient near the solvers' zero, by a power of two."""
    entries = program.rows.matrix.tocoo()
    least, most = np.ones(len(program)), np.zeros(len(program))
    np.minimum.at(least, entries.col, np.abs(entries.data))
    np.maximum.at(most, entries.col, np.abs(entries.data))
    faint = (least < 10 * ZERO) & ~program.integer & ~marked(program.curves.columns, len(program))
    factors = np.exp2(-np.round(np.log2(np.where(faint, least * most, 1.0)) / 2))
    rows = replace(program.rows, matrix=sparse.csr_array(program.rows.matrix * factors))
    return replace(program, lower=program.lower / factors, upper=program.upper / factors, rows=rows)


class Conflict:
    """The `held` conditions have no solution at any time. `minimal` says that every test was decided."""

    def __init__(self, program: Program, solver: Solver, monitor: Monitor) -> None:
        self._program, self._solver, self._monitor = program, solver, monitor
        rows = program.rows
        sided = (rows.lower > -np.inf) | (rows.upper < np.inf)
        self.held = np.concatenate([sided, program.lower > -np.inf, program.upper < np.inf, program.integer])
        self.minimal = True

    def shrink(self, groups: Ints) -> None:
        """Drop each group of conditions that is not needed, lower numbers first. Group -1 always stays.

        This is a deletion filter that tries many groups at once, and halves a batch that is needed.
        """
        batches = [np.unique(groups[self.held & (groups >= 0)])]
        while batches and len(batches[-1]):
            if self._monitor.remaining <= 0:
                self.minimal = False
                return
            batch = batches.pop()
            state = self._try(self.held & ~np.isin(groups, batch))
            if state is not State.INFEASIBLE and len(batch) > 1:
                batches += reversed(np.array_split(batch, 2))
            elif state not in (State.INFEASIBLE, State.OPTIMAL):
                self.minimal = False

    def follow_duals(self, optional: Bools) -> None:
        """Drop at once the optional conditions that have no dual when the largest violation is minimised."""
        program, rows, columns = self._part(self.held)
        if program.integer.any() or len(program.curves.products):
            return
        program, give = program.with_columns(1, cost=1.0, lower=0)
        every, endless = np.arange(len(rows)), np.full(len(rows), np.inf)
        slack = Rows.of(len(rows), [(every, give, 1.0)], 0, 0).matrix
        if not len(rows):
            return
        matrix, sides = program.rows.matrix, program.rows
        elastic = [Rows(matrix + slack, sides.lower, endless), Rows(matrix - slack, -endless, sides.upper)]
        with suppress(SolverError):
            goal = Goal(self._allowance(), duals=True, reduced=True)
            answer = self._solver.solve(replace(program, rows=Rows.stack(elastic, len(program))), goal)
            if answer.duals is not None and answer.reduced is not None:
                height, width = len(self._program.rows), len(self._program)
                slopes, used = answer.reduced[:-1], np.abs(answer.duals).reshape(2, -1).max(axis=0) > 0
                needed = [rows[used], height + columns[slopes > 0], height + width + columns[slopes < 0]]
                self._try(self.held & (marked(join_ints(needed), len(optional)) | ~optional))

    def refuted(self, solver: Solver) -> bool:
        """Whether another solver finds a solution of the held conditions, given units that suit them."""
        program = _balanced(self._part(self.held)[0])
        return find_point(program, solver, self._allowance()).state is State.OPTIMAL

    def _allowance(self) -> Monitor:
        return self._monitor.within(self._monitor.remaining / _SHARE)

    def _try(self, held: Bools) -> State:
        state = find_point(self._part(held)[0], self._solver, self._allowance()).state
        if state is State.INFEASIBLE:
            self.held = held
        return state

    def _part(self, held: Bools) -> tuple[Program, Ints, Ints]:
        """The program of some conditions, and which rows and columns it has."""
        whole, height = self._program, len(self._program.rows)
        floored, capped, integer = held[height:].reshape(3, len(whole))
        rows = np.flatnonzero(held[:height])
        kept = whole.rows.take(rows)
        seen = marked(join_ints([kept.matrix.indices, whole.curves.columns]), len(whole))
        columns = np.flatnonzero(seen | floored | capped)
        program = Program(
            np.zeros(len(columns)),
            0.0,
            np.where(floored, whole.lower, -np.inf)[columns],
            np.where(capped, whole.upper, np.inf)[columns],
            integer[columns],
            replace(kept, matrix=kept.matrix[:, columns]),
            whole.curves.renumbered(renumbering(columns, len(whole))),
        )
        return program, rows, columns
