"""The best checked solution and the best proven bound of a run. Only this decides what is optimal."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable

import numpy as np

from ...common.diagnostics import Diagnostic
from ...control.monitor import Halt as Halt
from ...control.monitor import Improved, Monitor, Note, Progress
from ...control.options import Options
from ...control.outcome import relative_gap
from ...ir.arrays import Floats
from ...ir.check import Violation, violations
from ...ir.evaluate import Evaluation
from ...ir.problem import Problem, Solution

_ROUNDING = 1e-9
"""A gap this small is rounding error."""

_QUIET = 0.05
"""The seconds between progress events."""


class Ledger:
    """Everything here is in the minimised sense, and values may have a Template's further columns."""

    def __init__(self, problem: Problem, options: Options, monitor: Monitor) -> None:
        self.problem, self.options, self.monitor = problem, options, monitor
        self.sign = float(problem.sign)
        self.gap = max(options.gap, _ROUNDING)
        self.best: Solution | None = None
        self.bound = -math.inf
        self.rejected: Violation | None = None
        self.iterations = self.nodes = self.scenario_solves = 0
        self.notes: list[str] = []
        self.explanation: list[Diagnostic] = []
        self.statistics: dict[str, float] = {}
        self.history: list[Progress] = []
        self._claim: tuple[float, Callable[[], object]] | None = None
        self._next_check = self._next_report = 0.0
        self._lock = threading.RLock()

    @property
    def checked(self) -> float:
        return math.inf if self.best is None else self.sign * self.best.objective

    @property
    def upper(self) -> float:
        """The best objective, which may still wait for its check."""
        claim = self._claim
        return min(self.checked, claim[0] if claim else math.inf)

    @property
    def tolerance(self) -> float:
        """The gap as an absolute figure, at the objective or else at the bound."""
        known = self.upper if self.upper < math.inf else self.bound
        return self.gap * (max(1.0, abs(known)) if math.isfinite(known) else 1.0)

    @property
    def cutoff(self) -> float:
        """A bound of at least this closes the gap."""
        return self.upper - 0.999 * self.tolerance

    @property
    def closed(self) -> bool:
        return self.upper < math.inf and self.bound >= self.cutoff

    @property
    def proven(self) -> bool:
        """Whether the gap is closed with no claim waiting."""
        return self._claim is None and self.closed

    def offer(self, first: Floats, second: Floats, slack: float = 0.0) -> bool:
        """Say if values pass the check against the model. They are kept if within `slack` of the best."""
        problem, columns = self.problem, self.problem.columns
        first, second = (
            np.where(columns.integer[own], np.round(values[..., : len(own)]), values[..., : len(own)]) + 0.0
            for values, own in ((first, problem.first), (second, problem.second))
        )
        evaluation = Evaluation(problem, first, second)
        if broken := violations(evaluation, 1):
            self.rejected = broken[0]
            return False
        solution = Solution(first, second, evaluation.objective)
        with self._lock:
            if self.sign * solution.objective < self.checked + slack:
                self.best = solution
                self.monitor.send(Improved(solution, self.shown_bound))
                self.report(force=True)
        return True

    def claim(self, value: float, check: Callable[[], object]) -> None:
        """Count on a solution that `check` will offer. That waits while checks would take much time."""
        with self._lock:
            if value < self.upper:
                self._claim = value, check
        self.report()

    def settle(self) -> None:
        """Check a waiting claim."""
        with self._lock:
            if self._claim:
                started, self._next_check = time.monotonic(), math.inf
                self._claim[1]()
                self._claim, self._next_check = None, started + 10 * (time.monotonic() - started)

    def prove(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)
        self.report()

    @property
    def shown_bound(self) -> float | None:
        """In the model's sense, and never past the objective."""
        bound, checked = min(self.bound, self.checked), self.checked
        if checked < math.inf and relative_gap(checked, bound) <= _ROUNDING:
            bound = checked
        return self.sign * bound + 0.0 if math.isfinite(bound) else None

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self.monitor.send(Note(text))

    def report(self, pending: float = math.inf, force: bool = False) -> None:
        """Send progress. `pending` is the objective of a running solver's solution."""
        now = time.monotonic()
        if self._claim and now >= self._next_check:
            self.settle()
        if now < self._next_report and not force:
            return
        self._next_report = now + _QUIET
        upper, bound = min(self.upper, pending), self.shown_bound
        objective = self.sign * upper if upper < math.inf else None
        gap = None if objective is None or bound is None else relative_gap(objective, bound)
        counts = self.iterations, self.nodes, self.scenario_solves
        progress = Progress(self.monitor.seconds, objective, bound, gap, *counts)
        if not self.history or (self.history[-1].objective, self.history[-1].bound) != (objective, bound):
            self.history.append(progress)
        self.monitor.send(progress)

    def spent(self, seconds: float) -> None:
        """Count time inside a solver, summed over the workers."""
        if seconds > 0:
            self.statistics["solver_seconds"] = self.statistics.get("solver_seconds", 0.0) + float(seconds)

    def check_limits(self) -> None:
        if self.monitor.remaining <= 0:
            raise Halt

    def iterate(self) -> None:
        """Count an iteration that is about to begin, unless a limit forbids it."""
        self.check_limits()
        if self.iterations == self.options.iteration_limit:
            raise Halt
        self.iterations += 1
