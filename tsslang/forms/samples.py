"""A template on a sample of its scenarios, whose solution is a good plan to start from."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ir.risk import LawInvariant, Mixture, Variation
from ..ir.scenarios import Scenarios
from ..ir.template import Template


def sampled(template: Template, count: int) -> Template:
    """Uncoupled, on a fixed stratified sample. A smaller one keeps a risk that needs only probabilities."""
    scenarios = template.scenarios
    if count >= len(scenarios):
        return template.under(scenarios)
    generator = np.random.default_rng(0)
    marks = (np.arange(count) + generator.random(count)) / count
    order = generator.permutation(len(scenarios))
    rows = np.sort(order[np.searchsorted(np.cumsum(scenarios.probability[order])[:-1], marks)])
    labels = [scenarios.labels[row] for row in rows]
    equal = np.full(count, 1 / count)
    few = template.under(Scenarios(scenarios.table[rows], equal, labels))
    parts = [
        (share, replace(part, probability=equal))
        for share, part in template.risk.parts
        if isinstance(part, LawInvariant | Variation)
    ]
    return replace(few, risk=Mixture(tuple(parts))) if len(parts) == len(template.risk.parts) else few
