"""The stoch file: which numbers of the core vary, and how."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from .core import LOWER, NONE, RANGE, SIDE, UPPER, Core, Entry, check_number, read_bound
from .groups import SECTIONS, read_groups
from .outcomes import ROOT, Law, Outcomes, Randomness
from .source import Fields, Source, is_number

_HEADERS = {"SCENARIOS": 2, "INDEP": 2, "BLOCKS": 2, **dict.fromkeys(SECTIONS, 1)}
_REFUSED = ("NODES", "DISTRIB", "SIMPLE", "ROBUST", "PLINQUAD")
_ACTIONS = ("REPLACE", "ADD", "MULTIPLY")
_BOUNDS = ("UP", "LO", "FX", "FR", "MI", "PL")

_SIDE_NAME = re.compile(r"\W*(RHS.*|RIGHT.*)")
_RANGE_NAME = re.compile(r"(RANGES?|RNG)[\d_]*")

Change = tuple[Entry, float]


def read_stoch(source: Source, core: Core, periods: list[str]) -> Randomness:
    return source.parse(lambda: _Reader(source, core, periods).read())


class _Reader:
    def __init__(self, source: Source, core: Core, periods: list[str]) -> None:
        self.source, self.core, self.periods = source, core, periods
        self.found = Randomness()
        self.blocks: dict[str, Outcomes] = {}
        self.independent: dict[tuple[Entry, ...], Outcomes] = {}
        self.entries: dict[tuple[str, str], Entry] = {}
        self.side_name = core.sets.get("RHS")
        self.action = "REPLACE"

    def read(self) -> Randomness:
        source = self.source
        for header in source.sections(_HEADERS | dict.fromkeys(_REFUSED, 1), self.is_whole):
            if header[0] in _REFUSED:
                raise source.fault(f"the {header[0]} section is not supported", 0)
            if header[0] in SECTIONS:
                read_groups(source, self.core, header[0], self.found.limits)
                continue
            family = self.options(header)
            if header[0] == "INDEP":
                self.indep(family)
            else:
                self.listed("SC" if header[0] == "SCENARIOS" else "BL")
        return self.found

    def is_whole(self) -> bool:
        found = self.found
        alone = len(self.periods) > 2 and not (found.groups or found.laws)
        return alone and found.scenarios is not None and found.scenarios.look_complete()

    def options(self, header: Fields) -> str:
        """Set the section's action, and return its distribution."""
        known = ("DISCRETE", "NORMAL", "UNIFORM") if header[0] == "INDEP" else ("DISCRETE",)
        family, self.action = "DISCRETE", "REPLACE"
        for place, word in enumerate(map(str.upper, header[1:]), 1):
            if word in _ACTIONS:
                self.action = word
            elif word in known:
                family = word
            else:
                hint = f"{header[0]} may be {' or '.join(known)}, and then {' or '.join(_ACTIONS)}"
                raise self.source.fault(f"{header[0]} {header[place]} is not supported", place, hint)
        return family

    def listed(self, marker: str) -> None:
        """SCENARIOS and BLOCKS: a line that starts with the marker opens each outcome."""
        source, group = self.source, None
        for fields in source.data():
            if fields[0].upper() == marker and not self.is_column_line(fields):
                group = self.open_scenario(fields) if marker == "SC" else self.open_block(fields)
            elif group is None:
                raise source.fault(f"this line stands before the first {marker} line")
            elif len(fields) == 3 and (entry := self.entries.get((fields[0], fields[1]))):
                self.put(group, entry, self.value(entry, 2))
            else:
                for entry, value in self.changes(fields):
                    self.put(group, entry, value)

    def is_column_line(self, fields: Fields) -> bool:
        """A column may itself be called SC or BL."""
        return fields[0] in self.core.columns and len(fields) in (3, 5) and fields[1] in self.core.rows

    def open_scenario(self, fields: Fields) -> Outcomes:
        source = self.source
        source.expect((4, 5, 6), "SC scenario parent probability period")
        if len(fields) == 6 and fields[4] in self.periods and not is_number(fields[5]):
            raise source.malformed(5, "SC scenario parent probability period")
        if self.found.scenarios is None:
            self.found.scenarios = Outcomes("the scenarios", source.span())
        group, name, parent = self.found.scenarios, fields[1].strip("'\""), fields[2].strip("'\"")
        if name in group.labels:
            raise source.fault(f"scenario `{name}` is declared twice", 1)
        if parent not in group.labels and parent.upper() not in ("ROOT", "CORE"):
            raise source.unknown(2, [*group.labels, "ROOT"], "parent scenario")
        group.open(self.probability(3), group.labels.get(parent, ROOT), name)
        period = self.period(fields[4:]) or self.period(fields[4:5])
        if not period and len(self.periods) > 2:
            hint = f"name the first period in which it differs from its parent: {', '.join(self.periods)}"
            raise source.fault(f"scenario `{name}` branches in no period of the time file", -1, hint)
        group.branches.append(period)
        return group

    def open_block(self, fields: Fields) -> Outcomes:
        self.check_period(2, "BL block period probability")
        if fields[1] not in self.blocks:
            self.blocks[fields[1]] = Outcomes(f"block `{fields[1]}`", self.source.span())
            self.found.groups.append(self.blocks[fields[1]])
        group = self.blocks[fields[1]]
        group.open(self.probability(-1), 0 if len(group) else ROOT)
        self.set_period(group, fields[2:-1])
        return group

    def period(self, words: Sequence[str]) -> int:
        """The stage that a period's name or number stands for, or 0."""
        name, numbers = " ".join(words).strip("'\""), [str(k + 1) for k in range(len(self.periods))]
        return next((names.index(name) + 1 for names in (self.periods, numbers) if name in names), 0)

    def set_period(self, group: Outcomes, words: Sequence[str]) -> None:
        if len(self.periods) > 2 and (period := self.period(words)):
            if group.period not in (0, period):
                raise self.source.fault(f"the outcomes of {group.title} name two periods")
            group.period = period

    def check_period(self, start: int, form: str) -> None:
        """The period, between `start` and the last field, may be absent or unknown, but is not a number."""
        fields = self.source.fields
        words = fields[start:-1]
        if len(fields) > start and (" ".join(words) in ("", "2", *self.periods) or self.several(words)):
            return
        if len(words) != 1:
            raise self.source.malformed(start + 2, form)
        if is_number(words[0]):
            raise self.source.fault(f"stray field `{fields[-1]}`", -1, f"a line here reads `{form}`")

    def several(self, words: Sequence[str]) -> bool:
        return len(self.periods) > 2 and self.period(words) > 0

    def probability(self, field: int) -> float:
        value = self.source.number(field)
        if value < 0:
            raise self.source.fault(f"the probability {value:g} is negative", field)
        return value

    def indep(self, family: str) -> None:
        source = self.source
        for fields in source.data():
            entries, place = self.target(fields, "column row value period probability")
            self.check_period(place + 1, "column row value period probability")
            if family != "DISCRETE":
                self.continuous(family, entries, place)
                continue
            if entries not in self.independent:
                self.independent[entries] = Outcomes(f"`{' '.join(fields[:place])}`", source.span())
                self.found.groups.append(self.independent[entries])
            group = self.independent[entries]
            group.open(self.probability(-1), ROOT)
            self.set_period(group, fields[place + 1 : -1])
            for entry in entries:
                self.put(group, entry, self.value(entry, place))

    def continuous(self, family: str, entries: tuple[Entry, ...], place: int) -> None:
        source = self.source
        first, second = source.number(place), source.number(-1)
        if family == "NORMAL":
            if second < 0:
                raise source.fault(f"the variance {second:g} is negative", -1)
            scale = abs(self.core.value(entries[0])) if self.action == "MULTIPLY" else 1.0
            parameters = self.applied(entries[0], first), scale * math.sqrt(second)
        else:
            if second < first:
                raise source.fault(f"the interval from {first:g} to {second:g} is empty", -1)
            ends = self.applied(entries[0], first), self.applied(entries[0], second)
            parameters = min(ends), max(ends)
        if not all(abs(parameter) < 1e300 for parameter in parameters):
            raise source.fault("this distribution has values that are not finite")
        period = self.period(source.fields[place + 1 : -1])
        self.found.laws.append(Law(entries, family.lower(), parameters, source.span(), period))

    def put(self, group: Outcomes, entry: Entry, value: float) -> None:
        if self.action != "REPLACE":
            value = self.applied(entry, value)
        if value - value != 0 or entry[1] == RANGE:
            check_number(self.source, self.core, entry, value)
        if not group.put(entry, value, self.source):
            raise self.source.fault(f"{self.core.describe(entry)} is given two values in one outcome")

    def applied(self, entry: Entry, value: float) -> float:
        if self.action == "REPLACE":
            return value
        return self.core.value(entry) + value if self.action == "ADD" else self.core.value(entry) * value

    def value(self, entry: Entry, field: int) -> float:
        return self.source.side(field) if entry[0] < 0 or entry[1] < 0 else self.source.number(field)

    def changes(self, fields: Fields) -> list[Change]:
        """The numbers that one line of an outcome sets."""
        source, core = self.source, self.core
        if self.is_bound(fields):
            place, values = read_bound(source, core, fields[0].upper())
            column = source.find(place, core.columns, "column")
            return [((which, column, NONE), value) for which, value in values.items()]
        if bounds := self.untyped_bounds(fields):
            source.expect((3,), "column set value")
            return [(entry, source.side(2)) for entry in bounds]
        (entry,), place = self.target(fields, "column row value")
        source.expect((3, 5) if place == 2 else (4,), "column row value [row value]")
        changes = [(entry, self.value(entry, place))]
        if len(fields) == 5:
            entry = self.entry(3)
            changes.append((entry, self.value(entry, 4)))
        return changes

    def is_bound(self, fields: Fields) -> bool:
        core = self.core
        if fields[0].upper() not in _BOUNDS or len(fields) < 2:
            return False
        if fields[0] in core.columns or fields[0] == self.side_name:
            return fields[1] not in core.rows and fields[1] not in core.columns
        return True

    def untyped_bounds(self, fields: Fields) -> tuple[Entry, ...]:
        """For `column set` or `set column`: the bound that this set gives the column in the core."""
        core = self.core
        if len(fields) < 3 or fields[1] in core.rows:
            return ()
        name, group = fields[:2] if fields[0] in core.columns else fields[1::-1]
        if name not in core.columns or group not in core.bound_sets or group in core.columns:
            return ()
        both = [(side, core.columns[name], NONE) for side in (LOWER, UPPER)]
        given = [entry for entry in both if entry in core.bound_sets[group]]
        finite = [entry for entry in given if math.isfinite(core.value(entry))] or given
        if len(finite) == 1 or (finite and core.value(both[0]) == core.value(both[1])):
            return tuple(finite)
        cause = f"the set `{group}` gives `{name}` {'two bounds' if finite else 'no bound'} in the core"
        hint = f"name the one that varies: `UP {group} {name} {fields[2]}`, or LO or FX"
        raise self.source.fault(cause, 1, hint)

    def target(self, fields: Fields, form: str) -> tuple[tuple[Entry, ...], int]:
        """The entries that a line starts by naming, and the field after those names."""
        source, core = self.source, self.core
        if len(fields) < 3:
            raise source.malformed(3, form)
        if self.is_bound(fields):
            place = 1 if fields[1] in core.columns and fields[2] not in core.columns else 2
            column = source.find(place, core.columns, "column")
            which = {"LO": (LOWER,), "UP": (UPPER,), "FX": (LOWER, UPPER)}.get(fields[0].upper())
            if which is None:
                raise source.fault(f"a bound of type {fields[0]} has no value to vary", 0, "use UP, LO or FX")
            return tuple((side, column, NONE) for side in which), place + 1
        if bounds := self.untyped_bounds(fields):
            return bounds, 2
        if len(fields) > 3 and fields[0] in core.columns and fields[1] in core.columns:
            linear = fields[1] in core.rows and is_number(fields[2])
            if not linear and (fields[2] in core.rows or not is_number(fields[2])):
                row = source.find(2, core.rows, "row")
                return (core.product(row, core.columns[fields[0]], core.columns[fields[1]]),), 3
        return (self.entry(1),), 2

    def entry(self, field: int) -> Entry:
        """The entry named by the line's first field and by this one."""
        source, core = self.source, self.core
        key = source.fields[0], source.fields[field]
        if key not in self.entries:
            column = self.column(key[0])
            if (
                key[1] not in core.rows
                and key[1] in core.columns
                and column >= 0
                and core.objective in core.quadratic
            ):
                self.entries[key] = core.product(core.objective, column, core.columns[key[1]])
            else:
                self.entries[key] = source.find(field, core.rows, "row"), column, NONE
            if column == RANGE:
                check_number(source, core, self.entries[key], 0.0)
        return self.entries[key]

    def column(self, name: str) -> int:
        """A column, SIDE or RANGE. The names of the last two need not be those in the core."""
        core, upper = self.core, name.upper()
        if name in core.columns:
            if name in (core.sets.get("RHS"), core.sets.get("RANGES")):
                raise self.source.fault(f"`{name}` names both a column and a set of sides", 0, "rename one")
            return core.columns[name]
        if upper == (self.side_name or "").upper():
            return SIDE
        if upper == core.sets.get("RANGES", "").upper() or _RANGE_NAME.fullmatch(upper):
            return RANGE
        if _SIDE_NAME.fullmatch(upper):
            return SIDE
        hint = "a right-hand side is called RHS, or as in the core"
        fault = self.source.unknown(0, [*core.columns, self.side_name or "RHS"], "column")
        raise fault if fault.diagnostics[0].hint else self.source.fault(f"unknown column `{name}`", 0, hint)
