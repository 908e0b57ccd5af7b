"""FICO Xpress, through its `xpress` package. One licence serves the whole process."""

from __future__ import annotations

import ctypes
import math
import signal
import warnings
from typing import Any, ClassVar

import numpy as np
import xpress

from ...common.diagnostics import TssError
from ...ir.arrays import Floats, Ints
from ...ir.program import Program, Rows
from .commercial import Commercial, capped, column_lower, number, quadratic_rows, senses
from .protocol import Answer, Goal, State
from .quiet import asks_for_log

warnings.filterwarnings("ignore", category=xpress.LicenseWarning)  # it says that the free licence is in use

_VERDICTS = {
    xpress.SolStatus.OPTIMAL: State.OPTIMAL,
    xpress.SolStatus.INFEASIBLE: State.INFEASIBLE,
    xpress.SolStatus.UNBOUNDED: State.UNBOUNDED,
}
_SOLVED = (xpress.SolStatus.OPTIMAL, xpress.SolStatus.FEASIBLE)


_GET_HANDLER = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_SET_HANDLER = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    ("PyOS_setsig", ctypes.pythonapi)
)


class _CtrlC:
    """While Xpress solves, it has Ctrl-C kill the process. So its first callback puts Python's handler back.

    `signal.signal` would do that only on the main thread.
    """

    _handler: int | None = None

    def remember(self) -> None:
        self._handler = _GET_HANDLER(signal.SIGINT) or self._handler

    def restore(self) -> None:
        if self._handler and callable(signal.getsignal(signal.SIGINT)):
            _SET_HANDLER(signal.SIGINT, self._handler)


_CTRL_C = _CtrlC()


