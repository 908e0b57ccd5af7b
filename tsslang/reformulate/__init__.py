"""From a Problem to a Template, one pass a file. Every pass is exact."""

from __future__ import annotations

from ..ir.arrays import Ints
from ..ir.problem import Problem
from ..ir.template import Template
from .assemble import assemble
from .convexity import convexify
from .draft import Draft
from .lattice import round_bounds, round_sides
from .logic import close_switches, lower_logic
from .measures import lower_measures, split_objective
from .norms import lower_norms
from .polyhedral import lower_extremes, lower_kinks
from .prune import drop_unused, merge_repeats
from .quadratics import lower_quadratics
from .redundancy import prove_integral
from .timing import with_timing


def lower(
    problem: Problem,
    *,
    cuts: bool = False,
    keep_risk: bool = False,
    loose: bool = False,
    held: Ints | None = None,
) -> Template:
    """The problem over plain columns, with the same optimum and the same best values of its variables.

    `cuts` adds scenario cuts, which tighten only the continuous relaxation. With `keep_risk`, measures of
    one outcome stay a function; without it the Template's risk is always the mean, and CVaR, worst cases
    and total variation are written out with first-stage thresholds. With `loose`, conditions get wide
    big-Ms that do not repeat the bounds and rows behind them, so that a conflict can name those.

    Something outside the problem decides or prices the `held` columns, so no pass may count on moving them.
    """
    draft = Draft(problem)
    draft.held = draft.held if held is None else held
    round_bounds(draft)
    merge_repeats(draft)
    switches = lower_logic(draft, loose)
    split_objective(draft, keep_risk)
    drop_unused(draft)
    lower_extremes(draft)
    lower_measures(draft)
    convexify(draft)
    drop_unused(draft)
    lower_quadratics(draft, cuts)
    lower_norms(draft, cuts)
    lower_kinks(draft, cuts)
    close_switches(draft, switches)
    if cuts:
        round_sides(draft)
    template = assemble(draft)
    if problem.scenarios.tree:
        return with_timing(problem, template)
    return prove_integral(problem, template) if cuts else template
