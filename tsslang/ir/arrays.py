"""Array types, and the few index manipulations that NumPy lacks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_CHUNK_CELLS = 1 << 21


def floats(values: ArrayLike, size: int) -> Floats:
    """A number or `size` of them, as a vector."""
    return np.broadcast_to(np.asarray(values, dtype=np.float64), (size,))


def ints(values: ArrayLike, size: int) -> Ints:
    """An integer or `size` of them, as a vector."""
    return np.broadcast_to(np.asarray(values, dtype=np.int64), (size,))


def join_ints(parts: Iterable[ArrayLike]) -> Ints:
    """Concatenate, also when there is nothing."""
    return np.concatenate([np.zeros(0, np.int64), *(np.asarray(part, np.int64) for part in parts)])


def join_floats(parts: Iterable[ArrayLike]) -> Floats:
    """Concatenate, also when there is nothing."""
    return np.concatenate([np.zeros(0), *(np.asarray(part, np.float64) for part in parts)])


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The ranges from each start, of each count, end to end."""
    ends = np.cumsum(counts)
    total = int(ends[-1]) if len(ends) else 0
    return np.asarray(np.arange(total) + np.repeat(starts - (ends - counts), counts))


def members(groups: Ints, wanted: Ints, size: int) -> tuple[Ints, Ints]:
    """Join two lists of group numbers below `size`: all (i, j) with `wanted[i] == groups[j]`, by i."""
    order = np.argsort(groups, kind="stable")
    counts = np.bincount(groups, minlength=size)
    starts = np.cumsum(counts) - counts
    taken = counts[wanted]
    return np.repeat(np.arange(len(wanted)), taken), order[ranges(starts[wanted], taken)]


def marked(positions: Ints, size: int) -> Bools:
    """A mask that is true at the given positions."""
    mask = np.zeros(size, dtype=bool)
    mask[positions] = True
    return mask


def renumbering(kept: Ints, size: int) -> Ints:
    """For each of `size` positions, its place among `kept`, or -1. Index -1 maps to -1."""
    place = np.full(size + 1, -1, dtype=np.int64)
    place[kept] = np.arange(len(kept))
    return place


def totals(groups: Ints, weights: ArrayLike, size: int) -> Floats:
    """The sum of the weights in each of `size` groups."""
    return np.bincount(groups, floats(weights, len(groups)), minlength=size).astype(np.float64, copy=False)


def scramble(keys: Ints) -> Ints:
    """A well-mixed hash of each integer (SplitMix64)."""
    mixed = keys.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(mixed ^ (mixed >> np.uint64(31)), dtype=np.uint64).view(np.int64)


def chunks(count: int, width: int) -> Iterator[slice]:
    """Slices of `count` rows, each small enough to hold densely at `width` numbers a row."""
    step = max(1, _CHUNK_CELLS // max(1, width))
    for start in range(0, count, step):
        yield slice(start, min(count, start + step))
