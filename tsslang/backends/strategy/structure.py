"""The facts about a model from which the strategy chooses. Each is computed once, when first asked for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...common.diagnostics import TssError
from ...control.options import Options
from ...forms.memory import extensive_fits
from ...ir.arrays import Bools, Ints
from ...ir.graph import PolicyGraph
from ...ir.problem import Problem
from ...ir.template import Template
from ...reformulate import lower
from ...reformulate.logic.shortfall import shortfall
from ...reformulate.ranges import wide_integers
from ...reformulate.tenders import add_tenders
from ..recourse.parts import Parts

if TYPE_CHECKING:
    from ..methods.dual.enumerated import Enumeration


@dataclass(frozen=True, eq=False)
class Structure:
    """The simplest facts are the template's own: its size, and whether it is integer, curved or nonconvex."""

    problem: Problem
    template: Template
    options: Options

    @cached_property
    def fits(self) -> bool:
        """The extensive form fits in memory."""
        return extensive_fits(self.template)

    @cached_property
    def tendered(self) -> Template:
        """With one variable for each long first-stage form that the scenarios see, if cuts are wanted."""
        return add_tenders(self.template) if self.options.cuts else self.template

    @property
    def tiny(self) -> bool:
        return self.template.size <= self.options.tuning.tiny_size

    @property
    def combinatorial(self) -> bool:
        """It needs branching."""
        return self.template.integer or self.template.nonconvex

    @cached_property
    def narrow(self) -> Bools:
        """The first-stage integers that have few values, so that relaxing them loses much."""
        return self.template.first.integer & ~wide_integers(self.template.first)

    @property
    def hard_first_stage(self) -> bool:
        return bool(self.narrow.sum() >= self.options.tuning.many_links)

    @cached_property
    def dense_master(self) -> bool:
        """The recourse cost is one function of many amounts, so each node of a search needs new cuts."""
        tuning = self.options.tuning
        amounts = (~self.narrow[self.template.second.links]).sum()
        return bool(amounts >= tuning.many_links and Parts(self.tendered, tuning).count == 1)

    @property
    def few_large_scenarios(self) -> bool:
        """Linear and continuous, and a pass over the scenarios costs far more than any master problem."""
        template, tuning, count = self.template, self.options.tuning, len(self.template.scenarios)
        links = len(template.second.links) + count * len(template.couplings)
        large = template.second.size >= tuning.large_scenario * (links + count)
        return large and not (template.integer or template.curved)

    @property
    def wide(self) -> bool:
        """The scenarios see so much of the first stage that cuts would hold more than the scenarios do."""
        tuning, links = self.options.tuning, len(self.template.second.links)
        return links > max(tuning.most_parts, tuning.wide_links * len(self.template.scenarios))

    @cached_property
    def continuous_links(self) -> Ints:
        """The first-stage columns that integer recourse sees, and that need not be integers."""
        second = self.template.second
        return second.links[~self.template.whole[second.links] & np.any(second.integer)]

    @property
    def integer_cones(self) -> bool:
        first, second = self.template.first, self.template.second
        early = len(first.curves.heads) and first.integer.any()
        return bool(early or (len(second.curves.heads) and second.integer.any()))

    @cached_property
    def graph(self) -> PolicyGraph | TssError:
        """The stages as SDDP takes them, or why it cannot."""
        from ...reformulate.stagewise import policy_graph

        try:
            return policy_graph(self.problem)
        except TssError as refusal:
            return refusal

    @cached_property
    def shortfall(self) -> tuple[Template, float] | None:
        """The template whose recourse costs what a chance constraint misses, and the mass that may miss it.

        Only if that constraint alone couples the scenarios, and the duals of one scenario suit them all.
        """
        if not self.template.couplings or self.template.curved or (found := shortfall(self.problem)) is None:
            return None
        try:
            template = lower(found.problem)
        except TssError:  # another condition had its big-M from this one
            return None
        second = template.second
        sides_only = second.fixed_recourse and not second.link.variable.draw.any()
        plain = (
            not (template.couplings or second.integer.any()) and np.isfinite(template.scenarios.table).all()
        )
        return (template, found.mass) if sides_only and plain else None

    @cached_property
    def enumeration(self) -> Enumeration | None:
        """Every solution of the second stage, if it falls into components that have few."""
        from ..methods.dual.enumerated import enumerate_recourse

        return enumerate_recourse(self.template, self.options.tuning)
