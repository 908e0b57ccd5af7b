"""Branch and bound, best bound first. A method brings its own rules for bounding and branching."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from ...ir.arrays import Floats
from ...ir.tolerances import INTEGRALITY, NOISE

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

    def fix_by_reduced_costs(self, reduced: Floats, room: float) -> None:
        """Drop the integer values at which the relaxation's optimum would rise by more than `room`."""
        if 0 < room < math.inf:
            reach = np.floor(room / np.maximum(np.abs(reduced), NOISE * room) + INTEGRALITY)
            lower, upper = self.lower, self.upper
            self.upper = np.where(
                (reduced > INTEGRALITY) & np.isfinite(lower), np.minimum(upper, lower + reach), upper
            )
            self.lower = np.where(
                (reduced < -INTEGRALITY) & np.isfinite(upper), np.maximum(lower, upper - reach), lower
            )


class Tree(Generic[T]):
    """The open nodes, and the least bound of the closed ones.

    `cutoff` gives the bound from which a node cannot hold a better solution. A search plunges into a child
    while its bound is within the share `plunge` of the way from the best open node's to the cutoff.
    """

    def __init__(self, cutoff: Callable[[], float], *nodes: Node[T], plunge: float = 0.0) -> None:
        self._cutoff, self._plunge, self._pushed = cutoff, plunge, 0
        self._open: list[tuple[float, int, Node[T]]] = []
        self._diving: Node[T] | None = None
        self._floor, self._deepest = math.inf, 0
        self.replace(None, nodes)

    def __len__(self) -> int:
        return len(self._open)

    @property
    def next_bound(self) -> float:
        """The least bound of the nodes that wait."""
        return self._open[0][0] if self._open else math.inf

    @property
    def bound(self) -> float:
        """Of all nodes but one that is being visited. It is infinite if they are all infeasible."""
        return min(self._floor, self.next_bound, self._diving.bound if self._diving else math.inf)

    @property
    def plunging(self) -> bool:
        return self._diving is not None

    def push(self, node: Node[T]) -> None:
        if node.bound >= self._cutoff():
            self.close(node)
        else:
            self._pushed += 1
            heapq.heappush(self._open, (node.bound, -self._pushed, node))

    def close(self, node: Node[T]) -> None:
        """Search a node no further. Its bound still counts."""
        self._floor = min(self._floor, node.bound)

    def replace(self, node: Node[T] | None, children: Sequence[Node[T]]) -> None:
        """Put children in a visited node's place, or close it if it has none."""
        for child in children:
            self.push(child)
        if node and not children:
            self.close(node)

    def take_all(self) -> list[Node[T]]:
        """Remove the nodes that wait, to deal them out anew."""
        nodes, self._open = [entry[2] for entry in self._open], []
        return nodes

    def search(
        self,
        visit: Callable[[Node[T]], Node[T] | None],
        prove: Callable[[float], None] = lambda _: None,
        more: Callable[[], bool] = lambda: True,
    ) -> bool:
        """Visit nodes while `more` allows, and say whether any are left that could raise the bound.

        `visit` pushes, replaces or closes its node, or returns it or a child to go on with. `prove` hears
        of the bound. A node that was closed below the cutoff caps the bound, so the search ends there.
        """
        while True:
            prove(self.bound)
            if self._diving is None and self.next_bound >= min(self._cutoff(), self._floor):
                return False
            if not more():
                return True
            node, self._diving = self._diving, None
            if node is None:
                node = heapq.heappop(self._open)[2]
                self._deepest = node.depth + 3 * len(node.lower) + 20  # unbounded integers have no bottom
            if (following := visit(node)) and self._worth_diving(following):
                self._diving = following
            elif following:
                self.push(following)

    def _worth_diving(self, node: Node[T]) -> bool:
        least, cutoff = min(self.next_bound, node.bound), self._cutoff()
        near = cutoff == math.inf or node.bound <= least + self._plunge * (cutoff - least)
        return near and node.bound < cutoff and node.depth <= self._deepest
