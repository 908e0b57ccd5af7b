"""Find the bindings that pass an equality or a membership test without trying every pair."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...common import limits
from ...common.diagnostics import Span, TssError
from ...grammar import tree
from ...ir.arrays import Ints
from ..core.frames import Frame
from ..core.keys import Groups

Pairs = tuple[Ints, Ints]


@dataclass(frozen=True)
class Join:
    """`outer` holds the bindings so far, and `inner` the members of the next set."""

    outer: Frame
    inner: Frame

    def run(self, conditions: list[tree.Expression]) -> tuple[Ints, Ints, list[tree.Expression]] | None:
        """Pairs of rows in order, and the conditions that they are known to pass."""
        if self.outer.size < 2 or not self.inner.size:
            return None
        equal = [(part, keys) for part in conditions if (keys := self._equal_keys(part))]
        if equal:
            left, right = (np.hstack([keys[side] for _, keys in equal]) for side in (0, 1))
            return (*_match(left, right, equal[0][0].span), [part for part, _ in equal])
        for part in conditions:
            if pairs := self._pairs(part):
                return (*pairs, [part])
        return self._narrowed(conditions)

    def _narrowed(self, conditions: list[tree.Expression]) -> tuple[Ints, Ints, list[tree.Expression]] | None:
        """Every pair with a member that passes the conditions on it alone."""
        kept, done = np.arange(self.inner.size), []
        for part in conditions:
            if self._side(part) is self.inner:
                with suppress(TssError):
                    kept = kept[self.inner.take(kept).constants(part, "a filter") != 0]
                    done.append(part)
        if not done:
            return None
        limits.SET_SIZE.check(self.outer.size * len(kept), "this index", done[0].span)
        return np.repeat(np.arange(self.outer.size), len(kept)), np.tile(kept, self.outer.size), done

    def _side(self, node: tree.Expression) -> Frame | None:
        """The one frame that an expression needs."""
        names = self.outer.state.names_in(node)
        if not names & self.inner.bound.keys():
            return self.outer
        return None if names & self.outer.bound.keys() else self.inner

    def _equal_keys(self, node: tree.Expression) -> tuple[Ints, Ints] | None:
        if not isinstance(node, tree.Comparison) or node.operators != ("==",):
            return None
        for left, right in (node.operands, node.operands[::-1]):
            if self._side(left) is self.outer and self._side(right) is self.inner:
                with suppress(TssError):
                    keys = self.outer.ids(left, "a filter"), self.inner.ids(right, "a filter")
                    keys = self.outer.state.dates.respelt(*keys, node.span), keys[1]
                    return keys if keys[0].shape[1] == keys[1].shape[1] else None
        return None

    def _pairs(self, node: tree.Expression) -> Pairs | None:
        if keys := self._equal_keys(node):
            return _match(*keys, node.span)
        if isinstance(node, tree.Or):
            parts = [pairs for operand in node.operands if (pairs := self._pairs(operand))]
            if len(parts) == len(node.operands):
                return self._ordered(
                    np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])
                )
        if isinstance(node, tree.Comparison) and node.operators == ("in",):
            with suppress(TssError):
                return self._members(node, *node.operands)
        return None

    def _members(self, node: tree.Expression, key: tree.Expression, within: tree.Expression) -> Pairs | None:
        """`(i, j) in Arcs`: from each outer row to its arcs, and from each arc to its members."""
        items = key.items if isinstance(key, tree.Tuple) else (key,)
        sides = [side for item in items if (side := self._side(item))]
        names = self.outer.state.names_in(within)
        if len(sides) < len(items) or len(set(sides)) < 2 or names & {*self.outer.bound, *self.inner.bound}:
            return None
        table = self.outer.sets(within).ids
        ids = [side.ids(item, "a filter") for item, side in zip(items, sides, strict=True)]
        is_outer = np.repeat([side is self.outer for side in sides], [part.shape[1] for part in ids])
        if len(is_outer) != table.shape[1]:
            return None
        left, right = (
            np.hstack([part for part, side in zip(ids, sides, strict=True) if side is frame])
            for frame in (self.outer, self.inner)
        )
        respelt = self.outer.state.dates.respelt
        left, right = (
            respelt(left, table[:, is_outer], node.span),
            respelt(right, table[:, ~is_outer], node.span),
        )
        rows, tuples = _match(left, table[:, is_outer], node.span)
        found, chosen = _match(table[tuples][:, ~is_outer], right, node.span)
        return self._ordered(rows[found], chosen)

    def _ordered(self, rows: Ints, chosen: Ints) -> Pairs:
        codes = np.sort(rows * self.inner.size + chosen)
        codes = codes[np.diff(codes, prepend=-1) != 0]
        return codes // self.inner.size, codes % self.inner.size


def _match(left: Ints, right: Ints, span: Span) -> Pairs:
    groups = Groups(right)
    limits.SET_SIZE.check(groups.matches(left), "the index with this filter", span)
    return groups.join(left)
