"""The relaxed master problem: one warm solver session, whose cuts come and go."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....common.diagnostics import SolverError
from ....ir.arrays import Floats, Ints, join_ints, marked
from ....ir.program import Program, Rows
from ....ir.template import Template
from ...recourse.parts import Parts
from ...search.branchcut import cut_root
from ...solvers import Answer, Goal, State
from ...verify.ledger import Halt
from ..context import Context
from .cuts import FEASIBILITY, Cuts
from .groups import Groups
from .layout import Layout

_PAYS = 2e-3
"""The share by which Gomory cuts must raise the bound, to be worth their slower pivots."""

_IDLE = 8
"""The solves for which a cut may go unused before it leaves the session."""


class Master:
    """Until every group has a cut, the second stage's cost is left out, and the bound is minus infinity."""

    def __init__(self, context: Context, template: Template, groups: Groups, parts: Parts) -> None:
        self._context, self.groups, self.parts = context, groups, parts
        self.layout = layout = Layout(template, groups, parts)
        self.program = layout.program
        self._seen = layout.plans[:, template.second.links]
        self.links, self.cuts = np.unique(self._seen), Cuts(len(self.program))
        self._lower, self._upper = np.array(self.program.lower), np.array(self.program.upper)
        self._held, self._used = join_ints([]), join_ints([])
        self._solves, self._tidied, self.ready = 0, 0, False
        self._session = context.solver.open(self.program, "repeated")
        self._lasting: list[Rows] = []
        self._objective, self._moved, self.added = math.inf, False, 0
        if layout.bounded:
            self.count_recourse()

    def count_recourse(self) -> None:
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
        np.maximum.at(floors, self.cuts.target, self.cuts.values(point))
        return np.asarray(floors[self.layout.cells].sum(axis=1))

    def cut(
        self, target: int, owners: Ints, values: Floats, slopes: Floats, point: Floats, lasting: bool = True
    ) -> None:
        """Cuts on one column, with their values and their slopes in the links of the `owners`' plans."""
        targets, columns = np.full((len(values), 1), target), self._seen[owners % len(self._seen)]
        self._cut(targets, values[:, None], columns, slopes, point, lasting)

    def cut_groups(
        self, groups: Ints, values: Floats, slopes: Floats, point: Floats, lasting: bool = True
    ) -> None:
        """A cut on each part of these groups. `values` has a column for each part."""
        columns = self._seen[groups % len(self._seen)]
        self._cut(self.layout.cells[groups], values, columns, slopes, point, lasting)

    def cut_tail(
        self, threshold: int, shares: Floats, values: Floats, slopes: Floats, point: Floats, lasting: bool
    ) -> None:
        """A group's excess is at least that of a share of its scenarios, whose costs add up to `values`."""
        groups = np.flatnonzero(shares > 0)
        columns = np.tile(np.append(self._seen[0], threshold), (len(groups), 1))
        values, slopes = values - shares * point[threshold], np.column_stack([slopes, -shares])
        self._cut(
            threshold + 1 + groups[:, None], values[groups, None], columns, slopes[groups], point, lasting
        )

    def _cut(
        self, targets: Ints, values: Floats, columns: Ints, slopes: Floats, point: Floats, lasting: bool
    ) -> None:
        """Remember cuts; unless `lasting`, only those above the session's. Broken cuts enter the session."""
        wanted = np.ones(targets.shape, dtype=bool)
        if not lasting and self.ready:
            held, known = self._held[self._held >= 0], np.append(point, 0.0)
            np.maximum.at(known, self.cuts.target[held], self.cuts.values(point, held))
            wanted = values > known[targets] + 2e-8 + 1e-9 * np.abs(values)
        if self.cuts.crowded:
            recent = np.arange(self.cuts.count // 2, self.cuts.count)
            feasibility = np.flatnonzero(self.cuts.target == FEASIBILITY)
            kept = np.unique(join_ints([self._held[self._held >= 0], recent, feasibility]))
            self._held = np.where(self._held >= 0, np.searchsorted(kept, self._held), -1)
            self.cuts.keep(kept)
        parts = self.parts.links if targets.shape[1] > 1 else np.zeros(slopes.shape[1], np.int64)
        order = np.argsort(parts, kind="stable")
        rows, links = np.nonzero(wanted[:, parts[order]] & (slopes[:, order] != 0))
        links, numbers = order[links], np.cumsum(wanted).reshape(wanted.shape) - 1
        entries = numbers[rows, parts[links]], columns[rows, links], slopes[rows, links]
        new = self.cuts.add(targets[wanted], values[wanted], entries, point)
        self._hold(new[self._excess(point, new) > 0])

    def _worst(self, excess: Floats) -> Ints:
        """The most broken cut of each target, and the most broken feasibility cuts."""
        broken = np.flatnonzero(excess > 0)
        broken = broken[np.argsort(-excess[broken], kind="stable")]
        target = self.cuts.target[broken]
        feasibility = np.flatnonzero(target == FEASIBILITY)[: 20 + self.groups.count]
        return np.asarray(broken[np.union1d(np.unique(target, return_index=True)[1], feasibility)])

    def _excess(self, point: Floats, cuts: Ints | None = None) -> Floats:
        """By how much more than rounding error a point breaks each cut."""
        values = self.cuts.values(point, cuts)
        target = self.cuts.target if cuts is None else self.cuts.target[cuts]
        return np.asarray(values - np.append(point, 0.0)[target] - 2e-8 - 1e-10 * np.abs(values))

    def _hold(self, cuts: Ints) -> None:
        if len(cuts):
            self._add(self.cuts.rows(cuts), cuts)

    def _add(self, rows: Rows, cuts: Ints) -> None:
        self._session.add_rows(rows)
        self.added += len(rows)
        self._held = join_ints([self._held, cuts])
        self._used = join_ints([self._used, np.full(len(cuts), self._solves)])

    def recall(self, point: Floats | None) -> bool:
        """Bring in the most broken cuts, and broken Wasserstein rows. Says if there were any."""
        excess = np.ones(self.cuts.count) if point is None else self._excess(point)
        excess[self._held[self._held >= 0]] = 0
        broken = np.flatnonzero(excess) if point is None else self._worst(excess)
        self._hold(broken)
        rows = [ball.violated(point) for ball in self.layout.pairs if point is not None and self.ready]
        if count := sum(map(len, rows)):
            self._lasting.append(Rows.stack(rows, len(self.program)))
            self._add(self._lasting[-1], np.full(count, -1))
        return bool(len(broken) or count)

    def solve(self, lower: Floats, upper: Floats, thorough: bool = True, reduced: bool = False) -> Answer:
        """Within bounds on every column. Unless `thorough`, only the session's cuts are sure to hold."""
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        if len(changed):
            self._lower[changed], self._upper[changed] = lower[changed], upper[changed]
            self._session.set_bounds(changed, lower[changed], upper[changed])
        self._tidy()
        while True:
            answer = self._solve_once(Goal(self._context.ledger.monitor, duals=True, reduced=reduced))
            if answer.state is State.INFEASIBLE or (answer.point is not None and not thorough):
                return answer
            if not self.recall(answer.point):
                return answer

    def _solve_once(self, goal: Goal) -> Answer:
        before = self._session.seconds
        answer = self._session.solve(goal)
        self._context.ledger.spent(self._session.seconds - before)
        if answer.state is State.FAILED:
            self._reopen()
            answer = self._session.solve(goal)
        if answer.state is State.STOPPED:
            raise Halt
        if answer.state is State.FAILED:
            raise SolverError("the solver failed on the master problem; try another method or solver")
        self._solves += 1
        self._moved |= not math.isclose(answer.objective, self._objective, rel_tol=1e-9, abs_tol=1e-9)
        self._objective = answer.objective
        if answer.duals is not None:
            self._used[np.abs(answer.duals[len(self.program.rows) :]) > 1e-11] = self._solves
        if answer.state is State.OPTIMAL and not self.ready:
            answer.bound = -math.inf
        return answer

    def _tidy(self) -> None:
        """Dropping cuts while the objective stands still could go round in a circle."""
        if self._solves < self._tidied + _IDLE or not self._moved:
            return
        idle = (self._used < self._solves - _IDLE) & (self._held >= 0)
        if idle.sum() > 20 + len(self._held) // 3:
            self._session.drop_rows(len(self.program.rows) + np.flatnonzero(idle))
            self._held, self._used, self._tidied = self._held[~idle], self._used[~idle], self._solves
            self._moved = False

    def snapshot(self) -> Program:
        """What the session holds, as a Program: the lasting rows first, and then the cuts."""
        cuts = self.cuts.rows(self._held[self._held >= 0])
        program = replace(self.program, lower=self._lower.copy(), upper=self._upper.copy())
        return program.with_rows(*self._lasting, cuts)

    def tighten(self, integers: Ints) -> None:
        """Add the Gomory cuts that pay at the root, where these columns are integers."""
        program, context = self.program, self._context
        if program.curves or not self.ready or self.solve(program.lower, program.upper).point is None:
            return
        root = replace(self.snapshot(), integer=marked(integers, len(program)))
        tighter, answer, _ = cut_root(root, context.solver, Goal(context.ledger.monitor))
        if answer.point is not None and answer.bound > self._objective + _PAYS * max(1.0, abs(answer.bound)):
            cuts = tighter.rows.take(np.arange(len(root.rows), len(tighter.rows)))
            self._lasting.append(cuts)
            self._add(cuts, np.full(len(cuts), -1))

    def _reopen(self) -> None:
        self._session = self._context.solver.open(self.snapshot(), "repeated")
        order = np.argsort(self._held >= 0, kind="stable")
        self._held, self._used = self._held[order], self._used[order]
