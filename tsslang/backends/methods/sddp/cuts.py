"""What is known of one node's future cost: optimality cuts below it, and feasibility cuts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....ir.arrays import Bools, Floats, Ints, chunks
from ....ir.tolerances import ROUNDING


@dataclass(frozen=True, eq=False)
class Cuts:
    """Row k is `future >= intercept[k] + slopes[k] @ state`, with 0 for `future` unless `optimality`.

    `numbers` tell a subproblem which of them it holds already.
    """

    numbers: Ints
    intercept: Floats
    slopes: Floats
    optimality: Bools

    @property
    def bounded(self) -> bool:
        """Whether they bound the future cost at all. Until then a subproblem takes it for 0."""
        return bool(self.optimality.any())


class Future:
    """All cuts of a node. Subproblems get only those that are highest at some state that was visited.

    That is the level-1 selection of de Matos, Philpott and Finardi (2015). A cut that was left out comes
    back when it is highest at a new state. The last stage's nodes are `final`: their future is 0.
    """

    def __init__(self, width: int, final: bool = False) -> None:
        self.final, self.count = final, 0
        self._rows, self._optimality = np.zeros((8, 1 + width)), np.zeros(8, dtype=bool)
        self._visited, self._heights = np.zeros((0, 1 + width)), np.zeros(0)
        self._highest, self._kept = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._selected: Cuts | None = None

    @property
    def bounded(self) -> bool:
        return self.final or self.selected.bounded

    @property
    def selected(self) -> Cuts:
        if self._selected is None:
            numbers = np.union1d(self._kept, self._highest)
            rows = self._rows[numbers]
            self._selected = Cuts(numbers, rows[:, 0], rows[:, 1:], self._optimality[numbers])
        return self._selected

    def value(self, states: Floats) -> Floats:
        """The selected cuts' estimate of the future cost at each state."""
        cuts = self.selected
        heights = states @ cuts.slopes[cuts.optimality].T + cuts.intercept[cuts.optimality]
        return np.asarray(heights.max(axis=1, initial=0.0 if self.final else -np.inf))

    def slope(self, states: Floats) -> Floats:
        """States by their entries: the slope of the highest cut at each."""
        cuts = self.selected
        if not cuts.bounded:
            return np.full(states.shape, 0.0 if self.final else np.nan)
        slopes = cuts.slopes[cuts.optimality]
        return np.asarray(slopes[(states @ slopes.T + cuts.intercept[cuts.optimality]).argmax(axis=1)])

    def improve(self, states: Floats, heights: Floats, slopes: Floats) -> int:
        """Add the cuts through these points that raise the estimate there, and count them."""
        sizes = np.abs(heights) + np.abs(slopes * states).sum(axis=1)
        new = heights > self.value(states) + ROUNDING * sizes
        if new.any():
            start = self._append(states[new], heights[new], slopes[new], optimality=True)
            self._select(np.column_stack([np.ones(new.sum()), states[new]]), start)
        return int(new.sum())

    def exclude(self, states: Floats, excess: Floats, slopes: Floats) -> int:
        """Add the feasibility cuts `excess + slopes @ (state - states) <= 0` that are new, and count them."""
        added = 0
        for state, amount, slope in zip(states, excess, slopes, strict=True):
            size = np.abs(slope).max(initial=0.0) or amount
            limits = self._rows[self._kept[~self._optimality[self._kept]]]
            if (limits[:, 0] + limits[:, 1:] @ state).max(initial=-np.inf) < 0.5 * amount / size:
                number = self._append(state[None], np.array([amount / size]), slope[None] / size, False)
                self._kept, added = np.append(self._kept, number), added + 1
        return added

    def restore(self, intercept: Floats, slopes: Floats, optimality: Bools) -> None:
        """Take saved cuts. The states at which they were highest are not known, so they all stay."""
        start = self._append(np.zeros(slopes.shape), intercept, slopes, optimality)
        self._kept = np.append(self._kept, np.arange(start, self.count))

    def _append(self, states: Floats, heights: Floats, slopes: Floats, optimality: Bools | bool) -> int:
        start, self.count = self.count, self.count + len(states)
        if self.count > len(self._rows):
            self._rows = np.resize(self._rows, (2 * self.count, self._rows.shape[1]))
            self._optimality = np.resize(self._optimality, 2 * self.count)
        self._rows[start : self.count] = np.column_stack([heights - (slopes * states).sum(axis=1), slopes])
        self._optimality[start : self.count], self._selected = optimality, None
        return start

    def _select(self, points: Floats, start: int) -> None:
        """Try the cuts from `start` on at the earlier states, and all cuts at the new ones."""
        heights, highest = self._best(self._visited, np.arange(start, self.count))
        higher = heights > self._heights + ROUNDING * np.abs(heights)
        self._heights[higher], self._highest[higher] = heights[higher], highest[higher]
        heights, highest = self._best(points, np.flatnonzero(self._optimality[: self.count]))
        self._visited = np.vstack([self._visited, points])
        self._heights, self._highest = np.append(self._heights, heights), np.append(self._highest, highest)

    def _best(self, points: Floats, numbers: Ints) -> tuple[Floats, Ints]:
        rows, places = self._rows[numbers], np.zeros(len(points), np.int64)
        for part in chunks(len(points), len(numbers)):
            places[part] = (points[part] @ rows.T).argmax(axis=1)
        return (points * rows[places]).sum(axis=1), numbers[places]
