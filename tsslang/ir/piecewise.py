"""Broken lines. The arguments of one are x, then its n breakpoints, then its n values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints, ranges
from .tolerances import allowance


@dataclass(frozen=True, eq=False)
class Segments:
    """Positions among the arguments: each line's `x`, and each segment's `left` breakpoint and `value` there.

    Segment k belongs to line `line[k]`, and `first` is the first segment of each line.
    """

    x: Ints
    first: Ints
    line: Ints
    left: Ints
    value: Ints

    @staticmethod
    def of(starts: Ints, size: int) -> Segments:
        """From the position of each line's first argument, among `size` in all."""
        counts = np.diff(starts, append=size) // 2 - 1
        line, left = np.repeat(np.arange(len(starts)), counts), ranges(starts + 1, counts)
        return Segments(starts, np.cumsum(counts) - counts, line, left, left + counts[line] + 1)

    @property
    def ends(self) -> tuple[Ints, Ints]:
        """The positions of each line's first and last breakpoint."""
        return self.x + 1, self.value[self.first] - 1

    def widths(self, arguments: Floats) -> Floats:
        return arguments[:, self.left + 1] - arguments[:, self.left]

    def slopes(self, arguments: Floats) -> Floats:
        """A line under a random condition is one point, with slopes of 0, where the condition fails."""
        widths = self.widths(arguments)
        return (arguments[:, self.value + 1] - arguments[:, self.value]) / np.where(widths > 0, widths, 1.0)

    def evaluate(self, arguments: Floats) -> Floats:
        """Scenarios by lines. A value is NaN where x is well outside what a row between the ends allows."""
        x, (low, high) = arguments[:, self.x], (arguments[:, end] for end in self.ends)
        covered = np.clip(x[:, self.line] - arguments[:, self.left], 0, self.widths(arguments))
        rises = np.add.reduceat(covered * self.slopes(arguments), self.first, axis=1)
        slack = 10 * allowance(np.abs(low) + np.abs(high), 0.0)
        inside = (low - slack <= x) & (x <= high + slack)
        return np.where(inside, arguments[:, self.value[self.first]] + rises, np.nan)
