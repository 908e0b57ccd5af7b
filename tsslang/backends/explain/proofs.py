"""Put the claims "infeasible" and "unbounded" to the proof."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from ...common.diagnostics import Diagnostic, SolverError
from ...control.monitor import Monitor
from ...control.outcome import Outcome, Status, stopped
from ...control.tuning import Tuning
from ...ir.problem import Problem, Solution
from ...reformulate.fixing import feasibility_only
from ..verify.incumbent import BestSolution, Incumbent
from ..workers import Workers
from .signs import has_faint_rays, has_open_products, is_astray

if TYPE_CHECKING:
    from .unbounded import Runaway

RESCALE = "the model's numbers may be too far apart; change their units, or tighten a big-M"

SolveAside = Callable[[Problem, float, Monitor], Outcome]
"""Solve a side problem to within a gap."""


class Proofs:
    """Each proof gives a status and fills `explanation`, or gives None if the search must go on.

    Without `aside` this is a side problem itself, which is bounded. `runaway` says that variables were found
    to grow without end, so that no bound holds, and `doubt` that a solver's ray failed the check.
    """

    def __init__(
        self, best: BestSolution, tuning: Tuning, monitor: Monitor, workers: Workers, aside: SolveAside | None
    ) -> None:
        self._tuning, self._monitor, self._workers, self._aside = tuning, monitor, workers, aside
        self._incumbent = Incumbent(best, best.scaling)
        self._problem = self._incumbent.problem
        self.explanation: list[Diagnostic] = []
        self.doubt: Diagnostic | None = None
        self.runaway = False

    @property
    def _seconds(self) -> float:
        return max(self._tuning.explain_seconds, 3 * self._monitor.seconds)

    def allowance(self) -> Monitor:
        """A clock for an explanation or a cross-check."""
        return self._monitor.within(self._seconds)

    def infeasible(self) -> Status | None:
        """After a method found no solution."""
        from .infeasible import explain_infeasible
        from .levels import best_levels

        if self._aside is None:
            return "infeasible"
        finding = explain_infeasible(self._problem, self._tuning, self._workers, self.allowance())
        if finding.witness:
            self._incumbent.offer(finding.witness.first, finding.witness.second)
        levels = best_levels(
            self._problem, finding.explanation, lambda own: self._solve(own, self._seconds, 1e-7)
        )
        self.explanation[:] = [*finding.explanation, *levels]
        return "infeasible" if finding.explanation else None

    @cached_property
    def unbounded(self) -> Status | None:
        """After a method met a ray."""
        if self._aside is None:
            return None
        found = self._solve(feasibility_only(self._problem), math.inf)
        if found is None or found.solution is None:
            return self.infeasible() if found and found.status == "infeasible" else stopped(self._monitor)
        runaway = self._find_runaway(found.solution, 3 * self._seconds)
        for solution in filter(None, (found.solution, runaway.far)):
            self._incumbent.offer(solution.first, solution.second)
        if runaway.explanation:
            return self._enter(runaway)
        cause = "the solver reports an improving ray, but none passes the check against the model"
        self.doubt = Diagnostic(cause, self._problem.objective_span, RESCALE)
        return stopped(self._monitor)

    def before(self) -> Status | None:
        """Look for a runaway that would keep a global solver from ever ending."""
        suspect = self._aside and has_open_products(self._problem)
        return self._look(self._tuning.glance_seconds) if suspect else None

    def after(self) -> Status | None:
        """Look for a runaway that a solver may have missed when it claimed an optimum."""
        problem, best = self._problem, self._incumbent.solution
        if self._aside and best and ((astray := is_astray(problem, best)) or has_faint_rays(problem)):
            return self._look(self._seconds, wary=astray)
        return None

    def _look(self, seconds: float, wary: bool = False) -> Status | None:
        """If `wary`, a runaway counts even without a proof."""
        found = self._solve(feasibility_only(self._problem), seconds)
        if found is None or found.solution is None:
            return None
        runaway = self._find_runaway(found.solution, seconds)
        return self._enter(runaway) if runaway.proven or (wary and runaway.explanation) else None

    def _enter(self, runaway: Runaway) -> Status:
        self.explanation[:], self.runaway = runaway.explanation, True
        return "unbounded" if runaway.proven else stopped(self._monitor) or "limit"

    def _find_runaway(self, start: Solution, seconds: float) -> Runaway:
        from .recession import without_jumps
        from .unbounded import find_runaway

        def propose(problem: Problem, gap: float) -> Solution | None:
            return found.solution if (found := self._solve(problem, seconds, gap)) else None

        return find_runaway(without_jumps(self._problem), start, propose)

    def _solve(self, problem: Problem, seconds: float, gap: float = 1e-4) -> Outcome | None:
        assert self._aside is not None
        with suppress(SolverError):
            return self._aside(problem, gap, self._monitor.within(seconds))
        return None
