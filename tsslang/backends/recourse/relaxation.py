"""Solve scenarios without their integers: by shared bases, in stacks, or one at a time."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...control.monitor import Monitor
from ...control.tuning import Tuning
from ...ir.arrays import Floats, Ints
from ...ir.template import SecondStage
from ...ir.tolerances import ROUNDING
from ..solvers import Answer, Goal, Solver, State
from .bunching import Bases
from .elastic import NEGLIGIBLE, Elastic
from .requests import Request, Results, Verdict
from .subgradients import Subgradients
from .subproblems import Subproblems

_ENOUGH = 3
"""The scenarios without a solution after which a share gives up."""

_WINDOW, _TRIALS, _WORTH = 2048, 30, 3
"""A basis is tried on the next scenarios, while the last few bases have each solved at least a few."""

_FRUITLESS = 6
"""If the first so many bases solve no scenario but their own, no more are tried."""

_WORTH_STACKED = 12
"""A basis costs about as much as this many stacked scenarios. If bases solve fewer, bunching pauses."""


def _worth_more(yields: list[int]) -> bool:
    if len(yields) == _FRUITLESS:
        return sum(yields) > _FRUITLESS
    return len(yields) < _TRIALS or sum(yields[-_TRIALS:]) >= _WORTH * _TRIALS


class RelaxedRecourse:
    def __init__(
        self,
        second: SecondStage,
        table: Floats,
        solver: Solver,
        tuning: Tuning,
        bunching: bool,
        integral: bool,
    ) -> None:
        self._second, self._table, self._solver, self._tuning = second, table, solver, tuning
        curves = second.curves if integral else second.curves.without_secants()
        self._subproblems = Subproblems(replace(second.relaxed(), curves=curves), table, solver, tuning)
        self._bases = Bases(second, table) if bunching else None
        self._rest = self._pause = 0
        self._subgradients = Subgradients(second, table.shape[1])
        stack = tuning.stack_size * (1 if solver.can.warm_start else 10) // max(1, second.size)
        self._stack = stack if stack >= 4 and not curves.whole.any() else 1

    @cached_property
    def _elastic(self) -> Elastic:
        return Elastic(self._second, self._table, self._solver, self._tuning)

    def solve(self, request: Request, results: Results, monitor: Monitor) -> None:
        """Fill in `results`, but for the scenarios' constant costs."""
        every = np.arange(len(request.scenarios))
        self._rest -= 1
        bunching = self._bases and request.plan.ndim == 1 and self._rest < 0
        left = self._bunches(request, results, monitor) if bunching else every
        singles = self._stacks(request, left, results, monitor) if self._stack > 1 else left
        self._singles(request, singles, results, monitor)
        if request.values and not self._second.curves:
            self._refresh(request, left[results.verdict[left] == Verdict.SOLVED], results, monitor)

    def _bunches(self, request: Request, results: Results, monitor: Monitor) -> Ints:
        """Solve one scenario, and with its basis all that it suits. Returns the places that are left."""
        assert self._bases is not None
        self._bases.move_to(request.plan)
        costs = self._second.cost.evaluate(self._table[:1])[0]
        left, draws = (
            np.arange(len(request.scenarios)),
            np.ascontiguousarray(self._table[request.scenarios].T),
        )
        goal, yields = Goal(monitor, duals=True, reduced=True), list[int]()
        while len(left) and _worth_more(yields):
            _, session = next(self._subproblems.each(request.scenarios[left[:1]], request.plan))
            answer = results.timed(session, goal)
            basic = session.basic() if answer.state is State.OPTIMAL else None
            bunch = None if basic is None else self._bases.bunch(answer, basic, draws[:, 0])
            if bunch is None or answer.duals is None:
                break
            covered = bunch.covers(draws[:, :_WINDOW])
            if covered.mean() > 0.01 and len(left) > _WINDOW:
                covered = bunch.covers(draws)
            covered[0] = True
            count = len(covered)
            places, own = left[:count][covered], draws[:, :count].compress(covered, axis=1)
            results.verdict[places] = Verdict.SOLVED
            results.cost[places] = results.bound[places] = (costs @ bunch.solution) @ own
            self._differentiate(request, results, places, answer.duals[None, :], answer.reduced)
            if request.values:
                results.second[places] = (bunch.solution @ own).T
            yields.append(len(places))
            left[len(places) : count], draws[:, len(places) : count] = (
                left[:count][~covered],
                draws[:, :count].compress(~covered, axis=1),
            )
            left, draws = left[len(places) :], draws[:, len(places) :]
        if len(yields) >= _FRUITLESS:
            poor = sum(yields) < len(yields) * (_WORTH_STACKED if self._stack > 1 else _WORTH)
            self._rest = self._pause = 3 * max(1, self._pause) if poor else 0
        return left

    def _stacks(self, request: Request, left: Ints, results: Results, monitor: Monitor) -> Ints:
        """Solve several scenarios in one program. Returns the places of stacks that have no solution."""
        second, goal, failures = self._second, Goal(monitor, duals=True, reduced=self._reduced(request)), 0
        for part, session in self._subproblems.each(
            request.scenarios[left], request.plan_of(left), self._stack
        ):
            answer, places = results.timed(session, goal), left[part]
            if answer.state is not State.OPTIMAL or answer.point is None or answer.duals is None:
                failures += 1
                if answer.state is State.STOPPED or (request.give_up and failures == _ENOUGH):
                    break
                continue
            table, values = (
                self._table[request.scenarios[places]],
                answer.point.reshape(len(places), second.width),
            )
            results.verdict[places] = Verdict.SOLVED
            results.cost[places] = second.costs(table, values)
            results.bound[places] = results.cost[places] - max(0.0, answer.objective - answer.bound)
            self._differentiate(
                request, results, places, answer.duals.reshape(len(places), second.height), answer.reduced
            )
            if request.values:
                results.second[places] = values
        return np.asarray(left[results.verdict[left] == Verdict.SKIPPED])

    def _singles(self, request: Request, left: Ints, results: Results, monitor: Monitor) -> None:
        goal, failures = Goal(monitor, values=request.values, duals=True, reduced=self._reduced(request)), 0
        duals, reduced = (
            np.zeros((len(left), self._second.height)),
            np.zeros((len(left), self._second.width * goal.reduced)),
        )
        for part, session in self._subproblems.each(request.scenarios[left], request.plan_of(left)):
            place = left[part.start]
            answer = results.timed(session, goal)
            if answer.state is not State.OPTIMAL:
                answer = self._recover(answer, int(request.scenarios[place]), request.plan_of(place), goal)
                failures += answer.state is not State.OPTIMAL
            results.record(place, answer)
            if answer.duals is not None:
                duals[part.start] = answer.duals
            if goal.reduced and answer.reduced is not None:
                reduced[part.start] = answer.reduced
            if answer.state is State.STOPPED or (request.give_up and failures == _ENOUGH):
                break
        self._differentiate(request, results, left, duals, reduced)

    def _refresh(self, request: Request, places: Ints, results: Results, monitor: Monitor) -> None:
        """A run of warm solves gathers rounding error. Values that it has moved off a row are found anew."""
        second, table = self._second, self._table[request.scenarios[places]]
        lower, upper = second.sides(table, request.plan_of(places))
        rows = second.matrix.evaluate(table, results.second[places])
        off = np.maximum(lower - rows, rows - upper) > NEGLIGIBLE * (1 + 0.01 * np.abs(rows))
        for place in places[off.any(axis=1)]:
            session = self._subproblems.cold(int(request.scenarios[place]), request.plan_of(place))
            answer = results.timed(session, Goal(monitor))
            if answer.state is State.OPTIMAL:
                results.cost[place], results.second[place] = answer.objective, answer.point

    def _reduced(self, request: Request) -> bool:
        return request.draws and self._subgradients.needs_reduced

    def _differentiate(
        self, request: Request, results: Results, places: Ints, duals: Floats, reduced: Floats | None
    ) -> None:
        if request.exact:
            return
        if request.duals:
            results.duals[places] = duals
        subgradients = self._subgradients.in_links(duals, self._table, request.scenarios[places])
        if self._second.curves:  # an interior point leaves noise, along which a master problem could run away
            largest = np.abs(subgradients).max(axis=1, initial=1.0, keepdims=True)
            subgradients = np.where(np.abs(subgradients) > ROUNDING * largest, subgradients, 0.0)
        if request.draws and len(places):
            reduced = duals if reduced is None else reduced.reshape(len(duals), -1)
            results.subgradients[places, subgradients.shape[1] :] = self._subgradients.in_draws(
                duals, reduced
            )
        results.subgradients[places, : subgradients.shape[1]] = subgradients

    def _recover(self, answer: Answer, scenario: int, plan: Floats, goal: Goal) -> Answer:
        """Find out why a relaxed scenario has no optimum. An infeasible one gets its cut."""
        if answer.state is State.STOPPED:
            return answer
        measured = self._elastic.measure(scenario, plan, goal.monitor)
        if measured.state is not State.OPTIMAL:
            return measured
        for ease in (ROUNDING, NEGLIGIBLE):
            answer = self._elastic.eased(
                self._subproblems.cold(scenario, plan), measured, scenario, plan, ease
            ).solve(goal)
            if answer.state not in (State.INFEASIBLE, State.FAILED):
                return answer
        return Answer(State.FAILED)
