"""Set up the master problem and its separator, with the cuts of a good first plan."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....forms.extensive import side_by_side
from ....forms.samples import sampled
from ....ir.arrays import Floats
from ....ir.template import Template
from ...context import Context
from ...cutting.budgets import with_budgets
from ...cutting.groups import Groups, group_count, jensen_holds
from ...cutting.master import Master
from ...cutting.scenario_memory import SharedCuts, cut_memory
from ...cutting.trust_region import TrustRegion
from ...recourse import RecourseOracle, Request, Results
from ...recourse.parts import Parts
from ...solvers import Goal
from .lshaped import LShaped
from .separation import BELOW_ALL, Separator

Start = tuple[Floats | None, float]
"""A plan if there is one, and the first radius of the trust region, or 0 to choose it."""


class Decomposition:
    """If `screened`, the links are integers and the mean scenario bounds them, so a search can start at once.

    Unless `offering`, the template only serves a larger run.
    """

    def __init__(
        self, context: Context, template: Template, offering: bool = True, start: Start | None = None
    ) -> None:
        self._context, self._template = context, with_budgets(template)
        template, second, tuning = self._template, self._template.second, context.tuning
        convex = jensen_holds(template) and not second.curves
        self.screened = offering and convex and template.integer and bool(template.whole[second.links].all())
        parts = Parts(template, tuning)
        self._memory = None if self.screened else cut_memory(template, parts, tuning)
        self.recourse, (plan, radius) = RecourseOracle(context, template), start or self._start()
        known: Results | None = None
        if plan is not None:  # its costs decide the groups, so it is solved before there is a master problem
            every, shared = np.arange(len(template.scenarios)), isinstance(self._memory, SharedCuts)
            request = Request(every, plan, values=offering and not template.integer, draws=shared)
            known = self.recourse.solve(parts.asking(request))
        count = group_count(template, parts.count, self.screened, tuning)
        groups = Groups(template, count, known.cost if known and known.complete else None)
        self.master = master = Master(context, template, groups, parts)
        self.separator = Separator(context, self.recourse, master, self._memory, offering)
        point, value = np.zeros(len(master.program)), math.inf
        if plan is not None:
            point[: len(plan)] = plan
            point[master.layout.cells] = point[[term.bound for term in master.layout.terms]] = BELOW_ALL
            value = self.separator.cut(point, known=known).value
        box, region = (master.program.lower, master.program.upper), TrustRegion(master.links, point, radius)
        self.lshaped = LShaped(context, master, self.separator, box, region, value)

    def _start(self) -> Start:
        """The solution of a sample: as one program if it is small, and otherwise by this same method."""
        context, template, count = self._context, self._template, len(self._template.scenarios)
        if template.couplings:
            return None, 0.0
        if count < context.tuning.sample_from or self.screened:
            return self._plan_of_a_few(), 0.0
        few = sampled(template, max(1, count // (6 if count < 20_000 else 30)))
        sample = Decomposition(context, few, offering=False)
        sample.lshaped.run(
            max(context.bounds.gap, context.tuning.sample_gap), steps=context.tuning.inner_steps // 2
        )
        if isinstance(self._memory, SharedCuts) and isinstance(sample._memory, SharedCuts):
            self._memory.inherit(sample._memory)
        region = sample.lshaped.region
        return (
            (region.centre[: len(template.first)], region.stride)
            if sample.lshaped.value < math.inf
            else (None, 0.0)
        )

    def _plan_of_a_few(self) -> Floats | None:
        context, template = self._context, self._template
        most = min(200, 1 + len(template.scenarios) // 4)
        few = sampled(
            template, int(np.clip(context.tuning.start_size // max(1, template.second.size), 1, most))
        )
        program = side_by_side(few, few.scenarios.probability).relaxed()
        program = replace(program, curves=program.curves.without_secants())
        point = context.solver.solve(
            program, Goal(context.monitor), "repeated" if program.curves else "whole"
        ).point
        return None if point is None else point[: len(template.first)]
