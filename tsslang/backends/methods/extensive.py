"""The extensive form: every scenario in one program.

Integrality that is redundant, tightened by cuts or wide-ranged is dropped first. That program gives a
bound; restoring integrality gives a solution; and only if they do not meet is the whole program solved.
"""

from __future__ import annotations

import math
import threading
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...common.diagnostics import SolverError
from ...control.monitor import Monitor
from ...forms import big_m as switches
from ...forms.extensive import equivalent
from ...ir.arrays import Bools, Floats, join_floats, marked
from ...ir.program import Program, Rows
from ...ir.template import Template
from ...reformulate.ranges import FEW, wide_integers, worth_relaxing
from ..recourse import Pool
from ..recourse.solved import Job
from ..search.branchcut import branch_and_cut, suits, without_dominated
from ..solvers import Answer, Goal, Role, Session, Solver, State
from ..verify.ledger import Halt
from .context import Context, Undecided, rounded

_GRACE = 1.0
"""The seconds after a stop in which a solver's last point may still be made a solution."""

_LATE = 2.0
"""The seconds after which a running solver's points are made solutions as they come."""

_LARGE = 50_000
"""From this size, with few integers, strong branching and sub-MIPs cost more than they save."""


def relaxable(template: Template) -> tuple[Bools, bool]:
    """Which first-stage integers to drop at first, and whether to drop the second stage's."""
    recourse = bool(template.second.integer.any()) and (template.integral or template.tightened)
    if template.nonconvex or (template.second.integer.any() and not recourse):
        return np.zeros(len(template.first), dtype=bool), False
    return worth_relaxing(template.first) & (not template.curved), recourse


