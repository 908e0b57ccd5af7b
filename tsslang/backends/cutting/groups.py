"""Cut aggregation: the scenarios in groups, each with one cost column in the master problem."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...control.tuning import Tuning
from ...ir.arrays import Floats, Ints, totals
from ...ir.risk import Expectation, LawInvariant, Listed, Measure, Transport, Variation
from ...ir.scenarios import Scenarios
from ...ir.template import Template

_BALL_LINKS, _BALL_SCENARIOS = 6, 5_000
"""Groups leave a Wasserstein ball one cut a step, too few for this many links, unless scenarios are more."""


def group_count(template: Template, parts: int, screened: bool, tuning: Tuning) -> int:
    """More groups save iterations, and make each solve of the master problem dearer.

    If `screened`, each plan is first tried on the groups' mean scenarios, so those should be few.
    """
    count, second, cells = len(template.scenarios), template.second, tuning.master_cells
    if template.couplings:
        return count
    if parts > 1:
        return max(1, cells // parts) if template.risk.neutral else count
    if screened:
        return count if count <= 0.15 * cells else max(1, int(np.clip(count // 25, cells / 20, cells / 5)))
    if template.integer:
        return cells // 2 if template.risk.neutral else cells
    if len(second.links) >= _BALL_LINKS and any(
        isinstance(part, Transport) for _, part in template.risk.parts
    ):
        return count if count <= _BALL_SCENARIOS else cells
    # A master problem's work grows as the links times the groups squared. This balances it with a pass.
    work = count * (second.height + second.width + 2) / max(1, len(second.links))
    return max(1, int(np.clip(math.sqrt(8 * work), cells / 20, cells)))


class Groups:
    """`means` turns a vector over scenarios into its conditional mean in each group."""

    def __init__(self, template: Template, count: int, costs: Floats | None = None) -> None:
        """Scenarios with like `costs` go together. Under risk the dearest get the smallest groups."""
        self._template = template
        probability, size = template.scenarios.probability, len(template.scenarios)
        self.count, self.single = min(count, size), count >= size
        self.member: Ints = np.arange(size) * self.count // size
        if costs is not None and not self.single:
            if not template.risk.neutral:
                places = np.arange(self.count)
                edges = places + (size - self.count) * (places / self.count) ** 3
                self.member = self.count - np.searchsorted(edges, np.arange(size)[::-1], side="right")
            self.member[np.argsort(costs, kind="stable")] = self.member.copy()
        self.probability = totals(self.member, probability, self.count)
        weights = np.where(self.probability[self.member] > 0, probability, 1.0)
        weights /= totals(self.member, weights, self.count)[self.member]
        self.means = sparse.csr_array((weights, (self.member, np.arange(size))), (self.count, size))
        self.measures = [(share, self._coarsened(part)) for share, part in template.risk.parts]

    def _coarsened(self, measure: Measure) -> Measure | None:
        """A measure of the groups' means that is at most the given one of the scenarios, if one is known."""
        if self.single:
            return measure
        if isinstance(measure, Listed):
            return None
        if isinstance(measure, Transport):
            return Expectation(self.probability)
        assert isinstance(measure, LawInvariant | Variation)
        return replace(measure, probability=self.probability)

    def risk(self, costs: Floats) -> float:
        """A lower bound on the risk of the scenarios, from lower bounds on the groups' mean costs."""
        if not np.isfinite(costs).all():
            return -np.inf
        return sum(
            -np.inf if part is None else share * float(part.weights(costs) @ costs)
            for share, part in self.measures
        )

    def averaged(self) -> Template:
        """One scenario for each group, with its mean draws. See `jensen_holds`."""
        table = np.asarray(self.means @ self._template.scenarios.table)
        table[:, 0] = 1.0
        labels = [f"the mean of group {group + 1}" for group in range(self.count)]
        return self._template.under(Scenarios(table, self.probability, labels))


def jensen_holds(template: Template) -> bool:
    """Whether the relaxed cost at mean draws is at most the mean relaxed cost.

    Sides are rounded and cuts made before draws are averaged; doing so afterwards would break the bound.
    """
    finite = bool(np.isfinite(template.scenarios.table).all())
    return template.second.fixed_recourse and finite and not template.couplings
