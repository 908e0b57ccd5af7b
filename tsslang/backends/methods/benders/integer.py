"""The integer L-shaped method (Laporte and Louveaux, 1993): the L-shaped method at the root, then one tree.

It is exact when the recourse is continuous, or sees only integers of the first stage.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....forms.extensive import side_by_side
from ....forms.samples import sampled
from ....ir.arrays import marked
from ....ir.template import Template
from ...context import Context
from ...search.mip import solve_mip
from ...solvers import Goal
from .decomposition import Decomposition
from .plans import IntegerPlans
from .search import BendersSearch


class IntegerLShaped:
    """Solves the root when it is made. With `rough_parts`, only roughly if the scenarios have parts."""

    def __init__(self, context: Context, template: Template, rough_parts: bool = False) -> None:
        self._context, self._template = context, template
        benders = Decomposition(context, template)
        self.master, self.recourse, self._root = benders.master, benders.recourse, benders.lshaped
        if not benders.screened:
            self._solve_root(context.tuning.rough_gap)
        self.plans = plans = IntegerPlans(context, template, self.master, benders.separator, self._root)
        if not benders.screened and not (rough_parts and self.master.parts.count > 1):
            self._solve_root(0.01 * context.tuning.rough_gap)
        if benders.screened and not plans.mixed:
            self.master.add_gomory_cuts(plans.narrow)
        self.search = BendersSearch(context, template, self.master, benders.separator, plans)

    def _solve_root(self, gap: float) -> None:
        context = self._context
        self._root.run(max(context.bounds.gap / 3, gap), steps=context.tuning.root_steps, proving=True)

    def cut_fractional_plans(self) -> None:
        """From now on, take cuts at fractional plans too, beginning at the root."""
        if not self.search.cutting_fractional:
            self._solve_root(self._context.tuning.rough_gap)
            self.search.cutting_fractional = True

    def start_from_sample(self) -> None:
        """Try the plan that a short search finds for a few scenarios, with their recourse relaxed."""
        context, template, tuning = self._context, self._template, self._context.tuning
        count = tuning.integer_start_size // max(1, template.second.size)
        if not 3 <= count <= len(template.scenarios) // 4 or template.curved or template.couplings:
            return
        few = sampled(template, min(count, 40))
        program = side_by_side(few, few.scenarios.probability)
        program = replace(program, integer=marked(self.plans.narrow, len(program)))
        goal = Goal(context.monitor, tuning.rough_gap / 2, nodes=3 * tuning.heuristic_nodes // 2)
        if (point := solve_mip(context, few, program, goal).point) is not None:
            size = len(template.first)
            self.plans.converge(np.concatenate([point[:size], self._root.region.centre[size:]]))
