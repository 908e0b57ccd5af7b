"""Mixtures of solutions that each may break some limits: a Dantzig-Wolfe master problem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....ir.arrays import Floats
from ....ir.program import Program, Rows
from ...context import Context
from ...solvers import Goal

_SPARE = 6
"""How many proposals are kept beside those in the best mixture, for each limit."""


@dataclass(frozen=True, eq=False)
class PricedSolution:
    """A solution, its cost, and by how much it breaks each limit."""

    first: Floats
    second: Floats
    cost: float
    excess: Floats


class Mixtures:
    def __init__(self, context: Context) -> None:
        self._context, self._solver = context, context.precise().solver
        self._proposals: list[PricedSolution] = []

    def _table(self) -> tuple[Floats, Floats]:
        """Each proposal's cost above the least, and proposals by limits."""
        costs = np.array([proposal.cost for proposal in self._proposals])
        return costs - costs.min(), np.array([proposal.excess for proposal in self._proposals])

    def _solve(self, cost: Floats, lower: Floats, upper: Floats, *rows: Rows) -> Floats | None:
        program = Program(cost, 0.0, lower, upper, np.zeros(len(cost), bool), Rows.stack(rows, len(cost)))
        return self._solver.solve(program, Goal(self._context.monitor.extended(1.0))).point

    def add(self, proposal: PricedSolution) -> None:
        """Offer the cheapest mixture that keeps the limits, if there is one."""
        self._proposals.append(proposal)
        costs, excess = self._table()
        every, limits = np.arange(len(costs)), np.arange(excess.shape[1])
        kept = Rows.of(len(limits), [(limits, every[:, None], excess)], -np.inf, 0)
        shares = self._solve(
            costs, np.zeros(len(every)), np.ones(len(every)), Rows.of(1, [(0, every, 1.0)], 1, 1), kept
        )
        used = every[:0] if shares is None else np.flatnonzero(shares > 0)
        if shares is not None:
            first, second = np.zeros_like(proposal.first), np.zeros_like(proposal.second)
            for place in used:
                first += shares[place] * self._proposals[place].first
                second += shares[place] * self._proposals[place].second
            self._context.incumbent.offer(first, second)
        self._proposals = [self._proposals[at] for at in np.union1d(used, every[-_SPARE * len(limits) :])]

    def prices(self, least: Floats, most: Floats) -> Floats:
        """The prices in a box at which the cheapest proposal costs most."""
        costs, excess = self._table()
        every, size = np.arange(len(costs)), len(least)
        terms = [(every, size, 1.0), (every[:, None], np.arange(size), -excess)]
        box = np.append(least, -np.inf), np.append(most, np.inf)
        point = self._solve(np.append(np.zeros(size), -1.0), *box, Rows.of(len(every), terms, -np.inf, costs))
        return most if point is None else np.clip(point[:size], least, most)