class Extensive:
    """With `local`, the template is only a part of the problem: its bound is kept here, not in the ledger."""

    def __init__(self, context: Context, template: Template, local: bool = False) -> None:
        self._context, self._ledger, self._template = context, context.ledger, template
        self._local, self.bound, self._branched = local, -math.inf, False
        self._form = equivalent(template)
        self._program = self._form.program
        self._helper: threading.Thread | None = None
        self._latest: Floats | None = None
        self._last: Floats | None = None

    @cached_property
    def _pool(self) -> Pool:
        return self._context.pool(self._template, precise=True)

    @cached_property
    def _wide(self) -> Bools:
        return wide_integers(self._template.first)

    @property
    def _closed(self) -> bool:
        return max(self.bound, self._ledger.bound) >= self._ledger.cutoff

    def solve(self) -> None:
        template, ledger, solver = self._template, self._ledger, self._context.solver
        wide, recourse = relaxable(template)
        role: Role = (
            "lean" if template.size > _LARGE and (template.first.integer & ~wide).sum() <= FEW else "whole"
        )
        if ledger.options.cuts and wide.any():
            ledger.note(f"{wide.sum():,} wide-ranged first-stage integers are relaxed, then checked")
            self._attempt(
                marked(np.flatnonzero(template.first.integer & ~wide), len(self._program)), solver, role
            )
        if ledger.options.cuts and recourse and not self._closed:
            self._attempt(marked(np.flatnonzero(template.first.integer), len(self._program)), solver, role)
        if ledger.options.cuts and (recourse or wide.any()) and not self._closed:
            ledger.note("the relaxed solution leaves a gap, so all integrality is restored")
        for attempt in (solver, replace(solver, precise=True)):
            if not self._closed:
                self._attempt(self._program.integer, attempt, "whole")
            if (
                attempt is solver
                and not (self._closed or self._local)
                and switches.big_rows(self._program).any()
            ):
                self._tame_switches(solver)

    def _tame_switches(self, solver: Solver) -> None:
        """Find a solution near the last point, and from its cost bound what big-M rows let through."""
        ledger = self._ledger
        if self._last is not None:
            goal = Goal(ledger.monitor, ledger.gap, ledger.gap, nodes=1000)
            found = solver.solve(switches.near(self._program, self._last), goal).point
            if found is not None:
                self._restore(found, solver, ledger.monitor, final=True)
        if ledger.best is not None:
            self._program = switches.no_worse_than(self._program, ledger.checked)

    def _attempt(self, integer: Bools, solver: Solver, role: Role) -> None:
        ledger = self._ledger
        ledger.iterate()
        gap = ledger.gap * (0.5 if solver.precise else 0.9)
        watch = None if self._local else self._watch
        goal = Goal(ledger.monitor, gap, gap, start=self._start(), watch=watch)
        program = replace(self._program, integer=integer)
        if self._branches(program):
            self._branched = True
            pruned = without_dominated(self._template, program)
            answer = branch_and_cut(pruned, solver, goal, ledger.options.workers)
        else:
            answer = self._generate(program, solver, role, goal)
        if self._helper:
            self._helper.join()
        self._prove(answer.bound)
        self._last = answer.point
        if answer.point is not None and (
            answer.objective <= ledger.checked + ledger.tolerance or not ledger.proven
        ):
            with suppress(Halt):
                self._restore(answer.point, solver, ledger.monitor.extended(_GRACE), final=True)
        if answer.state is State.UNBOUNDED:
            raise Undecided("the extensive form has an improving ray")
        if answer.state is State.FAILED and solver.precise:
            raise SolverError(f"{solver.name} failed on the extensive form; try another solver")
        if answer.state is State.STOPPED and not self._closed:
            raise Halt

    def _branches(self, program: Program) -> bool:
        """Whether our own search comes first."""
        fresh = self._ledger.options.cuts and not (self._branched or self._form.pairs)
        return fresh and suits(program, self._context.solver)

    def _prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if not self._local:
            self._ledger.prove(bound)

    def _generate(self, program: Program, solver: Solver, role: Role, goal: Goal) -> Answer:
        """Solve, adding the rows of Wasserstein balls as they are broken."""
        session, pairs = solver.open(program, role), self._form.pairs
        phases = [np.zeros(len(program), dtype=bool)] if pairs and program.integer.any() else []
        for integer in [*phases, program.integer]:
            session.set_integer(integer)
            while (answer := session.solve(goal)).state in (State.OPTIMAL, State.UNBOUNDED) and pairs:
                rows = self._far_rows(session, goal) if answer.point is None else self._broken(answer.point)
                if not len(rows):
                    break
                session.add_rows(rows)
                self._program = self._program.with_rows(rows)
                if goal.watch:
                    self._prove(answer.bound)
        return answer

    def _broken(self, point: Floats) -> Rows:
        return Rows.stack([ball.violated(point) for ball in self._form.pairs], len(self._program))

    def _far_rows(self, session: Session, goal: Goal) -> Rows:
        """A ray may exist only for lack of rows. Look for them at the best point of ever larger boxes."""
        program, rows = self._program, Rows.stack([], len(self._program))
        columns, middle = np.arange(len(program)), np.clip(0.0, program.lower, program.upper)
        for radius in (1e2, 1e4, 1e6, 1e8):
            box = np.maximum(program.lower, middle - radius), np.minimum(program.upper, middle + radius)
            session.set_bounds(columns, *box)
            point = session.solve(Goal(goal.monitor, 1e-3)).point
            if point is not None and len(rows := self._broken(point)):
                break
        session.set_bounds(columns, program.lower, program.upper)
        return rows

    def _start(self) -> Floats | None:
        """The best solution so far, with values for the columns that the model itself lacks."""
        best, program = self._ledger.best, self._program
        if best is None or self._local or not program.integer.any():
            return None
        columns = np.append(
            np.arange(len(best.first)), self._form.scenario_columns[:, : best.second.shape[1]]
        )
        values = join_floats([best.first, best.second.ravel()])
        whole = program.integer[columns]
        fixed = program.fixed(columns[whole], values[whole])
        return self._context.solver.solve(fixed, Goal(self._ledger.monitor, 1e-6), "lean").point

    def _watch(self, objective: float, bound: float, point: Floats | None) -> None:
        ledger = self._ledger
        self._prove(bound if bound < math.inf else -math.inf)
        ledger.report(math.inf if self._form.pairs else objective)
        if point is not None:
            self._latest = point
        latest = self._latest
        if (
            latest is not None
            and ledger.monitor.seconds > _LATE
            and not (self._helper and self._helper.is_alive())
        ):
            self._latest, self._helper = (
                None,
                threading.Thread(target=self._keep, args=[latest], name="tsslang restore"),
            )
            self._helper.start()

    def _keep(self, point: Floats) -> None:
        with suppress(Halt, SolverError):
            self._restore(point, self._context.solver, self._ledger.monitor, final=False)

    def _restore(self, point: Floats, solver: Solver, monitor: Monitor, final: bool) -> None:
        """Make a checked solution of a solver's point, which may lack integrality or be slightly off."""
        template, program, ledger = self._template, self._program, self._ledger
        fractional = program.integer & (np.abs(point - np.round(point)) > 1e-5)
        early = np.arange(len(program)) < len(template.first)
        if (fractional & early).any():
            point = self._round_plan(point, solver, monitor)
            fractional = program.integer & (np.abs(point - np.round(point)) > 1e-5)
        passed = not fractional.any() and ledger.offer(*self._form.split(point))
        if not passed and not fractional.any():
            columns = np.flatnonzero(program.integer)
            fixed = program.fixed(columns, np.round(point[columns]))
            polished = replace(solver, precise=True).solve(fixed, Goal(monitor, 1e-7)).point
            if polished is not None:
                passed, point = ledger.offer(*self._form.split(polished)), polished
        if not (fractional & early).any() and (not passed or (final and self._slack_recourse)):
            self._best_recourse(point, passed, monitor)

    @property
    def _slack_recourse(self) -> bool:
        """Whether an optimal solution may still have a poor second stage in some scenario."""
        template = self._template
        if template.couplings or len(template.scenarios) == 1 or not template.second.width:
            return False
        unlikely = template.scenarios.probability.min() < 1e-3 / len(template.scenarios)
        return bool(unlikely or template.integer or template.nonconvex or not template.risk.neutral)

    def _best_recourse(self, point: Floats, passed: bool, monitor: Monitor) -> None:
        template, ledger = self._template, self._ledger
        first, second = self._form.split(point)
        plan = rounded(template, first)
        slack = 1e-7 * ledger.tolerance / ledger.gap
        absolute = 0.3 * ledger.tolerance if template.second.curves and not passed else slack
        job = Job(np.arange(len(second)), plan, exact=True, give_up=not passed, absolute=absolute)
        solved = self._pool.solve(job, monitor)
        if passed:
            costs = template.second.costs(template.scenarios.table, second)
            better = solved.cost < costs + template.second.offset.evaluate(template.scenarios.table)[:, 0]
            if better.any():
                ledger.offer(plan, np.where(better[:, None], solved.second, second), slack)
        elif solved.complete:
            ledger.offer(plan, solved.second)

    def _round_plan(self, point: Floats, solver: Solver, monitor: Monitor) -> Floats:
        """The best point, with relaxed recourse, whose first-stage integers are next to the given ones."""
        program, columns = self._program, np.flatnonzero(self._template.first.integer)
        lower, upper = np.array(program.lower), np.array(program.upper)
        reach = self._wide[columns]
        lower[columns] = np.maximum(lower[columns], np.floor(point[columns] + 1e-5) - reach)
        upper[columns] = np.minimum(upper[columns], np.ceil(point[columns] - 1e-5) + reach)
        near = replace(program, lower=lower, upper=upper, integer=marked(columns, len(program)))
        gap = self._ledger.gap / 20
        found = solver.solve(near, Goal(monitor, gap, gap, nodes=200), "lean").point
        return point if found is None else found
