"""Which keys of a statement read which, and so which can be computed together."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from ...common.diagnostics import Span, TssError, error
from ...grammar import tree
from ...ir.arrays import Bools, Ints, join_ints
from ...ir.linear import Linear
from ..core.frames import Frame
from ..core.state import Compilation, Domain, Entry
from ..core.values import Indexed
from ..expressions.indexes import expand

_ORDER = (
    "keys are computed in the order of the index, so read only earlier ones, as in `t - 1` or `prev(t, T)`"
)


def reads_itself(state: Compilation, node: tree.Declaration, part: tree.Node | None) -> bool:
    """Long lists of numbers are common, so the text is searched before the tree."""
    if part is None or getattr(node, "index", None) is None:
        return False
    span, name = part.span, node.name.name
    lines = state.lines[span.line - 1 : span.end_line]
    text = "".join([lines[0][span.column - 1 :], *lines[1:]])
    return (name in text or not text.isascii()) and name in state.names_in(part)


def fixed_truth(frame: Frame, condition: tree.Expression, name: str) -> Bools | None:
    """Where a condition holds, unless that depends on the scenario or on `name`."""
    if name in frame.state.names_in(condition):
        return None
    try:
        return np.asarray(frame.constants(condition, "a condition") != 0)
    except TssError:
        return None


class Recursion:
    """The keys in `rows` are computed from `parts`, which read the statement's own name.

    Key `readers[k]` reads key `read[k]`. Where that is not `known` beforehand, as when a value serves as a
    key, each key is taken to read the one before it.
    """

    def __init__(
        self,
        node: tree.Declaration,
        frame: Frame,
        domain: Domain,
        parts: Sequence[tree.Expression],
        rows: Ints,
    ) -> None:
        self.node, self.frame, self.domain, self.rows = node, frame, domain, rows
        self.name, self.known = node.name.name, True
        self._edges: list[tuple[Ints, Ints]] = []
        for part in parts:
            self._visit(part, frame.take(rows), rows)
        readers, read = (join_ints(edge[k] for edge in self._edges) for k in (0, 1))
        order = np.argsort(readers, kind="stable")
        self.readers, self.read = (readers[order], read[order]) if self.known else (rows[1:], rows[:-1])

    @cached_property
    def levels(self) -> list[Ints]:
        """The keys in groups, each of which reads only earlier groups."""
        depth = self.latest(np.zeros(len(self.domain), np.int64), 1)[self.rows]
        order = np.argsort(depth, kind="stable")
        return np.split(self.rows[order], np.flatnonzero(np.diff(depth[order])) + 1)

    def latest(self, own: Ints, step: int = 0) -> Ints:
        """For each key, the largest of its own number and, raised by `step`, those of the keys it reads."""
        found = own.tolist()
        for reader, read in zip(self.readers.tolist(), self.read.tolist(), strict=True):
            if found[reader] < found[read] + step:
                found[reader] = found[read] + step
        return np.array(found, dtype=np.int64)

    def positions(self, node: tree.Subscript, frame: Frame) -> Ints | None:
        """The keys that a use of the name reads, unless only the computation can tell."""
        if any(self.name in frame.state.names_in(item) for item in node.indexes):
            return None
        try:
            ids = np.hstack([frame.ids(item, "an index") for item in node.indexes])
        except TssError:
            return None
        found = self.domain.groups.find(ids) if ids.shape[1] == self.domain.width else None
        return None if found is None or (found < 0).any() else found

    def _visit(self, node: tree.Node, frame: Frame, owner: Ints) -> None:
        if not frame.size or self.name not in frame.state.names_in(node):
            return
        if isinstance(node, tree.Subscript) and node.name.name == self.name:
            self._use(node, frame, owner)
        elif isinstance(node, tree.ListComprehension | tree.SetComprehension):
            if self.name in frame.state.names_in(node.index):
                self.known = False
            else:
                inner = expand(frame, node.index)
                self._visit(node.element, inner.frame, owner[inner.parent])
        elif isinstance(node, tree.Conditional) and (
            (holds := fixed_truth(frame, node.condition, self.name)) is not None
        ):
            for branch, rows in (
                (node.then, np.flatnonzero(holds)),
                (node.otherwise, np.flatnonzero(~holds)),
            ):
                self._visit(branch, frame.take(rows), owner[rows])
        elif isinstance(node, tree.And | tree.Or):
            for operand in node.operands:
                self._visit(operand, frame, owner)
                if (holds := fixed_truth(frame, operand, self.name)) is not None:
                    rows = np.flatnonzero(holds == isinstance(node, tree.And))
                    frame, owner = frame.take(rows), owner[rows]
        else:
            for child in tree.children(node):
                self._visit(child, frame, owner)

    def _use(self, node: tree.Subscript, frame: Frame, owner: Ints) -> None:
        if (read := self.positions(node, frame)) is None:
            self.known = False
        elif (ahead := read >= owner).any():
            raise self.reads_ahead(owner[ahead.argmax()], read[ahead.argmax()], node.span)
        else:
            self._edges.append((owner, read))

    def reads_ahead(self, reader: int, read: int, span: Span) -> TssError:
        show = self.frame.state.vocabulary.show_flat
        one, other = (f"`{self.name}[{show(self.domain.ids[key])}]`" for key in (reader, read))
        what = "itself" if reader == read else f"{other}, which comes after it"
        return error(f"{one} reads {what}", span, _ORDER)

    @contextmanager
    def standing_for(self, content: Indexed) -> Iterator[Entry]:
        """Let the name be read while its statement is still being compiled."""
        entries, labels = self.frame.state.entries, getattr(self.node, "labels", None) is not None
        entries[self.name] = Entry(self.node, self.domain, content, labels=labels, origin=self.name)
        try:
            yield entries[self.name]
        finally:
            del entries[self.name]

    def in_turn(self, step: Callable[[Ints, Entry], Linear], given: Linear | None = None) -> Linear:
        """Every key, by one `step` for each level. `given` has the keys outside `rows`."""
        values = _Growing(self)
        if given is not None:
            others = np.setdiff1d(np.arange(len(self.domain)), self.rows)
            values.put(others, given.take(others))
        with self.standing_for(values) as entry:
            for rows in self.levels:
                values.next = int(rows[-1]) if len(rows) else 0
                values.put(rows, step(rows, entry))
        values.next = len(self.domain)
        return values.take(np.arange(len(self.domain)))


class _Growing(Indexed):
    """Expressions that come a few at a time. The keys from `next` on may not be read."""

    def __init__(self, recursion: Recursion) -> None:
        super().__init__(Linear.zeros(len(recursion.domain)))
        self._recursion, self._end, self.next = recursion, 0, 0

    def put(self, rows: Ints, body: Linear) -> None:
        body = body.where(np.argsort(body.row, kind="stable"))
        start, self._end, store = self._end, self._end + len(body.row), self.body
        if self._end > len(store.row):
            row, column, draw = (
                np.resize(own, 2 * self._end) for own in (store.row, store.column, store.draw)
            )
            store = self.body = Linear(store.size, row, column, draw, np.resize(store.value, 2 * self._end))
        own = slice(start, self._end)
        store.column[own], store.draw[own], store.value[own] = body.column, body.draw, body.value
        counts = self._counts[rows] = np.bincount(body.row, minlength=len(rows))
        self._starts[rows] = start + np.cumsum(counts) - counts

    def take(self, rows: Ints) -> Linear:
        if len(rows) and rows.max() >= self.next:
            raise self._recursion.reads_ahead(self.next, int(rows.max()), self._recursion.node.name.span)
        return super().take(rows)
