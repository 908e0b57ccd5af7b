"""Make solutions of points that the search suggests for the first stage."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....forms.extensive import Equivalent, equivalent
from ....ir.arrays import Floats, Ints, join_floats
from ....ir.program import Rows
from ....ir.template import Template
from ...recourse import Verdict
from ...recourse.rounding import round_recourse
from ...solvers import Goal
from ..context import Context, Undecided, rounded

Found = tuple[Floats, Floats]
"""The values of the first stage, and those of the second by scenario."""

_NODES = 200
"""The nodes after which a solver's search for a candidate ends."""

_ROUNDED = 30_000
"""The size from which rounding the relaxed recourse is tried before solving for the best one."""

_JOINT = 1_000_000
"""The largest extensive form that is solved with some of its columns fixed."""


class Candidates:
    def __init__(self, context: Context, template: Template) -> None:
        self._context, self._ledger, self._template = context, context.ledger, template
        self._pool = context.pool(template)
        self._seen: set[bytes] = set()

    @cached_property
    def _form(self) -> Equivalent:
        return equivalent(self._template)

    @property
    def _goal(self) -> Goal:
        gap = self._ledger.gap / 20
        return Goal(self._ledger.monitor, gap, gap, _NODES)

    def _is_new(self, plan: Floats) -> bool:
        key = (np.round(plan[self._template.second.links], 9) + 0.0).tobytes()
        new = key not in self._seen
        self._seen.add(key)
        return new

    def plan_near(self, point: Floats) -> Floats | None:
        """The cheapest plan with the links of the rounded point, or the nearest, unless it was tried."""
        template, links = self._template, self._template.second.links
        point = rounded(template, point)
        if not self._is_new(point):
            return None
        plan = self._completed(point)
        if plan is None and (nearest := self._nearest(point)) is not None:
            moved = not np.allclose(nearest[links], point[links], rtol=0, atol=1e-9)
            plan = self._completed(nearest) if not moved or self._is_new(nearest) else None
        return plan

    def _completed(self, point: Floats) -> Floats | None:
        template, links = self._template, self._template.second.links
        first = template.first.without_cost() if template.couplings else template.first
        plan = self._context.solver.solve(first.fixed(links, point[links]), self._goal, "repeated").point
        return None if plan is None else rounded(template, plan)

    def _nearest(self, point: Floats) -> Floats | None:
        template, links = self._template, self._template.second.links
        program, misses = template.first.without_cost().with_columns(2 * len(links), 1.0, 0.0)
        rows, (over, under) = np.arange(len(links)), np.split(misses, 2)
        terms = [(rows, links, 1.0), (rows, over, -1.0), (rows, under, 1.0)]
        program = program.with_rows(Rows.of(len(links), terms, point[links], point[links]))
        found = self._context.solver.solve(program, self._goal, "repeated").point
        return None if found is None else rounded(template, found[: len(point)])

    def around(self, point: Floats, relaxed: Floats, quickly: bool = False) -> Found | None:
        """The first solution among the roundings of a relaxed one. Integer recourse may need whole links."""
        template, ledger, points = self._template, self._ledger, [point]
        if template.second.integer.any():
            points = [point, np.ceil(point - 1e-4), np.floor(point + 1e-4)]
            if template.tightened:
                points[:2] = np.where(template.whole, point, points[1]), point
        for plan in map(self.plan_near, points):
            if plan is None:
                continue
            second = self._rounded(plan, relaxed)
            if second is not None and ledger.offer(plan, second) and (quickly or ledger.closed):
                self._seen.clear()
                return plan, second
            if found := self.evaluate(plan):
                return found
        return None

    def _rounded(self, plan: Floats, relaxed: Floats) -> Floats | None:
        template, ledger = self._template, self._ledger
        stage, table = template.second, template.scenarios.table
        convex = stage.curves and not template.nonconvex
        if template.size <= _ROUNDED or template.couplings or not (convex and stage.integer.any()):
            return None
        goal = Goal(ledger.monitor, absolute=0.01 * ledger.tolerance)
        second = round_recourse(stage, table, plan, relaxed, self._context.solver, goal)
        return None if np.isnan(second).any() else second

    def evaluate(self, plan: Floats, floors: Floats | None = None, edges: Ints | None = None) -> Found | None:
        """Find a plan's recourse and offer both, unless that proves hopeless on the way.

        `floors` are least costs, which need only hold in the mean of the scenarios between two `edges`.
        """
        found = self._jointly(plan) if self._template.couplings else self._apart(plan, floors, edges)
        if found is None:
            return None
        before = self._ledger.upper
        passed = self._ledger.offer(*found)
        if (self._ledger.upper < before or not passed) and not self._ledger.closed:
            return self.polish(found) or (found if passed else None)
        return found

    def _apart(self, plan: Floats, floors: Floats | None, edges: Ints | None) -> Found | None:
        template, ledger = self._template, self._ledger
        count, known = len(template.scenarios), float(template.first.cost @ plan) + template.first.offset
        costs, second = np.zeros(count) if floors is None else floors.copy(), []
        edges = np.arange(count + 1) if edges is None else edges
        shares = [1.0] if floors is None or ledger.upper == math.inf else [0.125, 0.25, 0.5, 0.75, 1.0]
        stops = np.unique(edges[np.ceil(np.array(shares) * (len(edges) - 1)).astype(np.int64)])
        for batch in np.split(np.arange(count), stops[:-1]):
            solved = self._pool.exact(plan, batch, 0.01 * ledger.tolerance)
            if not solved.complete:
                weighty = template.risk.support[batch] & solved.where(Verdict.UNBOUNDED)
                if weighty.any() and template.risk.neutral:
                    raise Undecided("a scenario has an improving ray")
                return None
            costs[batch] = solved.cost
            second.append(solved.second)
            if batch[-1] < count - 1 and known + template.risk.weights(costs) @ costs > ledger.upper:
                return None
        return plan, np.vstack(second)

    def _jointly(self, plan: Floats) -> Found | None:
        """Coupled scenarios must choose their recourse together."""
        links = self._template.second.links
        return self._with_fixed(links, plan[links])

    def polish(self, found: Found) -> Found | None:
        """Keep the integers of the recourse, and choose everything else again."""
        template, second = self._template, self._template.second
        free = not template.whole[second.links].all()
        if not (free and second.integer.any()) or template.nonconvex or template.size > _JOINT:
            return None
        columns = self._form.scenario_columns[:, second.integer].ravel()
        better = self._with_fixed(columns, np.round(join_floats([found[0], found[1].ravel()])[columns]))
        return better if better is not None and self._ledger.offer(*better) else None

    def _with_fixed(self, columns: Ints, values: Floats) -> Found | None:
        while True:
            form = self._form
            point = self._context.solver.solve(form.program.fixed(columns, values), self._goal, "lean").point
            if point is None:
                return None
            rows = Rows.stack([ball.violated(point) for ball in form.pairs], len(form.program))
            if not len(rows):
                return form.split(point)
            self._form = replace(form, program=form.program.with_rows(rows))
