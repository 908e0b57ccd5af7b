"""Try a point of the master problem on the scenarios, and give the master their cuts.

A scenario with a solution gives an optimality cut from its subgradient, and one without gives a feasibility
cut. Cheap bounds come first, since most plans are ruled out by them: remembered cuts, then the mean scenario
of each group (Jensen), then the relaxed scenarios, and last the scenarios with their integers.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ....control.monitor import Halt
from ....ir.arrays import Floats, Ints, marked
from ....ir.tolerances import fractional
from ...context import Context, Undecided
from ...cutting.groups import jensen_holds
from ...cutting.master import Master
from ...cutting.pool import NO_TARGET
from ...cutting.risk import cut_measures
from ...cutting.scenario_memory import CutMemory, SharedCuts
from ...recourse import RecourseOracle, Request, Results, Verdict

BELOW_ALL = -1e30
"""A cost at a point that every cut cuts off, so that all enter the master's session."""

_NUDGE = 1e-5
"""The share of the way to the core point at which cuts are taken."""

_ROUGH, _FINE = 10.0, 0.3
"""The share of the gap that a scenario may leave: a curved one at first, and any on average in the end."""


@dataclass(frozen=True, eq=False)
class Trial:
    """What the scenarios say of a point. `bound` is proven of its objective.

    If every scenario was solved, `costs` has each one's lower bound, and `value` is the objective that their
    solutions reach. If `exact`, that solution was offered, or the point cannot win. `likely` is what a pass
    that was cut short points to.
    """

    bound: float
    value: float = math.inf
    costs: Floats | None = None
    exact: bool = False
    likely: float = -math.inf


