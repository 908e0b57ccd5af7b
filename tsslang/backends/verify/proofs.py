"""Put the claims "infeasible" and "unbounded" to the proof, and enter the explanation in the record."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from ...common.diagnostics import Diagnostic, SolverError
from ...control.monitor import Monitor
from ...control.outcome import Outcome, Status, stopped
from ...ir.problem import Problem, Solution
from ...reformulate.fixing import feasibility_only
from ..workers import Workers
from .opinions import Record
from .suspicion import has_faint_rays, has_open_products, is_astray

if TYPE_CHECKING:
    from .unbounded import Runaway

EFFORT = 10.0
"""The seconds for an explanation or a second opinion, unless three times the run so far is more."""

_GLANCE = 3.0
"""The seconds for each step of a search that nothing but the model's form has prompted."""

RESCALE = "the model's numbers may be too far apart; change their units, or tighten a big-M"


def seconds(monitor: Monitor) -> float:
    return max(EFFORT, 3 * monitor.seconds)


def effort(monitor: Monitor) -> Monitor:
    return monitor.within(seconds(monitor))


class Proofs:
    """Each gives a status, or None if the search must go on.

    `aside` solves side problems. Without it this is a side problem itself, which is bounded.
    """

    def __init__(
        self, record: Record, workers: Workers, aside: Callable[[Problem, float, Monitor], Outcome] | None
    ) -> None:
        self._record, self._monitor, self._workers, self._aside = record, record.monitor, workers, aside
        self.doubt: Diagnostic | None = None

    def infeasible(self) -> Status | None:
        from .infeasible import explain_infeasible

        if self._aside is None:
            return "infeasible"
        record = self._record
        finding = explain_infeasible(record.units.problem, self._workers, effort(self._monitor))
        if finding.witness:
            record.offer_scaled(record.units, finding.witness.first, finding.witness.second)
        record.explanation = list(finding.explanation)
        return "infeasible" if finding.explanation else None

    @cached_property
    def unbounded(self) -> Status | None:
        """After a method met a ray."""
        if self._aside is None:
            return None
        record = self._record
        found = self._solve(feasibility_only(record.units.problem), math.inf)
        if found is None or found.solution is None:
            return self.infeasible() if found and found.status == "infeasible" else stopped(self._monitor)
        runaway = self._runaway(found.solution, 3 * seconds(self._monitor))
        for solution in filter(None, (found.solution, runaway.far)):
            record.offer_scaled(record.units, solution.first, solution.second)
        if runaway.explanation:
            return self._enter(runaway)
        cause = "the solver reports an improving ray, but none passes the check against the model"
        self.doubt = Diagnostic(cause, record.problem.objective_span, RESCALE)
        return stopped(self._monitor)

    def before(self) -> Status | None:
        """Look for a runaway that would keep a global solver from ever ending."""
        return self._look(_GLANCE) if self._aside and has_open_products(self._record.problem) else None

    def after(self) -> Status | None:
        """Look for a runaway that a solver may have missed when it claimed an optimum."""
        problem, best = self._record.problem, self._record.best
        if self._aside and best and ((astray := is_astray(problem, best)) or has_faint_rays(problem)):
            return self._look(seconds(self._monitor), wary=astray)
        return None

    def _look(self, allowed: float, wary: bool = False) -> Status | None:
        """If `wary`, a runaway counts even without a proof."""
        found = self._solve(feasibility_only(self._record.units.problem), allowed)
        if found is None or found.solution is None:
            return None
        runaway = self._runaway(found.solution, allowed)
        return self._enter(runaway) if runaway.proven or (wary and runaway.explanation) else None

    def _enter(self, runaway: Runaway) -> Status:
        self._record.explanation, self._record.bound = list(runaway.explanation), -math.inf
        return "unbounded" if runaway.proven else stopped(self._monitor) or "limit"

    def _runaway(self, start: Solution, allowed: float) -> Runaway:
        from .unbounded import find_runaway

        def propose(problem: Problem, gap: float) -> Solution | None:
            return found.solution if (found := self._solve(problem, allowed, gap)) else None

        return find_runaway(self._record.units.problem, start, propose)

    def _solve(self, problem: Problem, allowed: float, gap: float = 1e-4) -> Outcome | None:
        assert self._aside is not None
        with suppress(SolverError):
            return self._aside(problem, gap, self._monitor.within(allowed))
        return None
