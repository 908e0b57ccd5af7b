"""The stored faces of the blocks, and the proximal step that they suggest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ....control.monitor import Monitor
from ....ir.arrays import Bools, Floats, Ints, join_floats, join_ints, ranges, totals
from ....ir.program import Curves, Program, Rows
from ...solvers import Goal, State, interior
from ..context import Undecided
from .layout import Layout
from .master import Master

_IDLE = 12
"""The steps for which an unused face is kept."""


@dataclass(frozen=True, eq=False)
class Bundle:
    """Each row of `faces` is a face of the block `owner`, or a `ray` of it. Zeros are stored too."""

    layout: Layout
    faces: sparse.csr_array
    owner: Ints
    ray: Bools
    idle: Ints

    @staticmethod
    def empty(layout: Layout) -> Bundle:
        none = join_ints([])
        return Bundle(layout, sparse.csr_array((0, len(layout.kind))), none, none > 0, none)

    def plus(self, blocks: Ints, faces: Sequence[Floats], ray: bool = False) -> Bundle:
        starts, old = self.layout.starts, self.faces
        sizes = np.diff(starts)[blocks]
        entries = (
            join_floats([old.data, *faces]),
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
        return Bundle(self.layout, self.faces[rows], self.owner[rows], self.ray[rows], self.idle[rows])

    @property
    def row(self) -> Ints:
        """The row of each stored number."""
        return np.repeat(np.arange(len(self.owner)), np.diff(self.faces.indptr))

    def within(self, lower: Floats, upper: Floats) -> Bundle:
        """The faces whose copies lie in a box, and the rays that never leave it."""
        copied = self.layout.copied[self.faces.indices]
        columns, values = self.layout.target[self.faces.indices[copied]], self.faces.data[copied]
        row = self.row[copied]
        low, high = (
            np.where(self.ray[row] & np.isfinite(side[columns]), 0.0, side[columns])
            for side in (lower, upper)
        )
        outside = (values < low - 1e-9) | (values > high + 1e-9)
        return self._where(totals(row, outside, len(self.owner)) == 0)

    def aged(self, weights: Floats) -> Bundle:
        idle = np.where((weights > 1e-5) | self.ray, 0, self.idle + 1)
        return replace(self, idle=idle)._where(idle <= _IDLE)

    def cheapest(self, prices: Floats) -> Floats:
        """The cost of each block's cheapest face, which is infinite if it has none."""
        least = np.full(len(self.layout), np.inf)
        np.minimum.at(least, self.owner[~self.ray], (self.faces @ prices)[~self.ray])
        return least

    def spread(self) -> Floats:
        """For each entry of a face, how far apart its values lie among all the blocks."""
        layout = self.layout
        group = np.where(layout.copied, layout.target, len(layout.template.first) + 1 + layout.kind)
        points = ~self.ray[self.row]
        groups, values = group[self.faces.indices[points]], self.faces.data[points]
        low, high = np.full(group.max() + 1, np.inf), np.full(group.max() + 1, -np.inf)
        np.minimum.at(low, groups, values)
        np.maximum.at(high, groups, values)
        size = np.maximum(np.abs(low), np.abs(high))
        return np.asarray(
            np.where(high - low > 1e-6 * (1 + size), high - low, np.maximum(1, 0.1 * size))[group]
        )


@dataclass(frozen=True, eq=False)
class Step:
    """New prices, and the dual value that the bundle promises for them.

    `weights` mix each block's faces so that they come near the master's `plan`.
    """

    prices: Floats
    promise: float
    plan: Floats
    weights: Floats


def proximal_step(
    master: Master, box: tuple[Floats, Floats], bundle: Bundle, centre: Floats, reach: float, monitor: Monitor
) -> Step | None:
    """Maximise the bundle's model of the dual, less a penalty on the distance from `centre`.

    This solves the dual of that program: a mix of faces may miss its target, at the centre's price plus a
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
    return Step(prices, float(promise), point[: len(layout.template.first)], weights)


def tidied(layout: Layout, prices: Floats, spread: Floats | float = 1.0) -> Floats:
    """Without rounding errors, since a cost next to 0 can mislead a solver into a false bound."""
    prices = np.where(layout.copied, prices, np.maximum(prices, 0))
    effect = np.abs(prices) * spread / layout.weight[layout.owner]
    prices = np.where(effect > 1e-8 * effect.max(), prices, 0.0)
    return np.where(layout.settled, layout.probability[layout.owner], prices)


def _mixing(base: Program, bundle: Bundle, centre: Floats, spread: Floats, reach: float) -> Program:
    layout, faces = bundle.layout, bundle.faces
    entries, free = np.arange(len(centre)), np.flatnonzero(~layout.settled)
    program, weights = base.with_columns(len(bundle.owner), lower=0)
    program, misses = program.with_columns(len(free), (centre * spread)[free])
    program, squares = program.with_columns(len(free), reach * layout.weight[layout.owner[free]], lower=0)
    terms = [
        (join_ints([faces.indices]), weights[bundle.row], faces.data / spread[faces.indices]),
        (entries, layout.target, -1 / spread),
        (free, misses, -np.ones(1)),
    ]
    agreement = Rows.of(len(entries), terms, np.where(layout.copied, 0, -np.inf), 0)
    mixes = Rows.of(len(layout), [(bundle.owner, weights, 1.0 * ~bundle.ray)], 1, 1)
    penalty = Curves(squares=np.column_stack([squares, misses]), whole=np.zeros(len(free), dtype=bool))
    return replace(program.with_rows(agreement, mixes), curves=program.curves + penalty)