class Xpress(Commercial):
    TITLE, FAULTS = "Xpress", (xpress.SolverError, xpress.ModelError, xpress.InterfaceError)
    NAMES: ClassVar = {
        "seconds": "timelimit",
        "nodes": "maxnode",
        "threads": "threads",
        "gap": "miprelstop",
        "absolute": "mipabsstop",
        "primal": "feastol",
        "dual": "optimalitytol",
        "integer": "miptol",
        "barrier": "bargapstop",
    }

    def _load(self, program: Program) -> None:
        try:
            self._problem = problem = xpress.problem()
        except (*self.FAULTS, RuntimeError) as fault:  # the first problem takes the licence
            raise self.no_licence(fault) from None
        self._sent.clear()
        problem.setOutputEnabled(asks_for_log(self.setup.options))
        bounds = {"lb": capped(column_lower(program)), "ub": capped(program.upper)}
        problem.loadLP(objcoef=program.cost.tolist(), start=[0] * (len(program) + 1), **bounds)
        problem.chgObj([-1], [-program.offset])
        if len(integers := np.flatnonzero(program.integer)):
            problem.chgColType(integers.tolist(), ["I"] * len(integers))
        self._append_rows(program.rows)
        for row, (columns, weights, linear) in enumerate(quadratic_rows(program.curves), len(program.rows)):
            problem.addRows(["L"], [0.0], None, [0, len(linear)], linear, [-1.0] * len(linear))
            problem.addQMatrix(row, columns.tolist(), columns.tolist(), weights)

    def _append_rows(self, rows: Rows) -> None:
        if len(rows):
            entries = (part.tolist() for part in (rows.matrix.indptr, rows.matrix.indices, rows.matrix.data))
            self._problem.addRows(*_sides(rows.lower, rows.upper), *entries)

    def _change_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        kinds, sides, widths = _sides(lower, upper)
        self._problem.chgRowType(rows.tolist(), ["L" if kind == "R" else kind for kind in kinds])
        self._problem.chgRHS(rows.tolist(), sides)
        if ranged := [place for place, kind in enumerate(kinds) if kind == "R"]:
            self._problem.chgRHSRange(rows[ranged].tolist(), [widths[place] for place in ranged])

    def _change_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        kinds = ["L"] * len(columns) + ["U"] * len(columns)
        self._problem.chgBounds(2 * columns.tolist(), kinds, capped(lower) + capped(upper))

    def _change_costs(self, columns: Ints, cost: Floats) -> None:
        self._problem.chgObj(columns.tolist(), cost.tolist())

    def _delete_rows(self, rows: Ints) -> None:
        self._problem.delRows(rows.tolist())

    def _tuning(self) -> dict[str, object]:
        """By default Xpress drops nodes within 0.01% of the best solution, and counts that as proof."""
        return {"miprelcutoff": 0.0, "mipaddcutoff": 0.0, "presolve": int(not self._warm)}

    def _set(self, name: str, value: object) -> None:
        self._problem.setControl(name, value)

    def _interrupt(self) -> None:
        self._problem.interrupt()

    def _licence_error(self, fault: Exception) -> TssError | None:
        if str(fault).startswith("?120 "):
            return self._too_large()
        return self.no_licence(fault) if "licen" in str(fault).lower() else None

    def _run(self, goal: Goal) -> Answer:
        problem = self._problem

        def on_solution(node: Any, _: object) -> None:
            seen = node.attributes
            self.report(goal, seen.mipobjval, -math.inf, node.getCallbackSolution())

        def on_progress(node: Any, _: object) -> None:
            seen = node.attributes
            self.report(goal, seen.mipbestobjval if seen.mipsols else math.inf, seen.bestbound)

        def on_start(*_: object) -> None:
            _CTRL_C.restore()
            problem.removeCheckTimeCallback()

        _CTRL_C.remember()
        problem.addCheckTimeCallback(on_start, None, 0)
        if goal.start is not None and self._searched:
            problem.addMipSol(goal.start.tolist(), list(range(len(goal.start))))
        if goal.watch and self._searched:
            problem.addIntsolCallback(on_solution, None, 0)
            problem.addMiplogCallback(on_progress, None, 0)
        try:
            ending, found = problem.optimize()
        except self.FAULTS as fault:
            if self._licence_error(fault):
                raise
            return Answer(State.FAILED)
        finally:
            _CTRL_C.restore()
            if goal.watch and self._searched:
                problem.removeIntsolCallback()
                problem.removeMiplogCallback()
        if problem.attributes.stopstatus == xpress.StopType.LICENSELOST:
            raise self.no_licence("it was lost during the solve")
        answer = self._answer(ending, found, goal)
        problem.postSolve()
        return answer

    def _answer(self, ending: Any, found: Any, goal: Goal) -> Answer:
        problem, seen = self._problem, self._problem.attributes
        state = _VERDICTS.get(found, State.FAILED)
        if ending == xpress.SolveStatus.STOPPED and state is State.FAILED:
            state = State.OPTIMAL if seen.stopstatus == xpress.StopType.MIPGAP else State.STOPPED
        if state is not State.OPTIMAL and not (state is State.STOPPED and self._searched):
            return Answer.without_solution(state)
        bound = number(seen.bestbound) if self._searched else math.inf
        if found not in _SOLVED:
            return Answer(state, bound=bound)
        if self.program.curves and not self._searched:
            bound = seen.objval - abs(seen.barprimalobj - seen.bardualobj)
        answer = Answer(state, seen.objval, min(bound, seen.objval), np.array(problem.getSolution()))
        if goal.duals and not self._searched:
            answer.duals = np.array(problem.getDuals() if len(self.program.rows) else [], dtype=np.float64)
        if goal.reduced and not self._searched:
            answer.reduced = np.array(problem.getRedCosts())
        return answer


def _sides(lower: Floats, upper: Floats) -> tuple[list[str], list[float], list[float]]:
    """Types, sides and ranges. A range reaches down from its side."""
    kinds = senses(lower, upper)
    sides = np.where(kinds == "G", lower, np.where(kinds == "N", 0.0, upper))
    return kinds.tolist(), sides.tolist(), np.where(kinds == "R", upper - lower, 0).tolist()
