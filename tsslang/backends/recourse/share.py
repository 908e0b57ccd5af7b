"""A worker's share of the scenarios: solved relaxed, and with integers where that is fractional."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...control.monitor import Monitor
from ...control.tuning import Tuning
from ...ir.arrays import Floats, Ints, marked
from ...ir.template import SecondStage
from ...ir.tolerances import ROUNDING
from ...reformulate.ranges import worth_relaxing
from ..solvers import Answer, Goal, Session, Solver, State
from .relaxation import RelaxedRecourse
from .requests import Request, Results, Verdict
from .rounding import round_recourse
from .subproblems import Subproblems


class WorkerShare:
    def __init__(
        self,
        second: SecondStage,
        table: Floats,
        solver: Solver,
        tuning: Tuning,
        bunching: bool,
        integral: bool,
        segments: Ints,
    ) -> None:
        self._second, self._table, self._solver, self._segments = second, table, solver, segments
        self._relaxation = RelaxedRecourse(second, table, solver, tuning, bunching, integral)
        self._tuning = tuning
        self._offsets = second.offset.evaluate(table)[:, 0]

    @cached_property
    def _searches(self) -> list[Subproblems]:
        """With all the integers, and before that perhaps with only those that are likely to matter."""
        second = self._second
        if len(second.curves.heads) and len(self._segments):
            segments = marked(self._segments, second.width)
            stages = (replace(second, integer=part) for part in (segments, segments | second.integer))
            return [Subproblems(stage, self._table, self._solver, self._tuning) for stage in stages]
        unlinked = second.stacked(self._table[:1])
        seen = np.flatnonzero(~marked(second.link.variable.row, second.height))
        wide = worth_relaxing(replace(unlinked, rows=unlinked.rows.take(seen)))
        narrow = (
            [replace(second, integer=second.integer & ~wide)]
            if wide.any() and (second.integer & ~wide).any()
            else []
        )
        return [Subproblems(stage, self._table, self._solver, self._tuning) for stage in [*narrow, second]]

    def _unfinished(self, results: Results) -> Ints:
        whole = results.second[:, self._second.integer]
        fractional = np.abs(whole - np.round(whole)).max(axis=1, initial=0) > ROUNDING
        return np.flatnonzero(results.where(Verdict.UNBOUNDED) | (results.where(Verdict.SOLVED) & fractional))

    def solve(self, request: Request, monitor: Monitor) -> Results:
        second, every = self._second, np.arange(len(request.scenarios))
        nonconvex = bool(len(second.curves.products))
        search = nonconvex or (request.exact and bool(second.integer.any()))
        wanted = request.values or request.exact
        request = replace(request, values=wanted or request.parts is not None)
        results = request.blank(second, self._table)
        if not nonconvex:
            self._relaxation.solve(request, results, monitor)
        if search and not (request.give_up and results.where(Verdict.INFEASIBLE).any()):
            for subproblems in self._searches:
                starts = self._round(request, results, monitor) if second.curves and not nonconvex else {}
                left = every if nonconvex else self._unfinished(results)
                self._search(subproblems, request, left, starts, results, monitor)
        done, offsets = results.where(Verdict.SOLVED), self._offsets[request.scenarios]
        results.cost[done] += offsets[done]
        results.bound[done] += offsets[done]
        if request.parts is not None:
            costs = second.cost.evaluate(self._table[request.scenarios]) * results.second
            results.parts[:] = np.asarray(request.parts @ costs.T).T
        return results if wanted else replace(results, second=np.zeros((len(every), 0)))

    def _round(self, request: Request, results: Results, monitor: Monitor) -> dict[int, Floats]:
        """Keep the roundings that the relaxed bound proves good enough. Returns the others, by place."""
        second, left = self._second, self._unfinished(results)
        left = left[results.verdict[left] == Verdict.SOLVED]
        table, goal = self._table[request.scenarios[left]], Goal(monitor, absolute=request.accuracy)
        values = round_recourse(
            second, table, request.plan_of(left), results.second[left], self._solver, goal
        )
        costs = second.costs(table, values)
        good, found = costs <= results.bound[left] + request.accuracy, ~np.isnan(costs)
        results.cost[left[good]], results.second[left[good]] = costs[good], values[good]
        return dict(zip(left[found & ~good].tolist(), values[found & ~good], strict=True))

    def _search(
        self,
        subproblems: Subproblems,
        request: Request,
        left: Ints,
        starts: dict[int, Floats],
        results: Results,
        monitor: Monitor,
    ) -> None:
        results.verdict[left] = Verdict.SKIPPED
        for part, session in subproblems.each(request.scenarios[left], request.plan_of(left)):
            place = left[part.start]
            goal = Goal(monitor, absolute=request.accuracy, start=starts.get(place))
            nodes = self._tuning.brief_nodes
            answer = (
                _briefly(session, goal, nodes, results) if request.brief else results.timed(session, goal)
            )
            plan = request.plan_of(place)
            if answer.state in (State.FAILED, State.UNBOUNDED):
                answer = self._settle(subproblems, int(request.scenarios[place]), plan, goal)
            results.record(place, answer)
            if answer.state is State.STOPPED or (request.give_up and answer.state is not State.OPTIMAL):
                break

    def _settle(self, subproblems: Subproblems, scenario: int, plan: Floats, goal: Goal) -> Answer:
        """Solve from cold. A ray counts only if there is a solution."""
        session, width = subproblems.cold(scenario, plan), self._second.width
        answer = session.solve(goal)
        if answer.state is not State.UNBOUNDED:
            return answer
        session.set_costs(np.arange(width), np.zeros(width))
        feasible = session.solve(goal)
        return answer if feasible.state is State.OPTIMAL else feasible


def _briefly(session: Session, goal: Goal, nodes: int, results: Results) -> Answer:
    """Make do with the solution and the bound that a few nodes give, if they give both."""
    answer = results.timed(session, replace(goal, nodes=nodes))
    if answer.state is not State.STOPPED or goal.monitor.remaining <= 0:
        return answer
    if answer.point is None or answer.bound == -np.inf:
        return results.timed(session, goal)
    return replace(answer, state=State.OPTIMAL)
