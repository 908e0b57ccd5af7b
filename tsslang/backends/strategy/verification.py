"""Decide a run's status from what the methods claim.

A model is solved in units that suit the solvers. If all its numbers are moderate there, the claim stands.
If some stay far apart, or the attempt shows a sign of numerical trouble, it is cross-checked: solved in
other units and on other solvers, until two attempts agree. A claim of no solution, or of a ray, is always
proven apart from the method.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ...common.diagnostics import Diagnostic, SolverError
from ...control.monitor import Monitor
from ...control.options import Options
from ...control.outcome import Outcome, Status, stopped
from ...forms.ranges import Ranges
from ...forms.scaling import Scaling
from ...ir.problem import Problem
from ...ir.tolerances import ACCURACY, FEASIBILITY, ROUNDING
from ..context import Context
from ..explain.proofs import RESCALE, Proofs
from ..solvers import free_solver
from ..verify.log import Log
from ..workers import Workers
from .attempt import Attempt

_FINE = 64
"""How many of the objective's units a refitted objective is worth."""


@dataclass(frozen=True)
class _Claim:
    """A lower bound in the model's units, which is infinite for no solution.

    It stands once claims of a total `weight` of 2 reach it, of which one saw every number: attempts that
    overlook the same coefficient would agree.
    """

    bound: float
    method: str | None
    weight: int
    visible: bool


