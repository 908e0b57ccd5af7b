"""Benders decomposition: a master problem over the first stage, and cuts from the scenarios."""

from __future__ import annotations

import math
import sys

import numpy as np

from ...diagnostics import Diagnostic
from ...ir.template import Template
from ..context import Context
from ..extensive import Extensive
from ..memory import extensive_fits
from .bundles import bound_by_bundles
from .decomposition import Decomposition
from .plans import Plans
from .search import Search
from .start import integer_plan

_SMALL, _SMALL_NODES = 5_000, 3_000
"""Up to this size, the extensive form closes a gap that cuts cannot, or that so many nodes have not."""

_ROOT_STEPS, _FEW_STEPS = 300, 15
"""Budgets on curved outcomes are met only in the limit, so few steps are spent on them."""

_HARD, _FEW_NODES = 16, 10
"""With this many narrow integers and a smooth cost, nodes are costly and dives find poor plans. So a sample
is searched for a first plan, and bundles give a bound if so many nodes leave a gap."""


def solve_by_benders(context: Context, template: Template) -> None:
    ledger, parts = context.ledger, Decomposition(context, template)
    if template.couplings and template.second.curves and extensive_fits(template):
        parts.descent.run(0.9 * ledger.gap, steps=_FEW_STEPS, prove=ledger.prove)
    elif template.integer:
        _branch(context, template, parts)
    else:
        steps = _ROOT_STEPS if template.size <= _SMALL else sys.maxsize
        parts.descent.run(0.9 * ledger.gap, steps=steps, prove=ledger.prove)
    ledger.settle()
    if not ledger.closed and ledger.bound < math.inf:
        _finish(context, template)


def _branch(context: Context, template: Template, parts: Decomposition) -> None:
    ledger, root = context.ledger, parts.descent
    if not parts.screened:
        root.run(max(ledger.gap / 3, 1e-5), steps=_ROOT_STEPS, prove=ledger.prove)
    if root.bound == math.inf:
        return
    plans = Plans(context, template, parts.master, parts.oracle, root)
    hard = plans.smooth and len(plans.narrow) >= _HARD
    if (
        hard
        and root.centre is not None
        and (plan := integer_plan(context, template, plans.narrow)) is not None
    ):
        plans.converge(np.concatenate([plan, root.centre[len(plan) :]]))
    if parts.screened and not plans.smooth:
        parts.master.tighten(plans.narrow)
    search = Search(context, template, parts.master, parts.oracle, plans)
    if hard:
        search.run(ledger.nodes + _FEW_NODES)
        if not ledger.closed:
            bound_by_bundles(context, template, parts.oracle, plans)
    search.run(ledger.nodes + _SMALL_NODES if template.size <= _SMALL else math.inf)


def _finish(context: Context, template: Template) -> None:
    """Close, or explain, a gap that cuts have left."""
    problem, second, ledger = context.problem, template.second, context.ledger
    loose = second.links[~template.whole[second.links]]
    own = loose[loose < len(problem.first)] if second.integer.any() else loose[:0]
    if template.size <= _SMALL or ((template.couplings or not len(own)) and extensive_fits(template)):
        ledger.note("cuts leave a gap, which the extensive form closes")
        Extensive(context, template).solve()
    elif len(own):
        names, column = problem.columns.names, int(problem.first[own[0]])
        cause = (
            f"Benders only bounds integer recourse that sees the continuous variable `{names.title(column)}`"
        )
        ledger.explanation.append(
            Diagnostic(cause, names.place(column), "--method dual closes this gap", "warning")
        )
