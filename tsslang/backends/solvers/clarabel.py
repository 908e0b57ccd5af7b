"""Clarabel, the interior-point solver that comes with CVXPY, reached directly. It ignores integrality."""

from __future__ import annotations

import math

import clarabel
import numpy as np
from scipy import sparse

from .conic import Conic
from .protocol import Answer, Goal, Held, State


class Clarabel(Held):
    """A solution of reduced accuracy comes with the state FAILED: it may guide a search, but proves nothing."""

    def solve(self, goal: Goal) -> Answer:
        if self.crossed:
            return Answer(State.INFEASIBLE, bound=math.inf)
        form = Conic(self.program)
        cones = [
            clarabel.ZeroConeT(form.zeros),
            clarabel.NonnegativeConeT(form.signs),
            *map(clarabel.SecondOrderConeT, form.sizes.tolist()),
            *map(clarabel.PowerConeT, form.exponents.tolist()),
        ]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.time_limit = False, 1, goal.monitor.remaining
        settings.direct_solve_method = "qdldl"
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-9
        hessian = sparse.diags_array(2.0 * form.curvature, format="csc")
        solver = clarabel.DefaultSolver(hessian, form.cost, form.matrix, form.side, cones, settings)
        if self.setup.role != "repeated":
            solver.set_termination_callback(lambda _: goal.monitor.remaining <= 0)
        solution = solver.solve()
        status, z = str(solution.status), np.array(solution.x)
        if status == "PrimalInfeasible":
            return Answer(State.INFEASIBLE, bound=math.inf)
        if status == "DualInfeasible":
            return Answer(State.UNBOUNDED)
        if status == "Solved":
            return form.answer(State.OPTIMAL, z, np.array(solution.z), solution.obj_val_dual)
        if goal.monitor.remaining <= 0:
            return Answer(State.STOPPED)
        if "Infeasible" in status or not np.all(np.abs(z) < 1e15):
            return Answer(State.FAILED)
        return form.answer(State.FAILED, z, np.array(solution.z), -math.inf)
