"""Complete a plan to a solution: make it feasible, find its recourse, polish both, and offer them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ....forms.extensive import Equivalent, equivalent
from ....ir.arrays import Floats, Ints, join_floats, join_ints
from ....ir.program import Rows
from ....ir.template import Template
from ....ir.tolerances import ROUNDING
from ...context import Context, Undecided
from ...cutting.lazy_rows import GrowingProgram
from ...recourse import RecourseOracle, Results, Verdict
from ...recourse.rounding import round_recourse
from ...solvers import Goal
from .rounding import ROUNDINGS

Found = tuple[Floats, Floats]
"""The values of the first stage, and those of the second by scenario."""


class Completion:
    """It remembers the links that it has tried."""

    def __init__(self, context: Context, template: Template) -> None:
        self._context, self._template, self._oracle = context, template, RecourseOracle(context, template)
        self._tried: set[bytes] = set()
        self._failed: dict[bytes, Ints] = {}

    @cached_property
    def _form(self) -> Equivalent:
        return equivalent(self._template)

    @cached_property
    def _whole(self) -> GrowingProgram:
        return GrowingProgram(self._form.program, self._form.pairs)

    @property
    def _goal(self) -> Goal:
        return self._context.goal(0.05, self._context.tuning.heuristic_nodes)

    def _key(self, plan: Floats) -> bytes:
        return bytes((np.round(plan[self._template.second.links], 9) + 0.0).tobytes())

    def _is_new(self, plan: Floats) -> bool:
        key = self._key(plan)
        new = key not in self._tried
        self._tried.add(key)
        return new

    def plan_near(self, point: Floats) -> Floats | None:
        """The cheapest plan with the links of the rounded point, or with the nearest, unless it was tried."""
        point, links = self._template.rounded(point), self._template.second.links
        if not self._is_new(point):
            return None
        plan = self._with_links(point)
        if plan is None and (nearest := self._nearest(point)) is not None:
            moved = not np.allclose(nearest[links], point[links], rtol=0, atol=ROUNDING)
            plan = self._with_links(nearest) if not moved or self._is_new(nearest) else None
        return plan

    def _with_links(self, point: Floats) -> Floats | None:
        template, links = self._template, self._template.second.links
        first = template.first.without_cost() if template.couplings else template.first
        plan = self._context.solver.solve(first.fixed(links, point[links]), self._goal, "repeated").point
        return None if plan is None else template.rounded(plan)

    def _nearest(self, point: Floats) -> Floats | None:
        template, links = self._template, self._template.second.links
        program, misses = template.first.without_cost().with_columns(2 * len(links), 1.0, 0.0)
        rows, (over, under) = np.arange(len(links)), np.split(misses, 2)
        terms = [(rows, links, 1.0), (rows, over, -1.0), (rows, under, 1.0)]
        program = program.with_rows(Rows.of(len(links), terms, point[links], point[links]))
        found = self._context.solver.solve(program, self._goal, "repeated").point
        return None if found is None else template.rounded(found[: len(point)])

    def from_relaxed(self, first: Floats, second: Floats, quickly: bool = False) -> Found | None:
        """The first solution among the roundings of a relaxed one; if `quickly`, maybe with poor recourse."""
        context = self._context
        points = (point for rounding in ROUNDINGS for point in rounding(self._template, first))
        for plan in map(self.plan_near, points):
            if plan is None:
                continue
            values = self._rounded_recourse(plan, second)
            if (
                values is not None
                and context.incumbent.offer(plan, values)
                and (quickly or context.bounds.closed)
            ):
                self._tried.clear()
                return plan, values
            if found := self.evaluate(plan):
                return found
        return None

    def _rounded_recourse(self, plan: Floats, relaxed: Floats) -> Floats | None:
        template, context, stage = self._template, self._context, self._template.second
        convex = stage.curves and not template.nonconvex
        if (
            template.size <= context.tuning.interior_from
            or template.couplings
            or not (convex and stage.integer.any())
        ):
            return None
        goal = Goal(context.monitor, absolute=0.01 * context.bounds.tolerance)
        second = round_recourse(stage, template.scenarios.table, plan, relaxed, context.solver, goal)
        return None if np.isnan(second).any() else second

    def evaluate(
        self,
        plan: Floats,
        batches: Sequence[Ints] = (),
        hopeless: Callable[[Results], bool] = lambda _: False,
    ) -> Found | None:
        """Find a plan's recourse and offer both. See `RecourseOracle.evaluate` for giving up on the way."""
        template, bounds, links = self._template, self._context.bounds, self._template.second.links
        if template.couplings:  # the scenarios must choose their recourse together
            found = self._with_fixed(links, plan[links])
        else:
            results = self._oracle.evaluate(plan, 0.01 * bounds.tolerance, batches=batches, hopeless=hopeless)
            if template.risk.neutral and (template.risk.support & results.where(Verdict.UNBOUNDED)).any():
                raise Undecided("a scenario has an improving ray")
            found = (plan, results.second) if results.complete else None
        if found is None:
            return None
        before, passed = bounds.upper, self._context.incumbent.offer(*found)
        if (bounds.upper < before or not passed) and not bounds.closed:
            return self.polish(found) or (found if passed else None)
        return found

    def try_plan(self, point: Floats) -> Ints:
        """Offer a solution with a point's integers, quickly. Returns the scenarios that fail."""
        template, context, key = self._template, self._context, self._key(self._template.rounded(point))
        failed = self._failed.get(key, join_ints([]))
        if (plan := self.plan_near(point)) is None:
            return failed
        if not template.couplings:
            accuracy = context.bounds.allowed(
                min(abs(context.bounds.lower), abs(context.bounds.upper)), context.tuning.heuristics_gap
            )
            results = self._oracle.evaluate(plan, accuracy, brief=True)
            failed = self._failed[key] = np.flatnonzero(results.where(Verdict.INFEASIBLE))
            if results.complete:
                context.incumbent.offer(plan, results.second)
        amounts = template.easy_recourse and not template.whole[template.second.links].all()
        if (template.couplings or amounts) and template.size <= context.tuning.polish_size:
            whole = np.flatnonzero(template.first.integer)
            if found := self._with_fixed(whole, plan[whole]):
                context.incumbent.offer(*found)
        return failed

    def polish(self, found: Found) -> Found | None:
        """Keep the integers of the recourse, and choose everything else again."""
        template, second = self._template, self._template.second
        free = second.integer.any() and not template.whole[second.links].all()
        if not free or template.nonconvex or template.size > self._context.tuning.polish_size:
            return None
        columns = self._form.scenario_columns[:, second.integer].ravel()
        better = self._with_fixed(columns, np.round(join_floats([found[0], found[1].ravel()])[columns]))
        return better if better is not None and self._context.incumbent.offer(*better) else None

    def _with_fixed(self, columns: Ints, values: Floats) -> Found | None:
        solver = self._context.solver
        answer = self._whole.solve(
            lambda program: solver.solve(program.fixed(columns, values), self._goal, "lean")
        )
        return None if answer.point is None else self._form.split(answer.point)
