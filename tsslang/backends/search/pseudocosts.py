"""Pseudocost branching, with strong branching on the columns that have no record yet."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...ir.arrays import Floats, Ints
from ...ir.tolerances import fractional

_PROBES = 6
"""How many columns without a record are tried out at one node."""


@dataclass(frozen=True)
class Branch:
    """One value moves up or down by `distance`, to an integer."""

    place: int
    up: bool
    distance: float

    @staticmethod
    def both(place: int, value: float) -> tuple[Branch, Branch]:
        return Branch(place, False, value % 1), Branch(place, True, 1 - value % 1)


class Pseudocosts:
    def __init__(self, size: int) -> None:
        self._gains, self._counts = np.zeros((2, size)), np.zeros((2, size))

    def learn(self, branch: Branch, gain: float) -> None:
        if math.isfinite(gain):
            self._gains[int(branch.up), branch.place] += max(gain, 0.0) / max(branch.distance, 1e-3)
        self._counts[int(branch.up), branch.place] += 1

    def estimate(self, branch: Branch) -> float:
        at = int(branch.up), branch.place
        return float(branch.distance * self._gains[at] / max(1.0, self._counts[at]))

    def cheaper_first(self, values: Floats, probe: Callable[[Branch], float]) -> list[Branch]:
        """The two branches on the best fractional value, led by the one that promises to cost less."""
        return sorted(self.choose(np.flatnonzero(fractional(values)), values, probe), key=self.estimate)

    def choose(self, places: Ints, values: Floats, probe: Callable[[Branch], float]) -> tuple[Branch, Branch]:
        """The branches down and up on the best of `places`. `probe` gives the gain of one branch."""
        distances = np.stack([values[places] % 1, 1 - values[places] % 1])
        if len(places) > 1:
            ranked = places[np.argsort(-self._scores(places, distances), kind="stable")]
            for place in ranked[self._counts[:, ranked].min(axis=0) == 0][:_PROBES].tolist():
                for branch in Branch.both(place, values[place]):
                    self.learn(branch, probe(branch))
        place = int(places[np.argmax(self._scores(places, distances))])
        return Branch.both(place, values[place])

    def _scores(self, places: Ints, distances: Floats) -> Floats:
        counts = self._counts[:, places]
        usual = (self._gains.sum(axis=1, keepdims=True) + 1e-9) / (
            self._counts.sum(axis=1, keepdims=True) + 1
        )
        rates = np.where(counts > 0, self._gains[:, places] / np.maximum(counts, 1), usual)
        return np.asarray(np.maximum(rates * distances, 1e-4 * usual.max() * distances).prod(axis=0))

    def fork(self) -> Pseudocosts:
        return copy.deepcopy(self)

    def merge(self, forks: Sequence[Pseudocosts]) -> None:
        """Add what each fork has learnt since."""
        self._gains += sum(fork._gains - self._gains for fork in forks)
        self._counts += sum(fork._counts - self._counts for fork in forks)