class Separator:
    """Unless `offering`, the template only serves a larger run, and its solutions are not the model's.

    `core` is a point inside the plans, if cuts should be deepest there (Magnanti and Wong, 1981).
    """

    def __init__(
        self,
        context: Context,
        recourse: RecourseOracle,
        master: Master,
        memory: CutMemory | None,
        offering: bool,
    ) -> None:
        self._context, self._recourse, self._master, self.memory = context, recourse, master, memory
        self._template, self._groups, self._offering = recourse.template, master.groups, offering
        template, count = self._template, self._groups.count
        self._links, self._parts, self._order = template.second.links, master.parts, scattered(count)
        self.core: Floats | None = None
        large = template.size > context.tuning.batched_size
        self._batched = large and not recourse.bunching and not template.couplings
        self.has_means = jensen_holds(template) and 4 * count <= len(template.scenarios)

    @cached_property
    def _group_means(self) -> RecourseOracle:
        return RecourseOracle(self._context, self._groups.averaged())

    def _solve(self, recourse: RecourseOracle, request: Request) -> Results:
        """Of the many duals at a corner, a nudge towards the core picks those that cut deepest there."""
        if self.core is not None:
            nudge = _NUDGE * (self.core - request.plan)
            results = recourse.solve(replace(request, plan=request.plan + nudge))
            if results.complete:
                changes = self._parts.changes(results.subgradients, nudge[self._links])
                results.cost[:] = results.bound[:] = results.bound - changes.sum(axis=1)
                results.parts[:] -= changes[:, 1:]
                return results
        return recourse.solve(request)

    def _risk(self, costs: Floats) -> float:
        return float(self._template.risk.weights(costs) @ costs)

    def from_memory(self, point: Floats) -> float:
        """Cut a point with what earlier solves prove of it, and return that bound."""
        if self.memory is None or not self.memory.ready:
            return -math.inf
        costs, subgradients = self.memory.at(point[self._links])
        master, means, every = self._master, self._groups.means, np.arange(self._groups.count)
        master.cut_groups(every, means @ costs, means @ subgradients, point, lasting=False)
        risk = cut_measures(
            master, self._template.risk, costs.sum(axis=1), subgradients, point, lasting=False
        )
        return master.first_cost(point) + risk

    def on_means(self, point: Floats) -> Trial:
        """Solve the mean scenario of each group."""
        master, every = self._master, np.arange(self._groups.count)
        results = self._solve(self._group_means, self._parts.asking(Request(every, master.plan(point))))
        if self._add_feasibility_cuts(results, every, point):
            return Trial(math.inf)
        master.cut_groups(every, self._parts.costs(results), results.subgradients, point)
        return Trial(master.first_cost(point) + self._groups.risk(master.floors(point)))

    def cut(
        self, point: Floats, enough: float = math.inf, hasty: bool = False, known: Results | None = None
    ) -> Trial:
        """Solve the relaxed scenarios and add their cuts, until the objective is proven to reach `enough`.

        If `hasty`, it is enough that the scenarios solved so far point to such a value.
        """
        groups, template, request = self._groups, self._template, self._request(point)
        first, floors = self._master.first_cost(point), self._master.floors(point)
        before, done = first + groups.risk(floors), 0
        batches = self._batches(enough < math.inf and before > -math.inf and not known)
        whole = request.blank(template.second, template.scenarios.table) if batches[1:] else None
        for batch in batches:
            scenarios = np.flatnonzero(marked(batch, groups.count)[groups.member])
            results = known or self._solve(self._recourse, replace(request, scenarios=scenarios))
            floors[batch] = self._add_optimality_cuts(results, scenarios, batch, point)
            if self._add_feasibility_cuts(results, scenarios, point):
                return Trial(math.inf)
            if whole is None:
                break
            whole.put(scenarios, results)
            done, bound = done + len(batch), first + groups.risk(floors)
            likely = before + (bound - before) * (
                groups.count / done if hasty and template.risk.neutral else 1
            )
            if done < groups.count and likely >= enough:
                self._order = np.roll(self._order, -done)
                return Trial(bound, likely=likely)
        return self._conclude(whole or results, point, request.values)

    def _request(self, point: Floats) -> Request:
        """For a whole pass. It asks for values where they may be a solution."""
        template, plan = self._template, self._master.plan(point)
        firsts = point[: len(template.first)][template.whole]
        values = self._offering and self.core is None and template.easy_recourse
        values &= bool(np.all(firsts == np.round(firsts)))
        every, shared = np.arange(len(template.scenarios)), isinstance(self.memory, SharedCuts)
        return self._parts.asking(Request(every, plan, values=values, give_up=plan.ndim == 1, draws=shared))

    def _batches(self, early: bool) -> list[Ints]:
        count = self._groups.count
        edges = [count // 8, count // 4, count // 2] if early and self._batched else []
        return [batch for batch in np.split(self._order, edges) if len(batch)]

    def _add_optimality_cuts(self, results: Results, scenarios: Ints, batch: Ints, point: Floats) -> Floats:
        """One for each group whose scenarios were all solved. Returns the groups' mean costs."""
        groups, done = self._groups, results.where(Verdict.SOLVED)
        costs = np.where(done[:, None], self._parts.costs(results), 0.0)
        if self.memory is not None:
            self.memory.learn(point[self._links], scenarios[done], costs[done], results.subgradients[done])
        means = groups.means if len(scenarios) == len(groups.member) else groups.means[:, scenarios]
        whole = batch[~marked(groups.member[scenarios[~done]], groups.count)[batch]]
        costs = np.asarray(means @ costs)
        subgradients = np.asarray(means @ results.subgradients[:, : len(self._links)])[whole]
        self._master.cut_groups(whole, costs[whole], subgradients, point)
        return np.asarray(costs[batch].sum(axis=1))

    def _add_feasibility_cuts(self, results: Results, scenarios: Ints, point: Floats) -> bool:
        """One for each scenario without a solution. Says whether there were any."""
        places = np.flatnonzero(results.where(Verdict.INFEASIBLE))
        if not len(places):
            _refuse_rays(results)
            return False
        subgradients = results.subgradients[:, : len(self._links)]
        if not self._template.couplings:  # of parallel cuts, keep the deepest
            places = places[np.argsort(-results.bound[places], kind="stable")]
            places = places[np.unique(subgradients[places].round(9), axis=0, return_index=True)[1]]
        self._master.cut(NO_TARGET, scenarios[places], results.bound[places], subgradients[places], point)
        return True

    def _conclude(self, results: Results, point: Floats, values: bool) -> Trial:
        """After a whole pass: cut the risk measures, and offer the solution if it is one."""
        subgradients, integers = results.subgradients[:, : len(self._links)], self._template.second.integer
        risk = cut_measures(self._master, self._template.risk, results.bound, subgradients, point)
        first = self._master.first_cost(point)
        value, exact = first + self._risk(results.cost), values and results.second.shape[1] == len(integers)
        if exact := exact and not fractional(results.second[:, integers]).any():
            self._defer(value, point, results.second)
        return Trial(first + risk, value, results.bound, exact)

    def with_integers(self, point: Floats, costs: Floats, slack: float = 0.0) -> Trial:
        """Solve the scenarios with their integers, given bounds on their costs, while the point can win.

        A `slack` well over the gap is what the objective may be off by, at a point that only serves for now.
        """
        bounds, template, count = self._context.bounds, self._template, len(costs)
        first, weight = self._master.first_cost(point), max(1.0, self._risk(np.ones(count)))
        known = Results.blank(count, 0, template.second.width)
        known.bound[:] = costs
        tolerance = bounds.allowed(min(abs(first + self._risk(costs)), abs(bounds.upper)))
        hasty, curved = slack > _ROUGH * tolerance, bool(template.second.curves) and not template.couplings
        accuracy = (slack if hasty else tolerance * (_ROUGH if curved else _FINE)) / weight
        alive = self._refine(point, known, accuracy, brief=not template.second.curves)
        if alive and not hasty:
            room = (2.5 if curved else 1) * _FINE * tolerance / weight
            alive = self._refine(point, known, self._allowance(known, room))
        bound = math.inf if known.where(Verdict.INFEASIBLE).any() else first + self._risk(known.bound)
        if not alive:
            return Trial(bound, exact=True)
        value = first + self._risk(known.cost)
        self._defer(value, point, known.second)
        return Trial(bound, value, known.bound, exact=not hasty or value - bound <= _FINE * tolerance)

    def _refine(self, point: Floats, known: Results, accuracy: float, brief: bool = False) -> bool:
        """Bring every scenario's gap within `accuracy`, and say whether the point can still win."""
        bounds, count, first = self._context.bounds, len(known.cost), self._master.first_cost(point)
        order, step = scattered(count), max(8, count // 16) if bounds.upper < math.inf else count
        left = order[known.cost[order] > known.bound[order] + accuracy]
        if not len(left):
            return True

        def hopeless(results: Results) -> bool:
            return first + self._risk(results.bound) >= bounds.upper

        batches, plan = (
            [np.sort(left[at : at + step]) for at in range(0, len(left), step)],
            self._master.plan(point),
        )
        self._recourse.evaluate(plan, accuracy, known=known, batches=batches, hopeless=hopeless, brief=brief)
        if known.where(Verdict.INFEASIBLE).any():
            return False
        _refuse_rays(known)
        return not hopeless(known)

    def _allowance(self, known: Results, room: float) -> float:
        """The most gap that any scenario may keep, if that is to do no more harm than `room` in each."""
        gaps, levels = known.cost - known.bound, room * np.geomspace(_ROUGH / _FINE, 1, 24)
        harm = self._risk(np.full(len(gaps), room))
        return next((float(level) for level in levels if self._risk(np.minimum(gaps, level)) <= harm), room)

    def _defer(self, value: float, point: Floats, second: Floats) -> None:
        self._context.incumbent.defer(value, partial(self._offer, point, second))
        self._context.report()

    def _offer(self, point: Floats, second: Floats) -> None:
        """Warm solves gather rounding error, so a solution that fails its check is solved afresh."""
        context = self._context
        if not context.incumbent.offer(point, second):
            precise, accuracy = (
                RecourseOracle(context.precise(), self._template),
                0.1 * context.bounds.tolerance,
            )
            with suppress(Halt):
                results = precise.evaluate(
                    self._master.plan(point), accuracy, monitor=context.monitor.extended(1.0)
                )
                if results.complete:
                    context.incumbent.offer(point, results.second)


def _refuse_rays(results: Results) -> None:
    if results.where(Verdict.UNBOUNDED).any():
        raise Undecided("a scenario's cost has no lower bound")


def scattered(count: int) -> Ints:
    """An order in which every run is spread evenly over the whole, by the golden ratio."""
    return np.argsort(np.arange(count) * 0.6180339887 % 1, kind="stable")
