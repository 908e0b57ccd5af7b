"""Labels as integers, and how to look up, join and group rows of them."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ...ir.arrays import Ints, ranges, renumbering
from ...ir.names import Label

INTERNED = 2**52
"""Smaller integers are their own ids. Text and larger integers count from here, so a float holds any id."""


class Vocabulary:
    """The id of each label."""

    def __init__(self) -> None:
        self._ids: dict[Label, int] = {}
        self._labels: list[Label] = []

    def id(self, label: Label) -> int:
        if not isinstance(label, str) and -INTERNED < label < INTERNED:
            return label
        if label not in self._ids:
            self._ids[label] = INTERNED + len(self._labels)
            self._labels.append(label)
        return self._ids[label]

    def ids(self, labels: Iterable[Label]) -> Ints:
        return np.fromiter(map(self.id, labels), np.int64)

    def label(self, key: int) -> Label:
        return int(key) if key < INTERNED else self._labels[key - INTERNED]

    def labels(self, ids: Ints) -> list[Label]:
        plain: list[int] = ids.tolist()
        return [*plain] if ids.max(initial=0) < INTERNED else [self.label(key) for key in plain]

    def show(self, key: Ints) -> str:
        """A label or a tuple as a model would write it."""
        return f"({self.show_flat(key)})" if len(key) > 1 else self.show_flat(key)

    def show_flat(self, key: Ints) -> str:
        return ", ".join(map(written, self.labels(key)))


def side_by_side(parts: list[Ints], size: int) -> Ints:
    """Tables of ids as one, stored by columns, which is how they are read."""
    if len(parts) == 1:
        return parts[0]
    return np.vstack([np.zeros((0, size), np.int64), *(part.T for part in parts)]).T


def written(label: Label) -> str:
    text = str(label)
    text = text if len(text) <= 60 else f"{text[:57]}..."
    return f'"{text}"' if isinstance(label, str) else text


class _Coder:
    """Codes below `count` for the values of one column: by offset where they lie close, else by rank."""

    def __init__(self, column: Ints) -> None:
        self._low, high = (int(column.min()), int(column.max())) if len(column) else (0, 0)
        close = high - self._low <= 4 * len(column) + 64
        self._sorted = None if close else _sorted_distinct(column)
        self.count = high - self._low + 1 if self._sorted is None else len(self._sorted)

    def append(self, codes: Ints, column: Ints) -> None:
        """Make each value's code the last digit of `codes`, or make those negative where it has none."""
        codes *= self.count
        if self._sorted is not None:
            own = np.minimum(np.searchsorted(self._sorted, column), self.count - 1)
            codes += own
            codes[self._sorted[own] != column] = -1
            return
        codes += column
        codes -= self._low
        if len(column) and not self._low <= column.min() <= column.max() < self._low + self.count:
            codes[(column < self._low) | (column >= self._low + self.count)] = -1

    def encode(self, column: Ints) -> Ints:
        codes = np.zeros(len(column), dtype=np.int64)
        self.append(codes, column)
        return codes


def _sorted_distinct(column: Ints) -> Ints:
    ordered = np.sort(column)
    return np.asarray(ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])])


class Groups:
    """The rows of a table of ids, with equal rows in one group."""

    def __init__(self, ids: Ints) -> None:
        self._steps: list[tuple[_Coder, _Coder | None]] = []
        self._codes, self._count = np.zeros(len(ids), dtype=np.int64), 1
        for column in ids.T:
            coder, packer = _Coder(column), None
            coder.append(self._codes, column)
            self._count *= coder.count
            if self._count > 4 * len(ids) + 65:
                packer = _Coder(self._codes)
                self._codes, self._count = packer.encode(self._codes), packer.count
            self._steps.append((coder, packer))

    def _encode(self, columns: Iterable[Ints], size: int) -> Ints:
        codes = np.zeros(size, dtype=np.int64)
        for (coder, packer), column in zip(self._steps, columns, strict=True):
            coder.append(codes, column)
            codes = packer.encode(codes) if packer else np.maximum(codes, -1, out=codes)
        return codes

    @cached_property
    def _first(self) -> Ints:
        """The first row of each code, and -1 for the code -1."""
        first = np.full(self._count + 1, len(self._codes), dtype=np.int64)
        np.minimum.at(first, self._codes, np.arange(len(self._codes)))
        first[first == len(self._codes)] = -1
        return first

    def find(self, ids: Ints) -> Ints:
        """For each given row, the first that equals it, or -1."""
        return self.find_columns(ids.T, len(ids))

    def find_columns(self, columns: Iterable[Ints], size: int) -> Ints:
        codes = self._encode(columns, size)
        return codes if self._is_ordered else self._first[codes]

    @cached_property
    def _is_ordered(self) -> bool:
        """Whether each row's code is its position, as in a product of ranges."""
        return self._count == len(self._codes) and bool((self._codes[1:] > self._codes[:-1]).all())

    def distinct(self) -> tuple[Ints, Ints]:
        """The first row of each group, in order, and the position of each row's group among them."""
        present = np.flatnonzero(self._first >= 0)
        present = present[np.argsort(self._first[present], kind="stable")]
        return self._first[present], renumbering(present, self._count)[self._codes]

    def repeat(self) -> tuple[int, int] | None:
        """The first row that repeats an earlier one, and that one."""
        first = self._first[self._codes]
        repeats = np.flatnonzero(first != np.arange(len(first)))
        return (int(repeats[0]), int(first[repeats[0]])) if len(repeats) else None

    def matches(self, ids: Ints) -> int:
        """How many pairs `join` would give."""
        return int(self._sizes[self._encode(ids.T, len(ids))].sum())

    def join(self, ids: Ints) -> tuple[Ints, Ints]:
        """Every pair of a given row and an own row that equals it, in order."""
        codes = self._encode(ids.T, len(ids))
        counts, starts = self._sizes[codes], (np.cumsum(self._sizes) - self._sizes)[codes]
        return np.repeat(np.arange(len(ids)), counts), np.argsort(self._codes, kind="stable")[
            ranges(starts, counts)
        ]

    @cached_property
    def _sizes(self) -> Ints:
        return np.bincount(self._codes, minlength=self._count + 1)
