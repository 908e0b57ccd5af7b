"""Split a program into components that share no row, column or curve."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..ir.arrays import Ints, join_ints
from ..ir.program import Curves
from ..ir.template import SecondStage
from ..reformulate.network import components


def connected(row: ArrayLike, column: ArrayLike, shape: tuple[int, int], curves: Curves) -> tuple[Ints, Ints]:
    """A label for each row and for each column, which those joined by an entry or a curve share."""
    cones = np.column_stack([curves.heads[curves.cone], curves.entries])
    pairs = np.vstack([cones, curves.squares, curves.products[:, :2], curves.products[:, ::2]])
    row = join_ints([row, shape[0] + np.repeat(np.arange(len(pairs)), 2)])
    entries = np.ones(len(row)), (row, join_ints([column, pairs.ravel()]))
    rows, columns = components(sparse.csr_array(entries, shape=(shape[0] + len(pairs), shape[1])))
    return rows[: shape[0]], columns


def recourse_components(second: SecondStage, links: bool = False) -> tuple[Ints, Ints]:
    """Labels for the rows and columns of a second stage. With `links`, those follow and join rows too."""
    link = second.link.where((second.link.column >= 0) & links)
    row = join_ints([second.matrix.row, link.row])
    column = join_ints([second.matrix.column, second.width + np.searchsorted(second.links, link.column)])
    return connected(row, column, (second.height, second.width + links * len(second.links)), second.curves)
