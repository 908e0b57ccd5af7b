"""Recognise network matrices: those whose rows are the edges of a tree, and whose columns are paths in it.

This is Tutte's recursion. Of three edges on a path one lies between the others, and without it and the paths
through it the rows fall apart into bridges. The matrix is a network matrix exactly when each bridge with that
edge is one, and the bridges can be sorted to the edge's two ends so that no two at one end overlap.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..ir.arrays import Bools, Ints, ints, marked

_WORK = 20_000_000
_STEP = 4_000
"""The nonzeros that one test may look at, where each step counts for at least the second number."""


class TooLarge(Exception):
    """The test gave up."""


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


def _has_sides(size: int, left: Ints, right: Ints, apart: Bools) -> bool:
    """Whether items can be put on two sides, with each pair together or, where it says so, apart."""
    flip = size * apart
    labels = _labels(2 * size, np.append(left, left + size), np.append(right + flip, right + size - flip))
    return bool(np.all(labels[:size] != labels[size:]))


def is_incidence(paths: sparse.csr_array) -> bool:
    """Two nonzeros a row at most, and columns can be negated so that each pair has opposite signs."""
    counts = np.diff(paths.indptr)
    if counts.max(initial=0) > 2:
        return False
    starts = paths.indptr[:-1][counts == 2]
    left, right = (ints(paths.indices[starts + step], len(starts)) for step in (0, 1))
    return _has_sides(paths.shape[1], left, right, paths.data[starts] == paths.data[starts + 1])


def is_network(paths: sparse.csr_array) -> bool:
    """Whether the rows of a matrix of 0, 1 and -1 are paths in a tree, whose edges are its columns."""
    pending, work, generator = [paths], 0, np.random.default_rng(0)
    while pending:
        paths = pending.pop()
        counts = np.diff(paths.indptr)
        if (work := work + max(paths.nnz, _STEP)) > _WORK:
            raise TooLarge
        if counts.max(initial=0) <= 2:
            if not is_incidence(paths):
                return False
            continue
        path = generator.choice(np.flatnonzero(counts > 2))  # at random, the bridges are of similar size
        edges = generator.choice(paths.indices[paths.indptr[path] : paths.indptr[path + 1]], 3, replace=False)
        split = next(filter(None, (_bridges(paths, int(edge)) for edge in edges)), None)
        if split is None or not _can_be_sorted(paths[split[1]], split[2]):
            return False
        pending += _parts(paths, *split)
    return True


def _bridges(paths: sparse.csr_array, edge: int) -> tuple[int, Ints, Ints] | None:
    """The edge, the paths through it, and each other edge's bridge, if there are several. Its own is -1."""
    through = marked(paths[:, [edge]].tocoo().row.astype(np.int64), paths.shape[0])
    labels = components(paths[np.flatnonzero(~through)])[1]
    labels[edge] = -1
    bridge = np.unique(labels, return_inverse=True)[1] - 1
    return (edge, np.flatnonzero(through), bridge) if bridge.max() > 0 else None


def _can_be_sorted(through: sparse.csr_array, bridge: Ints) -> bool:
    """Two bridges overlap if each has an edge that carries some, but not all, of the other's paths."""
    own, count = np.flatnonzero(bridge >= 0), int(bridge.max()) + 1
    member = sparse.csr_array((np.ones(len(own)), (own, bridge[own])), shape=(len(bridge), count))
    carries = abs(through)
    reaches = (carries @ member).sign()
    shared = sparse.coo_array(carries.T @ reaches)
    some = (shared.data < reaches.sum(axis=0)[shared.col]) & (bridge[shared.row] >= 0)
    some &= bridge[shared.row] != shared.col
    splits = sparse.csr_array(
        (np.ones(some.sum()), (bridge[shared.row[some]], shared.col[some])), (count, count)
    )
    left, right = (own.astype(np.int64) for own in splits.multiply(splits.T).nonzero())
    return _has_sides(count, left, right, np.ones(len(left), dtype=bool))


def _parts(paths: sparse.csr_array, edge: int, _: Ints, bridge: Ints) -> list[sparse.csr_array]:
    """Each bridge with the edge. Those of one edge come side by side, each with its own copy of that."""
    sizes, by_edge = np.bincount(bridge + 1)[1:], sparse.csr_array(paths.T)
    parts = []
    for label in np.flatnonzero(sizes > 1):
        part = sparse.csr_array(by_edge[np.append(np.flatnonzero(bridge == label), edge)].T)
        parts.append(part[np.flatnonzero(np.diff(part.indptr) > 1)])
    lone = by_edge[np.flatnonzero(np.append(sizes, 0)[bridge] == 1)].multiply(by_edge[[edge]]).tocoo()
    every, count = np.arange(lone.nnz), lone.shape[0]
    entries = (
        np.append(lone.data, np.ones(lone.nnz)),
        (np.tile(every, 2), np.append(lone.row, lone.row + count)),
    )
    return [*parts, sparse.csr_array(entries, shape=(lone.nnz, 2 * count))]
