"""The extensive form, or deterministic equivalent: every scenario in one program.

Integrality that is redundant, tightened by scenario cuts or wide-ranged is dropped first. That relaxation
gives a bound, and restoring integrality gives a solution. Only if they do not meet is the program solved
as written.
"""

from __future__ import annotations

import math
import threading
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...common.diagnostics import SolverError, TssError
from ...control.monitor import Halt
from ...forms import big_m
from ...forms.extensive import equivalent
from ...ir.arrays import Bools, Floats, marked
from ...ir.program import Rows
from ...ir.template import Template
from ...reformulate.ranges import FEW, worth_relaxing
from ..context import Context, Undecided
from ..cutting.lazy_rows import GrowingProgram
from ..search.branch_and_cut import suits
from ..search.chunks import chunks_of, solve_in_chunks
from ..search.heuristics.repair import Repair
from ..search.mip import solve_mip
from ..solvers import Answer, Goal, Role, Session, State
from ..verify.mip import tested

_GRACE = 1.0
"""The seconds after a stop in which a solver's last point may still be made a solution."""


def relaxable(template: Template) -> tuple[Bools, bool]:
    """Which first-stage integers to drop at first, and whether to drop the second stage's."""
    recourse = bool(template.second.integer.any()) and (template.integral or template.tightened)
    if template.nonconvex or (template.second.integer.any() and not recourse):
        return np.zeros(len(template.first), dtype=bool), False
    return worth_relaxing(template.first) & (not template.curved), recourse


