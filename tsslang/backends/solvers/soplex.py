"""SCIP's LP solver, reached directly."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt

from ...ir.arrays import Floats
from ...ir.program import Program, Rows
from .protocol import Answer, Goal, Setup, State

_PARAMETER = pyscipopt.SCIP_LPPARAM

WALL_CLOCK = 2
"""SCIP's name for it. SoPlex would count the processor time of all the threads."""

_SLICE = 20_000_000
"""SoPlex holds the interpreter's lock, so it pauses whenever its iterations times the program's size reach
this, which is every few tenths of a second. Counting iterations, not time, keeps its path reproducible."""


class Simplex:
    """Solves one Program after another, and loads only what changed."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._lp: Any = None
        self._loaded: Program | None = None

    def solve(self, program: Program, goal: Goal) -> Answer:
        answer = self._attempt(program, goal)
        if answer.state is State.FAILED or not _signs_fit(program, answer):
            self._loaded = None
            answer = self._attempt(program, goal)
        return answer

    def _attempt(self, program: Program, goal: Goal) -> Answer:
        self._update(program)
        lp, clock = self._lp, goal.monitor.within(self._setup.limit("limits/time", math.inf))
        allowed = self._setup.limit("lp/iterlim", math.inf)
        pause = max(50, _SLICE // (len(program) + program.rows.matrix.nnz))
        while True:
            lp.setRealParam(_PARAMETER.LPTILIM, min(max(clock.remaining, 1e-3), 1e19))
            lp.setIntParam(_PARAMETER.LPITLIM, int(min(pause, allowed)))
            try:
                objective = lp.solve() + program.offset
            except Exception:  # PySCIPOpt raises nothing more specific
                return Answer(State.FAILED)
            allowed -= lp.getNIterations()
            if lp.isOptimal() or lp.getNIterations() < pause or min(clock.remaining, allowed) <= 0:
                break
            lp.setIntParam(_PARAMETER.PRESOLVING, 0)  # a presolved program would start again each time
        if lp.isOptimal():
            vectors = (
                np.array(part, dtype=np.float64) for part in (lp.getPrimal(), lp.getDual(), lp.getRedcost())
            )
            return Answer(State.OPTIMAL, objective, objective, *vectors)
        if min(clock.remaining, allowed) <= 0:
            return Answer(State.STOPPED)
        if lp.getDualRay() is not None:
            return Answer(State.INFEASIBLE, bound=math.inf)
        return Answer(State.UNBOUNDED if lp.getPrimalRay() is not None else State.FAILED)

    def _update(self, new: Program) -> None:
        old = self._loaded
        if old is None or not _extends(new.rows, old.rows) or _sides_vanish(new, old):
            self._lp = pyscipopt.LP()
            self._lp.setIntParam(_PARAMETER.TIMING, WALL_CLOCK)
            for name, parameter in (("feastol", _PARAMETER.FEASTOL), ("dualfeastol", _PARAMETER.DUALFEASTOL)):
                tolerance = self._setup.options.get(f"numerics/{name}", 1e-9 if self._setup.precise else 1e-7)
                self._lp.setRealParam(parameter, float(str(tolerance)))
            bounds = self._capped(new.lower), self._capped(new.upper)
            self._lp.addCols([[] for _ in range(len(new))], new.cost.tolist(), *bounds)
            self._add(new.rows, 0)
        else:
            count = len(old.rows)
            self._change(self._lp.chgBound, old.lower, old.upper, new.lower, new.upper)
            sides = new.rows.lower[:count], new.rows.upper[:count]
            self._change(self._lp.chgSide, old.rows.lower, old.rows.upper, *sides)
            for column in np.flatnonzero(old.cost != new.cost).tolist():
                self._lp.chgObj(column, new.cost[column])
            self._add(new.rows, count)
        self._loaded = new

    def _capped(self, values: Floats) -> list[float]:
        return list(np.clip(values, -self._lp.infinity(), self._lp.infinity()).tolist())

    def _change(
        self, change: Any, old_lower: Floats, old_upper: Floats, lower: Floats, upper: Floats
    ) -> None:
        changed = np.flatnonzero((old_lower != lower) | (old_upper != upper))
        ranges = self._capped(np.minimum(lower, upper)[changed]), self._capped(upper[changed])
        for position, low, high in zip(changed.tolist(), *ranges, strict=True):
            change(position, low, high)

    def _add(self, rows: Rows, first: int) -> None:
        if first == len(rows):
            return
        matrix = rows.matrix[first:]
        entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
        pointers = matrix.indptr.tolist()
        lists = [entries[start:end] for start, end in pairwise(pointers)]
        self._lp.addRows(lists, self._capped(rows.lower[first:]), self._capped(rows.upper[first:]))


def _extends(new: Rows, old: Rows) -> bool:
    """Whether the matrix of `new` begins with that of `old`."""
    parts = ((getattr(new.matrix, name), getattr(old.matrix, name)) for name in ("indptr", "indices", "data"))
    return new.matrix is old.matrix or all(np.array_equal(long[: len(short)], short) for long, short in parts)


def _sides_vanish(new: Program, old: Program) -> bool:
    """SoPlex keeps a row or column on a side that has become infinite, and calls that optimal."""
    pairs = zip(
        *((part.lower, part.upper, part.rows.lower, part.rows.upper) for part in (new, old)), strict=True
    )
    return any(np.any(np.isinf(now[: len(before)]) & np.isfinite(before)) for now, before in pairs)


def _signs_fit(program: Program, answer: Answer) -> bool:
    """Whether no dual leans on an infinite side."""
    if answer.duals is None or answer.reduced is None:
        return True
    pairs = (answer.duals, program.rows), (answer.reduced, program)
    return not any(
        np.any(np.isinf(np.where(slope > 0, part.lower, part.upper)) & (np.abs(slope) > 1e-6))
        for slope, part in pairs
    )
