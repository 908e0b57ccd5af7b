"""The algorithms that a plan can name. Each is imported when it first runs, for a fast start."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...ir.graph import PolicyGraph
from ...ir.template import Template
from ..context import Context

if TYPE_CHECKING:
    from ..methods.dual.enumerated import Enumeration


def extensive(context: Context, template: Template) -> None:
    from ..methods.extensive import Extensive
    from ..search.heuristics.safe_plan import offer_safe_plan
    from .root_gap import measuring_root_gap

    if context.options.cuts:
        offer_safe_plan(context, template)
    with measuring_root_gap(context, template):
        Extensive(context, template).solve()


def lshaped(context: Context, template: Template) -> None:
    from ..methods.benders.decomposition import Decomposition

    Decomposition(context, template).lshaped.run(0.9 * context.bounds.gap, proving=True)


def level(context: Context, template: Template) -> None:
    from ..methods.benders.level import solve_by_levels

    solve_by_levels(context, template)


def heuristics(context: Context, template: Template) -> None:
    from .primal import find_plans

    find_plans(context, template)


def integer_lshaped(context: Context, template: Template) -> None:
    from ..methods.benders.integer import IntegerLShaped

    IntegerLShaped(context, template).search.run()


def lshaped_in_turns(context: Context, template: Template) -> None:
    from .turns import solve_in_turns

    solve_in_turns(context, template)


def priced(context: Context, template: Template) -> None:
    from ..methods.benders.prices import solve_by_prices

    solve_by_prices(context, template)


def sddp(context: Context, graph: PolicyGraph) -> None:
    from ..methods.sddp.listed import solve_listed

    solve_listed(context, graph)


def mixing(context: Context, template: Template, mass: float) -> None:
    from ..methods.chance.search import ChanceSearch

    ChanceSearch(context, template, mass).run()


def dual(context: Context, template: Template) -> None:
    from ..methods.dual.search import DualSearch

    DualSearch(context, template).run()


def enumerated(context: Context, enumeration: Enumeration) -> None:
    from ..methods.dual.enumerated import EnumeratedSearch

    EnumeratedSearch(context, enumeration).run()
