"""The bundle of the blocks' proposals, which models the Lagrangian dual, and the proximal step on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ....control.monitor import Monitor
from ....ir.arrays import Bools, Floats, Ints, join_floats, join_ints, ranges, totals
from ....ir.program import Curves, Program, Rows
from ....ir.tolerances import ACCURACY, FEASIBILITY, ROUNDING
from ...context import Undecided
from ...solvers import Goal, State, interior
from .blocks import Blocks
from .master import DualMaster

UNUSED, _IDLE = 1e-5, 12
"""The weight below which a proposal counts as unused, and the steps for which it is then kept."""


@dataclass(frozen=True, eq=False)
class Bundle:
    """Each row of `proposals` is a proposal of the block `owner`, or a `ray` of it. Zeros are stored too."""

    layout: Blocks
    proposals: sparse.csr_array
    owner: Ints
    ray: Bools
    idle: Ints

    @staticmethod
    def empty(layout: Blocks) -> Bundle:
        none = join_ints([])
        return Bundle(layout, sparse.csr_array((0, len(layout.kind))), none, none > 0, none)

    def plus(self, blocks: Ints, proposals: Sequence[Floats], ray: bool = False) -> Bundle:
        starts, old = self.layout.starts, self.proposals
        sizes = np.diff(starts)[blocks]
        entries = (
            join_floats([old.data, *proposals]),
            join_ints([old.indices, ranges(starts[blocks], sizes)]),
            join_ints([old.indptr, old.nnz + np.cumsum(sizes)]),
        )
        return Bundle(
            self.layout,
            sparse.csr_array(entries, shape=(len(self.owner) + len(blocks), old.shape[1])),
            join_ints([self.owner, blocks]),
            np.append(self.ray, np.full(len(blocks), ray)),
            join_ints([self.idle, np.zeros(len(blocks))]),
        )

    def _where(self, kept: Bools) -> Bundle:
        rows = np.flatnonzero(kept)
        return Bundle(self.layout, self.proposals[rows], self.owner[rows], self.ray[rows], self.idle[rows])

    @property
    def row(self) -> Ints:
        """The row of each stored number."""
        return np.repeat(np.arange(len(self.owner)), np.diff(self.proposals.indptr))

    def within(self, lower: Floats, upper: Floats) -> Bundle:
        """The proposals whose copies lie in a box, and the rays that never leave it."""
        copied = self.layout.copied[self.proposals.indices]
        columns, values = self.layout.target[self.proposals.indices[copied]], self.proposals.data[copied]
        row = self.row[copied]
        low, high = (
            np.where(self.ray[row] & np.isfinite(side[columns]), 0.0, side[columns])
            for side in (lower, upper)
        )
        outside = (values < low - ROUNDING) | (values > high + ROUNDING)
        return self._where(totals(row, outside, len(self.owner)) == 0)

    def aged(self, weights: Floats) -> Bundle:
        idle = np.where((weights > UNUSED) | self.ray, 0, self.idle + 1)
        return replace(self, idle=idle)._where(idle <= _IDLE)

    def cheapest(self, prices: Floats) -> Floats:
        """The cost of each block's cheapest proposal, which is infinite if it has none."""
        least = np.full(len(self.layout), np.inf)
        np.minimum.at(least, self.owner[~self.ray], (self.proposals @ prices)[~self.ray])
        return least

    def spread(self) -> Floats:
        """For each entry of a proposal, how far apart its values lie among all the blocks."""
        layout = self.layout
        group = np.where(layout.copied, layout.target, len(layout.template.first) + 1 + layout.kind)
        points = ~self.ray[self.row]
        groups, values = group[self.proposals.indices[points]], self.proposals.data[points]
        low, high = np.full(group.max() + 1, np.inf), np.full(group.max() + 1, -np.inf)
        np.minimum.at(low, groups, values)
        np.maximum.at(high, groups, values)
        size = np.maximum(np.abs(low), np.abs(high))
        return np.asarray(
            np.where(high - low > FEASIBILITY * (1 + size), high - low, np.maximum(1, 0.1 * size))[group]
        )


@dataclass(frozen=True, eq=False)
class ProximalStep:
    """New prices, and the dual value that the bundle promises for them.

    `weights` mix each block's proposals so that they come near the master's `plan`.
    """

    prices: Floats
    promise: float
    plan: Floats
    weights: Floats


def proximal_step(
    master: DualMaster,
    box: tuple[Floats, Floats],
    bundle: Bundle,
    centre: Floats,
    reach: float,
    monitor: Monitor,
) -> ProximalStep | None:
    """Maximise the bundle's model of the dual, less a penalty on the distance from `centre`.

    This solves the dual of that program: a mix of proposals may miss its target, at the centre's price plus a
    square. `reach` is about what it costs when every block misses by the whole spread of one entry.
    """
    layout, spread = bundle.layout, bundle.spread()
    answer = master.generate(
        lambda: interior(_mixing(master.within(*box), bundle, centre, spread, reach), Goal(monitor))
    )
    if answer.state is State.UNBOUNDED and (bundle.ray.any() or not layout.copied.all()):
        raise Undecided("the scenarios share an improving ray")
    if answer.point is None or answer.duals is None:
        return None
    base = master.program
    point, weights = answer.point[: len(base)], answer.point[len(base) :][: len(bundle.owner)]
    prices = tidied(layout, -answer.duals[len(base.rows) :][: len(centre)] / spread, spread)
    promise = base.cost @ point + base.offset - prices @ point[layout.target] + bundle.cheapest(prices).sum()
    return ProximalStep(prices, float(promise), point[: len(layout.template.first)], weights)


def tidied(layout: Blocks, prices: Floats, spread: Floats | float = 1.0) -> Floats:
    """Without rounding errors, since a cost next to 0 can mislead a solver into a false bound."""
    prices = np.where(layout.copied, prices, np.maximum(prices, 0))
    effect = np.abs(prices) * spread / layout.weight[layout.owner]
    prices = np.where(effect > ACCURACY * effect.max(), prices, 0.0)
    return np.where(layout.settled, layout.probability[layout.owner], prices)


def _mixing(base: Program, bundle: Bundle, centre: Floats, spread: Floats, reach: float) -> Program:
    layout, proposals = bundle.layout, bundle.proposals
    entries, free = np.arange(len(centre)), np.flatnonzero(~layout.settled)
    program, weights = base.with_columns(len(bundle.owner), lower=0)
    program, misses = program.with_columns(len(free), (centre * spread)[free])
    program, squares = program.with_columns(len(free), reach * layout.weight[layout.owner[free]], lower=0)
    terms = [
        (join_ints([proposals.indices]), weights[bundle.row], proposals.data / spread[proposals.indices]),
        (entries, layout.target, -1 / spread),
        (free, misses, -np.ones(1)),
    ]
    agreement = Rows.of(len(entries), terms, np.where(layout.copied, 0, -np.inf), 0)
    mixes = Rows.of(len(layout), [(bundle.owner, weights, 1.0 * ~bundle.ray)], 1, 1)
    penalty = Curves(squares=np.column_stack([squares, misses]), whole=np.zeros(len(free), dtype=bool))
    return replace(program.with_rows(agreement, mixes), curves=program.curves + penalty)
