"""How a run is getting on, from which the strategy moves its cores."""

from __future__ import annotations

import bisect
import math

from ...control.monitor import Progress
from ..context import Context


def is_slow(context: Context) -> bool:
    """Whether the last half of the run has left over a quarter of the gap, or there is still no plan."""
    steps, half = context.log.history, context.monitor.seconds / 2
    earlier = bisect.bisect_right(steps, half, key=lambda step: step.seconds)
    before, now = (_width(steps[at - 1]) if at else math.inf for at in (earlier, len(steps)))
    return now == math.inf or now > before / 4


def _width(step: Progress) -> float:
    return math.inf if step.objective is None or step.bound is None else abs(step.objective - step.bound)


def trails(context: Context, method: str) -> bool:
    """Whether a method's own bound is much further from the incumbent than another's, in a slow run."""
    bounds, tuning = context.bounds, context.tuning
    own, late = bounds.by_method.get(method, -math.inf), context.monitor.seconds > 5 * tuning.head_start
    return late and bounds.upper - own > tuning.trailing * (bounds.upper - bounds.lower) and is_slow(context)
