"""Carry out a plan once, in one set of units."""

from __future__ import annotations

import math
from contextlib import suppress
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
from .plan import Step, plan
from .race import race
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
            ending = self._take_steps()
        except Halt:
            ending = "stopped"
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

    def _take_steps(self) -> Ending:
        context, steps, racing = self.context, list(self.plan.steps), self.plan.race
        while steps:
            step = steps.pop(0)
            try:
                if racing and len(steps) == 1:
                    self._race(step, step := steps.pop())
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
        def take_first(context: Context) -> None:
            try:
                self._take(context, first)
            except (Undecided, SolverError) as trouble:
                context.log.note(_trouble(first, trouble))

        if race(self.context, take_first, lambda context: self._take(context, second)):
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
