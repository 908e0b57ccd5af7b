"""What the compiler knows so far: the declared names, the draws and the Problem under way."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...common.diagnostics import Diagnostic, Span, TssError
from ...grammar import tree
from ...ir.arrays import Floats, Ints
from ...ir.builder import Builder
from ...ir.names import Axis
from ...ir.problem import COUPLED
from ..settings import Settings
from .dates import Dates
from .draws import Draws
from .keys import Groups, Vocabulary
from .values import Indexed, Sets, Value

if TYPE_CHECKING:
    from ...formats.tables import Table

_LONGEST_NAME = 80


@dataclass(frozen=True, eq=False)
class Domain:
    """The keys of a declaration, in order, and the sets of its index with the width of each."""

    ids: Ints
    sets: tuple[Sets, ...] = ()
    widths: tuple[int, ...] = ()
    titles: tuple[str, ...] = ()
    names: tuple[tuple[str, ...], ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def width(self) -> int:
        return int(self.ids.shape[1])

    @cached_property
    def groups(self) -> Groups:
        return Groups(self.ids)


@dataclass(eq=False)
class Entry:
    """A declared name.

    `content` is a set, a number or an expression for each key, or the position of a first column or an
    ambiguity set. With `labels`, the numbers are ids. `exact` computes random data again, step by step.
    `origin` names a `random` statement on which it depends. `stage` is the latest of its keys', by number,
    and `earliest` the first, where they differ.
    """

    node: tree.Declaration
    domain: Domain
    content: Sets | Floats | Indexed | int
    stage: int = 0
    labels: bool = False
    exact: Callable[[], Floats | Indexed] | None = None
    origin: str = ""
    reads: frozenset[str] = frozenset()
    earliest: int = COUPLED

    @property
    def kind(self) -> str:
        return keyword(self.node)


def keyword(node: tree.Declaration) -> str:
    return "random" if isinstance(node, tree.Param) and node.random else type(node).__name__.lower()


@dataclass(eq=False)
class Compilation:
    """`rules` evaluates each type of node in a frame.

    `summarised` says that a measure of data became a number, which a `stand_in` table only estimates.
    `last_named` is the highest stage that has been named so far.
    """

    lines: list[str]
    folder: Path
    settings: Settings
    rules: Mapping[type, Callable[..., Value]]
    tables: dict[tuple[Path, str | None], Table | TssError] = field(default_factory=dict)
    vocabulary: Vocabulary = field(default_factory=Vocabulary)
    draws: Draws = field(default_factory=lambda: Draws(np.ones(1), range(1, 2)))
    builder: Builder = field(default_factory=Builder)
    declarations: list[tree.Declaration] = field(default_factory=list)
    entries: dict[str, Entry] = field(default_factory=dict)
    warnings: list[Diagnostic] = field(default_factory=list)
    affine_means: set[int] = field(default_factory=set)
    nonzeros: int = 0
    summarised: bool = False
    stand_in: bool = False
    last_named: int = 2
    _exact: dict[Entry, Floats | Indexed] = field(default_factory=dict)
    _names: dict[int, tuple[tree.Node, frozenset[str]]] = field(default_factory=dict)

    @cached_property
    def dates(self) -> Dates:
        return Dates(self.vocabulary)

    @property
    def stages(self) -> int:
        return self.builder.stage_count

    def exact(self, entry: Entry) -> Floats | Indexed:
        """What an entry rests on is computed first, so that a long chain of them needs no deep recursion."""
        assert entry.exact
        pending = [entry]
        while entry not in self._exact:
            own = pending[-1]
            inner = (self.entries[name] for name in own.reads)
            if missing := next((other for other in inner if other.exact and other not in self._exact), None):
                pending.append(missing)
            elif own.exact:
                self._exact[pending.pop()] = own.exact()
        return self._exact[entry]

    def warn(self, cause: str, span: Span | None, hint: str = "") -> None:
        self.warnings.append(Diagnostic(cause, span, hint, "warning"))

    def text(self, span: Span) -> str:
        """The source of a span on one line, cut short if it is long."""
        pieces = []
        for line in range(span.line, min(span.end_line, span.line + 8, len(self.lines)) + 1):
            start = span.column - 1 if line == span.line else 0
            end = span.end_column - 1 if line == span.end_line else start + 4 * _LONGEST_NAME
            piece = self.lines[line - 1][start : min(end, start + 4 * _LONGEST_NAME)]
            pieces.append(piece if '"' in piece else piece.partition("#")[0])
        text = " ".join(" ".join(pieces).split())
        return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 3]}..."

    def names_in(self, node: tree.Node) -> frozenset[str]:
        if isinstance(node, tree.Name):
            return frozenset([node.name])
        if id(node) not in self._names:
            names = frozenset(inner.name for inner in tree.walk(node) if isinstance(inner, tree.Name))
            self._names[id(node)] = (node, names)
        return self._names[id(node)][1]

    def axes(self, ids: Ints, titles: tuple[str, ...]) -> tuple[Axis, ...]:
        axes = []
        for title, column in zip(titles, ids.T, strict=True):
            first, codes = Groups(column[:, None]).distinct()
            axes.append(Axis(title, self.vocabulary.labels(column[first]), codes))
        return tuple(axes)
