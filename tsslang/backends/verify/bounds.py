"""The proven lower bound, the incumbent's upper bound, and whether they meet."""

from __future__ import annotations

import math
import threading

from ...control.options import Options
from ...ir.tolerances import ROUNDING
from .incumbent import Incumbent


class Bounds:
    """Minimised, and in the incumbent's units. `proved_by` is the method that gave `lower`.

    An infinite lower bound says that there is no solution.
    """

    def __init__(self, incumbent: Incumbent, options: Options) -> None:
        self._incumbent, self._lock = incumbent, threading.Lock()
        self._absolute = options.absolute_gap / incumbent.unit
        self.gap = max(options.gap, ROUNDING)
        self.lower = -math.inf
        self.proved_by: str | None = None
        self.by_method: dict[str, float] = {}

    def prove(self, bound: float, method: str) -> None:
        with self._lock:
            self.by_method[method] = max(bound, self.by_method.get(method, -math.inf))
            if bound > self.lower:
                self.lower, self.proved_by = bound, method

    def withdraw(self, method: str, bound: float) -> None:
        """Take back what a method has claimed beyond this bound."""
        with self._lock:
            self.by_method[method] = min(bound, self.by_method.get(method, -math.inf))
            self.proved_by, self.lower = max(self.by_method.items(), key=lambda proof: proof[1])

    @property
    def upper(self) -> float:
        return self._incumbent.value

    @property
    def absolute(self) -> float:
        """The difference between the bounds that is accepted whatever their size."""
        return max(self._absolute, self._incumbent.resolution)

    def allowed(self, value: float, gap: float | None = None) -> float:
        """What the run's gap, or another relative one, amounts to at an objective of this value."""
        gap = self.gap if gap is None else gap
        size = abs(value) if math.isfinite(value) else 1.0
        return max(gap * size, min(1.0, gap / self.gap) * self.absolute)

    @property
    def tolerance(self) -> float:
        """The gap as an absolute figure, at the incumbent or else at the lower bound."""
        return self.allowed(self.upper if self.upper < math.inf else self.lower)

    @property
    def cutoff(self) -> float:
        """A lower bound of at least this closes the gap."""
        return self.upper - 0.999 * self.tolerance

    @property
    def closed(self) -> bool:
        return self.upper < math.inf and self.lower >= self.cutoff

    @property
    def decided(self) -> bool:
        """Whether a checked solution closes the gap, or there is proven to be none."""
        return self.lower == math.inf or (self.closed and self.upper == self._incumbent.checked)

    @property
    def left(self) -> float:
        """The relative gap that is still open."""
        upper = self.upper
        return (upper - self.lower) / max(abs(upper), self.absolute) if upper < math.inf else math.inf