class Extensive:
    def __init__(self, context: Context, template: Template) -> None:
        self._context, self._template, self._form = context, template, equivalent(template)
        self._whole, self._repair = (
            GrowingProgram(self._form.program, self._form.pairs),
            Repair(context, self._form),
        )
        self._searched = False
        self._helper: threading.Thread | None = None
        self._unrepaired: Floats | None = None

    def solve(self) -> None:
        context, template, bounds = self._context, self._template, self._context.bounds
        if context.options.cuts:
            self._solve_relaxations()
        integer, last = self._form.program.integer, None
        if not bounds.closed and bounds.lower < math.inf:
            last = self._solve(context, integer, "whole")
        if not bounds.closed and bounds.lower < math.inf:
            if template.integer and big_m.big_rows(self._whole.program).any():
                self._shrink_big_m(last)
            self._solve(context.precise(), integer, "whole")

    def _solve_relaxations(self) -> None:
        context, template, size = self._context, self._template, len(self._form.program)
        (wide, recourse), integer = relaxable(template), template.first.integer
        role: Role = (
            "lean" if template.size > context.tuning.lean_size and (integer & ~wide).sum() <= FEW else "whole"
        )
        if wide.any():
            context.log.note(f"{wide.sum():,} wide-ranged first-stage integers are relaxed, then checked")
            self._solve(context, marked(np.flatnonzero(integer & ~wide), size), role)
        if recourse and not context.bounds.closed:
            self._solve(context, marked(np.flatnonzero(integer), size), role)
        if (recourse or wide.any()) and not context.bounds.closed:
            context.log.note("the relaxed solution leaves a gap, so all integrality is restored")

    def _shrink_big_m(self, last: Floats | None) -> None:
        """Find a solution near the last point, and from its cost bound what big-M rows let through."""
        context, whole = self._context, self._whole
        if last is not None:
            goal = context.goal(1.0, 5 * context.tuning.heuristic_nodes)
            if (found := context.solver.solve(big_m.near(whole.program, last), goal).point) is not None:
                self._repair.offer(whole.program, found, context.monitor, final=True)
        if context.incumbent.checked < math.inf:
            whole.program = big_m.no_worse_than(whole.program, context.incumbent.checked)

    def _solve(self, context: Context, integer: Bools, role: Role) -> Floats | None:
        """Solve with these integers, enter the bound and the solution, and return the solver's point."""
        context.iterate()
        solver, bounds = context.solver, context.bounds
        goal = replace(context.goal(0.5 if solver.precise else 0.9), start=self._start(), watch=self._watch)
        program, began = replace(self._whole.program, integer=integer), time.monotonic()
        before = bounds.by_method.get(context.method, -math.inf)
        first_search = context.options.cuts and not (self._searched or self._whole.lazy)
        if first_search and (chunks := chunks_of(program, context.tuning.chunk_size)):
            self._searched, answer = True, solve_in_chunks(context, program, chunks, goal)
            answer = tested(program, answer, solver, context.monitor, time.monotonic() - began)
        elif first_search and suits(program, solver, context.tuning):
            self._searched, answer = True, solve_mip(context, self._template, program, goal)
        else:
            answer = self._generate_rows(solver.open(program, role), integer, goal)
            program = replace(self._whole.program, integer=integer)
            answer = tested(program, answer, solver, context.monitor, time.monotonic() - began)
        if self._helper:
            self._helper.join()
        if answer.corrected:  # what the running solver claimed has failed its test
            bounds.withdraw(context.method, before)
        context.prove(answer.bound)
        useful = answer.objective <= context.incumbent.checked + bounds.tolerance or not bounds.decided
        if answer.point is not None and useful:
            with suppress(Halt):
                self._repair.offer(
                    self._whole.program, answer.point, context.monitor.extended(_GRACE), final=True
                )
        if answer.state is State.UNBOUNDED:
            raise Undecided("the extensive form has an improving ray")
        if answer.state is State.FAILED and solver.precise:
            raise SolverError(f"{solver.name} failed on the extensive form; try another solver")
        if answer.state is State.STOPPED and not bounds.closed:
            raise Halt
        return answer.point

    def _generate_rows(self, session: Session, integer: Bools, goal: Goal) -> Answer:
        """Add the rows of Wasserstein balls as they are broken, at first without integrality."""
        whole = self._whole
        for phase in [np.zeros_like(integer), integer] if whole.lazy and integer.any() else [integer]:
            session.set_integer(phase)
            while (answer := session.solve(goal)).state in (State.OPTIMAL, State.UNBOUNDED) and whole.lazy:
                rows = self._far_rows(session, goal) if answer.point is None else whole.separate(answer.point)
                if rows is None:
                    break
                session.add_rows(rows)
                self._context.prove(answer.bound)
        return answer

    def _far_rows(self, session: Session, goal: Goal) -> Rows | None:
        """A ray may exist only for lack of rows. Look for them at the best point of ever larger boxes."""
        program, rows = self._whole.program, None
        columns, middle = np.arange(len(program)), np.clip(0.0, program.lower, program.upper)
        for radius in np.logspace(2, 8, 4):
            box = np.maximum(program.lower, middle - radius), np.minimum(program.upper, middle + radius)
            session.set_bounds(columns, *box)
            point = session.solve(Goal(goal.monitor, self._context.tuning.rough_gap)).point
            if point is not None and (rows := self._whole.separate(point)) is not None:
                break
        session.set_bounds(columns, program.lower, program.upper)
        return rows

    def _start(self) -> Floats | None:
        """The incumbent, with values for the columns that the model itself lacks."""
        best, program = self._context.incumbent.solution, self._whole.program
        if best is None or not program.integer.any():
            return None
        return self._context.solver.solve(
            self._form.at_integers(program, best), self._context.goal(0.01), "lean"
        ).point

    def _watch(self, objective: float, bound: float, point: Floats | None) -> None:
        """Follow a running solver. Its points are repaired on another thread, so that it need not wait."""
        context, late = self._context, self._context.monitor.seconds > self._context.tuning.restore_after
        if bound < min(objective, context.bounds.upper) - 0.5 * context.bounds.tolerance:
            context.prove(bound)  # its last word waits to be tested
        context.report(math.inf if self._whole.lazy else objective)
        self._unrepaired = self._unrepaired if point is None else point
        if late and self._unrepaired is not None and not (self._helper and self._helper.is_alive()):
            point, self._unrepaired = self._unrepaired, None
            self._helper = threading.Thread(target=self._keep, args=[point], name="tsslang repair")
            self._helper.start()

    def _keep(self, point: Floats) -> None:
        with suppress(Halt, SolverError, TssError):
            self._repair.offer(self._whole.program, point, self._context.monitor)
