"""The model's own names for columns, rows and expressions."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.diagnostics import Span
from .arrays import Bools, Ints

Label = int | str


@dataclass(frozen=True, eq=False)
class Axis:
    """One index of a block: member i has the label `labels[codes[i]]`."""

    title: str
    labels: Sequence[Label]
    codes: Ints


@dataclass(frozen=True, eq=False)
class Block:
    """`size` consecutive columns or rows, from `start`, that one piece of source made.

    A block with an empty name has one axis, whose labels are its members' whole names (as in SMPS).
    A block of terms is named by its source text. `lines` gives each member's own line in the file of
    `span`, where they differ. A `helper` block holds the columns that stand for the keys of a running `let`,
    or the rows that define them, one for each and in the same order. The rows of a `mirrored` block were
    written with their sides the other way round.
    """

    name: str
    start: int
    size: int
    axes: tuple[Axis, ...] = ()
    span: Span | None = None
    lines: Ints | None = None
    helper: bool = False
    mirrored: bool = False

    def key(self, member: int) -> tuple[Label, ...]:
        return tuple(axis.labels[axis.codes[member]] for axis in self.axes)

    def title(self, member: int) -> str:
        """The member's name, as in `x[a,b]`."""
        key = ",".join(map(str, self.key(member)))
        return f"{self.name}[{key}]" if self.name and self.axes else self.name or key

    def place(self, member: int) -> Span | None:
        if self.span is None or self.lines is None:
            return self.span
        line = int(self.lines[member])
        return Span(self.span.file, line, 1, line, 1)


@dataclass(frozen=True, eq=False)
class Names:
    """Blocks in order, which cover every position."""

    blocks: tuple[Block, ...] = ()

    def locate(self, position: int) -> tuple[Block, int]:
        block = self.blocks[bisect_right(self.blocks, position, key=lambda block: block.start) - 1]
        return block, int(position) - block.start

    def title(self, position: int) -> str:
        block, member = self.locate(position)
        return block.title(member)

    def place(self, position: int) -> Span | None:
        block, member = self.locate(position)
        return block.place(member)

    @property
    def helpers(self) -> Bools:
        """Which positions are in a helper block."""
        return np.repeat(
            np.array([own.helper for own in self.blocks], bool), [own.size for own in self.blocks]
        )
