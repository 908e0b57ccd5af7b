"""Benders on a hard first stage: the tree, the MIP solver and bundles of scenarios take turns."""

from __future__ import annotations

import math

from ...ir.template import Template
from ..context import Context
from ..methods.benders.bundles import bound_by_bundles
from ..methods.benders.integer import IntegerLShaped
from ..methods.benders.master_mip import MasterMip


def solve_in_turns(context: Context, template: Template) -> None:
    """The MIP solver's turns grow while it leads in a wide gap. In a narrow one it only looks for plans."""
    tuning, bounds = context.tuning, context.bounds
    benders = IntegerLShaped(context, template, rough_parts=True)
    if bounds.lower == math.inf:
        return
    search, plans = benders.search, benders.plans
    mip = MasterMip(context, benders.master, plans)
    if plans.mixed and benders.master.parts.count > 1:
        mip.run(tuning.mip_turn)
    elif plans.mixed:  # cuts say little of one cost in many amounts, so samples of the scenarios help
        benders.start_from_sample()
        search.run(tuning.bundle_after)
        if not bounds.closed and not template.couplings and template.size >= 2 * tuning.bundle_size:
            bound_by_bundles(context, template, benders.recourse, plans)
    turn = tuning.dense_tree_turn if plans.mixed else 1 + tuning.tree_turn // max(1, len(plans.narrow))
    mip_turn = tuning.mip_turn
    while search.run(turn):
        before = bounds.upper
        wide = before - bounds.lower > tuning.mip_gap * abs(bounds.lower)
        if wide and mip.bound > search.bound:
            mip.run(mip_turn := min(3 * mip_turn, 10**9))
            continue
        if wide or template.easy_recourse:
            benders.cut_fractional_plans()
            mip.run(tuning.mip_turn)
        turn *= 3 if bounds.upper < before else 10
