"""Solve the relaxed problem in a box by cutting planes, stabilised by a trust region on the links."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ....ir.arrays import Floats
from ...solvers import Answer, State
from ...verify.ledger import Ledger
from ..context import Undecided
from .master import Master
from .oracle import Oracle, Trial

_FAR = 1e10
"""How many times its first size the region may grow while the master problem stays unbounded."""

_STALLED, _RECALLS, _HURRIED, _MISSES = 3, 50, 10, 3
"""The most times in a row: the same point; points refuted without solving; passes cut short on a guess;
and poor points before the region shrinks."""


class Descent:
    """`centre` is the best point found, `trial` what the scenarios said of it, and `bound` holds in the box.

    `stride` is the length of the last steps that paid.
    """

    def __init__(self, ledger: Ledger, master: Master, oracle: Oracle, lower: Floats, upper: Floats) -> None:
        self._ledger, self._master, self._oracle = ledger, master, oracle
        self._lower, self._upper = lower, upper
        self.centre: Floats | None = None
        self.trial, self.bound, self.radius, self.stride = Trial(-math.inf), -math.inf, 0.0, 0.0
        self._misses, self._hurried, self._scale = 0, 0, 1.0

    @property
    def value(self) -> float:
        return self.trial.value

    def begin(self, point: Floats, trial: Trial, radius: float = 0.0) -> None:
        self.centre, self.trial = point, trial
        self._scale = max(1.0, float(np.abs(point[self._master.links]).max(initial=0.0)))
        self.radius = radius or 0.05 * self._scale

    def run(
        self,
        gap: float,
        cutoff: float = math.inf,
        steps: int = 10**9,
        prove: Callable[[float], None] | None = None,
    ) -> None:
        """Until the bound is within the relative `gap` of the centre's value, or reaches the cutoff."""
        last, repeats = None, 0
        for step in range(steps):
            tolerance = gap * max(1.0, abs(self.value)) if self.value < math.inf else 0.0
            answer = self._candidate(min(self.value - tolerance, cutoff), bounding=step % 5 == 0)
            if prove:
                prove(self.bound)
            if answer is None or answer.point is None:
                return
            repeats = repeats + 1 if last is not None and np.allclose(answer.point, last, 1e-12, 1e-12) else 0
            if repeats == _STALLED:
                return
            self._ledger.iterate()
            self._step(last := answer.point, answer.objective, cutoff)

    def _candidate(self, level: float, bounding: bool) -> Answer | None:
        """A point near the centre at which the cuts allow a value below `level`, unless they allow none."""
        master, recalls = self._master, 0
        free, stale = Answer(State.UNBOUNDED), True
        while True:
            answer, inside = self._solve_nearby()
            promising = answer.point is not None and answer.bound < level
            if inside:
                free = answer
            elif bounding or (not promising and stale):
                free, bounding, stale = master.solve(self._lower, self._upper), False, False
            self.bound = max(self.bound, free.bound)
            if self.bound >= level:
                return None
            if self.radius > _FAR * self._scale:
                if free.state is State.UNBOUNDED:
                    raise Undecided("the plan can go on improving without end")
                return free
            if answer.point is None or not promising:
                self.radius *= 2 if answer.point is not None else 8
            elif (recalls := recalls + 1) > _RECALLS or not self._refuted(answer.point, answer.bound, level):
                return answer
            else:
                stale = True

    def _solve_nearby(self) -> tuple[Answer, bool]:
        """Also says whether the solution lies inside the trust region, and so is optimal without it."""
        assert self.centre is not None
        links, lower, upper = self._master.links, np.array(self._lower), np.array(self._upper)
        middle = np.clip(self.centre[links], lower[links], upper[links])
        lower[links] = np.maximum(lower[links], middle - self.radius)
        upper[links] = np.minimum(upper[links], middle + self.radius)
        answer = self._master.solve(lower, upper)
        if answer.state is State.UNBOUNDED:
            raise Undecided("the first stage has an improving ray")
        distances = np.inf if answer.point is None else np.abs(answer.point[links] - middle)
        return answer, bool(np.all(distances < 0.999 * self.radius))

    def _refuted(self, point: Floats, predicted: float, level: float) -> bool:
        """Whether earlier solves already take back much of what the master problem promises of a point."""
        known = self._oracle.recollect(point)
        if predicted == -math.inf:
            return self._master.ready
        promised = min(self.value, 2 * level - predicted) - predicted
        return level < math.inf and known > predicted + 0.3 * promised

    def _step(self, point: Floats, predicted: float, cutoff: float) -> None:
        assert self.centre is not None
        links, promised = self._master.links, self.value - predicted
        trial = self._oracle.fine(point, min(self.value, cutoff), hasty=self._hurried < _HURRIED)
        distance = float(np.abs(point[links] - self.centre[links]).max(initial=0.0))
        self._hurried = self._hurried + 1 if trial.value == math.inf else 0
        if self.value == math.inf:
            self.centre, self.trial = point, trial
        elif trial.value < self.value:
            if self.value - trial.value >= 0.5 * promised and distance >= 0.99 * self.radius:
                self.radius *= 2 if self.bound > -math.inf else 4
            self.stride = max(0.7 * self.stride, distance / 2)
            self.centre, self.trial, self._misses = point, trial, 0
        elif trial.bound < math.inf:
            self._misses += 1
            if max(trial.bound, trial.likely) - self.value > promised or self._misses >= _MISSES:
                self.radius, self._misses = max(min(self.radius, distance) / 2, 1e-9 * self._scale), 0
