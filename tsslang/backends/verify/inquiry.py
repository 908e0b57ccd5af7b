"""Decide a run's status from what methods claim.

A well-scaled model is solved once, and `optimal` stands. Any other model, and any whose first run shows
a sign of numerical trouble, is solved in better units until two runs agree, or one does in which all the
numbers are moderate. A claim of no solution, or of a ray, is always proven apart from the method.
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
from ..workers import Workers
from .ledger import Ledger
from .opinions import Record, Scaled, View
from .proofs import RESCALE, Proofs, effort

Search = Callable[[Ledger, Workers, bool], Outcome]
"""Run the methods on a ledger's problem, precisely or not. "Unbounded" then means only that a ray was met."""


@dataclass(frozen=True)
class _Claim:
    """A lower bound in the model's units, infinite for no solution.

    It stands once claims of a total `weight` of 2 reach it, of which one is `sighted`.
    """

    bound: float
    weight: int
    sighted: bool


def _faults(outcome: Outcome) -> tuple[Diagnostic, ...]:
    """The signs of numerical trouble. A warning only says why a method cannot close its gap."""
    return tuple(reason for reason in outcome.explanation if reason.severity == "error")


class Inquiry:
    """A `side` inquiry serves another one, and so explains nothing."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        monitor: Monitor,
        workers: Workers,
        search: Search,
        side: bool = False,
    ) -> None:
        self._problem, self._options, self._monitor = problem, options, monitor
        self._workers, self._search = workers, search
        self._record = Record(problem, options, monitor)
        self._proofs = Proofs(self._record, workers, None if side else self._aside)
        self._first: Outcome | None = None
        self._claims: list[_Claim] = []
        self._faults: tuple[Diagnostic, ...] = ()
        self._closed_once = self._blind = False
        self._failure: SolverError | None = None

    def outcome(self) -> Outcome:
        record, excesses = self._record, Ranges.of(self._problem).excesses
        if excesses:
            record.note(f"the model has {' and '.join(excesses)}, so it is rescaled and the answer confirmed")
            record.scaling = Scaling.fitted(self._problem)
        status = self._proofs.before() or (None if excesses else self._plainly()) or self._carefully()
        if status == "optimal":
            status = self._proofs.after() or status
        if self._failure and not self._first and not excesses:
            raise self._failure
        known = status not in ("infeasible", "unbounded")
        return replace(
            self._first or Outcome(status, None, None, self._options.method, self._options.solver),
            status=status,
            solution=record.best if known else None,
            bound=record.shown_bound if known else None,
            notes=(*record.notes, *self._workers.notes),
            explanation=() if status == "optimal" else tuple(record.explanation),
            history=tuple(record.history),
        )

    def _plainly(self) -> Status | None:
        record = self._record
        if (outcome := self._run(record, precise=False)) is not None:
            if outcome.status == "infeasible":
                status = self._infeasible()
            elif outcome.status == "unbounded":
                status = self._proofs.unbounded
            else:
                status = outcome.status if not _faults(outcome) or stopped(self._monitor) else None
            if status:
                return status
        record.explanation.clear()
        record.bound = -math.inf
        record.note("the solver's answer failed a check, so the model is rescaled and solved more precisely")
        return None

    def _run(self, ledger: Ledger, precise: bool) -> Outcome | None:
        try:
            outcome = self._search(ledger, self._workers, precise)
        except SolverError as failure:
            self._failure = self._failure or failure
            return None
        self._first = self._first or outcome
        self._closed_once |= outcome.status == "optimal"
        self._faults = _faults(outcome) or self._faults
        return outcome

    def _carefully(self) -> Status:
        record = self._record
        record.scaling = record.scaling or Scaling.fitted(self._problem)
        for view in self._views(record.scaling):
            if status := self._consult(view) or stopped(self._monitor):
                if status in ("limit", "interrupted") and record.closed:
                    record.explanation.append(Diagnostic("the run stopped before its answer was confirmed"))
                return status
        record.bound = self._bound(2)
        cause = "the check failed: runs in other units and on other solvers do not confirm an answer"
        record.explanation += [self._proofs.doubt or Diagnostic(cause, hint=RESCALE)]
        record.explanation += [replace(fault, hint="") for fault in self._faults]
        return "limit"

    def _views(self, fitted: Scaling) -> Iterator[View]:
        """Each has an objective's unit that suits the best solution, once a run has called one optimal."""
        first = View(self._refit(fitted))
        yield first
        if (finer := self._refit(fitted)).unit < first.scaling.unit:
            yield (first := View(finer))
        even, plain = Scaling.fitted(self._problem, robust=False), Scaling.none(self._problem)
        ways = [(fitted, True), (plain, False), (even, False), (plain, True), (even, True)]
        if not first.sighted:
            ways.sort(key=lambda way: not View(self._refit(way[0])).sighted)
            if not View(self._refit(ways[0][0])).sighted:
                self._blind, ways = True, [(even, False), (fitted, True), (plain, False), (plain, True)]
                self._record.note("in any units, some numbers are so small that the solvers take them for 0")
        for scaling, other in ways:
            yield View(self._refit(scaling), other)

    def _refit(self, scaling: Scaling) -> Scaling:
        """A solver's tolerances on the objective are absolute, so its unit must be below its value."""
        size = abs(self._record.checked) if self._closed_once else math.inf
        if scaling.unit > max(1.0, size):
            return scaling.with_unit(max(1.0, size / 64), forced=True)
        return scaling.with_unit(size / 64) if 0 < size < scaling.unit else scaling

    def _consult(self, view: View) -> Status | None:
        """The user's method comes first. Once it has closed the gap, a check gets only so much time."""
        record, scaling, options = self._record, view.scaling, self._options
        checking, loud = self._bound(1) >= record.cutoff, not (self._first or self._failure)
        if options.start is not None:
            options = replace(options, start=options.start / scaling.first if loud else None)
        if not loud:
            options = replace(options, method="auto", iteration_limit=None)
        if view.other:
            options = replace(options, solver=self._other_solver, solver_options={})
        monitor = effort(self._monitor) if checking and record.best else self._monitor
        ledger = Scaled(record, scaling, options, monitor, loud)
        outcome = self._run(ledger, precise=True)
        if outcome is not None and outcome.status == "unbounded":
            record.bound = self._bound(1)
            return self._proofs.unbounded
        if outcome is not None and scaling.unit <= max(1.0, abs(record.checked)):
            self._claims.append(
                _Claim(ledger.bound * scaling.unit, 1 if view.ranges.excesses else 2, view.sighted)
            )
        record.bound = self._bound(1)
        if self._bound(2) >= record.cutoff if record.best else self._bound(2) == math.inf:
            return "optimal" if record.best else self._infeasible()
        seen = self._blind or any(claim.sighted for claim in self._claims)
        if record.closed and seen and monitor.remaining <= 0 < self._monitor.remaining:
            record.note("a second run found nothing better in its time, but did not finish")
            return "optimal"
        excused = outcome and not _faults(outcome) and (outcome.explanation or options.iteration_limit)
        return "limit" if loud and excused and not record.closed else None

    @property
    def _other_solver(self) -> str:
        """After SCIP, "auto" gives HiGHS wherever that takes the model."""
        used = self._first.solver if self._first else self._options.solver
        return "auto" if used == "scip" else "scip"

    def _bound(self, weight: int) -> float:
        """The best bound that claims of this total weight reach, among those that no solution disproves."""
        record = self._record
        ceiling = record.checked + max(record.gap, 1e-7) * max(1.0, abs(record.checked))
        standing, sighted = (
            [claim for claim in self._claims if claim.bound <= ceiling],
            weight < 2 or self._blind,
        )
        for claim in sorted(standing, key=lambda claim: -claim.bound):
            weight, sighted = weight - claim.weight, sighted or claim.sighted
            if weight <= 0 and sighted:
                return claim.bound
        return -math.inf

    def _infeasible(self) -> Status | None:
        if (status := self._proofs.infeasible()) is None:
            self._claims.clear()
            self._record.bound = -math.inf
        return status

    def _aside(self, problem: Problem, gap: float, monitor: Monitor) -> Outcome:
        options = Options(gap=gap, cuts=False)
        return Inquiry(problem, options, monitor, self._workers, self._search, side=True).outcome()