class Verification:
    """`prepare` runs before the first attempt. A `side` run serves another, and explains nothing."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        monitor: Monitor,
        workers: Workers,
        prepare: Callable[[Context, Scaling], None] = lambda *_: None,
        side: bool = False,
    ) -> None:
        self._problem, self._options, self._monitor = problem, options, monitor
        self._workers, self._prepare = workers, prepare
        self._log = log = Log(Scaling.suited(problem), options, monitor)
        self._best = log.best
        self._proofs = Proofs(log.best, options.tuning, monitor, workers, None if side else self._solve_aside)
        self._attempts: list[Attempt] = []
        self._claims: list[_Claim] = []
        self._failures: list[SolverError] = []
        self._all_blind = self._coarse = False

    def outcome(self) -> Outcome:
        log, excesses = self._log, Ranges.of(self._problem).excesses
        if excesses:
            log.note(f"the model has {' and '.join(excesses)}, so it is rescaled and the answer confirmed")
        status = self._proofs.before() or self._attempt_all()
        if status == "optimal" and log.proved_by != "sddp":  # which sees rare nodes at their full weight
            status = self._proofs.after() or status
        if status == "limit" and self._failures and len(self._failures) == len(self._attempts):
            if not (excesses or self._best.solution):
                raise self._failures[0]
            self._proofs.explanation.append(Diagnostic(str(self._failures[0])))
        if self._proofs.runaway:
            log.bound = -math.inf
        log.report(force=True)
        first, known = next(iter(self._attempts), None), status not in ("infeasible", "unbounded")
        counts = {name: getattr(log, name) for name in ("iterations", "nodes", "scenario_solves")}
        return Outcome(
            status,
            self._best.solution if known else None,
            log.shown_bound if known else None,
            first.method if first else self._options.method,
            first.plan.solver.name if first else self._options.solver,
            (*log.notes, *self._workers.notes),
            () if status == "optimal" else tuple(self._proofs.explanation),
            {**log.statistics, **(counts if first and first.method != "extensive" else {})},
            tuple(log.history),
            log.proved_by,
            log.floor,
            log.policy if known else None,
        )

    def _attempt_all(self) -> Status:
        log, explanation = self._log, self._proofs.explanation
        for scaling, other_solver in self._ways():
            if status := self._attempt(scaling, other_solver) or stopped(self._monitor):
                if status in ("limit", "interrupted") and log.bound >= self._cutoff:
                    explanation.append(Diagnostic("the run stopped before its answer was confirmed"))
                return status
            if not log.muted and (self._attempts[0].faults or self._failures):
                log.note(
                    "the solver's answer failed a check, so the model is rescaled and solved more precisely"
                )
            log.muted = True
        self._show(weight=2)
        cause = "the check failed: runs in other units and on other solvers do not confirm an answer"
        explanation.append(self._proofs.doubt or Diagnostic(cause, hint=RESCALE))
        explanation += next((attempt.faults for attempt in reversed(self._attempts) if attempt.faults), [])
        return "limit"

    def _ways(self) -> Iterator[tuple[Scaling, bool]]:
        """The units of each attempt, and whether it takes another solver."""
        problem, suited = self._problem, self._best.scaling
        yield suited, False
        fitted, plain = Scaling.fitted(problem), Scaling.none(problem)
        even = Scaling.fitted(problem, robust=False)
        ways = [(fitted, True), (plain, False), (even, False), (plain, True), (even, True)]
        if not self._claims or not self._attempts[0].context.solver.precise:
            ways.insert(0, (fitted, False))
        ways.sort(key=lambda way: not Ranges.of(self._refitted(way[0]).problem).visible)
        if not Ranges.of(self._refitted(ways[0][0]).problem).visible:
            self._all_blind, ways = True, [(even, False), (fitted, True), (plain, False), (plain, True)]
            self._note("in any units, some numbers are so small that the solvers take them for 0")
        for scaling, other_solver in ways:
            yield self._refitted(scaling), other_solver

    def _note(self, text: str) -> None:
        self._log.muted = False
        self._log.note(text)
        self._log.muted = True

    @property
    def _size(self) -> float:
        """How large the objective is, for absolute tolerances. An optimum of 0 has its least term."""
        value = abs(self._best.value)
        return value if value > 1e3 * self._best.resolution else max(value, self._best.least_term)

    def _refitted(self, scaling: Scaling) -> Scaling:
        """With an objective's unit well below the best solution's value."""
        wanted = self._size / _FINE
        return (
            scaling.with_unit(wanted, forced=scaling.unit > self._size) if wanted < scaling.unit else scaling
        )

    @property
    def _cutoff(self) -> float:
        best, options = self._best, self._options
        tolerance = max(max(options.gap, ROUNDING) * abs(best.value), options.absolute_gap, best.resolution)
        return best.value - 0.9995 * tolerance if best.solution else math.inf

    def _attempt(self, scaling: Scaling, other_solver: bool) -> Status | None:
        """The user's method comes first. Once it has closed the gap, a cross-check gets only so much time."""
        options, first, ranges = self._options, not self._attempts, Ranges.of(scaling.problem)
        if not first:  # the user's method gets another try only if the objective's unit was to blame
            again = self._coarse and len(self._attempts) == 1
            options = replace(options, method=options.method if again else "auto", iteration_limit=None)
        if other_solver:
            used, other = self._attempts[0].plan.solver, free_solver(nonconvex=True)
            options = replace(options, solver="auto" if used.name == other else other, solver_options={})
        checking = self._best.solution and self._log.bound >= self._cutoff
        monitor = self._proofs.allowance() if checking else self._monitor
        attempt = Attempt(
            scaling, options, monitor, self._log, self._workers, not first or bool(ranges.excesses)
        )
        self._attempts.append(attempt)
        if first:
            attempt.announce()
            self._prepare(attempt.context, scaling)
        try:
            ending = attempt.run()
        except SolverError as failure:
            self._failures.append(failure)
            self._show(weight=1)
            return None
        if ending != "ray":
            self._enter(attempt, ranges, ending == "closed")
        self._show(weight=1)
        if ending == "ray":
            return self._proofs.unbounded
        if self._standing(weight=2).bound >= self._cutoff:
            return "optimal" if self._best.solution else self._infeasible()
        seen = self._all_blind or any(claim.visible for claim in self._claims)
        if (
            checking
            and self._log.bound >= self._cutoff
            and seen
            and monitor.remaining <= 0 < self._monitor.remaining
        ):
            self._note("a second run found nothing better in its time, but did not finish")
            return "optimal"
        if first and ending == "open" and attempt.plan.caveat and not attempt.faults:
            self._proofs.explanation.append(attempt.plan.caveat)
            return "limit"
        return stopped(self._monitor) or "limit" if first and ending == "stopped" else None

    def _enter(self, attempt: Attempt, ranges: Ranges, closed: bool) -> None:
        """A search prunes by an absolute tolerance, which must be small beside the gap that it claims."""
        bounds, unit = attempt.context.bounds, attempt.context.incumbent.unit
        template = attempt.plan.steps[0].template
        certified = not (template.integer or template.curved)
        coarse = unit > 8 * self._size and bounds.tolerance < 10 * FEASIBILITY
        self._coarse = closed and coarse and not certified
        if self._coarse:
            return
        weight = 1 if ranges.excesses else 2
        self._claims.append(_Claim(bounds.lower * unit, bounds.proved_by, weight, ranges.visible))

    def _standing(self, weight: int) -> _Claim:
        """The best claim that others of this total weight reach, among those that no solution disproves."""
        value = self._best.value
        ceiling = value + max(value - self._cutoff, 10 * ACCURACY * self._size) if value < math.inf else value
        visible = weight < 2 or self._all_blind
        for claim in sorted(self._claims, key=lambda claim: -claim.bound):
            if claim.bound <= ceiling:
                weight, visible = weight - claim.weight, visible or claim.visible
                if weight <= 0 and visible:
                    return claim
        return _Claim(-math.inf, None, 0, False)

    def _show(self, weight: int) -> None:
        """The bound, and the method of the earliest attempt that proved as much."""
        bound = self._standing(weight).bound
        methods = (claim.method for claim in self._claims if claim.bound >= min(bound, self._cutoff))
        self._log.bound, self._log.proved_by = bound, next(methods, None)

    def _infeasible(self) -> Status | None:
        if (status := self._proofs.infeasible()) is None:
            self._claims.clear()
            self._show(weight=1)
        return status

    def _solve_aside(self, problem: Problem, gap: float, monitor: Monitor) -> Outcome:
        options = Options(gap=gap, absolute_gap=gap, cuts=False)
        return Verification(problem, options, monitor, self._workers, side=True).outcome()
