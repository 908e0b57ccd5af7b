"""SoPlex, which is SCIP's LP solver, reached directly. It stays warm between solves and gives true duals."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt

from ...ir.arrays import Floats, Ints
from ...ir.program import Program, Rows
from .incremental import Incremental
from .protocol import FEASIBILITY, FOREVER, Answer, Goal, State, size
from .quiet import asks_for_log

_PARAMETER = pyscipopt.SCIP_LPPARAM

WALL_CLOCK = 2
"""SCIP's name for it. SoPlex would count the processor time of all the threads."""

_SLICE = 20_000_000
"""SoPlex holds the interpreter's lock, so it pauses whenever its iterations times the program's size reach
this, which is every few tenths of a second. Counting iterations, not time, keeps its path reproducible."""


class Soplex(Incremental):
    _lp: Any

    def _load(self, program: Program) -> None:
        self._lp = lp = pyscipopt.LP()
        lp.setIntParam(_PARAMETER.TIMING, WALL_CLOCK)
        lp.setIntParam(_PARAMETER.LPINFO, asks_for_log(self.setup.options))
        for name, parameter in (("feastol", _PARAMETER.FEASTOL), ("dualfeastol", _PARAMETER.DUALFEASTOL)):
            tolerance = self.setup.options.get(f"numerics/{name}", self.setup.feasibility)
            lp.setRealParam(parameter, float(str(tolerance)))
        bounds = self._capped(program.lower), self._capped(program.upper)
        lp.addCols([[] for _ in range(len(program))], program.cost.tolist(), *bounds)
        if len(program.rows):
            self._append_rows(program.rows)

    def _capped(self, values: Floats) -> list[float]:
        return list(np.clip(values, -self._lp.infinity(), self._lp.infinity()).tolist())

    def _can_change(self, old: Program) -> bool:
        """SoPlex keeps a row or column on a side that has become infinite, and calls that optimal."""
        sides = ((part.lower, part.upper, part.rows.lower, part.rows.upper) for part in (self.program, old))
        pairs = zip(*sides, strict=True)
        return not any(np.any(np.isinf(now[: len(before)]) & np.isfinite(before)) for now, before in pairs)

    def _change_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        for change in zip(columns.tolist(), self._capped(lower), self._capped(upper), strict=True):
            self._lp.chgBound(*change)

    def _change_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        for change in zip(rows.tolist(), self._capped(lower), self._capped(upper), strict=True):
            self._lp.chgSide(*change)

    def _change_costs(self, columns: Ints, cost: Floats) -> None:
        for change in zip(columns.tolist(), cost.tolist(), strict=True):
            self._lp.chgObj(*change)

    def _append_rows(self, rows: Rows) -> None:
        entries = list(zip(rows.matrix.indices.tolist(), rows.matrix.data.tolist(), strict=True))
        lists = [entries[start:end] for start, end in pairwise(rows.matrix.indptr.tolist())]
        self._lp.addRows(lists, self._capped(rows.lower), self._capped(rows.upper))

    def _delete_rows(self, rows: Ints) -> None:
        for row in reversed(rows.tolist()):
            self._lp.delRows(row, row)

    def _optimize(self, goal: Goal) -> Answer:
        lp, program = self._lp, self.program
        clock = goal.monitor.within(self.setup.limit("limits/time", math.inf))
        allowed = self.setup.limit("lp/iterlim", math.inf)
        pause = max(50, _SLICE // size(program))
        while True:
            lp.setRealParam(_PARAMETER.LPTILIM, min(max(clock.remaining, 1e-3), FOREVER))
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
            point, duals, reduced = (
                np.array(part, dtype=np.float64) for part in (lp.getPrimal(), lp.getDual(), lp.getRedcost())
            )
            if self._warm and (
                _leans_on_infinity(duals, program.rows) or _leans_on_infinity(reduced, program)
            ):
                return Answer(State.FAILED)
            return Answer(State.OPTIMAL, objective, objective, point, duals, reduced)
        if min(clock.remaining, allowed) <= 0:
            return Answer(State.STOPPED)
        if lp.getDualRay() is not None:
            return Answer(State.INFEASIBLE, bound=math.inf)
        return Answer(State.UNBOUNDED if lp.getPrimalRay() is not None else State.FAILED)


def _leans_on_infinity(duals: Floats, ranges: Program | Rows) -> bool:
    """Whether a dual's sign says that an infinite side is active."""
    active = np.where(duals > 0, ranges.lower, ranges.upper)
    return bool(np.any(np.isinf(active) & (np.abs(duals) > 10 * FEASIBILITY)))
