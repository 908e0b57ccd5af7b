"""What a run tells its caller: notes, counts and progress."""

from __future__ import annotations

import math
import time

from ...control.monitor import Improved, Monitor, Note, Progress
from ...control.options import Options
from ...control.outcome import Rule, relative_gap
from ...forms.scaling import Scaling
from ...ir.problem import Solution
from ...ir.tolerances import ROUNDING
from .incumbent import BestSolution

_QUIET = 0.05
"""The seconds between progress events."""


class Log:
    """Owns the `best` solution, and shows `bound` beside it, which is minimised and in the model's units.

    A cross-check runs with the log `muted`: its notes and its bounds are not shown.
    """

    def __init__(self, scaling: Scaling, options: Options, monitor: Monitor) -> None:
        self._monitor, self._sign, self._gap = monitor, scaling.original.sign, max(options.gap, ROUNDING)
        self.best = BestSolution(scaling, self._improved)
        self.bound, self.muted, self._next_report = -math.inf, False, 0.0
        self.proved_by: str | None = None
        self.iterations = self.nodes = self.scenario_solves = 0
        self.policy: Rule | None = None
        self.estimated = False
        self.notes: list[str] = []
        self.statistics: dict[str, float] = {}
        self.history: list[Progress] = []

    def note(self, text: str) -> None:
        if not self.muted and text not in self.notes:
            self.notes.append(text)
            self._monitor.send(Note(text))

    def spent(self, seconds: float) -> None:
        """Count time inside a solver, summed over the workers."""
        if seconds > 0:
            self.statistics["solver_seconds"] = self.statistics.get("solver_seconds", 0.0) + float(seconds)

    @property
    def floor(self) -> float:
        """The objective of which the gap is just the resolution."""
        return self.best.resolution / self._gap

    @property
    def shown_bound(self) -> float | None:
        """In the model's sense, and never past the objective."""
        value = self.best.value
        bound = value if value < math.inf and value - self.bound <= ROUNDING * abs(value) else self.bound
        return self._sign * bound + 0.0 if math.isfinite(bound) else None

    def report(self, pending: float = math.inf, force: bool = False) -> None:
        """Send progress, unless that was just done. `pending` is an objective that is not yet checked."""
        if (now := time.monotonic()) < self._next_report and not force:
            return
        self._next_report = now + _QUIET
        value, bound = min(self.best.value, pending), self.shown_bound
        objective = self._sign * value if value < math.inf else None
        gap = None if objective is None or bound is None else relative_gap(objective, bound, self.floor)
        counts = self.iterations, self.nodes, self.scenario_solves
        progress = Progress(
            self._monitor.seconds, objective, bound, gap, *counts, self.proved_by, self.estimated
        )
        if not self.history or (self.history[-1].objective, self.history[-1].bound) != (objective, bound):
            self.history.append(progress)
        self._monitor.send(progress)

    def _improved(self, solution: Solution) -> None:
        self._monitor.send(Improved(solution, self.shown_bound, self.floor))
        self.report(force=True)
