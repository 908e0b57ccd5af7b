"""Try a point of the master problem on the scenarios, coarse before fine, and cut it off."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ....ir.arrays import Floats, Ints, marked
from ...recourse import Pool, Solved, Verdict
from ...recourse.solved import Job
from ...verify.ledger import Halt
from ..context import Context, Undecided
from .cuts import FEASIBILITY
from .groups import jensen_holds
from .master import Master
from .measures import cut_measures
from .planes import Planes, SharedPlanes

_NUDGE = 1e-5

_ROUGH, _FINE = 10.0, 0.3
"""The share of the gap that a scenario may leave: a curved one at first, and any on average in the end."""

_BATCHED = 30_000
"""From this total size of the scenarios, a pass goes in batches and may stop early."""


@dataclass(frozen=True, eq=False)
class Trial:
    """`bound` is proven of the objective at the point. If every scenario was solved, `costs` has each one's
    lower bound, and `value` is the objective that their solutions reach. If `exact`, that solution was
    offered, or the point cannot win. `likely` is what a pass that was cut short points to."""

    bound: float
    value: float = math.inf
    costs: Floats | None = None
    exact: bool = False
    likely: float = -math.inf


class Oracle:
    """Unless `real`, the template only serves a larger run, and nothing is offered to the ledger."""

    def __init__(
        self, context: Context, pool: Pool, master: Master, planes: Planes | None, real: bool
    ) -> None:
        self._context, self._ledger, self.pool, self._master = context, context.ledger, pool, master
        self._template, self._groups, self._real, self.planes = pool.template, master.groups, real, planes
        template, count = self._template, self._groups.count
        self._links, self._parts = template.second.links, master.parts
        self._order = scattered(count)
        self.core: Floats | None = None
        self._batched = template.size > _BATCHED and not pool.bunching and not template.couplings
        self.has_coarse = jensen_holds(template) and 4 * count <= len(template.scenarios)

    @cached_property
    def _means(self) -> Pool:
        return self._context.pool(self._groups.averaged())

    def _solve(self, pool: Pool, job: Job) -> Solved:
        """Of the many duals at a corner, a nudge towards the core picks those that cut deepest elsewhere."""
        if self.core is not None:
            nudge = _NUDGE * (self.core - job.plan)
            solved = pool.solve(replace(job, plan=job.plan + nudge))
            if solved.complete:
                changes = self._parts.changes(solved.slopes, nudge[self._links])
                solved.cost[:] = solved.bound[:] = solved.bound - changes.sum(axis=1)
                solved.parts[:] -= changes[:, 1:]
                return solved
        return pool.solve(job)

    def _risk(self, costs: Floats) -> float:
        return float(self._template.risk.weights(costs) @ costs)

    def recollect(self, point: Floats) -> float:
        """Cut a point with what earlier solves prove of it, and return that bound."""
        if self.planes is None or not self.planes.ready:
            return -math.inf
        costs, slopes = self.planes.at(point[self._links])
        master, means, every = self._master, self._groups.means, np.arange(self._groups.count)
        master.cut_groups(every, means @ costs, means @ slopes, point, lasting=False)
        risk = cut_measures(master, self._template.risk, costs.sum(axis=1), slopes, point, lasting=False)
        return master.first_cost(point) + risk

    def coarse(self, point: Floats) -> Trial:
        """Solve the mean scenario of each group."""
        master, every = self._master, np.arange(self._groups.count)
        solved = self._solve(self._means, self._parts.asking(Job(every, master.plan(point))))
        if self._cut_infeasible(solved, every, point):
            return Trial(math.inf)
        master.cut_groups(every, self._parts.costs(solved), solved.slopes, point)
        return Trial(master.first_cost(point) + self._groups.risk(master.floors(point)))

    def fine(
        self, point: Floats, enough: float = math.inf, hasty: bool = False, known: Solved | None = None
    ) -> Trial:
        """Solve the relaxed scenarios, until the objective at the point is proven to be at least `enough`.

        If `hasty`, it is enough that the scenarios solved so far point to such a value.
        """
        groups, template, job = self._groups, self._template, self._job(point)
        first, floors = self._master.first_cost(point), self._master.floors(point)
        before, done = first + groups.risk(floors), 0
        batches = self._batches(enough < math.inf and before > -math.inf and not known)
        whole = job.blank(template.second, template.scenarios.table) if batches[1:] else None
        for batch in batches:
            scenarios = np.flatnonzero(marked(batch, groups.count)[groups.member])
            solved = known or self._solve(self.pool, replace(job, scenarios=scenarios))
            floors[batch] = self._cut_groups(solved, scenarios, batch, point)
            if self._cut_infeasible(solved, scenarios, point):
                return Trial(math.inf)
            if whole is None:
                break
            whole.put(scenarios, solved)
            done, bound = done + len(batch), first + groups.risk(floors)
            likely = before + (bound - before) * (
                groups.count / done if hasty and template.risk.neutral else 1
            )
            if done < groups.count and likely >= enough:
                self._order = np.roll(self._order, -done)
                return Trial(bound, likely=likely)
        return self._conclude(whole or solved, point, job.values)

    def _job(self, point: Floats) -> Job:
        """A whole pass. It asks for values where they may be a solution."""
        template, plan = self._template, self._master.plan(point)
        firsts = point[: len(template.first)][template.whole]
        values = self._real and self.core is None and bool(np.all(firsts == np.round(firsts)))
        values &= template.easy_recourse
        every, shared = np.arange(len(template.scenarios)), isinstance(self.planes, SharedPlanes)
        return self._parts.asking(Job(every, plan, values=values, give_up=plan.ndim == 1, draws=shared))

    def _batches(self, early: bool) -> list[Ints]:
        count = self._groups.count
        edges = [count // 8, count // 4, count // 2] if early and self._batched else []
        return [batch for batch in np.split(self._order, edges) if len(batch)]

    def _cut_groups(self, solved: Solved, scenarios: Ints, batch: Ints, point: Floats) -> Floats:
        """Cut the groups whose scenarios were all solved. Returns their mean costs."""
        groups, done = self._groups, solved.where(Verdict.SOLVED)
        costs = np.where(done[:, None], self._parts.costs(solved), 0.0)
        if self.planes is not None:
            self.planes.learn(point[self._links], scenarios[done], costs[done], solved.slopes[done])
        means = groups.means if len(scenarios) == len(groups.member) else groups.means[:, scenarios]
        whole = batch[~marked(groups.member[scenarios[~done]], groups.count)[batch]]
        costs = np.asarray(means @ costs)
        slopes = np.asarray(means @ solved.slopes[:, : len(self._links)])[whole]
        self._master.cut_groups(whole, costs[whole], slopes, point)
        return np.asarray(costs[batch].sum(axis=1))

    def _cut_infeasible(self, solved: Solved, scenarios: Ints, point: Floats) -> bool:
        places = np.flatnonzero(solved.where(Verdict.INFEASIBLE))
        if not len(places):
            if not solved.complete:
                raise Undecided("a scenario's cost has no lower bound")
            return False
        slopes = solved.slopes[:, : len(self._links)]
        if not self._template.couplings:  # keep the deepest of the cuts with each slope
            places = places[np.argsort(-solved.bound[places], kind="stable")]
            places = places[np.unique(slopes[places].round(9), axis=0, return_index=True)[1]]
        self._master.cut(FEASIBILITY, scenarios[places], solved.bound[places], slopes[places], point)
        return True

    def _conclude(self, solved: Solved, point: Floats, values: bool) -> Trial:
        risk = cut_measures(
            self._master, self._template.risk, solved.bound, solved.slopes[:, : len(self._links)], point
        )
        first, integers = self._master.first_cost(point), self._template.second.integer
        value, exact = first + self._risk(solved.cost), values and solved.second.shape[1] == len(integers)
        if exact and integers.any():
            whole = solved.second[:, integers]
            exact = bool(np.abs(whole - np.round(whole)).max() < 1e-7)
        if exact:
            self._ledger.claim(value, partial(self._offer, point, solved.second))
        return Trial(first + risk, value, solved.bound, exact)

    def exact(self, point: Floats, costs: Floats, slack: float = 0.0) -> Trial:
        """Solve the scenarios with their integers, given bounds on their costs, while the point can win.

        A `slack` well over the gap is what the objective may be off by, at a point that only serves for now.
        """
        ledger, template, count = self._ledger, self._template, len(costs)
        first, weight = self._master.first_cost(point), max(1.0, self._risk(np.ones(count)))
        whole = Solved.blank(count, 0, template.second.width)
        whole.bound[:] = costs
        tolerance = ledger.gap * max(1.0, min(abs(first + self._risk(costs)), abs(ledger.upper)))
        hasty, curved = slack > _ROUGH * tolerance, bool(template.second.curves) and not template.couplings
        absolute = (slack if hasty else tolerance * (_ROUGH if curved else _FINE)) / weight
        alive = self._complete(point, whole, absolute, brief=not template.second.curves)
        if alive and not hasty:
            room = (2.5 if curved else 1) * _FINE * tolerance / weight
            alive = self._complete(point, whole, self._allowance(whole, room))
        bound = math.inf if whole.where(Verdict.INFEASIBLE).any() else first + self._risk(whole.bound)
        if not alive:
            return Trial(bound, exact=True)
        value = first + self._risk(whole.cost)
        ledger.claim(value, partial(self._offer, point, whole.second))
        return Trial(bound, value, whole.bound, exact=not hasty or value - bound <= _FINE * tolerance)

    def _complete(self, point: Floats, whole: Solved, absolute: float, brief: bool = False) -> bool:
        """Bring every scenario's gap within `absolute`, unless the point is ruled out on the way.

        If `brief`, hard scenarios keep their gaps, since the easy ones may rule the point out.
        """
        ledger, plan, count = self._ledger, self._master.plan(point), len(whole.cost)
        order, step = scattered(count), max(8, count // 16) if ledger.upper < math.inf else count
        left = order[whole.cost[order] > whole.bound[order] + absolute]
        for scenarios in (np.sort(left[at : at + step]) for at in range(0, len(left), step)):
            solved = self.pool.exact(plan if plan.ndim == 1 else plan[scenarios], scenarios, absolute, brief)
            np.maximum(solved.bound, whole.bound[scenarios], out=solved.bound)
            whole.put(scenarios, solved)
            if solved.where(Verdict.INFEASIBLE).any():
                return False
            if not solved.complete:
                raise Undecided("a scenario's cost has no lower bound")
            ledger.report()
            if self._master.first_cost(point) + self._risk(whole.bound) >= ledger.upper:
                return False
        return True

    def _allowance(self, whole: Solved, room: float) -> float:
        """The most gap that any scenario may keep, if that is to do no more harm than `room` in each."""
        gaps, levels = whole.cost - whole.bound, room * np.geomspace(_ROUGH / _FINE, 1, 24)
        harm = self._risk(np.full(len(gaps), room))
        return next((float(level) for level in levels if self._risk(np.minimum(gaps, level)) <= harm), room)

    def _offer(self, point: Floats, second: Floats) -> None:
        """Warm solves gather rounding error, so a solution that fails its check is solved afresh."""
        ledger, plan = self._ledger, point[: len(self._template.first)]
        if not ledger.offer(plan, second):
            job = Job(np.arange(len(second)), self._master.plan(point), True, absolute=0.1 * ledger.tolerance)
            with suppress(Halt):
                solved = self._context.pool(self._template, precise=True).solve(
                    job, ledger.monitor.extended(1.0)
                )
                if solved.complete:
                    ledger.offer(plan, solved.second)


def scattered(count: int) -> Ints:
    """An order in which every run is spread evenly over the whole."""
    return np.argsort(np.arange(count) * 0.6180339887 % 1, kind="stable")
