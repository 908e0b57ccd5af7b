"""IBM CPLEX, through its `cplex` package. Options are named by their path, as in `mip.limits.nodes`."""

from __future__ import annotations

import math
import os
import sys
from functools import reduce
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from ...common.diagnostics import TssError
from ...ir.arrays import Floats, Ints
from ...ir.program import Program, Rows
from .commercial import Commercial, capped, column_lower, number, quadratic_rows, senses
from .protocol import Answer, Goal, State
from .quiet import asks_for_log

os.environ.setdefault("CPLEX_PY_DISABLE_SIGHANDLER", "1")  # or CPLEX takes Ctrl-C for itself

import cplex

_STATES = {
    **dict.fromkeys((1, 101, 102), State.OPTIMAL),
    **dict.fromkeys((3, 103), State.INFEASIBLE),
    **dict.fromkeys((2, 4, 118, 119, 133), State.UNBOUNDED),
    **dict.fromkeys((10, 11, 13, 25, *range(104, 109), *range(111, 115), 131, 132), State.STOPPED),
}
"""By the codes of `solution.status`. A solution that is infeasible after unscaling (5, 115) is a failure."""

_INFEASIBLE_OR_UNBOUNDED = (4, 119)
_TOO_LARGE, _LICENCE = 1016, 32000
"""Error codes. Those from the second on are the licence manager's."""


class Cplex(Commercial):
    TITLE, FAULTS = "CPLEX", (cplex.exceptions.CplexError,)
    NAMES: ClassVar = {
        "seconds": "timelimit",
        "nodes": "mip.limits.nodes",
        "threads": "threads",
        "gap": "mip.tolerances.mipgap",
        "absolute": "mip.tolerances.absmipgap",
        "primal": "simplex.tolerances.feasibility",
        "dual": "simplex.tolerances.optimality",
        "integer": "mip.tolerances.integrality",
        "barrier": "barrier.qcpconvergetol",
    }
    _model: Any = None

    def _load(self, program: Program) -> None:
        if self._model is not None:
            self._model.end()
        self._model = model = cplex.Cplex()
        self._aborter = model.use_aborter(cplex.Aborter())
        self._sent.clear()
        log = sys.stdout if asks_for_log(self.setup.options) else None
        for stream in ("log", "results", "warning", "error"):
            getattr(model, f"set_{stream}_stream")(log)
        kinds = "".join(np.where(program.integer, "I", "C")) if program.integer.any() else ""
        model.variables.add(
            program.cost.tolist(), capped(column_lower(program)), capped(program.upper), kinds
        )
        model.objective.set_offset(program.offset)
        self._append_rows(program.rows)
        for columns, weights, linear in quadratic_rows(program.curves):
            squares = [columns.tolist(), columns.tolist(), weights]
            model.quadratic_constraints.add([linear, [-1.0] * len(linear)], squares, "L", 0.0)

    def _append_rows(self, rows: Rows) -> None:
        columns, values = rows.matrix.indices.tolist(), rows.matrix.data.tolist()
        bodies = [
            [columns[start:end], values[start:end]] for start, end in pairwise(rows.matrix.indptr.tolist())
        ]
        kinds, sides, widths = _sides(rows.lower, rows.upper)
        self._model.linear_constraints.add(bodies, "".join(kinds), sides, widths)

    def _change_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        constraints = self._model.linear_constraints
        setters = constraints.set_senses, constraints.set_rhs, constraints.set_range_values
        parts: tuple[list[Any], ...] = _sides(lower, upper)
        for setter, values in zip(setters, parts, strict=True):
            setter(list(zip(rows.tolist(), values, strict=True)))

    def _change_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._model.variables.set_lower_bounds(list(zip(columns.tolist(), capped(lower), strict=True)))
        self._model.variables.set_upper_bounds(list(zip(columns.tolist(), capped(upper), strict=True)))

    def _change_costs(self, columns: Ints, cost: Floats) -> None:
        self._model.objective.set_linear(list(zip(columns.tolist(), cost.tolist(), strict=True)))

    def _delete_rows(self, rows: Ints) -> None:
        self._model.linear_constraints.delete(rows.tolist())

    def _set(self, name: str, value: object) -> None:
        parameter: Any = reduce(getattr, name.split("."), self._model.parameters)
        parameter.set(value)

    def _interrupt(self) -> None:
        self._aborter.abort()

    def _licence_error(self, fault: Exception) -> TssError | None:
        code = fault.args[2] if len(fault.args) > 2 else 0
        return (
            self._too_large() if code == _TOO_LARGE else self.no_licence(fault) if code >= _LICENCE else None
        )

    def _run(self, goal: Goal) -> Answer:
        model = self._model
        self._aborter.clear()
        if goal.start is not None and self._searched:
            start = [list(range(len(goal.start))), goal.start.tolist()]
            model.MIP_starts.add(start, model.MIP_starts.effort_level.solve_fixed)
        if goal.watch and self._searched:
            model.set_callback(_Listener(self, goal), cplex.callbacks.Context.id.global_progress)
        try:
            model.solve()
            if model.solution.get_status() in _INFEASIBLE_OR_UNBOUNDED:
                self._configure("preprocessing.reduce", 0)
                model.solve()
        except cplex.exceptions.CplexSolverError as fault:
            if self._licence_error(fault):
                raise
            return Answer(State.FAILED)
        finally:
            if goal.watch and self._searched:
                model.set_callback(None, 0)
        return self._answer(_STATES.get(model.solution.get_status(), State.FAILED), goal)

    def _answer(self, state: State, goal: Goal) -> Answer:
        solution = self._model.solution
        if state is not State.OPTIMAL and not (state is State.STOPPED and self._searched):
            return Answer.without_solution(state)
        bound = number(solution.MIP.get_best_objective()) if self._searched else math.inf
        if self._searched and not solution.is_primal_feasible():
            return Answer(state, bound=bound if bound < math.inf else -math.inf)
        objective = solution.get_objective_value()
        if self.program.curves and not self._searched:
            tolerance = self._model.parameters.barrier.qcpconvergetol.get()  # it gives no dual objective here
            bound = objective - tolerance * max(1.0, abs(objective))
        answer = Answer(state, objective, min(bound, objective), np.array(solution.get_values()))
        if goal.duals and not self._searched:
            answer.duals = np.array(
                solution.get_dual_values() if len(self.program.rows) else [], dtype=np.float64
            )
        if goal.reduced and not self._searched:
            answer.reduced = np.array(solution.get_reduced_costs())
        return answer


class _Listener:
    """CPLEX's generic callback, which leaves its search as it would be without one."""

    def __init__(self, session: Cplex, goal: Goal) -> None:
        self._session, self._goal, self._best = session, goal, math.inf

    def invoke(self, context: Any) -> None:
        info, point = cplex.callbacks.Context.info, None
        if (
            context.get_int_info(info.feasible)
            and (objective := context.get_incumbent_objective()) < self._best
        ):
            self._best, point = objective, context.get_incumbent()
        self._session.report(self._goal, self._best, context.get_double_info(info.best_bound), point)


def _sides(lower: Floats, upper: Floats) -> tuple[list[str], list[float], list[float]]:
    """Senses, sides and ranges. A range reaches up from its side, and a free row is one below infinity."""
    kinds = senses(lower, upper)
    ranged = kinds == "R"
    sides = np.where(ranged | (kinds == "G"), lower, upper)
    return (
        np.where(kinds == "N", "L", kinds).tolist(),
        capped(sides),
        np.where(ranged, upper - lower, 0).tolist(),
    )
