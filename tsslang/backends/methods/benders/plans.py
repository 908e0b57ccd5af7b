"""What is known of each integer plan, and the work of learning more."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ....ir.arrays import Floats
from ....ir.template import Template
from ....ir.tolerances import fractional
from ....reformulate.ranges import implied_bounds, wide_integers
from ...context import Context
from ...cutting.master import Master
from ...cutting.trust_region import TrustRegion
from ...search.heuristics.rounding import best_rounding
from .lshaped import LShaped
from .separation import Separator

_CORE_REACH = 1e3
"""How far from 0 an unbounded column is taken to reach, for the core point."""


class Tried(IntEnum):
    """How finely a plan was tried."""

    NOT = 0
    ON_MEANS = 1
    PARTLY_RELAXED = 2
    RELAXED = 3
    ROUGHLY = 4
    EXACTLY = 5


@dataclass(eq=False)
class PlanRecord:
    """For some values of the links: bounds on the risk and on each cost, and the least first cost seen."""

    tried: Tried = Tried.NOT
    risk: float = -math.inf
    costs: Floats | None = None
    first: float = math.inf


class IntegerPlans:
    """`narrow` are the integers with few values. The links are `discrete` if they are all integers, and
    `mixed` if any is continuous or wide-ranged. `best_relaxed` is the best point with whole narrow integers.
    """

    def __init__(
        self, context: Context, template: Template, master: Master, separator: Separator, root: LShaped
    ) -> None:
        self._context, self._bounds, self._master, self._separator = (
            context,
            context.bounds,
            master,
            separator,
        )
        first, self.root, self._whole = template.first, root, np.flatnonzero(template.whole)
        wide = wide_integers(replace(first, integer=template.whole))
        self.narrow = np.flatnonzero(first.integer & ~wide)
        self.discrete = bool(np.isin(master.links, self._whole).all())
        self.mixed = not self.discrete or bool(wide[master.links].any())
        self._records: dict[bytes, PlanRecord] = {}
        self._converged: set[bytes] = set()
        self._leading, self.passes = math.inf, 0
        self.best_relaxed: tuple[float, Floats | None] = math.inf, None
        self._most_promising: tuple[float, Floats | None] = math.inf, None
        if not self.mixed and separator.memory is None:
            lower, upper = implied_bounds(first)
            low, high = np.minimum(upper, 0) - _CORE_REACH, np.maximum(lower, 0) + _CORE_REACH
            separator.core = (np.maximum(lower, low) + np.minimum(upper, high)) / 2

    def record(self, point: Floats) -> PlanRecord:
        record = self._records.setdefault(point[self._master.links].tobytes(), PlanRecord())
        first = self._master.first_cost(point)
        if first < record.first - 1e-3 * self._bounds.tolerance:
            if record.tried is Tried.EXACTLY and first + record.risk < self._bounds.cutoff:
                record.tried = Tried.PARTLY_RELAXED  # a cheaper plan with these links needs its own solution
            record.first = first
        return record

    def bound(self, point: Floats) -> float:
        return self._master.first_cost(point) + self.record(point).risk

    def advance(self, point: Floats) -> None:
        """Try a plan one step more finely. At first it need only be shown worse than the leading one."""
        bounds, separator, record = self._bounds, self._separator, self.record(point)
        if record.tried is Tried.NOT and separator.has_means and not self.mixed:
            trial, record.tried = separator.on_means(point), Tried.ON_MEANS
        elif record.costs is None or record.tried < Tried.RELAXED:
            self._context.iterate()
            patient = record.tried is Tried.PARTLY_RELAXED or self.mixed
            trial = separator.cut(point, bounds.cutoff if patient else min(bounds.cutoff, self._leading))
            record.tried, record.costs = (
                Tried.PARTLY_RELAXED if trial.costs is None else Tried.RELAXED,
                trial.costs,
            )
            self.passes += trial.costs is not None
            self._leading = min(self._leading, trial.value + 0.002 * abs(trial.value))
        else:  # a plan far above the lower bound will hardly be the last, so a rough solution serves
            behind = self.bound(point) - bounds.lower if record.tried is Tried.RELAXED else 0.0
            slack = min(0.2 * behind, 0.01 * abs(self.bound(point)))
            trial, self._leading = separator.with_integers(point, record.costs, slack), math.inf
            record.tried, record.costs = Tried.ROUGHLY, trial.costs
        if trial.exact:
            record.tried, record.costs = Tried.EXACTLY, None
        record.risk = max(record.risk, trial.bound - self._master.first_cost(point))
        if record.tried < Tried.ROUGHLY and (bound := self.bound(point)) < self._most_promising[0]:
            self._most_promising = bound, point

    def finish_most_promising(self) -> None:
        """Make a solution of the plan with the least bound among those tried since the last time."""
        self._finish(self._most_promising[1])
        self._most_promising = math.inf, None

    def solve_box(self, lower: Floats, upper: Floats, near: Floats) -> LShaped:
        """The L-shaped method on the relaxation in a box."""
        context, region = self._context, TrustRegion(self._master.links, near, self.root.region.radius)
        lshaped = LShaped(context, self._master, self._separator, (lower, upper), region)
        lshaped.run(self._bounds.gap / 3, self._bounds.cutoff, context.tuning.inner_steps)
        return lshaped

    def converge(self, point: Floats) -> bool:
        """Solve for the rest of the plan, once for each setting of the narrow integers. Says if it did."""
        fixed = np.round(point[self.narrow]) + 0.0
        if fixed.tobytes() in self._converged:
            return False
        self._converged.add(fixed.tobytes())
        lower, upper = np.array(self._master.program.lower), np.array(self._master.program.upper)
        lower[self.narrow] = upper[self.narrow] = fixed
        lshaped = self.solve_box(lower, upper, point)
        if lshaped.value < self.best_relaxed[0]:
            self.best_relaxed = lshaped.value, lshaped.region.centre
        if lshaped.value < self._bounds.cutoff:
            self._finish(self._rounded(lshaped.region.centre, lower, upper))
        return True

    def pursue(self, point: Floats) -> None:
        """Make a solution of a point whose narrow integers are whole, if it can win."""
        if self.mixed or fractional(point[self._whole]).any():
            self.converge(point)
        else:
            self._finish(self._snapped(point))

    def _finish(self, plan: Floats | None) -> None:
        while (
            plan is not None
            and self.record(plan).tried < Tried.ROUGHLY
            and self.bound(plan) < self._bounds.cutoff
        ):
            self.advance(plan)

    def _snapped(self, point: Floats) -> Floats:
        point = point.copy()
        point[self._whole] = np.round(point[self._whole]) + 0.0
        return point

    def _rounded(self, relaxed: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """The point with whole values next to a relaxed one that the cuts think best."""
        context, master, whole = self._context, self._master, self._whole
        if not fractional(relaxed[whole]).any():
            return self._snapped(relaxed)
        master.solve(lower, upper)
        reach, goal = (
            np.where(np.isin(whole, master.links), 1.0, np.inf),
            context.goal(0.1, context.tuning.heuristic_nodes // 2),
        )
        point = best_rounding(master.snapshot(), relaxed, whole, reach, context.solver, goal)
        return None if point is None else self._snapped(point)
