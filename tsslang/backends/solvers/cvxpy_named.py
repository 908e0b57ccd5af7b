"""Any solver that CVXPY reaches, as `cvxpy:NAME`.

CVXPY passes on neither bounds nor tolerances in a common way. So a continuous solution counts only if its
duals prove it optimal, and a search is asked to leave no gap.
"""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from typing import Any

import cvxpy
from cvxpy.reductions.solvers import defines

from ...common.diagnostics import error
from ...ir.program import Program
from .conic import TOLERANCES, Conic
from .cvxpy import solve_form
from .protocol import PRECISE, Answer, Capabilities, Goal, Held, Opener, Setup, State
from .registry import THROUGH_CVXPY, Backend, backend, free_solver

_TIGHT: dict[str, dict[str, Any]] = {
    "CLARABEL": TOLERANCES,
    "SCS": {"eps_abs": PRECISE, "eps_rel": PRECISE},
    "OSQP": {"eps_abs": PRECISE, "eps_rel": PRECISE},
}
_NO_GAP: dict[str, dict[str, Any]] = {
    "CBC": {},
    "COPT": {"RelGap": 0.0, "AbsGap": 0.0},
    "CPLEX": {"cplex_params": {"mip.tolerances.mipgap": 0.0, "mip.tolerances.absmipgap": 0.0}},
    "GLPK_MI": {},
    "GUROBI": {"MIPGap": 0.0},
    "HIGHS": {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0},
    "MOSEK": {"mosek_params": {"MSK_DPAR_MIO_TOL_REL_GAP": 0.0}},
    "SCIP": {},
    "SCIPY": {"scipy_options": {"mip_rel_gap": 0.0}},
    "XPRESS": {"miprelstop": 0.0, "miprelcutoff": 0.0, "mipaddcutoff": 0.0},
}
"""With these options, "optimal" from a search is a proof. Other solvers' searches give no bound."""

_PACKAGES = {"GUROBI": "gurobipy", "GLPK": "cvxopt", "GLPK_MI": "cvxopt", "CBC": "cylp", "COPT": "coptpy"}
_PACKAGES |= {"GLOP": "ortools", "PDLP": "ortools", "ECOS_BB": "ecos", "PROXQP": "proxsuite"}
_PACKAGES |= {name: name.lower() for name in ("MOSEK", "ECOS", "CVXOPT", "CPLEX", "XPRESS", "SCS", "OSQP")}

_INTERFACES = {**defines.SOLVER_MAP_QP, **defines.SOLVER_MAP_CONIC}


def installed_names() -> list[str]:
    return [THROUGH_CVXPY + name for name in sorted(cvxpy.installed_solvers()) if name in _INTERFACES]


def named_backend(name: str) -> Backend:
    name = name.upper()
    if name not in _INTERFACES:
        near = [THROUGH_CVXPY + match for match in get_close_matches(name, _INTERFACES, 1)]
        hint = f"did you mean {near[0]}?" if near else f"those installed are {', '.join(installed_names())}"
        raise error(f"CVXPY has no solver `{name}`", hint=hint)
    interface = _INTERFACES[name]
    if not interface.is_installed():
        hint = (
            f"pip install {_PACKAGES[name]}" if name in _PACKAGES else "CVXPY's manual says how to install it"
        )
        raise error(f"the solver {name} of CVXPY is not installed", hint=hint)
    curved = name in defines.SOLVER_MAP_QP or cvxpy.SOC in getattr(interface, "SUPPORTED_CONSTRAINTS", ())
    can = Capabilities(integers=interface.MIP_CAPABLE, interior_point=curved, interruptible=False)
    return _NamedBackend(THROUGH_CVXPY + name, "", can, isolated=True)


class _NamedBackend(Backend):
    def load(self) -> Opener:
        return partial(NamedCvxpy, self.name.removeprefix(THROUGH_CVXPY))


class NamedCvxpy(Held):
    """A linear program whose answer is not proved, as from a solver without duals, goes on to HiGHS."""

    def __init__(self, name: str, program: Program, setup: Setup) -> None:
        super().__init__(program, setup)
        self._name = name

    def solve(self, goal: Goal) -> Answer:
        if settled := self.at_once(goal):
            return settled
        name, program, form = self._name, self.program, Conic(self.program)
        integer = program.integer.any()
        options = copy.deepcopy({**(_NO_GAP if integer else _TIGHT).get(name, {}), **self.setup.options})
        try:
            reply = solve_form(form, name, options)
        except Exception as fault:  # each solver's library raises its own kinds
            if any(word in str(fault).lower() for word in ("licen", "size limits", "?120 ")):
                hint = "check the licence, or leave out --solver to use a free solver"
                raise error(f"the licence of {name} does not allow this solve: {fault}", hint=hint) from None
            if self.setup.options and not isinstance(fault, cvxpy.SolverError):
                raise error(f"{name} does not take the solver options: {fault}") from None
            return Answer(State.FAILED)
        if reply.state in (State.INFEASIBLE, State.UNBOUNDED):
            return Answer.without_solution(reply.state)
        if integer:
            if reply.point is None:  # some call an unbounded search a failure
                endless = (
                    reply.state is State.FAILED
                    and self._by_highs(program.relaxed(), goal).state is State.UNBOUNDED
                )
                return Answer(State.UNBOUNDED if endless else reply.state)
            proved = reply.solution.status == "optimal" and name in _NO_GAP and not self.setup.options
            return form.answer(
                reply.state, reply.point, None, reply.solution.opt_val if proved else -math.inf
            )
        if reply.point is not None and reply.multipliers is not None:
            bound = form.proved_bound(reply.point, reply.multipliers)
            if bound is not None:
                return form.answer(State.OPTIMAL, reply.point, reply.multipliers, bound)
        if reply.state is State.STOPPED and self.setup.options:
            return Answer(State.STOPPED)
        return Answer(State.FAILED) if program.curves else self._by_highs(program, goal)

    def _by_highs(self, program: Program, goal: Goal) -> Answer:
        return backend(free_solver()).open(program, replace(self.setup, options={})).solve(goal)
