"""Cheap sufficient tests that a matrix of 0, 1 and -1 is totally unimodular."""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy import sparse

from ..ir.arrays import Ints, ints, marked
from ..ir.linear import Linear

_SMALL = 7
"""Up to this many rows or columns, the test is exact."""


def components(matrix: sparse.csr_array) -> tuple[Ints, Ints]:
    """A label for each row and for each column, which those joined by a nonzero share."""
    height, width = matrix.shape
    entries = matrix.tocoo()
    labels = _labels(height + width, entries.row.astype(np.int64), height + entries.col.astype(np.int64))
    return labels[:height], labels[height:]


def _labels(size: int, left: Ints, right: Ints) -> Ints:
    from scipy.sparse.csgraph import connected_components

    graph = sparse.coo_array((np.ones(len(left)), (left, right)), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def doubtful_rows(matrix: sparse.csr_array) -> Ints:
    """The rows of one block that no test shows to be totally unimodular; none if the whole matrix is."""
    rows = np.arange(matrix.shape[0])
    while matrix.nnz:
        kept = _essential(matrix)
        smaller = sparse.csr_array(matrix[kept].T)
        smaller = sparse.csr_array(smaller[_essential(smaller)].T)
        if smaller.shape == matrix.shape:
            break
        matrix, rows = smaller, rows[kept]
    if not matrix.nnz or _passes(matrix):
        return rows[:0]
    row_labels, column_labels = components(matrix)
    for label in np.unique(row_labels):
        if not _passes(sparse.csr_array(matrix[row_labels == label][:, column_labels == label])):
            return np.asarray(rows[row_labels == label])
    return rows[:0]


def _essential(matrix: sparse.csr_array) -> Ints:
    """The rows with two or more nonzeros that repeat no earlier row, up to sign."""
    matrix.sort_indices()
    counts = np.diff(matrix.indptr)
    row = np.repeat(np.arange(len(counts)), counts)
    signed = Linear.of(len(counts), row, matrix.indices, matrix.data * matrix.data[matrix.indptr[row]])
    first = np.unique(signed.fingerprints(), return_index=True)[1]
    return np.flatnonzero(marked(first, len(counts)) & (counts > 1))


def _passes(matrix: sparse.csr_array) -> bool:
    both = matrix, sparse.csr_array(matrix.T)
    return any(test(side) for test in (_bipartite, _consecutive, _balanced) for side in both)


def _bipartite(matrix: sparse.csr_array) -> bool:
    """Two nonzeros a row at most, and columns can be negated so that each pair has opposite signs."""
    counts, width = np.diff(matrix.indptr), matrix.shape[1]
    if counts.max() > 2:
        return False
    starts = matrix.indptr[:-1][counts == 2]
    left, right = (ints(matrix.indices[starts + step], len(starts)) for step in (0, 1))
    flip = width * (matrix.data[starts] == matrix.data[starts + 1])
    labels = _labels(2 * width, np.append(left, left + width), np.append(right + flip, right + width - flip))
    return bool(np.all(labels[:width] != labels[width:]))


def _consecutive(matrix: sparse.csr_array) -> bool:
    """The nonzeros of each row are equal, and side by side."""
    matrix.sort_indices()
    inner = ~marked(matrix.indptr.astype(np.int64), matrix.nnz + 1)[1:-1]
    return bool(np.all(((np.diff(matrix.indices) == 1) & (np.diff(matrix.data) == 0))[inner]))


def _balanced(matrix: sparse.csr_array) -> bool:
    """Ghouila-Houri: every set of rows can be signed so that no column's sum is larger than 1."""
    height = matrix.shape[0]
    if height > _SMALL:
        return False
    signs = np.array(list(product((0, 1, -1), repeat=height)))
    good = np.abs(signs @ matrix.toarray()).max(axis=1) <= 1
    return len(np.unique(signs[good] != 0, axis=0)) == 1 << height
