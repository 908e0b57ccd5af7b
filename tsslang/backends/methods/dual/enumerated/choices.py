"""Solutions of the blocks, each with its cost and the box of tenders in which it is feasible."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .....ir.arrays import Bools, Floats, Ints, marked, ranges
from .....ir.tolerances import FEASIBILITY

SLACK = 0.1 * FEASIBILITY
"""By how much a tender may lie outside a choice's box."""

_PAIRS = 1 << 20
"""The pairs of choices that are compared at a time."""


@dataclass(frozen=True, eq=False)
class Choices:
    """Sorted by `block`, then by `cost`. Choice i needs `low[i] <= sides[seen[i]]`.

    The *sides* are the tenders, and then the tenders negated, so that every need is a lower limit. A block
    with fewer needs than others has -inf for the rest. `number` is a choice's place in the full list.
    """

    number: Ints
    block: Ints
    cost: Floats
    seen: Ints
    low: Floats

    def __len__(self) -> int:
        return len(self.number)

    def take(self, kept: Ints | Bools) -> Choices:
        return Choices(self.number[kept], self.block[kept], self.cost[kept], self.seen[kept], self.low[kept])

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.block, prepend=-1))

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.starts, append=len(self))

    @cached_property
    def place(self) -> Ints:
        """Each choice's block, numbered among those that are here."""
        return np.repeat(np.arange(len(self.starts)), self.counts)

    def met(self, sides: Floats) -> Bools:
        return np.asarray((self.low <= sides[self.seen] + SLACK).all(axis=1))

    def cheapest(self, sides: Floats) -> Ints:
        """Each block's best choice at these sides, or `len(self)` if it has none."""
        return np.minimum.reduceat(np.where(self.met(sides), np.arange(len(self)), len(self)), self.starts)

    def raised(self, least: Floats) -> Choices:
        """As they are where the sides are known to be at least this."""
        return replace(self, low=np.maximum(self.low, least[self.seen]))

    def undominated(self) -> Choices:
        """Without the choices that need no less than an earlier one."""
        if self.low.shape[1] == 1:  # ranks that fall from block to block, so one running minimum serves all
            ranks = np.unique(self.low[:, 0], return_inverse=True)[1] - self.place * len(self)
            return self.take(np.diff(np.minimum.accumulate(ranks), prepend=len(self)) < 0)
        earlier = np.arange(len(self)) - self.starts[self.place]
        edges = np.flatnonzero(np.diff(np.cumsum(earlier) // _PAIRS)) + 1
        beaten, columns = np.zeros(len(self), dtype=bool), np.ascontiguousarray(self.low.T)
        for own in np.split(np.arange(len(self)), edges):
            later, other = np.repeat(own, earlier[own]), ranges(own - earlier[own], earlier[own])
            for low in columns:
                kept = low[other] <= low[later]
                later, other = later[kept], other[kept]
            beaten |= marked(later, len(self))
        return self.take(~beaten)
