"""Choose what to branch on, by the gains that each column has brought so far (pseudo-costs)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...ir.arrays import Floats, Ints

_PROBES = 6
"""How many columns without a record are tried out at one node."""


class Pseudocosts:
    def __init__(self, size: int) -> None:
        self._gains, self._counts = np.zeros((2, size)), np.zeros((2, size))

    def learn(self, place: int, up: bool, distance: float, gain: float) -> None:
        if math.isfinite(gain):
            self._gains[int(up), place] += max(gain, 0.0) / max(distance, 1e-3)
        self._counts[int(up), place] += 1

    def choose(self, places: Ints, values: Floats, probe: Callable[[int, bool], float]) -> int:
        """The position among `places` of the best one. `probe` gives the gain of one branch."""
        distances = np.stack([values - np.floor(values), np.ceil(values) - values])
        if len(places) > 1:
            ranked = np.argsort(-self._scores(places, distances), kind="stable")
            for at in ranked[self._counts[:, places[ranked]].min(axis=0) == 0][:_PROBES]:
                for up in (False, True):
                    self.learn(places[at], up, distances[int(up), at], probe(at, up))
        return int(np.argmax(self._scores(places, distances)))

    def _scores(self, places: Ints, distances: Floats) -> Floats:
        counts = self._counts[:, places]
        usual = (self._gains.sum(axis=1, keepdims=True) + 1e-9) / (
            self._counts.sum(axis=1, keepdims=True) + 1
        )
        rates = np.where(counts > 0, self._gains[:, places] / np.maximum(counts, 1), usual)
        return np.asarray(np.maximum(rates * distances, 1e-4 * usual.max() * distances).prod(axis=0))
