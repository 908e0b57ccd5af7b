"""Cut the second stage into pieces that share no column, row or curve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....control.tuning import Tuning
from ....forms.components import connected, recourse_components
from ....ir.arrays import Ints, join_ints, marked, totals
from ....ir.template import Template


@dataclass(frozen=True, eq=False)
class Piece:
    """Second-stage `columns` and `rows`, with the first-stage columns and rows that they get a copy of."""

    columns: Ints
    rows: Ints
    copies: Ints
    first_rows: Ints
    size: int


def pieces(template: Template, tuning: Tuning) -> list[Piece]:
    """Small components stay together. A piece copies all of the first stage that is tied to its links."""
    first, second = template.first, template.second
    rows, columns = recourse_components(second)
    labels = join_ints([rows, columns, rows[second.matrix.row]])
    sizes = totals(labels, 1.0, int(labels.max(initial=0)) + 1)
    count = int(np.clip(sizes.sum() // tuning.piece_size, 1, tuning.most_pieces))
    middles = (np.cumsum(sizes) - sizes / 2) / max(1.0, sizes.sum())
    group = np.unique(np.minimum(middles * count, count - 1).astype(np.int64), return_inverse=True)[1]

    measures = marked(
        np.setdiff1d(join_ints([c.bound] for c in template.couplings), second.links), len(first)
    )
    plain = np.flatnonzero(abs(first.rows.matrix) @ measures == 0)
    entries = first.rows.matrix[plain].tocoo()
    early_rows, early = connected(entries.row, entries.col, entries.shape, first.curves)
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
