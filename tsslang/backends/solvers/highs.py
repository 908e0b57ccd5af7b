"""HiGHS, for linear programs with or without integers. It keeps its basis between solves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from ...common.diagnostics import SolverError, error
from ...ir.arrays import Bools, Floats, Ints, ints
from ...ir.program import Program, Rows
from .protocol import INFINITY, PRECISE, Answer, Goal, Session, Setup, State

_MODEL, _CALLBACK = highspy.HighsModelStatus, highspy.cb.HighsCallbackType
_STATES = {
    _MODEL.kOptimal: State.OPTIMAL,
    _MODEL.kInfeasible: State.INFEASIBLE,
    _MODEL.kUnbounded: State.UNBOUNDED,
    _MODEL.kUnboundedOrInfeasible: State.UNBOUNDED,
    _MODEL.kTimeLimit: State.STOPPED,
    _MODEL.kIterationLimit: State.STOPPED,
    _MODEL.kSolutionLimit: State.STOPPED,
    _MODEL.kInterrupt: State.STOPPED,
}
_ALWAYS = {"output_flag": False, "threads": 1, "small_matrix_value": 1e-12, "large_matrix_value": INFINITY}
_NO_HEURISTICS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}
_ROLES: dict[str, dict[str, object]] = {
    "whole": {},
    "lean": {**_NO_HEURISTICS, "mip_pscost_minreliable": 0},
    "repeated": {
        **_NO_HEURISTICS,
        "mip_allow_restart": True,
        "mip_detect_symmetry": False,
        "mip_find_analytic_centre": False,
        "mip_heuristic_run_shifting": True,
        "mip_heuristic_run_zi_round": True,
        "mip_heuristic_effort": 0.0,
        "mip_pool_soft_limit": 1,
    },
}
_THOROUGH = {"mip_heuristic_run_rens": True, "mip_heuristic_effort": 0.05, "mip_pool_soft_limit": 10}
_QUICK_NODES = 30
"""A repeated search that needs more nodes than this starts again with more heuristics."""

_DEVEX = {"simplex_dual_edge_weight_strategy": 1}
"""After a change of basis, exact edge weights would cost more than the few pivots that follow."""

_PRECISE = {
    "primal_feasibility_tolerance": PRECISE,
    "dual_feasibility_tolerance": PRECISE,
    "mip_feasibility_tolerance": 10 * PRECISE,
}
_RETRIES: tuple[dict[str, object], ...] = (
    {"threads": 0},  # something else in this thread may have sized the scheduler
    {"presolve": "off", "simplex_strategy": 4},
    {"solver": "ipm"},
)
_LONG = 20_000
"""The nonzeros from which an LP may run long enough to need interrupting."""


def _check(status: Any, doing: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS failed to {doing}; the model's numbers may be too large")


class Highs(Session):
    def __init__(self, program: Program, setup: Setup) -> None:
        self._highs = highspy.Highs()
        self._highs.disableCallbacks()  # they would keep it alive
        self._width, self._integer = len(program), bool(program.integer.any())
        self._long = setup.role != "repeated" and program.rows.matrix.nnz > _LONG
        self._setup, self._own = setup, setup.options
        self._limited, self._rebased = "time_limit" in self._own, False
        self._quick = setup.role == "repeated"
        self._patience = 1_000 + len(program) + len(program.rows)
        self._configure({**_ALWAYS, **_ROLES[setup.role], **(_PRECISE if setup.precise else {}), **self._own})
        rows, matrix = program.rows, program.rows.matrix
        sizes = len(program), len(rows), matrix.nnz
        vectors = program.cost, program.lower, program.upper, rows.lower, rows.upper
        entries = matrix.indptr, matrix.indices, matrix.data, program.integer.astype(np.int32)
        _check(self._highs.passModel(*sizes, 2, 1, program.offset, *vectors, *entries), "load the model")

    def _configure(self, options: Mapping[str, object]) -> None:
        """Our own tuning is skipped where a version of HiGHS lacks it."""
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError and name in self._own:
                hint = "see the list of options in the HiGHS manual"
                raise error(f"HiGHS does not take the option {name}={value}", hint=hint)

    def set_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeRowsBounds(len(rows), rows, lower, upper), "change sides")

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns, lower, upper), "change bounds")

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        _check(self._highs.changeColsCost(len(columns), columns, cost), "change costs")

    def set_integer(self, integer: Bools) -> None:
        if self._integer or integer.any():
            self._integer = bool(integer.any())
            kinds = np.arange(self._width), integer.astype(np.uint8)
            _check(self._highs.changeColsIntegrality(self._width, *kinds), "change integrality")

    def add_rows(self, rows: Rows) -> None:
        matrix = rows.matrix
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        _check(self._highs.addRows(len(rows), rows.lower, rows.upper, *entries), "add rows")

    def drop_rows(self, rows: Ints) -> None:
        _check(self._highs.deleteRows(len(rows), rows), "delete rows")

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        if basis is not None and basis.valid:
            if not self._rebased:
                self._rebased = True
                self._configure({**_DEVEX, **self._own})
            self._highs.setBasis(basis)

    @property
    def seconds(self) -> float:  # type: ignore[override]
        return float(self._highs.getRunTime())

    @property
    def pivots(self) -> int:  # type: ignore[override]
        return max(0, int(self._highs.getInfoValue("simplex_iteration_count")[1]))

    def basic(self) -> Ints | None:
        status, basic = self._highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return None
        return ints(np.where(basic < 0, self._width - 1 - basic, basic), len(basic))

    def solve(self, goal: Goal) -> Answer:
        if not (self._quick and self._integer and goal.nodes is None):
            return self._solve(goal)
        answer = self._solve(replace(goal, nodes=_QUICK_NODES))
        if answer.state is not State.STOPPED or goal.monitor.remaining <= 0:
            return answer
        before = {name: self._highs.getOptionValue(name)[1] for name in _THOROUGH}
        self._configure({**_THOROUGH, **self._own})
        answer = self._solve(replace(goal, start=answer.point))
        self._configure(before)
        return answer

    def _solve(self, goal: Goal) -> Answer:
        state = self._run_patiently(goal) if self._quick and not self._integer else self._run(goal)
        for options in _RETRIES:
            if state is not State.FAILED:
                break
            before = {name: self._highs.getOptionValue(name)[1] for name in options if name != "threads"}
            self._highs.clearSolver()
            self._configure(options)
            state = self._run(goal)
            self._configure(before)
        return self._answer(state, goal)

    def _run_patiently(self, goal: Goal) -> State:
        """From a degenerate warm basis the simplex method can stall, where a cold start is quick."""
        highs, option = self._highs, "simplex_iteration_limit"
        if option in self._own:
            return self._run(goal)
        highs.setOptionValue(option, self._patience)
        state = self._run(goal)
        highs.setOptionValue(option, 2**31 - 1)
        if state is State.STOPPED and highs.getModelStatus() == _MODEL.kIterationLimit:
            highs.clearSolver()
            state = self._run(goal)
            self._patience = max(self._patience, 2 * self.pivots)
        return state

    def _run(self, goal: Goal) -> State:
        highs, remaining = self._highs, goal.monitor.remaining
        if remaining <= 0:
            highs.clearSolver()
            return State.STOPPED
        if remaining < math.inf or self._limited:
            self._limited = True  # an LP's limit counts all earlier runs too
            remaining = self._setup.limit("time_limit", remaining)
            highs.setOptionValue("time_limit", remaining + (0 if self._integer else highs.getRunTime()))
        if self._integer:
            self._prepare_search(goal)
        if self._integer or self._long:
            self._run_watched(goal)
        else:
            highs.run()
        return _STATES.get(highs.getModelStatus(), State.FAILED)

    def _prepare_search(self, goal: Goal) -> None:
        """HiGHS would complete a leftover solution by a search whose bounds it reports as the model's."""
        self._highs.clearSolver()
        nodes = 2**31 - 1 if goal.nodes is None else goal.nodes
        self._configure(
            {
                "mip_max_start_nodes": 0,
                "mip_rel_gap": goal.gap,
                "mip_abs_gap": goal.absolute,
                **self._own,
                "mip_max_nodes": int(self._setup.limit("mip_max_nodes", nodes)),
            }
        )
        if goal.start is not None:
            self._highs.setSolution(len(goal.start), np.arange(len(goal.start)), goal.start)

    def _run_watched(self, goal: Goal) -> None:
        faults: list[Exception] = []

        def callback(kind: int, _message: str, seen: Any, reply: Any, _data: object) -> None:
            improved = kind == int(_CALLBACK.kCallbackMipImprovingSolution)
            try:
                if goal.watch and self._integer:
                    point = np.array(seen.mip_solution) if improved else None
                    goal.watch(seen.mip_primal_bound, seen.mip_dual_bound, point)
            except Exception as fault:
                faults.append(fault)
            if not improved:
                reply.user_interrupt = bool(faults) or goal.monitor.remaining <= 0

        kinds = [_CALLBACK.kCallbackSimplexInterrupt, _CALLBACK.kCallbackIpmInterrupt]
        if self._integer:
            kinds = [_CALLBACK.kCallbackMipInterrupt]
            kinds += [_CALLBACK.kCallbackMipImprovingSolution] if goal.watch else []
        self._highs.setCallback(callback, None)
        for kind in kinds:
            self._highs.startCallback(kind)
        self._highs.run()
        for kind in kinds:
            self._highs.stopCallback(kind)
        self._highs.setCallback(None, None)
        if faults:
            raise faults[0]

    def _answer(self, state: State, goal: Goal) -> Answer:
        highs = self._highs
        if state is State.INFEASIBLE:
            return Answer(state, bound=math.inf)
        if self._integer and state in (State.OPTIMAL, State.STOPPED):
            info = highs.getInfo()
            bound = info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -math.inf
            if info.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
                return Answer(State.FAILED if state is State.OPTIMAL else state, bound=bound)
            point = np.array(highs.getSolution().col_value)
            return Answer(state, info.objective_function_value, bound, point)
        if state is not State.OPTIMAL:
            return Answer(state)
        objective, solution = highs.getObjectiveValue(), highs.getSolution()
        return Answer(
            state,
            objective,
            objective,
            np.fromiter(solution.col_value, np.float64) if goal.values else None,
            np.fromiter(solution.row_dual, np.float64) if goal.duals else None,
            np.fromiter(solution.col_dual, np.float64) if goal.reduced else None,
        )
