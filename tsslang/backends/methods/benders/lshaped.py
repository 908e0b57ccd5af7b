"""The L-shaped method (Van Slyke and Wets, 1969) with a trust region, on the continuous relaxation.

repeat
    solve the master problem near the best plan; without the trust region, it gives the lower bound
    stop if that bound is within the gap (`Bounds.allowed`) of the best value, or the plan repeats
    solve the scenarios at the master's plan, and add their optimality or feasibility cuts
    if that plan is better, make it the centre of the trust region
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from ....ir.arrays import Floats
from ....ir.tolerances import NOISE
from ...context import Context, Undecided
from ...cutting.master import Master
from ...cutting.trust_region import TrustRegion
from ...solvers import Answer, State
from .separation import Separator

_STALLED = 3
"""The times that the master problem may repeat its plan, before its cuts are taken to be at their limit."""

_RECALLS = 50
"""The plans in a row that remembered cuts may refute, before one is tried on the scenarios."""

_HASTY = 10
"""The passes in a row that may be cut short on a guess, before one is finished."""


class LShaped:
    """Minimises over a `box` of the master's columns.

    `value` is the objective at the centre of the trust region, and `bound` holds in all the box.
    """

    def __init__(
        self,
        context: Context,
        master: Master,
        separator: Separator,
        box: tuple[Floats, Floats],
        region: TrustRegion,
        value: float = math.inf,
    ) -> None:
        self._context, self._master, self._separator, self._box = context, master, separator, box
        self.region, self.value, self.bound, self._hasty = region, value, -math.inf, 0

    def run(
        self, gap: float, cutoff: float = math.inf, steps: int | None = None, proving: bool = False
    ) -> None:
        """Until the bound is within the relative `gap` of the value, or reaches the cutoff.

        With `proving`, the bound is one of the whole problem.
        """
        last, repeats = None, 0
        for step in itertools.islice(itertools.count(), steps):
            enough = min(self.value - self._context.bounds.allowed(self.value, gap), cutoff)
            candidate = self._solve_master(enough, anywhere_too=step % 5 == 0)
            if proving:
                self._context.prove(self.bound)
            if candidate is None or candidate.point is None:
                return
            same = last is not None and np.allclose(candidate.point, last, NOISE, NOISE)
            if (repeats := same * (repeats + 1)) == _STALLED:
                return
            self._context.iterate()
            self._cut_and_move(last := candidate.point, candidate.objective, cutoff)

    def _solve_master(self, enough: float, anywhere_too: bool) -> Answer | None:
        """A plan near the centre at which the cuts allow a value below `enough`; None once the bound is that.

        The master problem is solved without the region when nothing near is promising, and if `anywhere_too`.
        """
        master, region, recalls = self._master, self.region, 0
        anywhere, outdated = Answer(State.UNBOUNDED), True
        while True:
            near = master.solve(*region.within(*self._box))
            if near.state is State.UNBOUNDED:
                raise Undecided("the first stage has an improving ray")
            promising = near.point is not None and near.bound < enough
            if near.point is not None and region.holds(near.point, *self._box):
                anywhere = near
            elif anywhere_too or (not promising and outdated):
                anywhere, anywhere_too, outdated = master.solve(*self._box), False, False
            self.bound = max(self.bound, anywhere.bound)
            if self.bound >= enough:
                return None
            if region.endless:
                if anywhere.state is State.UNBOUNDED:
                    raise Undecided("the plan can go on improving without end")
                return anywhere
            if near.point is None or not promising:
                region.radius *= 8 if near.point is None else 2
            elif (recalls := recalls + 1) > _RECALLS or not self._refuted(near.point, near.bound, enough):
                return near
            else:
                outdated = True

    def _refuted(self, point: Floats, predicted: float, enough: float) -> bool:
        """Whether remembered cuts take back much of what the master problem promises of a plan."""
        known = self._separator.from_memory(point)
        if predicted == -math.inf:
            return self._master.ready
        promised = min(self.value, 2 * enough - predicted) - predicted
        return enough < math.inf and known > predicted + 0.3 * promised

    def _cut_and_move(self, point: Floats, predicted: float, cutoff: float) -> None:
        region, promised = self.region, self.value - predicted
        trial = self._separator.cut(point, min(self.value, cutoff), hasty=self._hasty < _HASTY)
        self._hasty = self._hasty + 1 if trial.value == math.inf else 0
        if self.value == math.inf:
            region.centre, self.value = point, trial.value
        elif trial.value < self.value:
            as_promised = self.value - trial.value >= 0.5 * promised
            region.accept(point, growth=1 if not as_promised else 2 if self.bound > -math.inf else 4)
            self.value = trial.value
        elif trial.bound < math.inf:
            region.reject(point, far_worse=max(trial.bound, trial.likely) - self.value > promised)
