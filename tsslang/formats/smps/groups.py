"""The CHANCE and ICC sections: groups of rows that need not hold in every scenario."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...common.diagnostics import Span, error
from ...ir.arrays import Floats, ints
from ...ir.builder import Builder
from ...ir.linear import Linear, Values
from ...ir.names import Block
from ...ir.problem import COUPLED, Kind
from .core import Core
from .source import Source

SECTIONS = {"CHANCE": ("G", "level"), "ICC": ("L", "limit")}
"""The type that each section's lines have, and what their number is."""


@dataclass(eq=False)
class Group:
    """In CHANCE, the rows hold together with probability `number`. In ICC, that limits the mean shortfall."""

    section: str
    name: str
    number: float
    span: Span
    rows: list[int] = field(default_factory=list)


def read_groups(source: Source, core: Core, section: str, groups: dict[str, Group]) -> None:
    kind, what = SECTIONS[section]
    for fields in source.data():
        source.expect((4,), f"{kind} group row {what}")
        if fields[0].upper() != kind:
            limited = "a probability from below" if section == "CHANCE" else "a shortfall from above"
            raise source.fault(f"type `{fields[0]}` is not supported", 0, f"{kind} limits {limited}")
        row, number = source.find(2, core.rows, "row"), source.number(3)
        if core.kinds[row] == "N":
            raise source.fault(f"row `{fields[2]}` is of type N, so it has nothing to meet", 2)
        if number < 0 or (number > 1 and section == "CHANCE"):
            rule = "from 0 to 1" if section == "CHANCE" else "0 or more"
            raise source.fault(f"the {what} is {number:g}, but must be {rule}", 3)
        group = groups.setdefault(fields[1], Group(section, fields[1], number, source.span()))
        if (group.section, group.number) != (section, number):
            cause = f"group `{group.name}` has the {SECTIONS[group.section][1]} {group.number:g} already"
            raise source.fault(cause, 3, f"that is on line {group.span.line}; give this line another group")
        if row not in group.rows:
            group.rows.append(row)
            if section == "ICC" and len(group.rows) == 2:
                cause = f"group `{group.name}` has several rows, so its limit is on their largest shortfall"
                source.warn(cause, "to limit each row's own shortfall, give each a group")


def add_limit(builder: Builder, group: Group, rows: tuple[Linear, Values, Values], sizes: Floats) -> None:
    """The group's constraint, given its rows with their sides, and the largest size of each draw."""
    body, lower, upper = rows
    excess = Linear.stack([body - Linear.constants(upper), Linear.constants(lower) - body])
    sides = np.append(upper.value, lower.value)
    excess = excess.take(np.flatnonzero(np.isfinite(sides))).merged()
    if builder.kind[excess.variable.column].any() or not np.isfinite(sizes[excess.draw]).all():
        cause = f"a row of group `{group.name}` is quadratic, or has a side that is sometimes infinite"
        raise error(cause, group.span, f"{group.section} takes linear rows with finite sides")

    def term(word: str, kind: Kind, arguments: Linear) -> Linear:
        block = Block(f"{word}({group.name})", 0, 1, span=group.span)
        return Linear.columns(builder.terms(block, kind, arguments, ints(0, arguments.size)))

    number, none = Values.fixed(group.number, 1), np.full(1, np.inf)
    block = Block(group.name, 0, 1, span=group.span)
    if group.section == "ICC":
        shortfall = term("shortfall", Kind.MAX, Linear.stack([Linear.zeros(1), excess]))
        mean = term("mean_shortfall", Kind.EXPECT, shortfall)
        builder.constrain(block, COUPLED, mean, Values.fixed(-none, 1), number)
    elif excess.size:
        each = Block(f"a row of {group.name}", 0, excess.size, span=group.span)
        tests = builder.terms(each, Kind.HOLDS, excess, np.arange(excess.size))
        held = term("all", Kind.ALL, Linear.columns(tests)) if len(tests) > 1 else Linear.columns(tests)
        builder.constrain(block, COUPLED, term("prob", Kind.EXPECT, held), number, Values.fixed(none, 1))
