"""Make a checked solution of a point of an extensive form, which may lack integrality or be slightly off."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....control.monitor import Monitor
from ....forms.extensive import Equivalent
from ....ir.arrays import Floats
from ....ir.program import Program
from ....ir.tolerances import ACCURACY, fractional
from ....reformulate.ranges import wide_integers
from ...context import Context
from ...recourse import RecourseOracle
from ...solvers import Goal
from .rounding import best_rounding
from .subtrees import best_in_each_node


class Repair:
    def __init__(self, context: Context, form: Equivalent) -> None:
        self._context, self._form, self._template = context, form, form.template

    @cached_property
    def _oracle(self) -> RecourseOracle:
        return RecourseOracle(self._context.precise(), self._template)

    def offer(self, program: Program, point: Floats, monitor: Monitor, final: bool = False) -> None:
        """Round the plan, solve again with the integers fixed, or solve the scenarios anew, as needed.

        A `final` solution also gets the best recourse in scenarios that hardly count in its objective.
        """
        context, size = self._context, len(self._template.first)
        if (program.integer & fractional(point))[:size].any():
            point = self._with_whole_plan(program, point, monitor)
        off = program.integer & fractional(point)
        passed = not off.any() and context.incumbent.offer(*self._form.split(point))
        promised = float(program.cost @ point) + program.offset + context.bounds.tolerance
        leaked = passed and program.integer.any() and context.incumbent.checked > promised and final
        if leaked or not (passed or off.any()):
            columns = np.flatnonzero(program.integer)
            fixed = program.fixed(columns, np.round(point[columns]))
            polished = context.precise().solver.solve(fixed, Goal(monitor, 10 * ACCURACY)).point
            if polished is not None and context.incumbent.offer(*self._form.split(polished)):
                passed, point = True, polished
        if self._template.timing and passed and final and not self._template.couplings:
            self._offer_best_subtrees(point, monitor)
        if not (off[:size].any() or self._template.timing) and (
            not passed or (final and self._recourse_may_be_poor)
        ):
            self._offer_best_recourse(point, passed, monitor)

    def _offer_best_subtrees(self, point: Floats, monitor: Monitor) -> None:
        context, bounds = self._context, self._context.bounds
        effort = monitor.within(max(10.0, 2 * monitor.seconds))
        if (better := best_in_each_node(context, self._form, point, effort)) is not None:
            context.incumbent.offer(
                *self._form.split(better), bounds.allowed(bounds.upper, min(0.1 * bounds.gap, 10 * ACCURACY))
            )

    def _with_whole_plan(self, program: Program, point: Floats, monitor: Monitor) -> Floats:
        context, first = self._context, self._template.first
        goal = replace(context.goal(0.05, context.tuning.heuristic_nodes), monitor=monitor)
        columns = np.flatnonzero(first.integer)
        found = best_rounding(program, point, columns, wide_integers(first)[columns], context.solver, goal)
        return point if found is None else found

    @property
    def _recourse_may_be_poor(self) -> bool:
        """Whether an optimal solution may still have a poor second stage in some scenario."""
        template = self._template
        if template.couplings or len(template.scenarios) == 1 or not template.second.width:
            return False
        unlikely = template.scenarios.probability.min() < 1e-3 / len(template.scenarios)
        return bool(unlikely or template.integer or template.nonconvex or not template.risk.neutral)

    def _offer_best_recourse(self, point: Floats, passed: bool, monitor: Monitor) -> None:
        template, incumbent, bounds = self._template, self._context.incumbent, self._context.bounds
        first, second = self._form.split(point)
        known = bounds.upper if bounds.upper < np.inf else bounds.lower
        plan, slack = template.rounded(first), bounds.allowed(known, min(bounds.gap, 10 * ACCURACY))
        accuracy = 0.3 * bounds.tolerance if template.second.curves and not passed else slack
        results = self._oracle.evaluate(plan, accuracy, give_up=not passed, monitor=monitor)
        if passed:
            table = template.scenarios.table
            costs = template.second.costs(table, second) + template.second.offset.evaluate(table)[:, 0]
            if (better := results.cost < costs).any():
                incumbent.offer(plan, np.where(better[:, None], results.second, second), slack)
        elif results.complete:
            incumbent.offer(plan, results.second)
