"""Labels as integers, and how to look up, join and group rows of them."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ...ir.arrays import Ints, ranges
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

    def encode(self, column: Ints) -> Ints:
        """-1 for a value that has no code."""
        if self._sorted is None:
            codes = column - self._low
            return np.where(codes.view(np.uint64) < self.count, codes, -1)
        codes = np.minimum(np.searchsorted(self._sorted, column), self.count - 1)
        return np.where(self._sorted[codes] == column, codes, -1)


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
            self._codes, self._count = (
                self._codes * coder.count + coder.encode(column),
                self._count * coder.count,
            )
            if self._count > 4 * len(ids) + 65:
                packer = _Coder(self._codes)
                self._codes, self._count = packer.encode(self._codes), packer.count
            self._steps.append((coder, packer))

    def _encode(self, ids: Ints) -> Ints:
        codes = np.zeros(len(ids), dtype=np.int64)
        for step, ((coder, packer), column) in enumerate(zip(self._steps, ids.T, strict=True)):
            own = coder.encode(column)
            codes = np.where((codes | own) < 0, -1, codes * coder.count + own) if step else own
            if packer:
                codes = packer.encode(codes)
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
        return self._first[self._encode(ids)]

    def distinct(self) -> tuple[Ints, Ints]:
        """The first row of each group, in order, and the position of each row's group among them."""
        first = self._first[self._codes]
        leads = first == np.arange(len(first))
        return np.flatnonzero(leads), (np.cumsum(leads) - 1)[first]

    def repeat(self) -> tuple[int, int] | None:
        """The first row that repeats an earlier one, and that one."""
        first = self._first[self._codes]
        repeats = np.flatnonzero(first != np.arange(len(first)))
        return (int(repeats[0]), int(first[repeats[0]])) if len(repeats) else None

    def matches(self, ids: Ints) -> int:
        """How many pairs `join` would give."""
        return int(self._sizes[self._encode(ids)].sum())

    def join(self, ids: Ints) -> tuple[Ints, Ints]:
        """Every pair of a given row and an own row that equals it, in order."""
        codes = self._encode(ids)
        counts, starts = self._sizes[codes], (np.cumsum(self._sizes) - self._sizes)[codes]
        return np.repeat(np.arange(len(ids)), counts), np.argsort(self._codes, kind="stable")[
            ranges(starts, counts)
        ]

    @cached_property
    def _sizes(self) -> Ints:
        return np.bincount(self._codes, minlength=self._count + 1)
