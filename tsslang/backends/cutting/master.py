"""The master problem of the L-shaped method, without integrality: one warm session, whose cuts come and go.

minimise  c @ x + risk(theta)   subject to the first stage's rows, and the cuts
theta[g] >= cost of group g at a plan + its subgradient @ (x - that plan)
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...common.diagnostics import SolverError
from ...control.monitor import Halt
from ...ir.arrays import Floats, Ints, join_ints, marked
from ...ir.program import Program, Rows
from ...ir.template import Template
from ...ir.tolerances import ACCURACY, NOISE, ROUNDING
from ..context import Context
from ..recourse.parts import Parts
from ..solvers import Answer, Goal, State
from .gomory import cut_root
from .groups import Groups
from .layout import MasterLayout
from .lazy_rows import GrowingProgram
from .pool import NO_TARGET, CutPool

_BROKEN = 2 * ACCURACY
"""By how much a point must break a cut, besides rounding error, for that to enter the session."""


class Master:
    """Until every group has a cut, the second stage's cost is left out, and the bound is minus infinity.

    `_held` has the pool's number of each row that was added to the session, or -1 for a lasting row.
    """

    def __init__(
        self, context: Context, template: Template, groups: Groups, parts: Parts, embed: bool = True
    ) -> None:
        self._context, self.groups, self.parts, self.tuning = context, groups, parts, context.tuning
        self.layout = layout = MasterLayout(template, groups, parts, embed)
        self.program, self._balls = layout.program, GrowingProgram(layout.program, layout.pairs)
        self._seen = layout.plans[:, template.second.links]
        self.links, self.pool = np.unique(self._seen), CutPool(len(self.program))
        self._lower, self._upper = np.array(self.program.lower), np.array(self.program.upper)
        self._held, self._used = join_ints([]), join_ints([])
        self._solves, self._tidied, self.ready = 0, 0, False
        self._session = context.solver.open(self.program, "repeated")
        self._lasting: list[Rows] = []
        self._objective, self._moved, self.added = math.inf, False, 0
        if layout.bounded:
            self.count_recourse()

    def count_recourse(self) -> None:
        """Let the second stage's cost into the objective, now that cuts bound it."""
        if not self.ready:
            self.ready, total = True, np.array([self.layout.total])
            self.program = replace(self.program, cost=self.program.cost + marked(total, len(self.program)))
            self._session.set_costs(total, np.ones(1))

    def plan(self, point: Floats) -> Floats:
        """What the scenarios see of a point: one plan, or one each."""
        plans = point[self.layout.plans]
        return np.asarray(plans[0] if len(plans) == 1 else plans)

    def first_cost(self, point: Floats) -> float:
        return float(self.layout.program.cost @ point) + self.program.offset

    def floors(self, point: Floats) -> Floats:
        """What the cuts prove of each group's mean cost at a point."""
        floors = np.full(len(self.program) + 1, -np.inf)
        np.maximum.at(floors, self.pool.target, self.pool.values(point))
        return np.asarray(floors[self.layout.cells].sum(axis=1))

    def cut(
        self,
        target: int,
        owners: Ints,
        values: Floats,
        subgradients: Floats,
        point: Floats,
        lasting: bool = True,
    ) -> None:
        """Cuts on one column, with their values, and subgradients in the links of the `owners`' plans."""
        targets, columns = np.full((len(values), 1), target), self._seen[owners % len(self._seen)]
        self._cut(targets, values[:, None], columns, subgradients, point, lasting)

    def cut_groups(
        self, groups: Ints, values: Floats, subgradients: Floats, point: Floats, lasting: bool = True
    ) -> None:
        """A cut on each part of these groups. `values` has a column for each part."""
        columns = self._seen[groups % len(self._seen)]
        self._cut(self.layout.cells[groups], values, columns, subgradients, point, lasting)

    def cut_tail(
        self,
        threshold: int,
        shares: Floats,
        values: Floats,
        subgradients: Floats,
        point: Floats,
        lasting: bool,
    ) -> None:
        """A group's excess is at least that of a share of its scenarios, whose costs add up to `values`."""
        groups = np.flatnonzero(shares > 0)
        columns = np.tile(np.append(self._seen[0], threshold), (len(groups), 1))
        values, subgradients = values - shares * point[threshold], np.column_stack([subgradients, -shares])
        self._cut(
            threshold + 1 + groups[:, None],
            values[groups, None],
            columns,
            subgradients[groups],
            point,
            lasting,
        )

    def _cut(
        self, targets: Ints, values: Floats, columns: Ints, subgradients: Floats, point: Floats, lasting: bool
    ) -> None:
        """Remember cuts; unless `lasting`, only those above the session's. Broken cuts enter the session."""
        wanted = np.ones(targets.shape, dtype=bool)
        if not lasting and self.ready:
            held, known = self._held[self._held >= 0], np.append(point, 0.0)
            np.maximum.at(known, self.pool.target[held], self.pool.values(point, held))
            wanted = values > known[targets] + _BROKEN + ROUNDING * np.abs(values)
        if self.pool.entries > self.tuning.pool_entries and self.pool.count > 2 * len(self._held):
            self._evict()
        parts = self.parts.links if targets.shape[1] > 1 else np.zeros(subgradients.shape[1], np.int64)
        order = np.argsort(parts, kind="stable")
        rows, links = np.nonzero(wanted[:, parts[order]] & (subgradients[:, order] != 0))
        links, numbers = order[links], np.cumsum(wanted).reshape(wanted.shape) - 1
        entries = numbers[rows, parts[links]], columns[rows, links], subgradients[rows, links]
        new = self.pool.add(targets[wanted], values[wanted], entries, point)
        self._hold(new[self._excess(point, new) > 0])

    def _evict(self) -> None:
        """Forget the older half of the pool, but for the cuts in the session and the feasibility cuts."""
        recent = np.arange(self.pool.count // 2, self.pool.count)
        feasibility = np.flatnonzero(self.pool.target == NO_TARGET)
        kept = np.unique(join_ints([self._held[self._held >= 0], recent, feasibility]))
        self._held = np.where(self._held >= 0, np.searchsorted(kept, self._held), -1)
        self.pool.keep(kept)

    def _worst(self, excess: Floats) -> Ints:
        """The most broken cut of each target, and the most broken feasibility cuts."""
        broken = np.flatnonzero(excess > 0)
        broken = broken[np.argsort(-excess[broken], kind="stable")]
        target = self.pool.target[broken]
        feasibility = np.flatnonzero(target == NO_TARGET)[: 20 + self.groups.count]
        return np.asarray(broken[np.union1d(np.unique(target, return_index=True)[1], feasibility)])

    def _excess(self, point: Floats, cuts: Ints | None = None) -> Floats:
        """By how much more than rounding error a point breaks each cut."""
        values = self.pool.values(point, cuts)
        target = self.pool.target if cuts is None else self.pool.target[cuts]
        return np.asarray(values - np.append(point, 0.0)[target] - _BROKEN - 0.1 * ROUNDING * np.abs(values))

    def _hold(self, cuts: Ints) -> None:
        if len(cuts):
            self._add(self.pool.rows(cuts), cuts)

    def _add(self, rows: Rows, cuts: Ints) -> None:
        self._session.add_rows(rows)
        self.added += len(rows)
        self._held = join_ints([self._held, cuts])
        self._used = join_ints([self._used, np.full(len(cuts), self._solves)])

    def recall(self, point: Floats | None) -> bool:
        """Bring in the most broken cuts, and broken Wasserstein rows. Says if there were any."""
        excess = np.ones(self.pool.count) if point is None else self._excess(point)
        excess[self._held[self._held >= 0]] = 0
        broken = np.flatnonzero(excess) if point is None else self._worst(excess)
        self._hold(broken)
        rows = self._balls.separate(point) if point is not None and self.ready else None
        if rows is not None:
            self._add_lasting(rows)
        return bool(len(broken)) or rows is not None

    def solve(self, lower: Floats, upper: Floats, thorough: bool = True, reduced: bool = False) -> Answer:
        """Within bounds on every column. Unless `thorough`, only the session's cuts are sure to hold."""
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        if len(changed):
            self._lower[changed], self._upper[changed] = lower[changed], upper[changed]
            self._session.set_bounds(changed, lower[changed], upper[changed])
        self._tidy()
        while True:
            answer = self._solve_once(Goal(self._context.monitor, duals=True, reduced=reduced))
            if answer.state is State.INFEASIBLE or (answer.point is not None and not thorough):
                return answer
            if not self.recall(answer.point):
                return answer

    def _solve_once(self, goal: Goal) -> Answer:
        before = self._session.seconds
        answer = self._session.solve(goal)
        self._context.log.spent(self._session.seconds - before)
        if answer.state is State.FAILED:
            self._reopen()
            answer = self._session.solve(goal)
        if answer.state is State.STOPPED:
            raise Halt
        if answer.state is State.FAILED:
            raise SolverError("the solver failed on the master problem; try another method or solver")
        self._solves += 1
        self._moved |= not math.isclose(answer.objective, self._objective, rel_tol=ROUNDING, abs_tol=ROUNDING)
        self._objective = answer.objective
        if answer.duals is not None:
            self._used[np.abs(answer.duals[len(self.program.rows) :]) > 10 * NOISE] = self._solves
        if answer.state is State.OPTIMAL and not self.ready:
            answer.bound = -math.inf
        return answer

    def _tidy(self) -> None:
        """Drop idle cuts from the session, but only after the objective has moved, or it could cycle."""
        if self._solves < self._tidied + self.tuning.idle_solves or not self._moved:
            return
        idle = (self._used < self._solves - self.tuning.idle_solves) & (self._held >= 0)
        if idle.sum() > 20 + len(self._held) // 3:
            self._session.drop_rows(len(self.program.rows) + np.flatnonzero(idle))
            self._held, self._used, self._tidied = self._held[~idle], self._used[~idle], self._solves
            self._moved = False

    def snapshot(self) -> Program:
        """What the session holds, as a Program: the lasting rows first, and then the cuts."""
        cuts = self.pool.rows(self._held[self._held >= 0])
        program = replace(self.program, lower=self._lower.copy(), upper=self._upper.copy())
        return program.with_rows(*self._lasting, cuts)

    def add_gomory_cuts(self, integers: Ints) -> None:
        """At the root, where these columns are integers; but only if they pay for their slower pivots."""
        program, context = self.program, self._context
        if program.curves or not self.ready or self.solve(program.lower, program.upper).point is None:
            return
        root = replace(self.snapshot(), integer=marked(integers, len(program)))
        tighter, answer, _ = cut_root(root, context.solver, Goal(context.monitor), self.tuning)
        if answer.point is not None and answer.bound - self._objective > self.tuning.gomory_gain * abs(
            answer.bound
        ):
            self._add_lasting(tighter.rows.take(np.arange(len(root.rows), len(tighter.rows))))

    def _add_lasting(self, rows: Rows) -> None:
        self._lasting.append(rows)
        self._add(rows, np.full(len(rows), -1))

    def _reopen(self) -> None:
        self._session = self._context.solver.open(self.snapshot(), "repeated")
        order = np.argsort(self._held >= 0, kind="stable")
        self._held, self._used = self._held[order], self._used[order]
