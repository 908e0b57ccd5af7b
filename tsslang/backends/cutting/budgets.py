"""Budgets uncouple the scenarios under a limit on a measure (resource-directive decomposition).

The master problem gives each scenario a budget for the limited outcome, and limits the budgets' measure.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...ir.linear import Linear, Values
from ...ir.template import Template


def with_budgets(template: Template) -> Template:
    """Coupling k gets the row `outcome <= budget`, whose link is the k-th column after the first stage's."""
    count, second = len(template.couplings), template.second
    if not count:
        return template
    outcomes = np.array([coupling.outcome for coupling in template.couplings])
    second = replace(
        second,
        matrix=Linear.stack([second.matrix, Linear.columns(outcomes)]),
        link=Linear.stack([second.link, Linear.columns(len(template.first) + np.arange(count), -1.0)]),
        row_lower=Values.stack([second.row_lower, Values.fixed(-np.inf, count)]),
        row_upper=Values.stack([second.row_upper, Values.fixed(0.0, count)]),
    )
    return replace(template, second=second)
