"""Benders decomposition: a master problem over the first stage, and cuts from the scenarios."""

from __future__ import annotations

import math

from ...diagnostics import Diagnostic
from ...ir.template import Template
from ..context import Context
from ..extensive import Extensive
from ..memory import extensive_fits
from .decomposition import Decomposition
from .plans import Plans
from .search import Search

_SMALL, _SMALL_NODES = 5_000, 3_000
"""Up to this size, the extensive form closes a gap that cuts cannot, or that so many nodes have not."""

_ROOT_STEPS = 300


def solve_by_benders(context: Context, template: Template) -> None:
    ledger, parts = context.ledger, Decomposition(context, template)
    root = parts.descent
    if not template.integer:
        root.run(
            0.9 * ledger.gap, steps=_ROOT_STEPS if template.size <= _SMALL else 10**9, prove=ledger.prove
        )
    elif not parts.screened:
        root.run(max(ledger.gap / 3, 1e-5), steps=_ROOT_STEPS, prove=ledger.prove)
    if template.integer and root.bound < math.inf:
        plans = Plans(context, template, parts.master, parts.oracle, root)
        search = Search(context, template, parts.master, parts.oracle, plans)
        search.run(ledger.nodes + _SMALL_NODES if template.size <= _SMALL else math.inf)
    ledger.settle()
    if not ledger.closed and ledger.bound < math.inf:
        _finish(context, template)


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
        ledger.explanation.append(
            Diagnostic(cause, names.place(column), "--method dual closes this gap", "warning")
        )
