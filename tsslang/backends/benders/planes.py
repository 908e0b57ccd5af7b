"""Let every scenario profit from the duals of all the others.

With fixed recourse and fixed links, the relaxed cost is one convex function of the plan and the draws
together. Each solve gives a plane below that function, so it bounds every scenario at every plan, for
the price of a matrix product.
"""

from __future__ import annotations

import numpy as np

from ...ir.arrays import Floats, Ints, chunks
from ...ir.template import Template
from .groups import jensen_holds

_CELLS = 12_000_000
"""The most planes times scenarios."""

_PLANES = 12_000


def planes_are_shared(template: Template) -> bool:
    link, width = template.second.link.variable, template.scenarios.table.shape[1]
    return jensen_holds(template) and not link.draw.any() and width <= 2_000


class Planes:
    """Plane k is `constant[k] + by_plan[k] @ links + by_draw[k] @ draws`. The least lately used make room."""

    def __init__(self, template: Template) -> None:
        self._table, count = template.scenarios.table, len(template.scenarios)
        self._middle = self._table.mean(axis=0)
        room, self._links = int(np.clip(_CELLS // count, 1, _PLANES)), len(template.second.links)
        self._constant, self._slopes = np.zeros(room), np.zeros((room, self._links + len(self._middle)))
        self._spread = np.zeros((count, room), dtype=np.float32)
        self._used, self._clock, self.count = np.zeros(room), 0, 0
        self._mixer = np.random.default_rng(0).random(self._slopes.shape[1])

    def learn(self, links: Floats, table: Floats, costs: Floats, slopes: Floats) -> None:
        """From scenarios solved at one plan; `slopes` has a column for each link, and then for each draw."""
        offsets = np.einsum("ij,ij->i", slopes[:, self._links :], table - self._middle)
        self._add(costs - slopes[:, : self._links] @ links - offsets, slopes)

    def inherit(self, other: Planes) -> None:
        order = np.argsort(-other._used[: other.count], kind="stable")[: len(self._used) // 2]
        slopes = other._slopes[order]
        self._add(other._constant[order] + slopes[:, self._links :] @ (self._middle - other._middle), slopes)

    def _add(self, constants: Floats, slopes: Floats) -> None:
        keys = np.concatenate([part @ self._mixer for part in (self._slopes[: self.count], slopes)])
        new = np.unique(keys.round(9), return_index=True)[1] - self.count
        new = np.sort(new[new >= 0])
        new = new[:: 1 + 2 * len(new) // (len(self._used) + 1)]
        self._clock += 1
        places = np.sort(np.argsort(self._used, kind="stable")[: len(new)])
        self._constant[places], self._slopes[places], self._used[places] = (
            constants[new],
            slopes[new],
            self._clock,
        )
        self._spread[:, places] = (self._table - self._middle) @ slopes[new, self._links :].T
        self.count = max(self.count, int(places.max(initial=-1)) + 1)

    def at(self, links: Floats) -> tuple[Floats, Floats]:
        """A lower bound on each scenario's cost, and its slopes in the links. Low precision only chooses."""
        heights = self._constant[: self.count] + self._slopes[: self.count, : self._links] @ links
        lifts = (heights - heights.max()).astype(np.float32)
        best: Ints = np.zeros(len(self._table), dtype=np.int64)
        for rows in chunks(len(best), 16 * self.count):
            best[rows] = (self._spread[rows, : self.count] + lifts).argmax(axis=1)
        self._clock += 1
        self._used[best], slopes = self._clock, self._slopes[best]
        offsets = np.einsum("ij,ij->i", slopes[:, self._links :], self._table - self._middle)
        return heights[best] + offsets, slopes[:, : self._links]
