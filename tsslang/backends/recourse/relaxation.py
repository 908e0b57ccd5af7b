"""Solve scenarios without their integers: by shared bases, in stacks, or one at a time."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...control.monitor import Monitor
from ...ir.arrays import Floats, Ints
from ...ir.check import TOLERANCE
from ...ir.template import SecondStage
from ..solvers import Answer, Goal, Solver, State
from .bench import Bench
from .bunching import Bases
from .elastic import Elastic
from .slopes import Slopes
from .solved import Job, Solved, Verdict

_ENOUGH = 3
"""The scenarios without a solution after which a shard gives up."""

_DRIFT = 0.3 * TOLERANCE

_WINDOW, _TRIALS, _WORTH = 2048, 30, 3
"""A basis is tried on the next scenarios, while the last few bases have each solved at least a few."""

_FRUITLESS = 6
"""If the first so many bases solve no scenario but their own, no more are tried."""

_WORTH_STACKED = 12
"""A basis costs about as much as this many stacked scenarios. If bases solve fewer, they rest ever longer."""


def _worth_more(yields: list[int]) -> bool:
    if len(yields) == _FRUITLESS:
        return sum(yields) > _FRUITLESS
    return len(yields) < _TRIALS or sum(yields[-_TRIALS:]) >= _WORTH * _TRIALS


class Relaxation:
    def __init__(
        self, second: SecondStage, table: Floats, solver: Solver, bunching: bool, integral: bool
    ) -> None:
        self._second, self._table, self._solver = second, table, solver
        curves = second.curves if integral else second.curves.without_secants()
        self._bench = Bench(replace(second.relaxed(), curves=curves), table, solver)
        self._bases = Bases(second, table) if bunching else None
        self._rest = self._pause = 0
        self._slopes = Slopes(second, table.shape[1])
        stack = (20_000 if solver.name == "cvxpy" else 2_000) // max(1, second.size)
        self._stack = stack if stack >= 4 and not curves.whole.any() else 1

    @cached_property
    def _elastic(self) -> Elastic:
        return Elastic(self._second, self._table, self._solver)

    def solve(self, job: Job, solved: Solved, monitor: Monitor) -> None:
        """Fill in `solved`, but for the scenarios' constant costs."""
        every = np.arange(len(job.scenarios))
        self._rest -= 1
        bunching = self._bases and job.plan.ndim == 1 and self._rest < 0
        left = self._bunches(job, solved, monitor) if bunching else every
        singles = self._stacks(job, left, solved, monitor) if self._stack > 1 else left
        self._singles(job, singles, solved, monitor)
        if job.values and not self._second.curves:
            self._refresh(job, left[solved.verdict[left] == Verdict.SOLVED], solved, monitor)

    def _bunches(self, job: Job, solved: Solved, monitor: Monitor) -> Ints:
        """Returns the places that are left."""
        assert self._bases is not None
        self._bases.move_to(job.plan)
        costs = self._second.cost.evaluate(self._table[:1])[0]
        left, draws = np.arange(len(job.scenarios)), np.ascontiguousarray(self._table[job.scenarios].T)
        goal, yields = Goal(monitor, duals=True, reduced=True), list[int]()
        while len(left) and _worth_more(yields):
            _, session = next(self._bench.each(job.scenarios[left[:1]], job.plan))
            answer = solved.timed(session, goal)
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
            solved.verdict[places] = Verdict.SOLVED
            solved.cost[places] = solved.bound[places] = (costs @ bunch.solution) @ own
            self._slope(job, solved, places, answer.duals[None, :], answer.reduced)
            if job.values:
                solved.second[places] = (bunch.solution @ own).T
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

    def _stacks(self, job: Job, left: Ints, solved: Solved, monitor: Monitor) -> Ints:
        """Returns the places of the stacks that have no solution as a whole."""
        second, goal, failures = self._second, Goal(monitor, duals=True, reduced=self._reduced(job)), 0
        for part, session in self._bench.each(job.scenarios[left], job.plan_of(left), self._stack):
            answer, places = solved.timed(session, goal), left[part]
            if answer.state is not State.OPTIMAL or answer.point is None or answer.duals is None:
                failures += 1
                if answer.state is State.STOPPED or (job.give_up and failures == _ENOUGH):
                    break
                continue
            table, values = (
                self._table[job.scenarios[places]],
                answer.point.reshape(len(places), second.width),
            )
            solved.verdict[places] = Verdict.SOLVED
            solved.cost[places] = second.costs(table, values)
            solved.bound[places] = solved.cost[places] - max(0.0, answer.objective - answer.bound)
            self._slope(job, solved, places, answer.duals.reshape(len(places), second.height), answer.reduced)
            if job.values:
                solved.second[places] = values
        return np.asarray(left[solved.verdict[left] == Verdict.SKIPPED])

    def _singles(self, job: Job, left: Ints, solved: Solved, monitor: Monitor) -> None:
        goal, failures = Goal(monitor, values=job.values, duals=True, reduced=self._reduced(job)), 0
        duals, reduced = (
            np.zeros((len(left), self._second.height)),
            np.zeros((len(left), self._second.width * goal.reduced)),
        )
        for part, session in self._bench.each(job.scenarios[left], job.plan_of(left)):
            place = left[part.start]
            answer = solved.timed(session, goal)
            if answer.state is not State.OPTIMAL:
                answer = self._recover(answer, int(job.scenarios[place]), job.plan_of(place), goal)
                failures += answer.state is not State.OPTIMAL
            solved.record(place, answer)
            if answer.duals is not None:
                duals[part.start] = answer.duals
            if goal.reduced and answer.reduced is not None:
                reduced[part.start] = answer.reduced
            if answer.state is State.STOPPED or (job.give_up and failures == _ENOUGH):
                break
        self._slope(job, solved, left, duals, reduced)

    def _refresh(self, job: Job, places: Ints, solved: Solved, monitor: Monitor) -> None:
        """A run of warm solves gathers rounding error. Values that it has moved off a row are found anew."""
        second, table = self._second, self._table[job.scenarios[places]]
        lower, upper = second.sides(table, job.plan_of(places))
        rows = second.matrix.evaluate(table, solved.second[places])
        off = np.maximum(lower - rows, rows - upper) > _DRIFT * (1 + 0.01 * np.abs(rows))
        for place in places[off.any(axis=1)]:
            session = self._bench.cold(int(job.scenarios[place]), job.plan_of(place))
            answer = solved.timed(session, Goal(monitor))
            if answer.state is State.OPTIMAL:
                solved.cost[place], solved.second[place] = answer.objective, answer.point

    def _reduced(self, job: Job) -> bool:
        return job.draws and self._slopes.needs_reduced

    def _slope(self, job: Job, solved: Solved, places: Ints, duals: Floats, reduced: Floats | None) -> None:
        if job.exact:
            return
        slopes = self._slopes.in_links(duals, self._table, job.scenarios[places])
        if job.draws and len(places):
            reduced = duals if reduced is None else reduced.reshape(len(duals), -1)
            solved.slopes[places, slopes.shape[1] :] = self._slopes.in_draws(duals, reduced)
        solved.slopes[places, : slopes.shape[1]] = slopes

    def _recover(self, answer: Answer, scenario: int, plan: Floats, goal: Goal) -> Answer:
        """Find out why a relaxed scenario has no optimum. An infeasible one gets its cut."""
        if answer.state is State.STOPPED:
            return answer
        measured = self._elastic.measure(scenario, plan, goal.monitor)
        if measured.state is not State.OPTIMAL:
            return measured
        for ease in (1e-9, 3e-7):
            answer = self._elastic.eased(
                self._bench.cold(scenario, plan), measured, scenario, plan, ease
            ).solve(goal)
            if answer.state not in (State.INFEASIBLE, State.FAILED):
                return answer
        return Answer(State.FAILED)
