"""Gurobi, through gurobipy. It also solves products of columns to global optimality."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, ClassVar

import gurobipy
import numpy as np
from gurobipy import GRB

from ...common.diagnostics import TssError, error
from ...ir.arrays import Floats, Ints
from ...ir.program import Program, Rows
from .commercial import Commercial, column_lower, number, quadratic_rows, senses
from .protocol import Answer, Goal, Setup, State, is_linear
from .seats import Seat, Seats

_STATES = {
    GRB.OPTIMAL: State.OPTIMAL,
    GRB.INFEASIBLE: State.INFEASIBLE,
    GRB.UNBOUNDED: State.UNBOUNDED,
    GRB.INF_OR_UNBD: State.UNBOUNDED,
    **dict.fromkeys((GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.ITERATION_LIMIT, GRB.SOLUTION_LIMIT), State.STOPPED),
    **dict.fromkeys((GRB.WORK_LIMIT, GRB.MEM_LIMIT, GRB.USER_OBJ_LIMIT, GRB.INTERRUPTED), State.STOPPED),
}
_LICENCE = (GRB.Error.NO_LICENSE, GRB.Error.NETWORK, GRB.Error.JOB_REJECTED, GRB.Error.CLOUD)
_DETERMINISTIC_CONCURRENT = 4


def _environment() -> Any:
    try:
        return gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as fault:
        raise Gurobi.no_licence(fault) from None


SEATS = Seats(_environment)


class Gurobi(Commercial):
    """Gurobi has no ranged rows, so a range is a row for its upper side and a second one for its lower."""

    TITLE, FAULTS = "Gurobi", (gurobipy.GurobiError,)
    NAMES: ClassVar = {
        "seconds": "timelimit",
        "nodes": "nodelimit",
        "threads": "threads",
        "gap": "mipgap",
        "absolute": "mipgapabs",
        "primal": "feasibilitytol",
        "dual": "optimalitytol",
        "integer": "intfeastol",
        "barrier": "barqcpconvtol",
    }

    def __init__(self, program: Program, setup: Setup) -> None:
        options = dict(setup.options)
        most = options.pop("sessions", math.inf)
        if not isinstance(most, int | float) or not most >= 1:
            raise error(f"the option sessions is {most}, but must be 1 or more")
        super().__init__(program, replace(setup, options=options))
        self._most = most
        self._seat: Seat | None = None

    def solve(self, goal: Goal) -> Answer:
        searching = self.setup.role != "repeated" and not is_linear(self.program)
        seat = self._seat = self._seat or SEATS.assign(self, searching, self._most)
        while not seat.lock.acquire(timeout=0.05):
            if goal.monitor.remaining <= 0:
                return Answer(State.STOPPED)
        try:
            seat.tidy()
            return super().solve(goal)
        finally:
            seat.idle = 0
            seat.lock.release()

    def _load(self, program: Program) -> None:
        assert self._seat is not None
        self._model = model = gurobipy.Model(env=self._seat.environment)
        self._seat.replace(self, model)
        self._sent.clear()
        kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
        self._vector = model.addMVar(len(program), column_lower(program), program.upper, program.cost, kinds)
        self._columns = z = self._vector.tolist()
        self._rows: list[Any] = []
        self._lower_sides: dict[int, Any] = {}
        model.ObjCon = program.offset
        self._append_rows(program.rows)
        for columns, weights, linear in quadratic_rows(program.curves):
            body, squared = gurobipy.QuadExpr(), [z[column] for column in columns]
            body.addTerms(weights, squared, squared)
            model.addQConstr(body <= gurobipy.quicksum(z[column] for column in linear))
        for head, left, right in program.curves.products.tolist():
            model.addQConstr(z[left] * z[right] == z[head])

    def _append_rows(self, rows: Rows) -> None:
        first, sense, side = len(self._rows), *_one_sided(rows.lower, rows.upper)
        self._rows += self._constraints(rows, sense, side)
        self._add_lower_sides(first + np.flatnonzero(senses(rows.lower, rows.upper) == "R"))
        self._model.update()

    def _constraints(self, rows: Rows, sense: Any, side: Floats) -> list[Any]:
        if not len(rows):
            return []
        return list(self._model.addMConstr(rows.matrix.sorted_indices(), self._vector, sense, side).tolist())

    def _add_lower_sides(self, rows: Ints) -> None:
        if len(rows):
            ranges = self.program.rows.take(rows)
            self._lower_sides.update(
                zip(rows.tolist(), self._constraints(ranges, ">", ranges.lower), strict=True)
            )

    def _change_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        changed, (sense, side) = [self._rows[row] for row in rows.tolist()], _one_sided(lower, upper)
        self._model.setAttr("Sense", changed, sense.tolist())
        self._model.setAttr("RHS", changed, side.tolist())
        ranged = senses(lower, upper) == "R"
        if self._lower_sides or ranged.any():
            known = np.isin(rows, list(self._lower_sides))
            seconds = [self._lower_sides[row] for row in rows[known].tolist()]
            self._model.setAttr("RHS", seconds, np.where(ranged, lower, -np.inf)[known].tolist())
            self._add_lower_sides(rows[ranged & ~known])

    def _change_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        changed = [self._columns[column] for column in columns.tolist()]
        self._model.setAttr("LB", changed, lower.tolist())
        self._model.setAttr("UB", changed, upper.tolist())

    def _change_costs(self, columns: Ints, cost: Floats) -> None:
        self._model.setAttr("Obj", [self._columns[column] for column in columns.tolist()], cost.tolist())

    def _delete_rows(self, rows: Ints) -> None:
        gone = set(rows.tolist())
        self._model.remove([self._rows[row] for row in rows.tolist()])
        self._model.remove([self._lower_sides.pop(row) for row in sorted(gone & self._lower_sides.keys())])
        self._rows = [constraint for row, constraint in enumerate(self._rows) if row not in gone]
        self._lower_sides = {
            row - int(rows.searchsorted(row)): side for row, side in self._lower_sides.items()
        }

    def _tuning(self) -> dict[str, object]:
        """By default a large LP is raced by several methods, and whichever happens to end first wins."""
        cold = is_linear(self.program) and not self._warm and self._threads > 1
        nonconvex = 2 if len(self.program.curves.products) else -1
        return {"method": _DETERMINISTIC_CONCURRENT if cold else -1, "nonconvex": nonconvex}

    def _set(self, name: str, value: object) -> None:
        _, kind, _, *extremes, _ = self._model.getParamInfo(name)
        if name in self.setup.options and kind is not str and not extremes[0] <= value <= extremes[1]:
            raise ValueError  # Gurobi would take the nearest value in silence
        self._model.setParam(name, value)

    def _interrupt(self) -> None:
        self._model.terminate()

    def _licence_error(self, fault: Exception) -> TssError | None:
        code = getattr(fault, "errno", None)
        if code == GRB.Error.SIZE_LIMIT_EXCEEDED:
            return self._too_large()
        return self.no_licence(fault) if code in _LICENCE else None

    def _run(self, goal: Goal) -> Answer:
        model = self._model

        def callback(_: Any, where: int) -> None:
            what = GRB.Callback
            if where == what.MIP:
                self.report(goal, model.cbGet(what.MIP_OBJBST), model.cbGet(what.MIP_OBJBND))
            elif where == what.MIPSOL and (cost := model.cbGet(what.MIPSOL_OBJ)) <= model.cbGet(
                what.MIPSOL_OBJBST
            ):
                self.report(goal, cost, model.cbGet(what.MIPSOL_OBJBND), model.cbGetSolution(self._columns))

        if goal.start is not None and self.program.integer.any():
            model.setAttr("Start", self._columns[: len(goal.start)], goal.start.tolist())
        heard = callback if goal.watch and self._searched else None
        model.optimize(heard)
        if model.Status == GRB.INF_OR_UNBD:
            self._configure("dualreductions", 0)
            model.optimize(heard)
        return self._answer(_STATES.get(model.Status, State.FAILED), goal)

    def _answer(self, state: State, goal: Goal) -> Answer:
        model = self._model
        if state is not State.OPTIMAL and not (state is State.STOPPED and self._searched):
            return Answer.without_solution(state)
        bound = model.ObjVal if is_linear(self.program) else number(getattr(model, "ObjBound", -math.inf))
        if not model.SolCount:
            return Answer(state, bound=bound)
        answer = Answer(
            state, model.ObjVal, min(bound, model.ObjVal), np.array(model.getAttr("X", self._columns))
        )
        if goal.duals and not self._searched:
            answer.duals = np.array(model.getAttr("Pi", self._rows) if self._rows else [], dtype=np.float64)
            if self._lower_sides:
                answer.duals[list(self._lower_sides)] += model.getAttr("Pi", list(self._lower_sides.values()))
        if goal.reduced and not self._searched:
            answer.reduced = np.array(model.getAttr("RC", self._columns))
        return answer


def _one_sided(lower: Floats, upper: Floats) -> tuple[Any, Floats]:
    """The sense and the side of each row, leaving out the lower side of a range."""
    kinds = senses(lower, upper)
    return np.where(kinds == "E", "=", np.where(kinds == "G", ">", "<")), np.where(kinds == "G", lower, upper)
