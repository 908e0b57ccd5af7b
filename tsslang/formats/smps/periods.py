"""The time file: which rows and columns belong to which stage."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...common import limits
from ...ir.arrays import Ints
from ...ir.problem import FIRST, SECOND
from .core import Core
from .source import Source

_HEADERS = {"PERIODS": 2, "ROWS": 0, "COLUMNS": 0}


@dataclass
class Periods:
    """The names of the periods, and the stage of each row and column."""

    names: list[str]
    rows: Ints
    columns: Ints


def read_periods(source: Source, core: Core) -> Periods:
    return source.parse(lambda: _Reader(source, core).read())


def read_added_periods(source: Source, core: Core, known: Periods) -> Periods:
    """The time file of a second triple. Each line, `row period`, gives the first added row of a period."""

    def read() -> Periods:
        rows = np.concatenate([known.rows, np.full(len(core.rows) - len(known.rows), FIRST)])
        added = {name: row for name, row in core.rows.items() if row >= len(known.rows)}
        names: list[str] = []
        for _ in source.sections({"PERIODS": 2}):
            for fields in source.data():
                source.expect((2, 3), "row period")
                name = " ".join(fields[1:])
                if name not in names:
                    _add_period(source, names, name)
                stage = FIRST + (known.names if name in known.names else names).index(name)
                rows[source.find(0, added, "quadratic row") :] = stage
        return Periods(known.names, rows, known.columns)

    return source.parse(read)


def _add_period(source: Source, names: list[str], name: str) -> None:
    if name in names:
        raise source.fault(f"period `{name}` is declared twice")
    limits.STAGES.check(len(names) + 1, "the time file", source.span())
    names.append(name)


def _follows(name: str, last: str) -> bool:
    """Whether a name is the next in a numbering, as R0004 is after R0003."""
    this, before = (re.fullmatch(r"(\D*)(\d{1,9})", text) for text in (name, last))
    return bool(this and before and this[1] == before[1] and int(this[2]) == int(before[2]) + 1)


class _Reader:
    def __init__(self, source: Source, core: Core) -> None:
        self.source, self.core = source, core
        self.periods = Periods([], np.zeros(len(core.rows), np.int64), np.zeros(len(core.columns), np.int64))
        self.starts = 0, 0

    def read(self) -> Periods:
        source, core, periods = self.source, self.core, self.periods
        for header in source.sections(_HEADERS):
            if header[0] == "PERIODS":
                self.declare(explicit="EXPLICIT" in map(str.upper, header))
            elif header[0] == "ROWS":
                self.assign(core.rows, periods.rows, "row")
            else:
                self.assign(core.columns, periods.columns, "column")
        if not periods.names:
            raise source.fault("the time file names no periods", hint="list them under PERIODS")
        periods.rows[[kind == "N" for kind in core.kinds]] = max(SECOND, len(periods.names))
        for names, stages, what in (
            (core.rows, periods.rows, "row"),
            (core.columns, periods.columns, "column"),
        ):
            if not stages.all():
                raise source.fault(f"{what} `{list(names)[int(stages.argmin())]}` is given no period")
        return periods

    def declare(self, explicit: bool) -> None:
        source, periods = self.source, self.periods
        for fields in source.data():
            if explicit and len(fields) < 3:
                _add_period(source, periods.names, " ".join(fields))
                continue
            source.expect((3, 4), "column row period")
            column, row = source.find(0, self.core.columns, "column"), self.first_row()
            _add_period(source, periods.names, " ".join(fields[2:]))
            if len(periods.names) == 1:
                periods.rows[:], periods.columns[:] = FIRST, FIRST
                self.starts = column, 0 if row == self.core.objective else row
            elif column < self.starts[0] or row < self.starts[1]:
                hint = "list the periods in the order of the core, or use PERIODS EXPLICIT"
                two = len(periods.names) == SECOND
                which = "second period starts before the first" if two else "period starts before the last"
                raise source.fault(f"the {which} one in the core", hint=hint)
            else:
                periods.rows[row:] = periods.columns[column:] = len(periods.names)
                self.starts = column, row

    def first_row(self) -> int:
        """Where a period's rows start. For a period without any, AMPL names the row that would come next."""
        rows, name = self.core.rows, self.source.fields[1]
        if name not in rows:
            constraints = [row for row, kind in zip(rows, self.core.kinds, strict=True) if kind != "N"]
            if not constraints or _follows(name, constraints[-1]) or _follows(name, list(rows)[-1]):
                if constraints:
                    self.source.warn(f"the core ends before a row `{name}`, so this period has no rows")
                return len(rows) if self.periods.names else 0
        return self.source.find(1, rows, "row")

    def assign(self, names: dict[str, int], stages: Ints, what: str) -> None:
        source, periods = self.source, self.periods.names
        seen: dict[int, int] = {}
        for fields in source.data():
            source.expect((2, 3), f"{what} period")
            position, period = source.find(0, names, what), " ".join(fields[1:])
            if period not in periods:
                raise source.fault(f"unknown period `{period}`", 1, "PERIODS lists " + " and ".join(periods))
            stages[position] = FIRST + periods.index(period)
            if seen.setdefault(position, stages[position]) != stages[position]:
                raise source.fault(
                    f"{what} `{fields[0]}` is put in {'both' if len(periods) == 2 else 'two'} periods", 0
                )
