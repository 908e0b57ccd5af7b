"""Set up a master problem and its oracle, and try them at a good first plan."""

from __future__ import annotations

import math

import numpy as np

from ....ir.arrays import Floats
from ....ir.risk import Transport
from ....ir.template import Template
from ...recourse import Solved
from ...recourse.parts import Parts
from ...recourse.solved import Job
from ..context import Context
from .budgets import with_budgets
from .descent import Descent
from .groups import Groups, jensen_holds
from .master import Master
from .oracle import Oracle, Trial
from .planes import SharedPlanes, planes_for
from .start import first_plan, sampled

_MANY = 100
"""From this many scenarios, a sample of them is solved first, by the same method."""

_ROUGH = 3e-3
"""The gap to which a sample is solved."""

_CELLS = 200
"""About how many groups times parts the master problem has."""

_MOVED, _MOVED_SCENARIOS = 6, 5_000
"""Groups leave a Wasserstein ball one cut a step, too few for this many links, unless scenarios are more."""

_BELOW_ALL = -1e30


class Decomposition:
    """If `screened`, plans are integers and the mean scenario bounds them, so the tree can start at once.

    Unless `real`, the template only serves a larger run. `start` is a plan, and how far to look first.
    """

    def __init__(
        self,
        context: Context,
        template: Template,
        real: bool = True,
        start: tuple[Floats, float] | None = None,
    ) -> None:
        self._context, self._template = context, with_budgets(template)
        template, second = self._template, self._template.second
        convex = jensen_holds(template) and not second.curves
        self.screened = real and convex and template.integer and bool(template.whole[second.links].all())
        self._parts = parts = Parts(template)
        self.planes = None if self.screened else planes_for(template, parts)
        pool, (plan, radius) = context.pool(template), start or self._start()
        known: Solved | None = None
        if plan is not None:
            every, shared = np.arange(len(template.scenarios)), isinstance(self.planes, SharedPlanes)
            job = Job(every, plan, values=real and not template.integer, draws=shared)
            known = pool.solve(parts.asking(job))
        groups = Groups(template, self._group_count(), known.cost if known and known.complete else None)
        self.master = master = Master(context, template, groups, parts)
        self.oracle = Oracle(context, pool, master, self.planes, real)
        self.descent = Descent(
            context.ledger, master, self.oracle, master.program.lower, master.program.upper
        )
        point, trial = np.zeros(len(master.program)), Trial(-math.inf)
        if plan is not None:
            point[: len(plan)] = plan
            point[master.layout.cells] = point[master.layout.measures] = _BELOW_ALL
            trial = self.oracle.fine(point, known=known)
        self.descent.begin(point, trial, radius)

    def _start(self) -> tuple[Floats | None, float]:
        context, template, count = self._context, self._template, len(self._template.scenarios)
        if template.couplings:
            return None, 0.0
        if count < _MANY or self.screened:
            return first_plan(context, template), 0.0
        few = Decomposition(context, sampled(template, count // (6 if count < 20_000 else 30)), real=False)
        few.descent.run(max(context.ledger.gap, _ROUGH), steps=100)
        if isinstance(self.planes, SharedPlanes) and isinstance(few.planes, SharedPlanes):
            self.planes.inherit(few.planes)
        if few.descent.centre is None or few.descent.value == math.inf:
            return None, 0.0
        return few.descent.centre[: len(template.first)], few.descent.stride

    def _group_count(self) -> int:
        template, count = self._template, len(self._template.scenarios)
        if template.couplings:
            return count
        if self._parts.count > 1:
            return max(1, _CELLS // self._parts.count) if template.risk.neutral else count
        if self.screened:
            return count if count <= 30 else int(np.clip(count // 25, 10, 40))
        if template.integer:
            return _CELLS // 2 if template.risk.neutral else _CELLS
        second = template.second
        if len(second.links) >= _MOVED and any(
            isinstance(part, Transport) for _, part in template.risk.parts
        ):
            return count if count <= _MOVED_SCENARIOS else _CELLS
        # A master problem's work grows as the links times the groups squared.
        work = count * (second.height + second.width + 2) / max(1, len(second.links))
        return int(np.clip(math.sqrt(8 * work), 10, _CELLS))
