"""The core file: an MPS file that holds one copy of each stage."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field

from ...common import limits
from ...common.diagnostics import error
from .core import LOWER, NONE, RANGE, SIDE, UPPER, Core, Entry, check_number, read_bound
from .source import Fields, Source, is_number

_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_REFUSED = (
    "SOS",
    "SETS",
    "INDICATORS",
    "CSECTION",
    "GENCONS",
    "PWLOBJ",
    "LAZYCONS",
    "USERCUTS",
    "ARCS",
    "NODES",
)
_HEADERS = dict.fromkeys(
    ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "OBJSENSE", "OBJNAME", *_QUADRATIC), 1
)
_SENSES = {
    "MIN": False,
    "MINIMIZE": False,
    "MINIMISE": False,
    "MAX": True,
    "MAXIMIZE": True,
    "MAXIMISE": True,
}
_SENSE_COMMENT = re.compile(r"\*\s*(?:OBJ(?:ECTIVE)?)?[\s_]*SENSE\s*[:=]?\s*(\w+)\s*", re.IGNORECASE)
_LP_OPENING = re.compile(r"\s*(\\|/\*|(min|max)(imi[sz]e|imum)?(\s|:|$))", re.IGNORECASE)


def read_core(source: Source, base: Core | None = None) -> Core:
    """Read a core file; or, given the `base` that it adds rows to, the core of a second triple."""
    for line, text in source.opening():
        if _LP_OPENING.match(text):
            hint = "write the core as MPS; PySP does so with --core-format=mps"
            raise error("the core is in LP format, and only MPS is read", source.span(None, line), hint)
    return source.parse(lambda: _Reader(source, base).read())


@dataclass
class _Set:
    """The sides, ranges or bounds that stand under one name."""

    name: str
    line: int
    numbers: dict[Entry, float] = field(default_factory=dict)
    integer: set[int] = field(default_factory=set)
    semicontinuous: dict[int, int] = field(default_factory=dict)


class _Reader:
    def __init__(self, source: Source, base: Core | None) -> None:
        self.source, self.extends = source, base is not None
        self.core = Core(**{name: copy(part) for name, part in vars(base or Core()).items()})
        self.sets: dict[str, dict[str, _Set]] = {}
        self.repeats = False
        self.objective_name: tuple[str, int] | None = None
        self.upper_lines: dict[int, int] = {}
        self.states_sense = False

    def read(self) -> Core:
        source, core = self.source, self.core
        readers = {"ROWS": self.rows, "COLUMNS": self.columns, "RHS": self.sides, "RANGES": self.sides}
        readers |= {"BOUNDS": self.bounds, "OBJSENSE": self.sense, "OBJNAME": self.name_objective}
        for header in source.sections(_HEADERS | dict.fromkeys(_REFUSED, 0)):
            if header[0] in _REFUSED:
                raise source.fault(f"the {header[0]} section is not supported", 0)
            readers.get(header[0], self.quadratic)(header)
            limits.NONZEROS.check(len(core.numbers), "the core", source.span())
        if not core.columns:
            raise source.fault("the core has no columns", hint="it needs a ROWS and a COLUMNS section")
        if self.objective_name and core.rows.get(self.objective_name[0]) != core.objective:
            source.line = self.objective_name[1]
            raise source.fault(f"OBJNAME names `{self.objective_name[0]}`, which is not a row of type N")
        for section, sets in self.sets.items():
            self.settle_sets(section, list(sets.values()))
        if not self.extends:
            self.settle_bounds()
            self.settle_sense()
        return core

    def words(self, header: Fields) -> Iterator[str]:
        """The one word of a section, which stands on its header's line or on the next."""
        yield from header[1:]
        for fields in self.source.data():
            self.source.expect((1,), header[0] + " value")
            yield fields[0]

    def sense(self, header: Fields) -> None:
        for word in self.words(header):
            if word.upper() not in _SENSES:
                raise self.source.fault(f"unknown objective sense `{word}`", -1, "write MIN or MAX")
            self.core.maximize, self.states_sense = _SENSES[word.upper()], True

    def settle_sense(self) -> None:
        """Without OBJSENSE, a comment such as PuLP's `*SENSE:Maximize` gives the sense."""
        for line, text in self.source.opening():
            if (comment := _SENSE_COMMENT.fullmatch(text)) and (word := comment[1].upper()) in _SENSES:
                if not self.states_sense:
                    self.core.maximize = _SENSES[word]
                elif self.core.maximize != _SENSES[word]:
                    self.source.warn("this comment contradicts OBJSENSE, which is followed", line=line)

    def name_objective(self, header: Fields) -> None:
        for word in self.words(header):
            self.objective_name = word, self.source.line
            row = self.core.rows.get(word)
            if row is not None and self.core.kinds[row] == "N":
                self.core.objective = row

    def rows(self, header: Fields) -> None:
        source, core = self.source, self.core
        for fields in source.data():
            source.expect((2,), "type row")
            kind, name = fields[0].upper(), fields[1]
            if kind not in ("N", "L", "G", "E"):
                raise source.fault(f"unknown row type `{fields[0]}`", 0, "the types are N, L, G and E")
            if name in core.rows:
                raise source.fault(f"row `{name}` is declared twice", 1)
            wanted = self.objective_name[0] == name if self.objective_name else core.objective == NONE
            if kind == "N" and wanted:
                core.objective = len(core.rows)
            core.rows[name] = len(core.rows)
            core.kinds.append(kind)
            core.row_places.append((source, source.line))

    def columns(self, header: Fields) -> None:
        source, core, integer = self.source, self.core, False
        for fields in source.data():
            if (
                len(fields) in (2, 3)
                and fields[-2].strip("'\"").upper() == "MARKER"
                and not is_number(fields[-1])
            ):
                integer = self.marker(fields[-1].strip("'\"").upper())
                continue
            source.expect((3, 5), "column row value [row value]")
            if fields[0] not in core.columns and not self.extends:
                core.columns[fields[0]] = len(core.columns)
                core.column_lines.append(source.line)
            column = source.find(0, core.columns, "column")
            if integer:
                core.integer.add(column)
            for place in range(1, len(fields), 2):
                row = source.find(place, core.rows, "row")
                self.put((row, column, NONE), source.number(place + 1), core.numbers)

    def marker(self, word: str) -> bool:
        if word not in ("INTORG", "INTEND"):
            raise self.source.fault(f"the marker {word} is not supported", -1, "only INTORG and INTEND are")
        return word == "INTORG"

    def put(self, entry: Entry, value: float, numbers: dict[Entry, float]) -> None:
        count = len(numbers)
        known = numbers.setdefault(entry, value)
        if len(numbers) > count:
            return
        if known != value:
            raise self.source.fault(f"{self.core.describe(entry)} is given twice, as {known:g} and {value:g}")
        if entry[2] != NONE:
            hint = "QUADOBJ lists one triangle, and QMATRIX both"
            raise self.source.fault(f"{self.core.describe(entry)} is given twice", hint=hint)
        if entry[1] >= 0 and value and not self.repeats:
            self.repeats = True
            self.source.warn(f"{self.core.describe(entry)} is given twice; a repeat counts once")

    def sides(self, header: Fields) -> None:
        source, core = self.source, self.core
        for fields in source.data():
            named = len(fields) % 2
            source.expect((2, 3, 4, 5) if fields[0] in core.rows else (3, 5), "set row value [row value]")
            group = self.group(header[0], fields[0] if named else "")
            for place in range(named, len(fields), 2):
                entry = source.find(place, core.rows, "row"), SIDE if header[0] == "RHS" else RANGE, NONE
                value = source.side(place + 1)
                check_number(source, core, entry, value)
                self.put(entry, value, group.numbers)
        if len(header) > 1:
            self.group(header[0], header[1])

    def bounds(self, header: Fields) -> None:
        source, core = self.source, self.core
        for fields in source.data():
            kind = fields[0].upper()
            place, values = read_bound(source, core, {"SC": "UP", "SI": "UI"}.get(kind, kind))
            column = source.find(place, core.columns, "column")
            group = self.group("BOUNDS", fields[1] if place == 2 else "")
            for which, value in values.items():
                check_number(source, core, (which, column, NONE), value)
                group.numbers[which, column, NONE] = value
            if UPPER in values:
                self.upper_lines[column] = source.line
            if kind in ("LI", "UI", "BV", "SI"):
                group.integer.add(column)
            if kind in ("SC", "SI"):
                group.semicontinuous[column] = source.line

    def group(self, section: str, name: str) -> _Set:
        """The set that a line belongs to. A line that names none continues the last."""
        sets = self.sets.setdefault(section, {})
        key = name.upper() or next(reversed(sets), "")
        if key not in sets:
            sets[key] = _Set(name, self.source.line)
        return sets[key]

    def settle_sets(self, section: str, sets: list[_Set]) -> None:
        """A set that restates a number of an earlier one is an alternative to it. Others add to it."""
        core, added = self.core, []
        for group in sets:
            if group.numbers.keys().isdisjoint(core.numbers) or group is sets[0]:
                core.numbers |= group.numbers
                core.integer |= group.integer
                if section == "BOUNDS":
                    core.bound_sets[group.name] = set(group.numbers)
                core.semicontinuous |= group.semicontinuous
                added += [group] if group.numbers else []
            else:
                cause = f"the {section} set `{group.name}` is left out, as an alternative to `{sets[0].name}`"
                self.source.warn(cause, line=group.line)
        if len(added) > 1:
            cause = f"{section} has {len(added)} sets that do not overlap, which are read as one"
            self.source.warn(cause, "some readers take only the first; give them one name", added[1].line)
        if sets[0].name:
            core.sets.setdefault(section, sets[0].name)

    def settle_bounds(self) -> None:
        """Decide the two cases on which readers differ, and say so."""
        core, names = self.core, list(self.core.columns)
        floorless = [column for column in range(len(names)) if (LOWER, column, NONE) not in core.numbers]
        if negative := [column for column in floorless if core.value((UPPER, column, NONE)) < 0]:
            core.numbers.update({(LOWER, column, NONE): -math.inf for column in negative})
            cause = f"{_some(names, negative)} a negative upper bound and no lower, read as -inf, not 0"
            self.source.warn(cause, "give an LO or MI bound", self.upper_lines[negative[0]])
        if bare := [c for c in floorless if c in core.integer and (UPPER, c, NONE) not in core.numbers]:
            cause = (
                f"{_some(names, bare)} an integer marker and no bounds, read as 0 to inf rather than binary"
            )
            self.source.warn(cause, "give a BV, UP or PL bound", core.column_lines[bare[0]])

    def quadratic(self, header: Fields) -> None:
        source, core = self.source, self.core
        named = len(header) > 1 and (header[0] in ("QSECTION", "QCMATRIX") or header[1] in core.rows)
        row = source.find(1, core.rows, "row") if named else core.objective
        if row == NONE or (header[0] == "QCMATRIX" and not named):
            raise source.fault(f"{header[0]} has no row to belong to", hint="name a row, or add an objective")
        if core.quadratic.setdefault(row, header[0]) != header[0]:
            raise source.fault(f"this row already has a {core.quadratic[row]} section")
        for fields in source.data():
            source.expect((3, 5), "column column value")
            first = source.find(0, core.columns, "column")
            for place in range(1, len(fields), 2):
                entry = core.product(row, first, source.find(place, core.columns, "column"))
                self.put(entry, source.number(place + 1), core.numbers)


def _some(names: list[str], columns: list[int]) -> str:
    first = f"`{names[columns[0]]}`"
    return f"{first} has" if len(columns) == 1 else f"{first} and {len(columns) - 1} more columns have"
