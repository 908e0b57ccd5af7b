"""Solve a Problem: lower it, run the chosen methods, and say what is proven."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...common.diagnostics import Diagnostic, error
from ...control.monitor import Monitor
from ...control.options import Options
from ...control.outcome import Outcome, Recourse, Status, stopped
from ...forms.ranges import Ranges
from ...forms.scaling import Scaling
from ...ir.arrays import Floats
from ...ir.problem import Problem
from ...ir.template import Template
from ...reformulate import lower
from ...reformulate.fixing import feasibility_only, fix_plan
from ...reformulate.tenders import add_tenders
from ..methods.context import Context, Undecided
from ..methods.extensive import Extensive
from ..recourse import Verdict
from ..recourse.solved import Job
from ..solvers import Solver
from ..verify.inquiry import Inquiry
from ..verify.ledger import Halt, Ledger
from ..workers import Workers, open_workers
from .choose import choose
from .memory import extensive_fits
from .race import race
from .root_gap import measuring_root_gap


def describe(problem: Problem, options: Options) -> list[str]:
    """The reformulations and the method that `solve` would use."""
    template = lower(problem, cuts=options.cuts, keep_risk=True)
    choice = choose(problem, template, options)
    lines = _prepared(template, choice.methods[0], options).notes
    return [*lines, choice.reason] if choice.reason and problem.scenarios.listed else [*lines]


def solve(problem: Problem, options: Options, monitor: Monitor) -> Outcome:
    _refuse_unlisted(problem)
    with open_workers(options) as workers:
        return Inquiry(problem, options, monitor, workers, _search).outcome()


def evaluate_plan(
    problem: Problem, first: Floats, options: Options, monitor: Monitor, slack: float = 0.0
) -> Recourse:
    """The best second stage for a plan that meets the first stage's constraints.

    An integer search may stop within `slack` of a scenario's optimum.
    """
    _refuse_unlisted(problem)
    units = Scaling.fitted(problem) if Ranges.of(problem).excesses else Scaling.none(problem)
    with open_workers(options) as workers:
        fixed = fix_plan(units.problem, first / units.first)
        recourse = _recourse(fixed, replace(options, start=None), monitor, workers, slack / units.unit)
    if np.any(units.second != 1):
        recourse.second[...] *= units.second
    return recourse


def _refuse_unlisted(problem: Problem) -> None:
    scenarios = problem.scenarios
    if not scenarios.listed:
        many = (
            "is continuous"
            if scenarios.count is None
            else f"has about 1e{math.log10(scenarios.count):.0f} scenarios"
        )
        raise error(
            f"the distribution {many}: too many to list", scenarios.span, "sample it with --scenarios N"
        )


def _prepared(template: Template, method: str, options: Options) -> Template:
    return add_tenders(template) if options.cuts and method != "dual" else template


def _search(ledger: Ledger, workers: Workers, precise: bool) -> Outcome:
    return _Run(ledger, workers, precise).outcome()


class _Run:
    """What the methods claim. Here "unbounded" means only that one met a ray; the Inquiry decides."""

    def __init__(self, ledger: Ledger, workers: Workers, precise: bool) -> None:
        problem, options = ledger.problem, ledger.options
        self.problem, self.options, self.workers = problem, options, workers
        self.ledger = ledger
        self.template = lower(problem, cuts=options.cuts, keep_risk=True)
        self.choice = choose(problem, self.template, options)
        self.method = self.choice.methods[0]
        self.context = Context(
            ledger, Solver(self.choice.solver, options.solver_options, precise, self.choice.mixed), workers
        )

    def outcome(self) -> Outcome:
        ledger = self.ledger
        try:
            status = self._search()
        except Halt:
            status = stopped(ledger.monitor) or "limit"
        ledger.settle()
        if ledger.best is not None and ledger.bound > ledger.checked + 1e-4 * max(1.0, abs(ledger.checked)):
            ledger.bound, status = -math.inf, "limit"
            hint = "the model's numbers may be too far apart; rescale them, or try another solver"
            ledger.explanation.append(
                Diagnostic("a checked solution disproves the solver's bound", hint=hint)
            )
        elif ledger.closed and status != "unbounded":
            status = "optimal"
        ledger.report(force=True)
        counts = {name: getattr(ledger, name) for name in ("iterations", "nodes", "scenario_solves")}
        known = status not in ("infeasible", "unbounded")
        return Outcome(
            status,
            ledger.best if known else None,
            ledger.shown_bound if known else None,
            self.method,
            self.choice.solver,
            tuple(ledger.notes),
            tuple(ledger.explanation) if status != "optimal" else (),
            {**ledger.statistics, **(counts if self.method != "extensive" else {})},
            tuple(ledger.history),
        )

    def _search(self) -> Status:
        ledger, methods = self.ledger, list(self.choice.methods)
        if self.choice.reason:
            ledger.note(self.choice.reason)
        if self.options.start is not None:
            self._begin_from(self.options.start)
        while methods:
            self.method = methods.pop(0)
            try:
                if self.choice.race and methods:
                    methods.clear()
                    self._race()
                else:
                    self._apply(self.method)
            except Undecided as reason:
                if self.method == "extensive" or not extensive_fits(self.template):
                    return "unbounded"
                ledger.note(f"{reason}, so the extensive form decides")
                methods = ["extensive"]
                continue
            ledger.settle()
            if ledger.closed:
                return "optimal"
            if ledger.bound == math.inf:
                return "infeasible"
            if methods:
                ledger.note(f"{self.method} leaves a gap, so {methods[0]} goes on from there")
        if ledger.rejected:
            cause = f"the solver's solution failed the check: {ledger.rejected}"
            hint = "the model's numbers may be too far apart; rescale them, or try another solver"
            ledger.explanation.append(Diagnostic(cause, ledger.rejected.span, hint))
        return "limit"

    def _race(self) -> None:
        decomposition, self.method = self.method, "extensive"
        try:
            won = race(self.ledger, lambda: self._apply(decomposition), lambda: self._apply("extensive"))
        except Halt:
            self.method = decomposition
            raise
        self.method = "extensive" if won else decomposition

    def _apply(self, method: str) -> None:
        template = _prepared(self.template, method, self.options)
        for note in template.notes:
            self.ledger.note(note)
        self.ledger.check_limits()
        if method == "extensive":
            with measuring_root_gap(self.context, template):
                Extensive(self.context, template).solve()
        elif method == "benders":
            from ..methods.benders import solve_by_benders

            solve_by_benders(self.context, template)
        else:
            from ..methods.dual import solve_by_dual

            solve_by_dual(self.context, template)

    def _begin_from(self, plan: Floats) -> None:
        options = replace(self.options, start=None)
        recourse = _recourse(
            fix_plan(self.problem, plan), options, self.ledger.monitor.silent(), self.workers
        )
        if recourse.status != "optimal" or not self.ledger.offer(plan, recourse.second):
            self.ledger.check_limits()
            self.ledger.note("the starting plan has no feasible recourse here, and is not used")


def _recourse(
    fixed: Problem, options: Options, monitor: Monitor, workers: Workers, slack: float = 0.0
) -> Recourse:
    template = lower(fixed, cuts=options.cuts, keep_risk=True)
    count, width = len(fixed.scenarios), len(fixed.second)

    def unknown() -> Floats:
        return np.full((count, width), np.nan)

    if template.couplings or len(template.second.links):
        apart = _recourse(feasibility_only(fixed, coupled=False), options, monitor, workers)
        if apart.status != "optimal":
            return replace(apart, second=unknown())
        outcome = Inquiry(fixed, replace(options, method="auto"), monitor, workers, _search).outcome()
        second = unknown() if outcome.solution is None else outcome.solution.second
        return Recourse(outcome.status, second, apart.feasible)
    choice = choose(fixed, template, replace(options, method="auto"))
    solver = Solver(choice.solver, options.solver_options, mixed=choice.mixed)
    pool = Context(Ledger(fixed, options, monitor), solver, workers).pool(template, precise=True)
    with suppress(Halt):
        job = Job(np.arange(count), np.zeros(len(template.first)), exact=True, give_up=False)
        solved = pool.solve(replace(job, absolute=max(job.absolute, slack)))
        done, feasible = solved.where(Verdict.SOLVED), ~solved.where(Verdict.INFEASIBLE)
        second, whole = solved.second[:, :width], fixed.columns.integer[fixed.second]
        second[:, whole], second[~done] = np.round(second[:, whole]), np.nan
        second += 0.0  # no negative zeros
        return Recourse(
            "optimal" if done.all() else "unbounded" if feasible.all() else "infeasible",
            second,
            feasible,
        )
    return Recourse(stopped(monitor) or "limit", unknown(), np.zeros(count, dtype=bool))
