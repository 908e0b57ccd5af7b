"""Cuts `slopes @ x >= need[s]`, which hold in each scenario s that is not given up, and their rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ....ir.arrays import Bools, Floats, Ints, marked
from ....ir.program import Rows
from ....ir.risk import spare
from ....ir.tolerances import FEASIBILITY

_SLACK = 0.1 * FEASIBILITY
"""A cut, whose largest slope is 1, counts as met within this share of its size."""

_DIVISORS = 6
"""The slopes of a cut that are tried as the unit of its rounding."""


class MixingPool:
    """A cut keeps only the needs that may be missed: the largest, down to the quantile that cannot.

    Row c of `_levels` falls to that quantile, and level k is the need of scenario `_owners[c, k]`. The plan
    has only the linking columns here, and `binary` marks those that are 0 or 1.
    """

    def __init__(self, probability: Floats, mass: float, binary: Bools) -> None:
        self._probability, self._mass, self._binary = probability, spare(mass), binary
        self._likely = np.flatnonzero(probability > 0)
        self._depth = int(np.searchsorted(np.cumsum(np.sort(probability[self._likely])), self._mass, "right"))
        self._count, self._seen = 0, set[bytes]()
        self._slopes, self._levels = np.zeros((64, len(binary))), np.zeros((64, self._depth + 1))
        self._owners, self._rounded = np.zeros((64, self._depth), np.int64), np.zeros(64, dtype=bool)

    def __len__(self) -> int:
        return self._count

    def add(self, slopes: Floats, needs: Floats) -> None:
        """Cuts by links, and cuts by scenarios."""
        order = self._likely[np.argsort(-needs[:, self._likely], axis=1, kind="stable")[:, : self._depth + 1]]
        levels = np.take_along_axis(needs, order, axis=1)
        place = (np.cumsum(self._probability[order], axis=1) <= self._mass).sum(axis=1, keepdims=True)
        levels = np.maximum(levels, np.take_along_axis(levels, place, axis=1))
        self._keep(slopes, levels, order[:, :-1], rounded=False)

    def _keep(self, slopes: Floats, levels: Floats, owners: Ints, rounded: bool) -> None:
        covering = np.all((slopes == 0) | self._binary & (slopes > 0), axis=1)
        slopes = np.where(covering[:, None], np.minimum(slopes, np.maximum(levels[:, :1], 0)), slopes)
        size = np.abs(slopes).max(axis=1, keepdims=True, initial=0)
        slopes, levels = (own / np.where(size > 0, size, 1.0) for own in (slopes, levels))
        for cut in zip(slopes, levels, owners, strict=True):
            key = np.concatenate(cut).astype(np.float32).tobytes()
            if key in self._seen:
                continue
            self._seen.add(key)
            if self._count == len(self._slopes):
                self._slopes, self._levels = _doubled(self._slopes), _doubled(self._levels)
                self._owners, self._rounded = _doubled(self._owners), _doubled(self._rounded)
            at, self._count = self._count, self._count + 1
            self._slopes[at], self._levels[at], self._owners[at], self._rounded[at] = *cut, rounded

    def _reached(self, plan: Floats) -> Floats:
        reached = self._slopes[: self._count] @ plan
        return np.asarray(reached + _SLACK * (1 + np.abs(reached)))

    def failing(self, plan: Floats) -> Bools | None:
        """The scenarios that the cuts rule out at a plan, or None if those are too many."""
        missed = self._reached(plan)[:, None] < self._levels[: self._count]
        failing = marked(self._owners[: self._count][missed[:, :-1]], len(self._probability))
        return None if missed[:, -1].any() or self._probability[failing].sum() > self._mass else failing

    def hardest(self, plan: Floats) -> Ints:
        """The scenarios of positive probability, by how near the cuts come to ruling them out."""
        levels, room = self._levels[: self._count, :-1], np.full(len(self._probability), np.inf)
        margins = (self._reached(plan)[:, None] - levels) / (1 + np.abs(levels))
        np.minimum.at(room, self._owners[: self._count].ravel(), margins.ravel())
        return np.asarray(self._likely[np.argsort(room[self._likely], kind="stable")])

    def _stars(self, levels: Floats, owners: Ints, given_up: Floats) -> tuple[Floats, Floats]:
        """What the strongest mixing inequality of each cut asks at these z, and their running least."""
        least = np.minimum.accumulate(given_up[owners], axis=1)
        return levels[:, 0] + (np.diff(levels, axis=1) * least).sum(axis=1), least

    def separate(self, plan: Floats, given_up: Floats, most: int, margin: float = 0.0) -> Rows | None:
        """The rows, over the links and then z, that a point breaks furthest, and by more than `margin`."""
        reached = self._reached(plan)
        near = np.flatnonzero(reached < self._levels[: self._count, 0])
        asked, least = self._stars(self._levels[near], self._owners[near], given_up)
        broken = np.flatnonzero(asked - reached[near] > margin)
        if not len(broken):
            return None
        cuts = near[broken]
        depth = (asked[broken] - reached[cuts]) / (1e-9 + np.linalg.norm(self._slopes[cuts], axis=1))
        chosen = np.argsort(-depth, kind="stable")[:most]
        return self._rows(cuts[chosen], least[broken[chosen]])

    def _rows(self, cuts: Ints, least: Floats) -> Rows:
        """Each level's drop goes to the scenario, at or above it, whose z is least."""
        levels, slopes, count = self._levels[cuts], self._slopes[cuts], len(cuts)
        records = np.diff(least, axis=1, prepend=np.inf) < 0
        leader = np.maximum.accumulate(records * np.arange(self._depth), axis=1)
        dense = np.zeros((count, len(self._probability)))
        owners = np.take_along_axis(self._owners[cuts], leader, axis=1)
        np.add.at(dense, (np.arange(count)[:, None], owners), -np.diff(levels, axis=1))
        return Rows(sparse.csr_array(np.hstack([slopes, dense])), levels[:, 0], np.full(count, np.inf))

    def round(self, plan: Floats, given_up: Floats, most: int) -> None:
        """Add mixed-integer roundings of the cuts on binaries that are tightest at a point, where they cut.

        The rounding function F is subadditive, so `F(slopes) @ x >= F(need)` in every scenario.
        """
        count, split = self._count, (plan > 1e-3) & (plan < 1 - 1e-3)
        reached = self._reached(plan)
        near = np.flatnonzero((reached < self._levels[:count, 0] + 0.5) & ~self._rounded[:count])
        near = near[
            ~self._slopes[near][:, ~self._binary].any(axis=1) & self._slopes[near][:, split].any(axis=1)
        ]
        asked, least = self._stars(self._levels[near], self._owners[near], given_up)
        chosen = np.argsort(reached[near] - asked, kind="stable")[:most]
        if not len(chosen):
            return
        cuts = near[chosen]
        slopes, levels, owners = self._slopes[cuts], self._levels[cuts], self._owners[cuts]
        aim = (least[chosen] >= 0.5).sum(axis=1)
        units = np.sort(np.abs(slopes) * split, axis=1)[:, -_DIVISORS:]
        trials = [_rounded(slopes, levels, aim, units, plan > high) for high in (0.4, 0.7, 0.99)]
        slopes, levels = (np.concatenate(own, axis=1) for own in zip(*trials, strict=True))
        drops = np.einsum("cuk,ck->cu", np.diff(levels, axis=2), least[chosen])
        depth = (levels[:, :, 0] + drops - slopes @ plan) / (1e-9 + np.linalg.norm(slopes, axis=2))
        best = depth.argmax(axis=1)
        own = np.flatnonzero(depth.max(axis=1) > 0.02)
        self._keep(slopes[own, best[own]], levels[own, best[own]], owners[own], rounded=True)


def _doubled(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([values, values])


def _rounded(
    slopes: Floats, levels: Floats, aim: Ints, units: Floats, flipped: Bools
) -> tuple[Floats, Floats]:
    """Cuts by units by links, and by levels. The binaries that are `flipped` count down from 1."""
    units = np.where(units > 1e-3, units, 1.0)[:, :, None]
    sign, levels = np.where(flipped, -1.0, 1.0), levels - (slopes @ flipped)[:, None]
    part = np.take_along_axis(levels, aim[:, None], axis=1)[:, None, :] / units % 1
    part = np.where(part > 0.01, part, 1.0)

    def round_up(values: Floats) -> Floats:
        scaled = values[:, None, :] / units
        return np.asarray(np.floor(scaled) + np.minimum(scaled % 1 / part, 1))

    rounded = sign * round_up(sign * slopes)
    return rounded, round_up(levels - 10 * _SLACK * np.abs(levels)) + (rounded @ flipped)[:, :, None]
