"""What the continuous relaxation gives before any Lagrangian subproblem is solved."""

from __future__ import annotations

import math

import numpy as np

from ....ir.arrays import Floats
from ....ir.program import Rows
from ....ir.template import Template
from ....reformulate.ranges import wide_integers
from ...search.tree import Node
from ...strategy.memory import extensive_fits
from .ascent import Knowledge, Parts
from .bundle import Bundle
from .cuts import Cuts
from .relaxation import Relaxed, plain_prices, relax, with_first_costs

_SETTINGS = 25
"""The most settings of the first stage's integers for which the relaxation is solved."""


def root_node(parts: Parts, template: Template) -> Node[Knowledge]:
    context, layout, first = parts.context, parts.layout, template.first
    ledger, bundle = context.ledger, Bundle.empty(layout)
    prices, cuts = plain_prices(layout), Rows.stack([], 0)
    if not template.nonconvex and extensive_fits(template):
        bound, relaxed = relax(context, layout, parts.master, first.lower, first.upper)
        ledger.prove(bound)
        ledger.check_limits()
        if relaxed is not None:
            prices, cuts = relaxed.prices, relaxed.cuts
            if template.tightened or not layout.template.second.integer.any():
                relaxed, cuts = _with_integers(parts, template, relaxed)
            if template.couplings and not template.integer:
                ledger.offer(relaxed.plan, relaxed.second)
            if not ledger.closed and (found := parts.candidates.around(relaxed.plan, relaxed.second)):
                bundle = bundle.plus(np.arange(len(layout)), [layout.faces(*found)])
    knowledge = Knowledge(bundle, cuts, with_first_costs(layout, prices))
    return Node(first.lower, first.upper, ledger.bound, knowledge)


def _with_integers(parts: Parts, template: Template, relaxed: Relaxed) -> tuple[Relaxed, Rows]:
    """Where the recourse loses little by being relaxed, most of the gap is the first stage's integrality.

    So the integer master chooses a setting of those integers, and the relaxation at that setting adds cuts.
    Returns the best relaxed solution at any setting, and all the cuts.
    """
    context, first, ledger = parts.context, template.first, parts.context.ledger
    narrow = first.integer & ~wide_integers(first)
    if not narrow.any() or _is_whole(relaxed.plan[narrow]):
        return relaxed, relaxed.cuts
    cuts = Cuts(context, parts.layout, parts.master, (first.lower, first.upper), relaxed.cuts)
    least, seen = math.inf, set[bytes]()
    while len(seen) < _SETTINGS:
        answer = cuts.solve_whole(relaxed.plan)
        ledger.prove(answer.bound)
        if answer.point is None or ledger.closed or least - ledger.bound <= 0.6 * ledger.tolerance:
            break
        plan = np.round(answer.point[: len(first)]) + 0.0
        if plan[narrow].tobytes() in seen:
            break
        seen.add(plan[narrow].tobytes())
        ledger.check_limits()
        box = (np.where(narrow, plan, side) for side in (first.lower, first.upper))
        value, found = relax(context, parts.layout, parts.master, *box)
        if found is None:
            break
        cuts.add(found.cuts)
        if least == math.inf:
            parts.candidates.around(found.plan, found.second, quickly=True)
        if value < least:
            least, relaxed = value, found
    return relaxed, cuts.kept(len(parts.layout))


def _is_whole(values: Floats) -> bool:
    return bool(np.abs(values - np.round(values)).max() < 1e-6)
