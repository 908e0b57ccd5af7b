"""The numbers of a core, their places, and the rules for sides and bounds that the stoch file shares."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from .source import Source, is_number

Entry = tuple[int, int, int]
"""The place of a number: its row, its column, and a second column or NONE.

SIDE or RANGE in place of the column marks a row's right-hand side or range; LOWER or UPPER in place
of the row marks a column's bound.
"""

NONE, SIDE, RANGE, LOWER, UPPER = -1, -2, -3, -4, -5

_VALUED_BOUNDS = {"LO": (LOWER,), "UP": (UPPER,), "FX": (LOWER, UPPER), "LI": (LOWER,), "UI": (UPPER,)}
_PLAIN_BOUNDS = {
    "FR": {LOWER: -math.inf, UPPER: math.inf},
    "MI": {LOWER: -math.inf},
    "PL": {UPPER: math.inf},
    "BV": {LOWER: 0.0, UPPER: 1.0},
}


@dataclass
class Core:
    """What the core files say. `numbers` holds every number as it is written.

    `quadratic` gives the keyword of the section that holds a row's quadratic part, and `sets` the
    name of the right-hand side, the ranges and the bounds. `bound_sets` has the bounds of each set.
    """

    rows: dict[str, int] = field(default_factory=dict)
    kinds: list[str] = field(default_factory=list)
    row_places: list[tuple[Source, int]] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    column_lines: list[int] = field(default_factory=list)
    integer: set[int] = field(default_factory=set)
    semicontinuous: dict[int, int] = field(default_factory=dict)
    numbers: dict[Entry, float] = field(default_factory=dict)
    quadratic: dict[int, str] = field(default_factory=dict)
    sets: dict[str, str] = field(default_factory=dict)
    bound_sets: dict[str, set[Entry]] = field(default_factory=dict)
    objective: int = NONE
    maximize: bool = False

    def value(self, entry: Entry) -> float:
        return self.numbers.get(entry, math.inf if entry[0] == UPPER else 0.0)

    def section(self, row: int) -> str:
        """The convention of a row's quadratic part."""
        return self.quadratic.get(row, "QUADOBJ" if row == self.objective else "QCMATRIX")

    def product(self, row: int, first: int, second: int) -> Entry:
        if self.section(row) in ("QUADOBJ", "QSECTION"):
            return row, min(first, second), max(first, second)
        return row, first, second

    def describe(self, entry: Entry) -> str:
        rows, columns = list(self.rows), list(self.columns)
        row, column, other = entry
        if row < 0:
            return f"the {'lower' if row == LOWER else 'upper'} bound of `{columns[column]}`"
        if column < 0:
            return f"the {'right-hand side' if column == SIDE else 'range'} of `{rows[row]}`"
        term = columns[column] if other == NONE else f"{columns[column]} * {columns[other]}"
        return f"the coefficient of `{term}` in `{rows[row]}`"


def read_bound(source: Source, core: Core, kind: str) -> tuple[int, dict[int, float]]:
    """On a line of bounds: the field that names the column, and the LOWER or UPPER that it sets."""
    fields = source.fields
    if kind in _VALUED_BOUNDS:
        named = len(fields) == 3 and fields[1] not in core.columns
        source.expect((4,) if named else (3, 4), "type set column value")
        return len(fields) - 2, dict.fromkeys(_VALUED_BOUNDS[kind], source.side(-1))
    source.expect((2, 3, 4), "type set column [value]")
    if kind not in _PLAIN_BOUNDS:
        hint = "the types are UP, LO, FX, FR, MI, PL, BV, LI, UI, SC and SI"
        raise source.fault(f"unknown bound type `{fields[0]}`", 0, hint)
    unnamed = len(fields) == 3 and fields[2] not in core.columns and is_number(fields[2])
    place = 1 if len(fields) == 2 or unnamed else 2
    if place + 1 < len(fields):
        source.side(place + 1)
    return place, _PLAIN_BOUNDS[kind]


def check_number(source: Source, core: Core, entry: Entry, value: float) -> None:
    """Refuse a range that means nothing, and an infinity that no value can meet."""
    row, column, _ = entry
    if column == RANGE and core.kinds[row] == "N":
        raise source.fault("a row of type N cannot have a range")
    if math.isfinite(value) or (column == RANGE and not math.isnan(value)):
        return
    kind = core.kinds[row] if column == SIDE else {LOWER: "G", UPPER: "L"}.get(row)
    if (kind, value) not in (("L", math.inf), ("G", -math.inf)):
        raise source.fault(f"{core.describe(entry)} cannot be {value}", hint="1e20 and more is infinite")
