"""Feasibility cuts, from the elastic problem: the least total by which a scenario's linked rows must give.

That total is convex in the plan, and 0 where the scenario has a solution. So its tangent must be at most 0.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...control.monitor import Monitor
from ...control.tuning import Tuning
from ...ir.arrays import Floats, join_ints, marked
from ...ir.linear import CONSTANT, Linear, Values
from ...ir.program import Curves
from ...ir.template import SecondStage
from ...ir.tolerances import FEASIBILITY
from ..solvers import Answer, Goal, Session, Solver, State
from .subproblems import Subproblems

NEGLIGIBLE = 0.3 * FEASIBILITY
"""An infeasibility that the check of a solution allows, and that a cut could hardly remove."""


class Elastic:
    def __init__(self, second: SecondStage, table: Floats, solver: Solver, tuning: Tuning) -> None:
        self._second, self._table = second, table
        self._rows = rows = np.unique(second.link.variable.row)
        count = 2 * len(rows)
        gives, width = second.width + np.arange(count), second.width + count
        elastic = replace(
            second,
            cost=Linear.of(width, gives, CONSTANT, 1.0),
            lower=Values.stack([second.lower, Values.fixed(0.0, count)]),
            upper=Values.stack([second.upper, Values.fixed(np.inf, count)]),
            integer=marked(rows[:0], width),
            curves=_binding_curves(second),
            matrix=second.matrix
            + Linear.of(second.height, np.tile(rows, 2), gives, np.repeat([1.0, -1.0], len(rows))),
        )
        self._subproblems = Subproblems(elastic, table, replace(solver, precise=True), tuning)

    def measure(self, scenario: int, plan: Floats, monitor: Monitor) -> Answer:
        """OPTIMAL if the scenario is as good as feasible. If INFEASIBLE, the bound and duals give a cut."""
        _, session = next(self._subproblems.each(np.array([scenario]), plan))
        answer = session.solve(Goal(monitor, duals=True))
        if answer.state in (State.FAILED, State.UNBOUNDED):
            answer = self._subproblems.cold(scenario, plan).solve(Goal(monitor, duals=True))
        if answer.state is State.INFEASIBLE:  # at every plan
            return Answer(State.INFEASIBLE, bound=1.0, duals=np.zeros(self._second.height))
        if answer.state is State.OPTIMAL and answer.objective > NEGLIGIBLE:
            return Answer(State.INFEASIBLE, math.inf, answer.bound, duals=answer.duals)
        return Answer(State.FAILED) if answer.state is State.UNBOUNDED else answer

    def eased(self, session: Session, measured: Answer, scenario: int, plan: Floats, ease: float) -> Session:
        """Let the session's rows give by the negligible amounts measured. Its cost is then a lower bound."""
        assert measured.point is not None
        up, down = np.maximum(measured.point[self._second.width :], 0).reshape(2, -1)
        lower, upper = (side[0, self._rows] for side in self._second.sides(self._table[[scenario]], plan))
        session.set_sides(self._rows, lower - up - ease, upper + down + ease)
        return session


def _binding_curves(second: SecondStage) -> Curves:
    """Without those that only the cost holds down, which every point can meet."""
    curves = second.curves
    held = join_ints([second.matrix.column, curves.entries, curves.squares[:, 1], curves.products.ravel()])
    binding = marked(held, second.width) | np.isfinite(second.upper.value)
    return curves.renumbered(np.where(binding, np.arange(second.width), -1))
