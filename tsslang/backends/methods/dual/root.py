"""What the continuous relaxation gives before any Lagrangian subproblem is solved."""

from __future__ import annotations

import math

import numpy as np

from ....forms.memory import extensive_fits
from ....ir.program import Rows
from ....ir.template import Template
from ....ir.tolerances import fractional
from ....reformulate.ranges import wide_integers
from ...context import Context
from ...search.tree import Node
from .ascent import DualProblem, Inheritance
from .bundle import Bundle
from .cuts import LagrangianCuts
from .relaxation import Relaxed, plain_prices, relax, with_first_costs


def report_root(context: Context, bound: float) -> None:
    """Give the user the root's bound, in the model's own sense and units."""
    if math.isfinite(bound):
        incumbent = context.incumbent
        shown = incumbent.problem.sign * incumbent.unit * float(min(bound, incumbent.value))
        context.log.statistics["root_bound"] = shown + 0.0


def root_node(dual: DualProblem, template: Template) -> Node[Inheritance]:
    """With the relaxation's bound, its duals as the first prices, and a rounding of it as a solution."""
    context, layout, first = dual.context, dual.layout, template.first
    bounds, bundle = context.bounds, Bundle.empty(layout)
    prices, cuts = plain_prices(layout), Rows.stack([], 0)
    if not template.nonconvex and extensive_fits(template):
        bound, relaxed = relax(context, layout, dual.master, first.lower, first.upper)
        context.prove(bound)
        context.monitor.check()
        if relaxed is not None:
            prices, cuts = relaxed.prices, relaxed.cuts
            if template.tightened or not layout.template.second.integer.any():
                relaxed, cuts = _with_integers(dual, template, relaxed)
            if template.couplings and not template.integer:
                context.incumbent.offer(relaxed.plan, relaxed.second)
            if not bounds.closed and (found := dual.completion.from_relaxed(relaxed.plan, relaxed.second)):
                bundle = bundle.plus(np.arange(len(layout)), [layout.proposals(*found)])
    inheritance = Inheritance(bundle, cuts, with_first_costs(layout, prices))
    return Node(first.lower, first.upper, bounds.lower, inheritance)


def _with_integers(dual: DualProblem, template: Template, relaxed: Relaxed) -> tuple[Relaxed, Rows]:
    """Where the recourse loses little by being relaxed, most of the gap is the first stage's integrality.

    So the integer master chooses a setting of those integers, and the relaxation at that setting adds cuts.
    Returns the best relaxed solution at any setting, and all the cuts.
    """
    context, first, bounds = dual.context, template.first, dual.context.bounds
    narrow = first.integer & ~wide_integers(first)
    if not fractional(relaxed.plan[narrow]).any():
        return relaxed, relaxed.cuts
    cuts = LagrangianCuts(context, dual.layout, dual.master, (first.lower, first.upper), relaxed.cuts)
    least, seen = math.inf, set[bytes]()
    while len(seen) < context.tuning.relaxed_settings:
        answer = cuts.solve_whole(relaxed.plan)
        context.prove(answer.bound)
        if answer.point is None or bounds.closed or least - bounds.lower <= 0.6 * bounds.tolerance:
            break
        plan = np.round(answer.point[: len(first)]) + 0.0
        if plan[narrow].tobytes() in seen:
            break
        seen.add(plan[narrow].tobytes())
        context.monitor.check()
        box = (np.where(narrow, plan, side) for side in (first.lower, first.upper))
        value, found = relax(context, dual.layout, dual.master, *box)
        if found is None:
            break
        cuts.add(found.cuts)
        if least == math.inf:
            dual.completion.from_relaxed(found.plan, found.second, quickly=True)
        if value < least:
            least, relaxed = value, found
    return relaxed, cuts.kept(len(dual.layout))
