"""Rules that end a method's step. They count iterations and nodes, so a run does not depend on the clock."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..context import Context


@dataclass
class Effort:
    """What a step may spend, as a callable that says when it is over. It counts from its first call.

    It is over after so many `iterations` or `nodes`. `branching` counts only the iterations after the root,
    and a sixth of them while there is no solution. From `stall` nodes on, each doubling of the nodes must
    halve the gap.
    """

    iterations: float = math.inf
    nodes: float = math.inf
    branching: float = math.inf
    stall: float = math.inf

    def __post_init__(self) -> None:
        self._began: tuple[int, int] | None = None
        self._gap = math.inf

    def __call__(self, context: Context) -> bool:
        log, bounds = context.log, context.bounds
        self._began = self._began or (log.iterations, log.nodes)
        iterations, nodes = log.iterations - self._began[0], log.nodes - self._began[1]
        if iterations >= self.iterations or nodes >= self.nodes:
            return True
        if nodes > 1 and iterations >= self.branching / (1 if bounds.upper < math.inf else 6):
            return True
        if nodes <= self.stall:
            return False
        before, self._gap, self.stall = self._gap, bounds.upper - bounds.lower, 2 * nodes
        return not (self._gap <= before / 2 and self._gap < math.inf)

    def __str__(self) -> str:
        limits = {"iterations": min(self.iterations, self.branching), "nodes": self.nodes}
        parts = [f"for up to {limit:,} {name}" for name, limit in limits.items() if limit < math.inf]
        return " and ".join([*parts, *["while branching keeps halving the gap"] * (self.stall < math.inf)])
