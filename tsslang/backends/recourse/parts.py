"""Parts of the second stage that share no row, column or link. Each gets cuts of its own.

A cut on their sum would have to be found again for every combination of the parts' slopes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...ir.arrays import Floats, Ints, join_ints, marked
from ...ir.template import SecondStage, Template
from ...reformulate.unimodular import components
from .solved import Job, Solved

_MOST, _CELLS = 400, 20_000_000
"""The most parts, and the most values of all the scenarios' columns, from which the parts' costs come."""

_APART = 2_000
"""The most parts of all the scenarios together under risk, which sees a group's parts only in their sum."""


class Parts:
    """The part of each second-stage column and link. Part 0 also has the offset and what sees no link."""

    def __init__(self, template: Template) -> None:
        second = template.second
        self.columns: Ints = np.zeros(second.width, np.int64)
        self.links: Ints = np.zeros(len(second.links), np.int64)
        if not (template.couplings or second.curves) and len(template.scenarios) * second.width <= _CELLS:
            columns, links = _labels(second)
            sizes = np.bincount(links)
            shared = template.risk.neutral or len(template.scenarios) * len(sizes) <= _APART
            if shared and 0 < 2 * sizes.max(initial=0) <= len(links):
                self.columns, self.links = columns, links
        self.count = int(self.links.max(initial=0)) + 1
        self._by_link = _members(self.links, self.count)
        self._by_column = _members(self.columns, self.count)[1:]

    def asking(self, job: Job) -> Job:
        return replace(job, parts=self._by_column) if self.count > 1 else job

    def costs(self, solved: Solved) -> Floats:
        """Scenarios by parts: the bounds, shared out."""
        return np.column_stack([solved.bound - solved.parts.sum(axis=1), solved.parts])

    def changes(self, slopes: Floats, step: Floats) -> Floats:
        """Scenarios by parts: what a step in the links adds along the slopes."""
        if self.count == 1:
            return np.asarray(slopes @ step)[:, None]
        return np.asarray(self._by_link @ (slopes * step).T).T


def _members(labels: Ints, count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))), (count, len(labels)))


def _labels(second: SecondStage) -> tuple[Ints, Ints]:
    link, width = second.link.variable, second.width
    row = join_ints([second.matrix.row, link.row])
    column = join_ints([second.matrix.column, width + np.searchsorted(second.links, link.column)])
    shape = second.height, width + len(second.links)
    labels = components(sparse.csr_array((np.ones(len(row)), (row, column)), shape))[1]
    linked = marked(labels[width:], int(labels.max(initial=0)) + 1)
    linked &= marked(labels[:width], len(linked))
    count = max(1, int(linked.sum()))
    parts = np.where(linked, (np.cumsum(linked) - 1) * min(count, _MOST) // count, 0)[labels]
    return parts[:width], parts[width:]
