"""When the heuristics run. They have a thread beside the methods, and share only solutions with them."""

from __future__ import annotations

import math
import time

from ...ir.risk import Transport
from ...ir.template import Template
from ..context import Context
from ..search.heuristics.completion import Completion
from ..search.heuristics.neighbourhoods import Neighbourhoods
from ..search.heuristics.starts import STARTS

_PATIENCE = 6
"""After so many fruitless neighbourhoods in a row, the search pauses ever longer between them."""


def find_plans(context: Context, template: Template) -> None:
    """First any plan, then better ones while the gap is wide. It mostly ends by Halt."""
    bounds, tuning, completion = context.bounds, context.tuning, Completion(context, template)
    for start in STARTS:
        if bounds.upper == math.inf:
            start(context, template, completion)
    measures = [*(part for _, part in template.risk.parts), *(limit.measure for limit in template.couplings)]
    lazy = any(isinstance(measure, Transport) for measure in measures)
    if lazy or template.size > tuning.polish_size or template.first.integer.sum() <= tuning.neighbourhood:
        return
    neighbourhoods, misses = None, 0
    while True:
        began = time.monotonic()
        if bounds.upper < math.inf and bounds.left > tuning.heuristics_gap:
            neighbourhoods = neighbourhoods or Neighbourhoods(context, template)
            misses = 0 if neighbourhoods.improve() else misses + 1
        _pause(context, (time.monotonic() - began) * max(0, misses - _PATIENCE) / _PATIENCE)


def _pause(context: Context, seconds: float) -> None:
    """Leave the core to the methods."""
    end = time.monotonic() + seconds
    while True:
        context.monitor.check()
        time.sleep(0.01)
        if time.monotonic() >= end:
            return
