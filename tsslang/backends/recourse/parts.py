"""Independent parts of the second stage, which share no row, column or link.

Each gets cuts of its own. A cut on their sum would have to be found again for every
combination of the parts' subgradients.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...control.tuning import Tuning
from ...forms.components import recourse_components
from ...ir.arrays import Floats, Ints, marked
from ...ir.template import SecondStage, Template
from .requests import Request, Results

_CELLS = 20_000_000
"""The most values of all the scenarios' columns, from which the parts' costs are computed."""


class Parts:
    """The part of each second-stage column and link. Part 0 also has the offset and what sees no link."""

    def __init__(self, template: Template, tuning: Tuning) -> None:
        second = template.second
        self.columns: Ints = np.zeros(second.width, np.int64)
        self.links: Ints = np.zeros(len(second.links), np.int64)
        if not (template.couplings or second.curves) and len(template.scenarios) * second.width <= _CELLS:
            columns, links = _labels(second, tuning.most_parts)
            sizes = np.bincount(links)
            shared = template.risk.neutral or len(template.scenarios) * len(sizes) <= tuning.parts_under_risk
            if shared and 0 < 2 * sizes.max(initial=0) <= len(links):
                self.columns, self.links = columns, links
        self.count = int(self.links.max(initial=0)) + 1
        self._by_link = _members(self.links, self.count)
        self._by_column = _members(self.columns, self.count)[1:]

    def asking(self, request: Request) -> Request:
        return replace(request, parts=self._by_column) if self.count > 1 else request

    def costs(self, results: Results) -> Floats:
        """Scenarios by parts: the bounds, shared out."""
        return np.column_stack([results.bound - results.parts.sum(axis=1), results.parts])

    def changes(self, subgradients: Floats, step: Floats) -> Floats:
        """Scenarios by parts: what a step in the links adds along the subgradients."""
        if self.count == 1:
            return np.asarray(subgradients @ step)[:, None]
        return np.asarray(self._by_link @ (subgradients * step).T).T


def _members(labels: Ints, count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))), (count, len(labels)))


def _labels(second: SecondStage, most: int) -> tuple[Ints, Ints]:
    """The part of each column and of each link. Components with both are shared out among the parts."""
    labels, width = recourse_components(second, links=True)[1], second.width
    linked = marked(labels[width:], int(labels.max(initial=0)) + 1)
    linked &= marked(labels[:width], len(linked))
    count = max(1, int(linked.sum()))
    parts = np.where(linked, (np.cumsum(linked) - 1) * min(count, most) // count, 0)[labels]
    return parts[:width], parts[width:]
