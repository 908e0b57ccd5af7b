"""Remember each scenario's own optimality cuts, and bound other plans by them without solving.

The master problem sees only sums over groups. Choosing each scenario's highest cut at a plan, and summing
those, gives it the strength of a multi-cut method at the size of an aggregated one.
"""

from __future__ import annotations

import numpy as np

from ...control.tuning import Tuning
from ...ir.arrays import Floats, Ints, chunks
from ...ir.template import Template
from ..recourse.parts import Parts
from .groups import jensen_holds

_SHARED, _OWN = 12_000, 100
"""The most cuts that all scenarios share, and the most that each has of its own."""

_DRAWS = 2_000
"""The most draws of a shared cut."""


def cut_memory(template: Template, parts: Parts, tuning: Tuning) -> SharedCuts | OwnCuts | None:
    """None where there is no room for a useful number of cuts."""
    second, (count, depth), cells = template.second, template.scenarios.table.shape, tuning.memory_cells
    if template.couplings or cells // count < 2 * _OWN:
        return None
    if (
        parts.count == 1
        and jensen_holds(template)
        and not second.link.variable.draw.any()
        and depth <= _DRAWS
    ):
        return SharedCuts(template, min(cells // count, _SHARED))
    room = min(_OWN, cells // 2 // (count * (len(second.links) + parts.count)))
    return OwnCuts(count, room, parts) if room >= 4 else None


class OwnCuts:
    """Each scenario's own cuts, for each part. The least lately used make room."""

    def __init__(self, count: int, room: int, parts: Parts) -> None:
        self._constant = np.full((room, count, parts.count), -np.inf)
        self._subgradients, self._parts = np.zeros((room, count, len(parts.links))), parts
        self._used, self._clock, self._depth = np.zeros(self._constant.shape), 0, 0

    @property
    def ready(self) -> bool:
        return bool(self._used[0].all())

    def learn(self, links: Floats, scenarios: Ints, costs: Floats, subgradients: Floats) -> None:
        places, parts, rows = self._used[:, scenarios].argmin(axis=0), self._parts, scenarios[:, None]
        own = places, rows, np.arange(parts.count)
        self._clock += 1
        self._constant[own], self._used[own] = costs - parts.changes(subgradients, links), self._clock
        self._subgradients[places[:, parts.links], rows, np.arange(len(links))] = subgradients
        self._depth = max(self._depth, int(places.max(initial=-1)) + 1)

    def at(self, links: Floats) -> tuple[Floats, Floats]:
        """Lower bounds on the cost of each scenario's parts, and its subgradients in the links."""
        parts, constant = self._parts, self._constant[: self._depth]
        subgradients = self._subgradients[: self._depth].reshape(constant.size // parts.count, len(links))
        heights = constant + parts.changes(subgradients, links).reshape(constant.shape)
        best, rows = heights.argmax(axis=0), np.arange(heights.shape[1])
        own = best, rows[:, None], np.arange(parts.count)
        self._clock += 1
        self._used[own] = self._clock
        if parts.count == 1:
            return heights[own], self._subgradients[best[:, 0], rows]
        return heights[own], self._subgradients[best[:, parts.links], rows[:, None], np.arange(len(links))]


class SharedCuts:
    """Cuts that serve every scenario, as in stochastic decomposition (Higle and Sen, 1991).

    With fixed recourse and fixed links, the relaxed cost is one convex function of the plan and the draws
    together. So one scenario's cut, `constant + subgradient @ (links, draws)`, bounds all the others.
    """

    def __init__(self, template: Template, room: int) -> None:
        self._table, count = template.scenarios.table, len(template.scenarios)
        self._middle = self._table.mean(axis=0)
        self._links = len(template.second.links)
        self._constant, self._subgradients = np.zeros(room), np.zeros((room, self._links + len(self._middle)))
        self._spread = np.zeros((count, room), dtype=np.float32)
        self._used, self._clock, self.count = np.zeros(room), 0, 0
        self._mixer = np.random.default_rng(0).random(self._subgradients.shape[1])

    @property
    def ready(self) -> bool:
        return self.count > 0

    def learn(self, links: Floats, scenarios: Ints, costs: Floats, subgradients: Floats) -> None:
        """From scenarios solved at one plan; a subgradient is in the links, and then in the draws."""
        offsets = np.einsum("ij,ij->i", subgradients[:, self._links :], self._table[scenarios] - self._middle)
        self._add(costs[:, 0] - subgradients[:, : self._links] @ links - offsets, subgradients)

    def inherit(self, other: SharedCuts) -> None:
        """Take over the cuts of a run on a sample."""
        order = np.argsort(-other._used[: other.count], kind="stable")[: len(self._used) // 2]
        subgradients = other._subgradients[order]
        self._add(
            other._constant[order] + subgradients[:, self._links :] @ (self._middle - other._middle),
            subgradients,
        )

    def _add(self, constants: Floats, subgradients: Floats) -> None:
        """Keep the distinct new cuts, the most frequent first, in place of the least lately used."""
        keys = np.concatenate(
            [part @ self._mixer for part in (self._subgradients[: self.count], subgradients)]
        )
        _, new, counts = np.unique(keys.round(9), return_index=True, return_counts=True)
        new = new[np.argsort(-counts, kind="stable")] - self.count
        new = new[new >= 0][: len(self._used) // 2]
        self._clock += 1
        places = np.sort(np.argsort(self._used, kind="stable")[: len(new)])
        self._constant[places], self._subgradients[places], self._used[places] = (
            constants[new],
            subgradients[new],
            self._clock,
        )
        self._spread[:, places] = (self._table - self._middle) @ subgradients[new, self._links :].T
        self.count = max(self.count, int(places.max(initial=-1)) + 1)

    def at(self, links: Floats) -> tuple[Floats, Floats]:
        """A lower bound on each scenario's cost, and a subgradient. Single precision only picks the cut."""
        heights = self._constant[: self.count] + self._subgradients[: self.count, : self._links] @ links
        lifts = (heights - heights.max()).astype(np.float32)
        best: Ints = np.zeros(len(self._table), dtype=np.int64)
        for rows in chunks(len(best), 16 * self.count):
            best[rows] = (self._spread[rows, : self.count] + lifts).argmax(axis=1)
        self._clock += 1
        self._used[best], subgradients = self._clock, self._subgradients[best]
        offsets = np.einsum("ij,ij->i", subgradients[:, self._links :], self._table - self._middle)
        return (heights[best] + offsets)[:, None], subgradients[:, : self._links]


CutMemory = SharedCuts | OwnCuts
