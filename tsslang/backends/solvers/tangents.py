"""Linear rows that support convex curves from outside.

A cone `t >= norm(u, p)` is lifted to `sum(r) <= t` with `r_i >= |u_i|^p / t^(p-1)`, because a few tangents
to each of those small pieces do the work of exponentially many to the cone.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...ir.arrays import Floats, Ints, join_floats
from ...ir.evaluate import norms
from ...ir.program import Curves, Program, Rows

_CLOSE = 5e-9
"""A curve holds when it is off by at most this much of 1 plus its value."""


class Tangents:
    """`linear` is the program without its curves, but with the lifted columns and a few first tangents."""

    def __init__(self, program: Program) -> None:
        self._curves = curves = program.curves
        self._starts = np.searchsorted(curves.cone, np.arange(len(curves.heads)))
        linear, self._shares = replace(program, curves=Curves()).with_columns(len(curves.entries), lower=0)
        sums = [(curves.cone, self._shares, 1.0), (np.arange(len(curves.heads)), curves.heads, -1.0)]
        entries = np.arange(len(curves.entries))
        even = np.bincount(curves.cone)[curves.cone] ** (-1 / curves.powers[curves.cone])
        first = [self._on_cones(entries, sign * size) for sign in (1, -1) for size in (even**0, even)]
        self.linear = linear.with_rows(Rows.of(len(curves.heads), sums, -np.inf, 0), *first)

    def _sizes(self, point: Floats) -> Floats:
        curves = self._curves
        if not len(curves.heads):
            return np.zeros(0)
        return norms(point[curves.entries], self._starts, curves.cone, curves.powers)

    def _ratios(self, point: Floats, sizes: Floats) -> Floats:
        return np.asarray(point[self._curves.entries] / np.where(sizes > 0, sizes, 1.0)[self._curves.cone])

    def lifted(self, point: Floats) -> Floats:
        """A point of the program, with values for the lifted columns."""
        curves, sizes = self._curves, self._sizes(point)
        shares = np.abs(self._ratios(point, sizes)) ** curves.powers[curves.cone] * sizes[curves.cone]
        return join_floats([point, shares])

    def violated(self, point: Floats) -> Rows:
        """Tangents that cut off a point of `linear`; none if its curves hold."""
        curves, sizes = self._curves, self._sizes(point)
        broken = sizes - point[curves.heads] > _CLOSE * (1 + sizes)
        ratios = self._ratios(point, sizes)
        p, heads = curves.powers[curves.cone], point[curves.heads][curves.cone]
        needed = np.abs(ratios) ** p * (p * sizes[curves.cone] - (p - 1) * heads)
        entries = np.flatnonzero(broken[curves.cone] & (needed - point[self._shares] > 1e-10))
        roots = point[curves.squares[:, 1]]
        low = np.floor(roots)
        values = np.where(curves.whole, (2 * low + 1) * roots - low * (low + 1), roots * roots)
        squares = np.flatnonzero(values - point[curves.squares[:, 0]] > _CLOSE * (1 + values))
        parts = [self._on_cones(entries, ratios[entries]), self._on_squares(squares, roots[squares])]
        return Rows.stack(parts, len(self.linear))

    def around(self, point: Floats) -> Rows:
        """Tangents to every curve at a point of the program, and for secants also those on each side."""
        curves, ratios = self._curves, self._ratios(point, self._sizes(point))
        roots, whole = point[curves.squares[:, 1]], np.flatnonzero(curves.whole)
        parts = [
            self._on_cones(np.arange(len(ratios)), ratios),
            self._on_squares(np.arange(len(roots)), roots),
            *(self._on_squares(whole, roots[whole] + step) for step in (-1, 1)),
        ]
        return Rows.stack(parts, len(self.linear))

    def _on_cones(self, entries: Ints, ratios: Floats) -> Rows:
        """`r >= p a^(p-1) u - (p-1) a^p t`, which touches where u / t is a."""
        curves = self._curves
        kept = np.abs(ratios) ** curves.powers[curves.cone[entries]] > 1e-10
        entries, ratios = entries[kept], ratios[kept]
        cone, rows = curves.cone[entries], np.arange(len(entries))
        p = curves.powers[cone]
        terms = [
            (rows, self._shares[entries], 1.0),
            (rows, curves.entries[entries], -p * np.sign(ratios) * np.abs(ratios) ** (p - 1)),
            (rows, curves.heads[cone], (p - 1) * np.abs(ratios) ** p),
        ]
        return Rows.of(len(rows), terms, 0, np.inf)

    def _on_squares(self, squares: Ints, roots: Floats) -> Rows:
        """The line through the square at a and b: the tangent, or the secant between two integers."""
        whole, roots = self._curves.whole[squares], np.clip(roots, -1e9, 1e9)
        a = np.where(whole, np.floor(roots), np.where(np.abs(roots) > 1e-9, roots, 0.0))
        b, rows = a + whole, np.arange(len(squares))
        heads, columns = self._curves.squares[squares].T
        return Rows.of(len(rows), [(rows, heads, 1.0), (rows, columns, -(a + b))], -a * b, np.inf)
