"""How large an input may be. Each limit has an environment variable that changes it."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass

from .diagnostics import Span, error


@dataclass(frozen=True)
class Limit:
    """The most of something that an input may hold. Call `check` before spending the memory."""

    variable: str
    default: int
    unit: str

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable, "").strip()
        if not text:
            return self.default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not 1 <= value < 2**62:
            raise error(
                f"{self.variable} is {text!r}, which is not a limit", hint="give a number, such as 5e7"
            )
        return int(value)

    def allows(self, amount: float) -> bool:
        return amount <= self.value

    def check(self, amount: float, what: str, span: Span | None = None) -> None:
        """Refuse an amount past the limit. `what` is the subject of "... has 12 members"."""
        if not self.allows(amount):
            raise error(
                f"{what} has {quantity(amount)} {self.unit}, and the limit is {quantity(self.value)}",
                span,
                f"if that is intended, raise the limit with the environment variable {self.variable}",
            )


def quantity(amount: float) -> str:
    """A count for a message: 12,345, or 1.02e70 for one too long to read."""
    if amount < 10**15:
        return f"{int(amount):,}"
    if amount == math.inf:
        return "more than 1e308"
    power = int(math.log10(amount))
    return f"{10 ** (math.log10(amount) - power):.3g}e{power}"


SET_SIZE = Limit("TSSLANG_MAX_SET_SIZE", 20_000_000, "members")
"""Members of a set, or bindings of an index or comprehension."""

NONZEROS = Limit("TSSLANG_MAX_NONZEROS", 50_000_000, "nonzeros")
"""Coefficients of a model, or of the extensive form made from it."""

SCENARIOS = Limit("TSSLANG_MAX_SCENARIOS", 5_000_000, "scenarios")
"""Scenarios that are listed or sampled."""

PATHS = Limit("TSSLANG_MAX_PATHS", 100_000, "paths")
"""Paths of a tree that are always listed. More are listed only for a method that needs them."""

STAGES = Limit("TSSLANG_MAX_STAGES", 10_000, "stages")
"""The highest stage that a block or an `at` names."""

CELLS = Limit("TSSLANG_MAX_CELLS", 200_000_000, "cells")
"""Cells of a data table, or scenarios times the numbers that vary."""

NESTING = Limit("TSSLANG_MAX_NESTING", 100, "levels of nesting")
"""Depth of brackets and of expressions inside one another."""

EXPONENT = Limit("TSSLANG_MAX_EXPONENT", 10_000, "as its exponent")
"""The size of an exponent, in `a ^ b` or in a written number."""

FILE_BYTES = Limit("TSSLANG_MAX_FILE_BYTES", 1_000_000_000, "bytes")
"""The size of a file, and of what a gzip or xlsx file expands to."""

EXPANSION = Limit("TSSLANG_MAX_EXPANSION", 300, "times its packed size")
"""How many times larger a gzip file's content is than the file, once the content is past 50 MB."""
