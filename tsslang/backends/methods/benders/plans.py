"""What is known of each whole plan, and the work of learning more."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ....ir.arrays import Floats, marked
from ....ir.template import Template
from ....reformulate.ranges import implied_bounds, wide_integers
from ...solvers import Goal
from ..context import Context
from .descent import Descent
from .master import Master
from .oracle import Oracle, Trial

_STEPS = 200


class Level(IntEnum):
    """How finely a plan was tried: on group means, on some or all relaxed scenarios, or with integers."""

    NEW = 0
    COARSE = 1
    PARTLY = 2
    FINE = 3
    ROUGH = 4
    EXACT = 5


@dataclass(eq=False)
class Record:
    """For some values of the links: bounds on the risk and on each cost, and the least first cost seen."""

    level: Level = Level.NEW
    risk: float = -math.inf
    costs: Floats | None = None
    first: float = math.inf


class Plans:
    """`narrow` are the integers with few values. Plans are `smooth` if any other column is a link.

    They are `cheap` if the relaxed scenarios give solutions. `leader` is the best relaxed point with whole
    narrow integers.
    """

    def __init__(
        self, context: Context, template: Template, master: Master, oracle: Oracle, root: Descent
    ) -> None:
        self._context, self._ledger, self._master, self._oracle = context, context.ledger, master, oracle
        first, self.root = template.first, root
        self._whole = np.flatnonzero(template.whole)
        wide = wide_integers(replace(first, integer=template.whole))
        self.narrow = np.flatnonzero(first.integer & ~wide)
        self.discrete = bool(np.isin(master.links, self._whole).all())
        self.smooth = not self.discrete or bool(wide[master.links].any())
        self.cheap = template.easy_recourse
        self._records: dict[bytes, Record] = {}
        self._converged: set[bytes] = set()
        self._leading, self.passes = math.inf, 0
        self.leader: Floats | None = None
        self._led = math.inf
        self._favourite: tuple[float, Floats | None] = math.inf, None
        if not self.smooth and oracle.planes is None:
            lower, upper = implied_bounds(first)
            oracle.core = (
                np.maximum(lower, np.minimum(upper, 0) - 1e3) + np.minimum(upper, np.maximum(lower, 0) + 1e3)
            ) / 2

    def record(self, point: Floats) -> Record:
        record = self._records.setdefault(point[self._master.links].tobytes(), Record())
        first = self._master.first_cost(point)
        if first < record.first - 1e-3 * self._ledger.tolerance:
            if record.level is Level.EXACT and first + record.risk < self._ledger.cutoff:
                record.level = Level.PARTLY  # a cheaper plan with the same links needs its own solution
            record.first = first
        return record

    def bound(self, point: Floats) -> float:
        return self._master.first_cost(point) + self.record(point).risk

    def advance(self, point: Floats) -> None:
        """Try a plan one level more finely. At first it need only be shown worse than the leading one."""
        ledger, oracle, record = self._ledger, self._oracle, self.record(point)
        if record.level is Level.NEW and oracle.has_coarse and not self.smooth:
            trial, record.level = oracle.coarse(point), Level.COARSE
        elif record.costs is None or record.level < Level.FINE:
            ledger.iterate()
            patient = record.level is Level.PARTLY or self.smooth
            trial = oracle.fine(point, ledger.cutoff if patient else min(ledger.cutoff, self._leading))
            record.level, record.costs = Level.PARTLY if trial.costs is None else Level.FINE, trial.costs
            self.passes += trial.costs is not None
            self._leading = min(self._leading, trial.value + 0.002 * abs(trial.value))
        else:
            behind = self.bound(point) - ledger.bound if record.level is Level.FINE else 0.0
            slack = min(0.2 * behind, 0.01 * abs(self.bound(point)))
            trial, self._leading = oracle.exact(point, record.costs, slack), math.inf
            record.level, record.costs = Level.ROUGH, trial.costs
        if trial.exact:
            record.level, record.costs = Level.EXACT, None
        record.risk = max(record.risk, trial.bound - self._master.first_cost(point))
        if record.level < Level.ROUGH and (bound := self.bound(point)) < self._favourite[0]:
            self._favourite = bound, point

    def follow_favourite(self) -> None:
        """Finish the plan with the least bound among those tried since the last time."""
        self._follow(self._favourite[1])
        self._favourite = math.inf, None

    def descend(self, lower: Floats, upper: Floats, near: Floats | None) -> Descent:
        ledger = self._ledger
        descent = Descent(ledger, self._master, self._oracle, lower, upper)
        descent.begin(np.zeros(len(lower)) if near is None else near, Trial(-math.inf), self.root.radius)
        descent.run(ledger.gap / 3, ledger.cutoff, _STEPS)
        return descent

    def converge(self, point: Floats) -> bool:
        """Solve for the rest of the plan, once for each setting of the narrow integers. Says if it did."""
        fixed = np.round(point[self.narrow]) + 0.0
        if fixed.tobytes() in self._converged:
            return False
        self._converged.add(fixed.tobytes())
        lower, upper = np.array(self._master.program.lower), np.array(self._master.program.upper)
        lower[self.narrow] = upper[self.narrow] = fixed
        descent = self.descend(lower, upper, point)
        if descent.value < self._led:
            self.leader, self._led = descent.centre, descent.value
        if descent.centre is not None and descent.value < self._ledger.cutoff:
            self._follow(self._rounded(descent.centre, lower, upper))
        return True

    def pursue(self, point: Floats) -> None:
        """Make a solution of a point whose narrow integers are whole, if it can win."""
        if self.smooth or np.abs(point[self._whole] - np.round(point[self._whole])).max() > 1e-5:
            self.converge(point)
        else:
            point = point.copy()
            point[self._whole] = np.round(point[self._whole]) + 0.0
            self._follow(point)

    def _follow(self, plan: Floats | None) -> None:
        while (
            plan is not None
            and self.record(plan).level < Level.ROUGH
            and self.bound(plan) < self._ledger.cutoff
        ):
            self.advance(plan)

    def _rounded(self, centre: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """The point with whole values next to a relaxed one that the cuts think best."""
        master, ledger, whole = self._master, self._ledger, self._whole
        point: Floats | None = centre.copy()
        if np.abs(centre[whole] - np.round(centre[whole])).max(initial=0) > 1e-7:
            near = np.intersect1d(whole, master.links)
            lower[near] = np.maximum(lower[near], np.floor(centre[near] + 1e-6) - 1)
            upper[near] = np.minimum(upper[near], np.ceil(centre[near] - 1e-6) + 1)
            master.solve(lower, upper)
            program = replace(master.snapshot(), integer=marked(whole, len(lower)))
            goal = Goal(ledger.monitor, ledger.gap / 10, ledger.gap / 10, nodes=100)
            point = self._context.solver.solve(program, goal, "lean").point
        if point is not None:
            point[whole] = np.round(point[whole]) + 0.0
        return point
