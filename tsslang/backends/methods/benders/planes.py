"""Remember the plane that each solve puts below a scenario's cost, and bound other plans without solving.

The master problem sees only sums over groups. Choosing each scenario's highest plane at a plan, and
summing those, gives it the strength of a cut for every scenario at the size of a cut for every group.
"""

from __future__ import annotations

import numpy as np

from ....ir.arrays import Floats, Ints, chunks
from ....ir.template import Template
from ...recourse.parts import Parts
from .groups import jensen_holds

_CELLS = 12_000_000
"""The most planes times scenarios."""

_PLANES, _OWN = 12_000, 100


def planes_for(template: Template, parts: Parts) -> SharedPlanes | OwnPlanes | None:
    second, (count, depth) = template.second, template.scenarios.table.shape
    if template.couplings or count > 60_000:
        return None
    if parts.count == 1 and jensen_holds(template) and not second.link.variable.draw.any() and depth <= 2_000:
        return SharedPlanes(template)
    room = min(_OWN, _CELLS // 2 // (count * (len(second.links) + parts.count)))
    return OwnPlanes(count, room, parts) if room >= 4 else None


class OwnPlanes:
    """Each scenario's own planes, for each part. The least lately used make room."""

    def __init__(self, count: int, room: int, parts: Parts) -> None:
        self._constant = np.full((room, count, parts.count), -np.inf)
        self._slopes, self._parts = np.zeros((room, count, len(parts.links))), parts
        self._used, self._clock, self._depth = np.zeros(self._constant.shape), 0, 0

    @property
    def ready(self) -> bool:
        return bool(self._used[0].all())

    def learn(self, links: Floats, scenarios: Ints, costs: Floats, slopes: Floats) -> None:
        places, parts, rows = self._used[:, scenarios].argmin(axis=0), self._parts, scenarios[:, None]
        own = places, rows, np.arange(parts.count)
        self._clock += 1
        self._constant[own], self._used[own] = costs - parts.changes(slopes, links), self._clock
        self._slopes[places[:, parts.links], rows, np.arange(len(links))] = slopes
        self._depth = max(self._depth, int(places.max(initial=-1)) + 1)

    def at(self, links: Floats) -> tuple[Floats, Floats]:
        """Lower bounds on the cost of each scenario's parts, and its slopes in the links."""
        parts, constant = self._parts, self._constant[: self._depth]
        slopes = self._slopes[: self._depth].reshape(constant.size // parts.count, len(links))
        heights = constant + parts.changes(slopes, links).reshape(constant.shape)
        best, rows = heights.argmax(axis=0), np.arange(heights.shape[1])
        own = best, rows[:, None], np.arange(parts.count)
        self._clock += 1
        self._used[own] = self._clock
        if parts.count == 1:
            return heights[own], self._slopes[best[:, 0], rows]
        return heights[own], self._slopes[best[:, parts.links], rows[:, None], np.arange(len(links))]


class SharedPlanes:
    """With fixed recourse and fixed links, the relaxed cost is one convex function of the plan and the draws
    together. So a plane from one scenario, `constant + slopes @ (links, draws)`, bounds all the others."""

    def __init__(self, template: Template) -> None:
        self._table, count = template.scenarios.table, len(template.scenarios)
        self._middle = self._table.mean(axis=0)
        room, self._links = int(np.clip(_CELLS // count, 1, _PLANES)), len(template.second.links)
        self._constant, self._slopes = np.zeros(room), np.zeros((room, self._links + len(self._middle)))
        self._spread = np.zeros((count, room), dtype=np.float32)
        self._used, self._clock, self.count = np.zeros(room), 0, 0
        self._mixer = np.random.default_rng(0).random(self._slopes.shape[1])

    @property
    def ready(self) -> bool:
        return self.count > 0

    def learn(self, links: Floats, scenarios: Ints, costs: Floats, slopes: Floats) -> None:
        """From scenarios solved at one plan; `slopes` has a column for each link, and then for each draw."""
        offsets = np.einsum("ij,ij->i", slopes[:, self._links :], self._table[scenarios] - self._middle)
        self._add(costs[:, 0] - slopes[:, : self._links] @ links - offsets, slopes)

    def inherit(self, other: SharedPlanes) -> None:
        order = np.argsort(-other._used[: other.count], kind="stable")[: len(self._used) // 2]
        slopes = other._slopes[order]
        self._add(other._constant[order] + slopes[:, self._links :] @ (self._middle - other._middle), slopes)

    def _add(self, constants: Floats, slopes: Floats) -> None:
        keys = np.concatenate([part @ self._mixer for part in (self._slopes[: self.count], slopes)])
        _, new, counts = np.unique(keys.round(9), return_index=True, return_counts=True)
        new = new[np.argsort(-counts, kind="stable")] - self.count
        new = new[new >= 0][: len(self._used) // 2]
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
        return (heights[best] + offsets)[:, None], slopes[:, : self._links]


Planes = SharedPlanes | OwnPlanes
