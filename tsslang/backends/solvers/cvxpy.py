"""CVXPY: exact cones for continuous convex programs, and linear programs with or without integers."""

from __future__ import annotations

import math
import threading
from typing import Any

import cvxpy
import numpy as np

from ...common.diagnostics import error
from ...ir.arrays import join_floats
from .conic import TOLERANCES, Conic
from .protocol import Answer, Goal, Held, State

_STATES = {
    "optimal": State.OPTIMAL,
    "optimal_inaccurate": State.OPTIMAL,
    "infeasible": State.INFEASIBLE,
    "unbounded": State.UNBOUNDED,
    "infeasible_or_unbounded": State.UNBOUNDED,
    "user_limit": State.STOPPED,
}
_COMPILING = threading.Lock()
"""CVXPY numbers its objects from one global counter."""


class Cvxpy(Held):
    def solve(self, goal: Goal) -> Answer:
        if self.crossed:
            return Answer(State.INFEASIBLE, bound=math.inf)
        if goal.monitor.remaining <= 0:
            return Answer(State.STOPPED)
        form, (solver, options) = Conic(self.program), self._choice(goal)
        try:
            with _COMPILING:
                problem, z, linear = _problem(form)
                data, chain, inverse = problem.get_problem_data(solver, solver_opts=options)
            raw = chain.solve_via_data(problem, data, solver_opts=options)
            solution = chain.invert(raw, inverse)
        except (cvxpy.SolverError, ValueError, TypeError) as fault:
            if self.setup.options and not isinstance(fault, cvxpy.SolverError):
                raise error(f"CVXPY does not take the solver options: {fault}") from None
            return Answer(State.STOPPED if goal.monitor.remaining <= 0 else State.FAILED)
        state = _STATES.get(solution.status, State.FAILED)
        if state in (State.OPTIMAL, State.STOPPED):
            problem.unpack(solution)
        if solution.status == "optimal_inaccurate" and not form.holds(z.value, getattr(raw, "r_dual", 1.0)):
            return Answer(State.FAILED)
        if self.program.integer.any() and state in (State.OPTIMAL, State.STOPPED):
            info = solution.attr[cvxpy.settings.EXTRA_STATS]
            if info.primal_solution_status != 2:
                return Answer(State.STOPPED, bound=info.mip_dual_bound + self.program.offset)
            return form.answer(state, z.value, None, info.mip_dual_bound)
        if state is not State.OPTIMAL:
            return Answer(state, bound=math.inf if state is State.INFEASIBLE else -math.inf)
        multipliers = join_floats(np.atleast_1d(rows.dual_value) for rows in linear)
        return form.answer(state, z.value, multipliers, problem.value)

    def _choice(self, goal: Goal) -> tuple[str, dict[str, Any]]:
        options: dict[str, Any] = {}
        limits = {"time_limit": self.setup.limit("time_limit", min(goal.monitor.remaining, 1e19))}
        if self.program.curves:
            return "CLARABEL", {**TOLERANCES, **self.setup.options, **limits}
        limits["mip_max_nodes"] = int(self.setup.limit("mip_max_nodes", goal.nodes or 2**31 - 1))
        options |= {"mip_rel_gap": goal.gap, "mip_abs_gap": goal.absolute, "small_matrix_value": 1e-12}
        options |= {"mip_heuristic_run_feasibility_jump": False}
        if self.setup.precise:
            options |= {"primal_feasibility_tolerance": 1e-9, "mip_feasibility_tolerance": 1e-8}
        return "HIGHS", {**options, **self.setup.options, **limits}


def _problem(form: Conic) -> tuple[Any, Any, list[Any]]:
    """The CVXPY problem, its variable, and its linear constraints."""
    integer = np.flatnonzero(form.program.integer)
    z = cvxpy.Variable(form.width, integer=(integer,) if len(integer) else False)
    matrix, side, end = form.matrix.tocsr(), form.side, form.zeros + form.signs

    def slack(rows: Any) -> Any:
        return side[rows] - matrix[rows] @ z

    linear = [matrix[: form.zeros] @ z == side[: form.zeros]] if form.zeros else []
    linear += [matrix[form.zeros : end] @ z <= side[form.zeros : end]] if form.signs else []
    cones, starts = [], end + np.cumsum(form.sizes) - form.sizes
    for size in np.unique(form.sizes):
        heads = starts[form.sizes == size]
        entries = slack(np.add.outer(heads, np.arange(1, size)).ravel())
        cones.append(cvxpy.SOC(slack(heads), cvxpy.reshape(entries, (len(heads), size - 1), "C"), axis=1))
    if len(form.exponents):
        at = end + form.sizes.sum() + 3 * np.arange(len(form.exponents))
        cones.append(cvxpy.PowCone3D(slack(at), slack(at + 1), slack(at + 2), form.exponents))
    cost, curved = form.cost @ z, np.flatnonzero(form.curvature)
    if len(curved):
        cost += form.curvature[curved] @ cvxpy.square(z[curved])
    return cvxpy.Problem(cvxpy.Minimize(cost), [*linear, *cones]), z, linear
