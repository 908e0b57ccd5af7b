"""A template on a sample of its scenarios, whose solution is a good plan to start from."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ir.arrays import Ints
from ..ir.risk import Expectation, LawInvariant, Mixture, Variation
from ..ir.scenarios import Scenarios
from ..ir.template import Template


def sample_rows(scenarios: Scenarios, count: int) -> Ints:
    """A fixed stratified sample, in which a likely scenario may repeat."""
    generator = np.random.default_rng(0)
    marks = (np.arange(count) + generator.random(count)) / count
    order = generator.permutation(len(scenarios))
    return np.sort(order[np.searchsorted(np.cumsum(scenarios.probability[order])[:-1], marks)])


def sampled(template: Template, count: int, limits: bool = False) -> Template:
    """On so many scenarios. See `on_rows` for `limits`."""
    if count >= len(template.scenarios):
        return template if limits else template.under(template.scenarios)
    return on_rows(template, sample_rows(template.scenarios, count), limits)


def on_rows(template: Template, rows: Ints, limits: bool = False) -> Template:
    """On these scenarios, equally likely. It keeps a risk that needs only probabilities.

    With `limits` it keeps the couplings too, as means.
    """
    scenarios, equal = template.scenarios, np.full(len(rows), 1 / len(rows))
    few = template.under(Scenarios(scenarios.table[rows], equal, [scenarios.labels[row] for row in rows]))
    if limits:
        few = replace(
            few, couplings=tuple(replace(limit, measure=Expectation(equal)) for limit in template.couplings)
        )
    parts = [
        (share, replace(part, probability=equal))
        for share, part in template.risk.parts
        if isinstance(part, LawInvariant | Variation)
    ]
    return replace(few, risk=Mixture(tuple(parts))) if len(parts) == len(template.risk.parts) else few
