"""Benders decomposition: a master problem over the first stage, and cuts from the scenarios."""

from __future__ import annotations

import math

import numpy as np

from ...diagnostics import Diagnostic
from ...ir.arrays import Floats
from ...ir.template import Template
from ..context import Context
from ..extensive import Extensive
from ..memory import extensive_fits
from ..scenarios.solved import Job
from .budgets import with_budgets
from .descent import Descent
from .groups import Groups, jensen_holds
from .master import Master
from .oracle import Oracle, Trial
from .planes import SharedPlanes, planes_for
from .search import Search
from .start import first_plan, sampled

_SMALL = 5_000
"""Up to this size, the extensive form closes a gap that cuts cannot."""

_SMALL_NODES = 3_000


def solve_by_benders(context: Context, template: Template) -> None:
    ledger = context.ledger
    pieces = _Decomposition(context, template, real=True)
    root = pieces.descent
    if not template.integer:
        root.run(0.9 * ledger.gap, prove=ledger.prove)
    else:
        if not pieces.screened:
            root.run(max(ledger.gap / 3, 1e-5), steps=300, prove=ledger.prove)
        if root.bound < math.inf:
            Search(context, template, pieces.master, pieces.oracle, root).run(
                _SMALL_NODES if template.size <= _SMALL else math.inf
            )
    ledger.settle()
    if not ledger.closed and ledger.bound < math.inf:
        _finish(context, template)


class _Decomposition:
    """A master problem and an oracle, tried at a first plan. Many scenarios start from a sample of them."""

    def __init__(self, context: Context, template: Template, real: bool) -> None:
        template = with_budgets(template)
        pool, count = context.pool(template), len(template.scenarios)
        discrete = (
            real
            and not template.couplings
            and template.integer
            and bool(template.whole[template.second.links].all())
        )
        self.screened = discrete and jensen_holds(template) and not template.second.curves
        self.planes = planes = None if self.screened else planes_for(template)
        shared = isinstance(planes, SharedPlanes)
        plan, radius = None, 0.0
        if count >= SM and not self.screened and not template.couplings:
            few = _Decomposition(
                context, sampled(template, count // (SD if count < 20_000 else 30)), real=False
            )
            few.descent.run(max(SG * context.ledger.gap, 1e-5), steps=100)
            if few.descent.centre is not None and few.descent.value < math.inf:
                plan, radius = few.descent.centre[: len(template.first)], few.descent.radius
            if isinstance(planes, SharedPlanes) and isinstance(few.planes, SharedPlanes):
                planes.inherit(few.planes)
        elif not template.couplings:
            plan = first_plan(context, template)
        job = (
            Job(np.arange(count), plan, values=real and not template.integer, draws=shared)
            if plan is not None
            else None
        )
        known = job and pool.solve(job)
        groups = Groups(
            template, _group_count(template, self.screened), known.cost if known and known.complete else None
        )
        self.master = master = Master(context, template, groups, embed=self.screened or EMBED)
        self.oracle = Oracle(context, pool, master, planes, real)
        self.descent = Descent(
            context.ledger, master, self.oracle, master.program.lower, master.program.upper
        )
        point = np.zeros(len(master.program))
        if plan is not None:
            point[: len(plan)], point[master.layout.costs], point[master.layout.measures] = plan, -1e30, -1e30
        self.descent.begin(point, self.oracle.fine(point, known=known) if known else Trial(-math.inf), radius)


import os

EMBED, G, SG, SM, SD, P = (
    int(os.environ.get(k, v))
    for k, v in (("EMBED", 1), ("G", 100), ("SG", 3), ("SM", 100), ("SD", 6), ("P", 1))
)


def _group_count(template: Template, screened: bool) -> int:
    count = len(template.scenarios)
    if template.couplings:
        return count
    if screened:
        return count if count <= 30 else int(np.clip(count // 25, 10, 40))
    if template.integer and template.risk.neutral:
        return int(os.environ.get("GI", 10))
    return G if template.risk.neutral else 200


def _finish(context: Context, template: Template) -> None:
    """Close, or explain, a gap that cuts have left."""
    problem, second, ledger = context.problem, template.second, context.ledger
    loose = second.links[~template.whole[second.links]]
    own = loose[loose < len(problem.first)] if second.integer.any() else loose[:0]
    if template.size <= _SMALL or (not len(own) and extensive_fits(template)):
        ledger.note("cuts leave a gap, which the extensive form closes")
        Extensive(context, template).solve()
    elif len(own):
        names, column = problem.columns.names, int(problem.first[own[0]])
        cause = (
            f"Benders only bounds integer recourse that sees the continuous variable `{names.title(column)}`"
        )
        ledger.explanation.append(Diagnostic(cause, names.place(column), "--method dual closes this gap"))
