"""Some of the scenarios, loaded on one worker."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...control.monitor import Monitor
from ...ir.arrays import Floats, Ints, marked
from ...ir.template import SecondStage
from ...reformulate.ranges import worth_relaxing
from ..solvers import Answer, Goal, Session, Solver, State
from .bench import Bench
from .relaxation import Relaxation
from .rounding import round_recourse
from .solved import Job, Solved, Verdict

_BRIEF = 30
"""The nodes of a brief search."""


class Shard:
    def __init__(
        self,
        second: SecondStage,
        table: Floats,
        solver: Solver,
        bunching: bool,
        integral: bool,
        segments: Ints,
    ) -> None:
        self._second, self._table, self._solver, self._segments = second, table, solver, segments
        self._relaxation = Relaxation(second, table, solver, bunching, integral)
        self._offsets = second.offset.evaluate(table)[:, 0]

    @cached_property
    def _searches(self) -> list[Bench]:
        """With all the integers, and before that perhaps with only those that are likely to matter."""
        second = self._second
        if len(second.curves.heads) and len(self._segments):
            segments = marked(self._segments, second.width)
            stages = (replace(second, integer=part) for part in (segments, segments | second.integer))
            return [Bench(stage, self._table, self._solver) for stage in stages]
        unlinked = second.stacked(self._table[:1])
        seen = np.flatnonzero(~marked(second.link.variable.row, second.height))
        wide = worth_relaxing(replace(unlinked, rows=unlinked.rows.take(seen)))
        narrow = (
            [replace(second, integer=second.integer & ~wide)]
            if wide.any() and (second.integer & ~wide).any()
            else []
        )
        return [Bench(stage, self._table, self._solver) for stage in [*narrow, second]]

    def _unfinished(self, solved: Solved) -> Ints:
        whole = solved.second[:, self._second.integer]
        fractional = np.abs(whole - np.round(whole)).max(axis=1, initial=0) > 1e-9
        return np.flatnonzero(solved.where(Verdict.UNBOUNDED) | (solved.where(Verdict.SOLVED) & fractional))

    def solve(self, job: Job, monitor: Monitor) -> Solved:
        second, every = self._second, np.arange(len(job.scenarios))
        nonconvex = bool(len(second.curves.products))
        search = nonconvex or (job.exact and bool(second.integer.any()))
        wanted = job.values or job.exact
        job = replace(job, values=wanted or job.parts is not None)
        solved = job.blank(second, self._table)
        if not nonconvex:
            self._relaxation.solve(job, solved, monitor)
        if search and not (job.give_up and solved.where(Verdict.INFEASIBLE).any()):
            for bench in self._searches:
                starts = self._round(job, solved, monitor) if second.curves and not nonconvex else {}
                left = every if nonconvex else self._unfinished(solved)
                self._search(bench, job, left, starts, solved, monitor)
        done, offsets = solved.where(Verdict.SOLVED), self._offsets[job.scenarios]
        solved.cost[done] += offsets[done]
        solved.bound[done] += offsets[done]
        if job.parts is not None:
            costs = second.cost.evaluate(self._table[job.scenarios]) * solved.second
            solved.parts[:] = np.asarray(job.parts @ costs.T).T
        return solved if wanted else replace(solved, second=np.zeros((len(every), 0)))

    def _round(self, job: Job, solved: Solved, monitor: Monitor) -> dict[int, Floats]:
        """Keep the roundings that the relaxed bound proves good enough. Returns the others, by place."""
        second, left = self._second, self._unfinished(solved)
        left = left[solved.verdict[left] == Verdict.SOLVED]
        table, goal = self._table[job.scenarios[left]], Goal(monitor, absolute=job.absolute)
        values = round_recourse(second, table, job.plan_of(left), solved.second[left], self._solver, goal)
        costs = second.costs(table, values)
        good, found = costs <= solved.bound[left] + job.absolute, ~np.isnan(costs)
        solved.cost[left[good]], solved.second[left[good]] = costs[good], values[good]
        return dict(zip(left[found & ~good].tolist(), values[found & ~good], strict=True))

    def _search(
        self, bench: Bench, job: Job, left: Ints, starts: dict[int, Floats], solved: Solved, monitor: Monitor
    ) -> None:
        solved.verdict[left] = Verdict.SKIPPED
        for part, session in bench.each(job.scenarios[left], job.plan_of(left)):
            place = left[part.start]
            goal = Goal(monitor, absolute=job.absolute, start=starts.get(place))
            answer = _briefly(session, goal, solved) if job.brief else solved.timed(session, goal)
            plan = job.plan_of(place)
            if answer.state in (State.FAILED, State.UNBOUNDED):
                answer = self._settle(bench, int(job.scenarios[place]), plan, goal)
            solved.record(place, answer)
            if answer.state is State.STOPPED or (job.give_up and answer.state is not State.OPTIMAL):
                break

    def _settle(self, bench: Bench, scenario: int, plan: Floats, goal: Goal) -> Answer:
        """Solve from cold. A ray counts only if there is a solution."""
        session, width = bench.cold(scenario, plan), self._second.width
        answer = session.solve(goal)
        if answer.state is not State.UNBOUNDED:
            return answer
        session.set_costs(np.arange(width), np.zeros(width))
        feasible = session.solve(goal)
        return answer if feasible.state is State.OPTIMAL else feasible


def _briefly(session: Session, goal: Goal, solved: Solved) -> Answer:
    """Make do with the solution and the bound that a few nodes give, if they give both."""
    answer = solved.timed(session, replace(goal, nodes=_BRIEF))
    if answer.state is not State.STOPPED or goal.monitor.remaining <= 0:
        return answer
    if answer.point is None or answer.bound == -np.inf:
        return solved.timed(session, goal)
    return replace(answer, state=State.OPTIMAL)
