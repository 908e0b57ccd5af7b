"""SCIP, for any program: integers, cones, and nonconvex products to global optimality."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from ...common.diagnostics import error
from ...ir.arrays import Floats
from ...ir.program import Curves, Program, Rows
from .lasting import LASTING_THREADS
from .protocol import FEASIBILITY, FOREVER, INFINITY, Answer, Goal, Held, Setup, State, is_linear
from .quiet import asks_for_log
from .soplex import WALL_CLOCK, Soplex

_STATES = {
    "optimal": State.OPTIMAL,
    "gaplimit": State.OPTIMAL,
    "infeasible": State.INFEASIBLE,
    "unbounded": State.UNBOUNDED,
    "inforunbd": State.UNBOUNDED,
}
_CAUTIOUS = {"numerics/feastol": 1e-6, "lp/scaling": 2, "lp/checkdualfeas": False, "lp/checkprimfeas": False}
_EVENT = pyscipopt.SCIP_EVENTTYPE


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _number(model: Any, value: float) -> float:
    return math.copysign(math.inf, value) if model.isInfinity(abs(value)) else value


class _ScipModel:
    """A Program as a SCIP model."""

    def __init__(self, program: Program, setup: Setup) -> None:
        self.model = model = pyscipopt.Model()
        self.faults: list[Exception] = []
        self._linear, self._ray = not program.curves, False
        self._setup = setup
        model.hideOutput(not asks_for_log(setup.options))
        self._tune(program, setup)
        columns = program.integer, program.lower, program.upper, program.cost
        self.variables = [
            model.addVar("", "I" if integer else "C", _finite(lower), _finite(upper), cost)
            for integer, lower, upper, cost in zip(*(part.tolist() for part in columns), strict=True)
        ]
        self._terms = [Term(variable) for variable in self.variables]
        model.addObjoffset(program.offset)
        self.add_rows(program.rows)
        self._add_curves(program.curves)

    def _tune(self, program: Program, setup: Setup) -> None:
        model, off = self.model, pyscipopt.SCIP_PARAMSETTING
        if setup.role == "repeated":
            model.setHeuristics(off.FAST)
            model.setSeparating(off.FAST)
            model.setParams({"misc/usesymmetry": 0, "presolving/maxrestarts": 0})
        elif setup.role == "lean":
            model.setHeuristics(off.FAST)
            model.setParam("presolving/maxrestarts", 0)
        if program.curves or setup.precise:
            tight = setup.precise and setup.role != "repeated" and program.curves
            model.setParam("numerics/feastol", FEASIBILITY / 10 if tight else FEASIBILITY)
            model.setParam("constraints/nonlinear/tightenlpfeastol", False)
            # At the default, which is SCIP's epsilon, presolve fixes columns just off their feasible values,
            # and so cuts off the optimum of about one small nonconvex program in 400.
            model.setParam("constraints/nonlinear/conssiderelaxamount", FEASIBILITY)
        if not len(program.curves.products):
            model.setParam("nlp/disable", True)
        model.setParam("misc/catchctrlc", False)
        model.setParam("timing/clocktype", WALL_CLOCK)

    def add_rows(self, rows: Rows) -> None:
        pointers, values = rows.matrix.indptr.tolist(), rows.matrix.data.tolist()
        terms = [self._terms[column] for column in rows.matrix.indices.tolist()]
        sides = rows.lower.tolist(), rows.upper.tolist()
        for start, end, lower, upper in zip(pointers, pointers[1:], *sides, strict=False):
            if math.isfinite(lower) or math.isfinite(upper):
                body = Expr(dict(zip(terms[start:end], values[start:end], strict=True)))
                self.model.addCons(ExprCons(body, _finite(lower), _finite(upper)))

    def _add_curves(self, curves: Curves) -> None:
        model, z = self.model, self.variables
        for head, root in curves.squares.tolist():
            model.addCons(z[root] * z[root] <= z[head])
        for head, left, right in curves.products.tolist():
            model.addCons(z[left] * z[right] == z[head])
        groups = np.split(curves.entries, np.flatnonzero(np.diff(curves.cone)) + 1)
        for head, p, entries in zip(curves.heads, curves.powers.tolist(), groups, strict=False):
            if p == 2:
                model.addCons(pyscipopt.sqrt(pyscipopt.quicksum(z[i] * z[i] for i in entries)) <= z[head])
                continue
            shares = [model.addVar() for _ in entries]
            model.addCons(pyscipopt.quicksum(shares) <= z[head])
            for entry, share in zip(entries, shares, strict=True):
                size = model.addVar()
                model.addConss([size >= z[entry], size >= -z[entry]])
                model.addCons(size <= share ** (1 / p) * z[head] ** (1 - 1 / p))

    def point(self, solution: Any) -> Floats:
        return np.array([self.model.getSolVal(solution, variable) for variable in self.variables])

    def solve(self, goal: Goal) -> Answer:
        model, setup = self.model, self._setup
        model.setParams({"limits/gap": goal.gap, "limits/absgap": goal.absolute})
        configure(model, setup.options)
        model.setParam("limits/time", setup.limit("limits/time", min(goal.monitor.remaining, FOREVER)))
        if goal.nodes is not None:
            model.setParam("limits/nodes", int(setup.limit("limits/nodes", goal.nodes)))
        if goal.start is not None:
            start = model.createSol()
            for variable, value in zip(self.variables, goal.start.tolist(), strict=False):
                model.setSolVal(start, variable, value)
            model.addSol(start)
        events = [_EVENT.BESTSOLFOUND, _EVENT.LPEVENT, _EVENT.NODESOLVED, _EVENT.PRESOLVEROUND]
        model.attachEventHandlerCallback(lambda _, event: self._hear(goal, event), events)
        try:
            model.optimizeNogil()
        except Exception:  # PySCIPOpt raises nothing more specific
            return Answer(State.FAILED)
        if self.faults:
            raise self.faults[0]
        state = State.UNBOUNDED if self._ray else _STATES.get(model.getStatus(), State.STOPPED)
        if state in (State.INFEASIBLE, State.UNBOUNDED):
            return Answer.without_solution(state)
        bound = _number(model, model.getDualbound())
        if not model.getNSols():
            return Answer(state, bound=bound)
        return Answer(state, model.getObjVal(), bound, self.point(model.getBestSol()))

    def _hear(self, goal: Goal, event: Any) -> None:
        model = self.model
        if self._linear and event.getType() & _EVENT.LPEVENT:  # SCIP may branch for ever on such a relaxation
            self._ray |= model.getLPSolstat() == pyscipopt.SCIP_LPSOLSTAT.UNBOUNDEDRAY
        try:
            if goal.watch and model.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
                best = model.getBestSol() if model.getNSols() else None
                objective = math.inf if best is None else model.getSolObjVal(best)
                point = self.point(best) if event.getType() == _EVENT.BESTSOLFOUND else None
                goal.watch(objective, _number(model, model.getDualbound()), point)
        except Exception as fault:
            self.faults.append(fault)
        if self.faults or self._ray or goal.monitor.remaining <= 0:
            model.interruptSolve()


def configure(model: Any, options: Mapping[str, object]) -> None:
    known = model.getParams() if options else {}
    for name, value in options.items():
        try:
            kind = type(known[name])
            model.setParam(name, str(value).lower() in ("true", "1") if kind is bool else kind(value))
        except (KeyError, ValueError, TypeError):
            hint = "see the list of parameters in the SCIP manual"
            raise error(f"SCIP does not take the option {name}={value}", hint=hint) from None


class Scip(Held):
    """A linear program goes to SCIP's LP solver, which stays warm and gives true duals."""

    def __init__(self, program: Program, setup: Setup) -> None:
        super().__init__(program, setup)
        self._simplex = Soplex(program, setup)
        if setup.options:
            configure(pyscipopt.Model(), setup.options)

    def solve(self, goal: Goal) -> Answer:
        program = self.program
        if settled := self.at_once(goal):
            return settled
        if max(np.abs(part).max(initial=0) for part in (program.cost, program.rows.matrix.data)) >= INFINITY:
            return Answer(State.FAILED)  # SCIP would print an error, and raise a bare Exception
        if is_linear(program) and (goal.duals or goal.reduced or self.setup.role == "repeated"):
            self._simplex.program = program
            if (answer := self._simplex.solve(goal)).state is not State.FAILED:
                return answer
            verdict = self._search(goal)  # SoPlex may find a program unbounded, and yet have no ray
            return verdict if verdict.point is None else answer
        return LASTING_THREADS.run(lambda: self._search(goal)) if program.curves else self._search(goal)

    def _search(self, goal: Goal) -> Answer:
        for options in ({}, _CAUTIOUS):
            built = _ScipModel(self.program, replace(self.setup, options={**options, **self.setup.options}))
            try:
                answer = built.solve(goal)
            finally:
                built.model.freeProb()
            if answer.state is not State.FAILED:
                break
        return answer
