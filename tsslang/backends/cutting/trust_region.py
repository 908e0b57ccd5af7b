"""A box around the best plan so far, in which the master problem is solved (Linderoth and Wright, 2003).

Without it, early cuts let the master problem leap between far corners. The box grows after a step that
brings what the cuts promised, and shrinks after steps that bring nothing.
"""

from __future__ import annotations

import numpy as np

from ...ir.arrays import Floats, Ints
from ...ir.tolerances import ROUNDING

_FIRST, _ENDLESS = 0.05, 1e10
"""As shares of the first plan's size: the first radius, and one that means the plan runs away."""

_MISSES = 3
"""The poor steps in a row after which the box shrinks."""


class TrustRegion:
    """The box limits the `links`. `stride` is the length of the last steps that paid."""

    def __init__(self, links: Ints, centre: Floats, radius: float = 0.0) -> None:
        self._links, self.centre, self.stride, self._misses = links, centre, 0.0, 0
        self._scale = max(1.0, float(np.abs(centre[links]).max(initial=0.0)))
        self.radius = radius or _FIRST * self._scale

    @property
    def endless(self) -> bool:
        return self.radius > _ENDLESS * self._scale

    def _middle(self, lower: Floats, upper: Floats) -> Floats:
        return np.clip(self.centre[self._links], lower[self._links], upper[self._links])

    def within(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The part of a larger box that is trusted."""
        links, middle, lower, upper = (
            self._links,
            self._middle(lower, upper),
            np.array(lower),
            np.array(upper),
        )
        lower[links] = np.maximum(lower[links], middle - self.radius)
        upper[links] = np.minimum(upper[links], middle + self.radius)
        return lower, upper

    def holds(self, point: Floats, lower: Floats, upper: Floats) -> bool:
        """Whether a point lies strictly inside, so that it is optimal in the larger box too."""
        return bool(np.all(np.abs(point[self._links] - self._middle(lower, upper)) < 0.999 * self.radius))

    def _distance(self, point: Floats) -> float:
        return float(np.abs(point[self._links] - self.centre[self._links]).max(initial=0.0))

    def accept(self, point: Floats, growth: float) -> None:
        """A serious step: move the centre to a better point, and grow if that lay on the edge."""
        if (distance := self._distance(point)) >= 0.99 * self.radius:
            self.radius *= growth
        self.centre, self.stride, self._misses = point, max(0.7 * self.stride, distance / 2), 0

    def reject(self, point: Floats, far_worse: bool) -> None:
        """A null step: the point was no better than the centre."""
        self._misses += 1
        if far_worse or self._misses >= _MISSES:
            halved = min(self.radius, self._distance(point)) / 2
            self.radius, self._misses = max(halved, ROUNDING * self._scale), 0
