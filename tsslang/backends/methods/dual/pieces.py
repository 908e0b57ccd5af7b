"""Cut the second stage into pieces that share no column, row or curve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ....ir.arrays import Ints, join_ints, marked, totals
from ....ir.program import Curves
from ....ir.template import SecondStage, Template
from ....reformulate.unimodular import components

_SMALLEST = 300
"""The columns, rows and nonzeros below which a piece is not worth a solver's call of its own."""

_MOST = 16


@dataclass(frozen=True, eq=False)
class Piece:
    """Second-stage `columns` and `rows`, with the first-stage columns and rows that they get a copy of."""

    columns: Ints
    rows: Ints
    copies: Ints
    first_rows: Ints
    size: int


def _joined(row: ArrayLike, column: ArrayLike, shape: tuple[int, int], curves: Curves) -> tuple[Ints, Ints]:
    """A label for each row and column, which those joined by an entry or a curve share."""
    pairs = np.vstack(
        [
            np.column_stack([curves.heads[curves.cone], curves.entries]),
            curves.squares,
            curves.products[:, :2],
            curves.products[:, ::2],
        ]
    )
    row = join_ints([row, shape[0] + np.repeat(np.arange(len(pairs)), 2)])
    entries = np.ones(len(row)), (row, join_ints([column, pairs.ravel()]))
    rows, columns = components(sparse.csr_array(entries, shape=(shape[0] + len(pairs), shape[1])))
    return rows[: shape[0]], columns


def independent_parts(second: SecondStage) -> tuple[Ints, Ints]:
    """A label for each row and for each column of the second stage."""
    return _joined(second.matrix.row, second.matrix.column, (second.height, second.width), second.curves)


def pieces(template: Template) -> list[Piece]:
    """Small components stay together. A piece copies all of the first stage that is tied to its links."""
    first, second = template.first, template.second
    rows, columns = independent_parts(second)
    labels = join_ints([rows, columns, rows[second.matrix.row]])
    sizes = totals(labels, 1.0, int(labels.max(initial=0)) + 1)
    count = int(np.clip(sizes.sum() // _SMALLEST, 1, _MOST))
    middles = (np.cumsum(sizes) - sizes / 2) / max(1.0, sizes.sum())
    group = np.unique(np.minimum(middles * count, count - 1).astype(np.int64), return_inverse=True)[1]

    measures = marked(
        np.setdiff1d(join_ints([c.bound] for c in template.couplings), second.links), len(first)
    )
    plain = np.flatnonzero(abs(first.rows.matrix) @ measures == 0)
    entries = first.rows.matrix[plain].tocoo()
    early_rows, early = _joined(entries.row, entries.col, entries.shape, first.curves)
    hard = early[join_ints([np.flatnonzero(first.integer), first.curves.products[:, 0]])]
    loose, link = np.setdiff1d(hard, early[second.links]), second.link.variable

    def piece(place: int) -> Piece:
        seen = join_ints([early[link.column[group[rows[link.row]] == place]], [] if place else loose])
        return Piece(
            np.flatnonzero(group[columns] == place),
            np.flatnonzero(group[rows] == place),
            np.flatnonzero(np.isin(early, seen)),
            plain[np.isin(early_rows, seen)],
            int(sizes[group == place].sum()),
        )

    return [piece(place) for place in range(group.max() + 1)]
