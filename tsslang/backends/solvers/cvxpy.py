"""CVXPY with its usual solvers: Clarabel for cones, and HiGHS for linear rows with or without integers."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import Any

import cvxpy
import numpy as np

from ...common.diagnostics import error
from ...ir.arrays import Floats, join_floats
from .conic import TOLERANCES, Conic
from .protocol import FOREVER, PRECISE, Answer, Goal, Held, State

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

_HIGHS_HAS_SOLUTION = 2


class Cvxpy(Held):
    def solve(self, goal: Goal) -> Answer:
        if settled := self.at_once(goal):
            return settled
        form = Conic(self.program)
        try:
            reply = solve_form(form, *self._choice(goal))
        except (cvxpy.SolverError, ValueError, TypeError) as fault:
            if self.setup.options and not isinstance(fault, cvxpy.SolverError):
                raise error(f"CVXPY does not take the solver options: {fault}") from None
            return Answer(State.STOPPED if goal.monitor.remaining <= 0 else State.FAILED)
        if self.program.integer.any() and reply.state in (State.OPTIMAL, State.STOPPED):
            info = reply.solution.attr[cvxpy.settings.EXTRA_STATS]
            if reply.point is None or info.primal_solution_status != _HIGHS_HAS_SOLUTION:
                return Answer(State.STOPPED, bound=info.mip_dual_bound + self.program.offset)
            return form.answer(reply.state, reply.point, None, info.mip_dual_bound)
        if reply.state is not State.OPTIMAL or reply.point is None:
            return Answer.without_solution(reply.state)
        if reply.solution.status != "optimal" and not form.holds(
            reply.point, getattr(reply.raw, "r_dual", 1.0)
        ):
            return Answer(State.FAILED)
        return form.answer(reply.state, reply.point, reply.multipliers, reply.solution.opt_val)

    def _choice(self, goal: Goal) -> tuple[str, dict[str, Any]]:
        setup = self.setup
        limits = {"time_limit": setup.limit("time_limit", min(goal.monitor.remaining, FOREVER))}
        if self.program.curves:
            return "CLARABEL", {**TOLERANCES, **setup.options, **limits}
        limits["mip_max_nodes"] = int(setup.limit("mip_max_nodes", goal.nodes or 2**31 - 1))
        ours: dict[str, Any] = {"mip_rel_gap": goal.gap, "mip_abs_gap": goal.absolute}
        ours |= {"small_matrix_value": 1e-12, "mip_heuristic_run_feasibility_jump": False}
        if setup.precise:
            ours |= {"primal_feasibility_tolerance": PRECISE, "mip_feasibility_tolerance": 10 * PRECISE}
        return "HIGHS", {**ours, **setup.options, **limits}


@dataclass(frozen=True, eq=False)
class CvxpyReply:
    """`multipliers` has one entry for each row of the form. `raw` is the solver's own result."""

    state: State
    solution: Any
    raw: Any
    point: Floats | None = None
    multipliers: Floats | None = None


def solve_form(form: Conic, solver: str, options: dict[str, Any]) -> CvxpyReply:
    verbose = bool(options.pop("verbose", False))
    with _COMPILING:
        problem, z, places = _problem(form)
        data, chain, inverse = problem.get_problem_data(solver, solver_opts=options)
    raw = chain.solve_via_data(problem, data, verbose=verbose, solver_opts=options)
    solution = chain.invert(raw, inverse)
    state = _STATES.get(solution.status, State.FAILED)
    if state not in (State.OPTIMAL, State.STOPPED) or not solution.primal_vars:
        return CvxpyReply(State.FAILED if state is State.OPTIMAL else state, solution, raw)
    problem.unpack(solution)
    multipliers = np.zeros(len(form.side))
    for constraint, rows in zip(problem.constraints, places, strict=True):
        duals = [variable.value for variable in constraint.dual_variables]
        if any(part is None for part in duals):
            return CvxpyReply(state, solution, raw, z.value)
        multipliers[rows] = join_floats(np.ravel(part) for part in duals)
    return CvxpyReply(state, solution, raw, z.value, multipliers)


def _problem(form: Conic) -> tuple[Any, Any, list[Any]]:
    """The CVXPY problem, its variable, and the form's rows in each of its constraints."""
    integer = np.flatnonzero(form.integer)
    z = cvxpy.Variable(form.width, integer=(integer,) if len(integer) else False)
    matrix, side, end = form.matrix.tocsr(), form.side, form.zeros + form.signs
    constraints: list[tuple[Any, Any]] = []

    def slack(rows: Any) -> Any:
        return side[rows] - matrix[rows] @ z

    if form.zeros:
        constraints.append((matrix[: form.zeros] @ z == side[: form.zeros], slice(form.zeros)))
    if form.signs:
        constraints.append((matrix[form.zeros : end] @ z <= side[form.zeros : end], slice(form.zeros, end)))
    starts = end + np.cumsum(form.sizes) - form.sizes
    for size in np.unique(form.sizes):
        heads = starts[form.sizes == size]
        entries = np.add.outer(heads, np.arange(1, size)).ravel()
        tails = cvxpy.reshape(slack(entries), (len(heads), size - 1), "C")
        constraints.append((cvxpy.SOC(slack(heads), tails, axis=1), np.append(heads, entries)))
    if len(form.exponents):
        triples = np.add.outer(np.arange(3), end + form.sizes.sum() + 3 * np.arange(len(form.exponents)))
        constraints.append((cvxpy.PowCone3D(*map(slack, triples), form.exponents), triples.ravel()))
    cost, curved = form.cost @ z, np.flatnonzero(form.curvature)
    if len(curved):
        cost += form.curvature[curved] @ cvxpy.square(z[curved])
    problem = cvxpy.Problem(cvxpy.Minimize(cost), [constraint for constraint, _ in constraints])
    return problem, z, [rows for _, rows in constraints]
