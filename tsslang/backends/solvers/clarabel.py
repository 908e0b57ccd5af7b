"""Clarabel, the interior-point solver that comes with CVXPY, reached directly. It ignores integrality."""

from __future__ import annotations

import math
from collections.abc import Mapping

import clarabel
import numpy as np
from scipy import sparse

from .conic import TOLERANCES, Conic
from .protocol import Answer, Goal, Held, State

_SETTLED = (State.OPTIMAL, State.STOPPED)

_LONG = 20_000
"""The nonzeros from which a solve may run long enough to need interrupting."""

_HUGE, _LIGHT = 100_000, {"static_regularization_constant": 1e-11}
"""With this many nonzeros, each scenario's quadratic terms are smaller than the usual regularisation, and the
method stalls. So a lighter one is tried first, but only with such terms: without them it stalls instead."""


class Clarabel(Held):
    """A solution that misses the tolerances is FAILED: it may guide a search, but proves nothing."""

    _form: Conic | None = None

    def solve(self, goal: Goal) -> Answer:
        if settled := self.at_once(goal):
            return settled
        form = self._form = self._form.refit(self.program) if self._form else Conic(self.program)
        faint = form.matrix.nnz > _HUGE and form.curvature.any()
        if faint and (answer := self._run(form, goal, _LIGHT)).state in _SETTLED:
            return answer
        return self._run(form, goal, {})

    def _run(self, form: Conic, goal: Goal, options: Mapping[str, float]) -> Answer:
        cones = [
            clarabel.ZeroConeT(form.zeros),
            clarabel.NonnegativeConeT(form.signs),
            *map(clarabel.SecondOrderConeT, form.sizes.tolist()),
            *map(clarabel.PowerConeT, form.exponents.tolist()),
        ]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.time_limit = False, 1, goal.monitor.remaining
        settings.direct_solve_method = "qdldl"
        for name, value in {**TOLERANCES, **options}.items():
            setattr(settings, name, value)
        curvature = form.curvature
        diagonal = np.flatnonzero(curvature)
        pointers = np.searchsorted(diagonal, np.arange(form.width + 1))
        hessian = sparse.csc_array((2 * curvature[diagonal], diagonal, pointers), (form.width,) * 2)
        solver = clarabel.DefaultSolver(hessian, form.cost, form.matrix, form.side, cones, settings)
        if form.matrix.nnz > _LONG:
            solver.set_termination_callback(lambda _: goal.monitor.remaining <= 0)
        solution = solver.solve()
        self.seconds += solution.solve_time
        status, z, multipliers = str(solution.status), np.array(solution.x), np.array(solution.z)
        if status == "PrimalInfeasible":
            return Answer.without_solution(State.INFEASIBLE)
        if status == "DualInfeasible":
            return Answer(State.UNBOUNDED)
        if status == "Solved" or (status == "AlmostSolved" and form.holds(z, solution.r_dual)):
            return form.answer(State.OPTIMAL, z, multipliers, solution.obj_val_dual)
        if goal.monitor.remaining <= 0:
            return Answer(State.STOPPED)
        if "Infeasible" in status or not np.all(np.abs(z) < 1e15):
            return Answer(State.FAILED)
        return form.answer(State.FAILED, z, multipliers, -math.inf)
