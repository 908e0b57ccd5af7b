"""The open nodes of a branch-and-bound search, best bound first."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from ...ir.arrays import Floats
from ..verify.ledger import Ledger

T = TypeVar("T")


@dataclass(eq=False)
class Node(Generic[T]):
    """A box of first-stage values, a bound that is proven in it, and what the method knows of it."""

    lower: Floats
    upper: Floats
    bound: float
    state: T
    depth: int = 0

    def child(self, place: int, lower: float = -math.inf, upper: float = math.inf) -> Node[T]:
        """The part in which one value lies within a further range."""
        low, high = np.array(self.lower), np.array(self.upper)
        low[place], high[place] = max(low[place], lower), min(high[place], upper)
        return replace(self, lower=low, upper=high, depth=self.depth + 1)

    def branched(self, place: int, up: bool, values: Floats) -> Node[T]:
        """The part on one side of a fractional value."""
        value = values[place]
        return self.child(place, lower=math.ceil(value)) if up else self.child(place, upper=math.floor(value))

    def narrow(self, slopes: Floats, room: float) -> None:
        """Drop the integers at which reduced costs raise the relaxation's optimum by more than `room`."""
        if room < math.inf:
            reach = np.floor(room / np.maximum(np.abs(slopes), 1e-300 + 1e-12 * room) + 1e-6)
            lower, upper = self.lower, self.upper
            self.upper = np.where(
                (slopes > 1e-6) & np.isfinite(lower), np.minimum(upper, lower + reach), upper
            )
            self.lower = np.where(
                (slopes < -1e-6) & np.isfinite(upper), np.maximum(lower, upper - reach), lower
            )


class Tree(Generic[T]):
    """Every node that is taken must be pushed again, replaced by its children, or closed."""

    def __init__(self, ledger: Ledger, root: Node[T]) -> None:
        self._ledger, self._pushed = ledger, 0
        self._open: list[tuple[float, int, Node[T]]] = []
        self._floor = math.inf
        self.push(root)

    def __len__(self) -> int:
        return len(self._open)

    @property
    def bound(self) -> float:
        """The least bound of the open and the closed nodes. It is infinite if they are all infeasible."""
        return min(self._floor, self.next_bound)

    @property
    def next_bound(self) -> float:
        """The least bound of the open nodes."""
        return self._open[0][0] if self._open else math.inf

    def push(self, node: Node[T]) -> None:
        if node.bound >= self._ledger.cutoff:
            self.close(node)
        else:
            self._pushed += 1
            heapq.heappush(self._open, (node.bound, -self._pushed, node))

    def close(self, node: Node[T]) -> None:
        """Search a node no further. Its bound still counts."""
        self._floor = min(self._floor, node.bound)

    def take(self) -> Node[T] | None:
        """The open node with the least bound, if it can still matter. No other node may be out."""
        self._ledger.prove(self.bound)
        if not self._open or self._open[0][0] >= self._ledger.cutoff:
            return None
        return heapq.heappop(self._open)[2]
