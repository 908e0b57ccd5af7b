"""Scenarios in groups. The master problem has one cost column for each group."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ....ir.arrays import Floats, Ints, totals
from ....ir.risk import Expectation, LawInvariant, Listed, Measure, Transport, Variation
from ....ir.scenarios import Scenarios
from ....ir.template import Template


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
