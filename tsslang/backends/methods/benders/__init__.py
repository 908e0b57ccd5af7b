"""Benders decomposition: a master problem over the first stage, and cuts from the scenarios."""

from __future__ import annotations

import math
import sys

from ....common.diagnostics import Diagnostic
from ....ir.template import Template
from ...strategy.memory import extensive_fits
from ..context import Context
from ..extensive import Extensive
from .decomposition import Decomposition
from .integers import SMALL, solve_integers
from .prices import solve_by_prices

_STEPS, _FEW_STEPS = 300, 15
"""Budgets on curved outcomes are met only in the limit, so few steps are spent on them."""


def solve_by_benders(context: Context, template: Template) -> None:
    ledger = context.ledger
    if template.priceable and template.size > SMALL:
        solve_by_prices(context, template)
        if not (ledger.closed or ledger.bound == math.inf or extensive_fits(template)):
            _solve_by_cuts(context, template)
    else:
        _solve_by_cuts(context, template)
    ledger.settle()
    if not ledger.closed and ledger.bound < math.inf:
        _finish(context, template)


def _solve_by_cuts(context: Context, template: Template) -> None:
    ledger, benders = context.ledger, Decomposition(context, template)
    if template.couplings and template.second.curves and extensive_fits(template):
        benders.descent.run(0.9 * ledger.gap, steps=_FEW_STEPS, prove=ledger.prove)
    elif template.integer:
        solve_integers(context, template, benders)
    else:
        steps = _STEPS if template.size <= SMALL else sys.maxsize
        benders.descent.run(0.9 * ledger.gap, steps=steps, prove=ledger.prove)


def _finish(context: Context, template: Template) -> None:
    """Close, or explain, a gap that cuts have left."""
    problem, second, ledger = context.problem, template.second, context.ledger
    loose = second.links[~template.whole[second.links]]
    own = loose[loose < len(problem.first)] if second.integer.any() else loose[:0]
    if template.size <= SMALL or ((template.couplings or not len(own)) and extensive_fits(template)):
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
