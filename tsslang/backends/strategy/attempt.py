"""Carry out a plan once, in one set of units."""

from __future__ import annotations

import math
import threading
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from typing import Literal

from ...common.diagnostics import Diagnostic, SolverError
from ...control.monitor import Chosen, Halt, Monitor
from ...control.options import Options
from ...forms.scaling import Scaling
from ...ir.tolerances import FEASIBILITY
from ...reformulate import lower
from ..context import Context, StepOver, Undecided
from ..verify.bounds import Bounds
from ..verify.incumbent import Incumbent
from ..verify.log import Log
from ..workers import Workers
from .pace import is_slow, trails
from .plan import Step, plan
from .race import beside, race
from .structure import Structure

Ending = Literal["closed", "infeasible", "ray", "stopped", "open"]
"""What the methods claim. With "open" they could do no more. The Verification makes a status of it."""


class Attempt:
    """`method` is the one to report, and `faults` are the signs of numerical trouble."""

    def __init__(
        self, scaling: Scaling, options: Options, monitor: Monitor, log: Log, workers: Workers, precise: bool
    ) -> None:
        template = lower(scaling.problem, cuts=options.cuts, keep_risk=True)
        self.plan = plan(Structure(scaling.problem, template, options))
        self.method, self.faults = self.plan.steps[0].method, list[Diagnostic]()
        incumbent, solver = Incumbent(log.best, scaling), replace(self.plan.solver, precise=precise)
        self.context = Context(options, monitor, incumbent, Bounds(incumbent, options), log, solver, workers)

    def announce(self) -> None:
        self.context.monitor.send(Chosen(self.method, self.plan.solver.name))
        if self.plan.reason:
            self.context.log.note(self.plan.reason)

    def run(self) -> Ending:
        """Raises SolverError if the last method that could go on fails."""
        incumbent, bounds = self.context.incumbent, self.context.bounds
        try:
            with self._heuristics():
                ending = self._take_steps()
        except Halt:
            ending = "stopped"
        finally:
            incumbent.settle()
        if bounds.lower > incumbent.checked + max(
            bounds.tolerance, 100 * FEASIBILITY * abs(incumbent.checked)
        ):
            bounds.lower = -math.inf
            self.faults.append(Diagnostic("a checked solution disproves the solver's bound"))
            return "stopped" if ending == "stopped" else "open"
        if bounds.closed and ending != "ray":
            return "closed"
        if ending == "open" and (rejected := incumbent.rejected):
            self.faults.append(
                Diagnostic(f"the solver's solution failed the check: {rejected}", rejected.span)
            )
        return "infeasible" if bounds.lower == math.inf else ending

    def _heuristics(self) -> AbstractContextManager[None]:
        if (step := self.plan.heuristics) is None:
            return nullcontext()
        return beside(
            self.context, lambda own: step.run(own, step.template), self.context.tuning.heuristics_after
        )

    def _take_steps(self) -> Ending:
        context, steps, racing = self.context, list(self.plan.steps), self.plan.race < math.inf
        while steps:
            step = steps.pop(0)
            try:
                if racing and len(steps) == 1:
                    first, step = step, steps.pop()  # trouble that a race lets through is the second's
                    self._race(first, step)
                else:
                    self._take(context, step)
            except (Undecided, SolverError) as trouble:
                if (rescue := self.plan.rescue) is None or step is rescue:
                    if isinstance(trouble, SolverError):
                        raise
                    return "ray"
                context.log.note(_trouble(step, trouble))
                steps, racing = [rescue], False
                continue
            context.incumbent.settle()
            if context.bounds.decided:
                break
            if steps:
                context.log.note(f"{step.method} leaves a gap, so {steps[0].method} goes on from there")
        return "open"

    def _race(self, first: Step, second: Step) -> None:
        context, plan, began = self.context, self.plan, self.context.monitor.seconds
        leading = replace(first, effort=lambda own: first.effort(own) or trails(own, first.method))
        ended = threading.Event()

        def take_first(own: Context) -> None:
            try:
                self._take(own, leading)
            except (Undecided, SolverError) as trouble:
                own.log.note(_trouble(first, trouble))
            else:
                if not context.bounds.closed:
                    own.log.note(f"{first.method} leaves a gap, so {second.method} goes on from there")
            ended.set()

        def due() -> bool:
            return context.monitor.seconds - began >= plan.race and (not plan.watched or is_slow(context))

        won = race(context, take_first, lambda own: self._take(own, second), due)
        if won and not (ended.is_set() or plan.watched):
            self.method = second.method

    @staticmethod
    def _take(context: Context, step: Step) -> None:
        for note in step.template.notes:
            context.log.note(note)
        context.monitor.check()
        with suppress(StepOver):
            step.run(replace(context, method=step.method, over=step.effort), step.template)


def _trouble(step: Step, trouble: Exception) -> str:
    if isinstance(trouble, SolverError):
        return f"{step.method} failed, so the extensive form goes on from there: {trouble}"
    return f"{trouble}, so the extensive form decides"
