"""Sufficient tests that a matrix of 0, 1 and -1 is totally unimodular."""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy import sparse

from ..ir.arrays import Ints, marked
from ..ir.linear import Linear
from .network import TooLarge, components, is_incidence, is_network

_SMALL = 7
"""Up to this many rows or columns, the test is exact."""


def doubtful_rows(matrix: sparse.csr_array) -> tuple[Ints, str]:
    """The rows of one block that no test shows to be totally unimodular, if any, and what they are."""
    rows = np.arange(matrix.shape[0])
    while matrix.nnz:
        kept = _essential(matrix)
        smaller = sparse.csr_array(matrix[kept].T)
        smaller = sparse.csr_array(smaller[_essential(smaller)].T)
        if smaller.shape == matrix.shape:
            break
        matrix, rows = smaller, rows[kept]
    if not matrix.nnz or _passes(matrix):
        return rows[:0], ""
    row_labels, column_labels = components(matrix)
    for label in np.unique(row_labels):
        if objection := _objection(sparse.csr_array(matrix[row_labels == label][:, column_labels == label])):
            return np.asarray(rows[row_labels == label]), objection
    return rows[:0], ""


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
    return any(test(side) for test in (is_incidence, _consecutive, _balanced) for side in both)


def _objection(block: sparse.csr_array) -> str:
    if _passes(block):
        return ""
    if min(block.shape) <= _SMALL:
        return "are not totally unimodular"
    objection = "are neither a network matrix nor the transpose of one"
    for side in (block, sparse.csr_array(block.T)):
        try:
            if is_network(side):
                return ""
        except TooLarge:
            objection = "are too many to test for a network matrix"
    return objection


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
