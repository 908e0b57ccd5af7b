"""Declare variables one by one, or as a family where their names read `x[a,b]`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...grammar.lexer import is_name
from ...ir.arrays import Ints
from ...ir.problem import Problem
from .algebra import Algebra
from .script import Script, labels, literal, numbers, remark

_INDEXED = re.compile(r"(\w+)\[([^\[\]]+)\]")


@dataclass(frozen=True)
class _Family:
    name: str
    members: list[int]
    keys: list[list[str]]


class Variables:
    """`references[c]` is the expression for column c."""

    def __init__(self, problem: Problem, chosen: Ints, script: Script) -> None:
        columns = problem.columns
        self._columns, self._stages, self._script = columns, problem.numbered.columns, script
        self._titles = {column: columns.names.title(column) for column in chosen.tolist()}
        self._families = {family.members[0]: family for family in self._find_families()}
        indexed = {
            column: f"{family.name}[{', '.join(key)}]"
            for family in self._families.values()
            for column, key in zip(family.members, family.keys, strict=True)
        }
        alone = [column for column in self._titles if column not in indexed]
        self._alone = dict(
            zip(alone, script.names.many([self._titles[column] for column in alone]), strict=True)
        )
        self.references = self._alone | indexed

    def _find_families(self) -> Iterator[_Family]:
        columns, taken = self._columns, set(self._titles.values())
        found: dict[str, dict[int, list[str]]] = {}
        for column, title in self._titles.items():
            if (match := _INDEXED.fullmatch(title)) and is_name(match[1]) and match[1] not in taken:
                found.setdefault(match[1], {})[column] = match[2].split(",")
        for name, keys in found.items():
            members = list(keys)
            alike = len({(self._stages[c], columns.integer[c], len(key)) for c, key in keys.items()}) == 1
            fixed = not (columns.lower.draw[members].any() or columns.upper.draw[members].any())
            parts = list({part for key in keys.values() for part in key})
            if alike and fixed and labels(parts) == parts:
                yield _Family(
                    self._script.names.one(name), members, [list(map(literal, key)) for key in keys.values()]
                )

    def declare(self, stage: int, algebra: Algebra, data: list[str]) -> Iterator[str]:
        """The stage's `var` statements. The sets and parameters that they need are added to `data`."""
        for column, title in self._titles.items():
            if self._stages[column] != stage:
                continue
            if column in self._families:
                yield self._family(self._families[column], algebra, data)
            elif name := self._alone.get(column):
                yield from remark(name, title)
                yield f"var {name} {self._domain(column, algebra)}"

    def _domain(self, column: int, algebra: Algebra) -> str:
        bounds = algebra.bounds(self._columns.lower, self._columns.upper, column)
        if not self._columns.integer[column]:
            return bounds
        return "binary" if bounds == ">= 0, <= 1" else f"integer {bounds}"

    def _family(self, family: _Family, algebra: Algebra, data: list[str]) -> str:
        one, columns, name, first = self._script.names.one, self._columns, family.name, family.members[0]
        members = one(f"{name}_index")
        keys = (key[0] if len(key) == 1 else f"({', '.join(key)})" for key in family.keys)
        data.append(f"set {members} = {{{', '.join(keys)}}}")
        bounds = columns.lower.value[family.members], columns.upper.value[family.members]
        if all(np.all(bound == bound[0]) for bound in bounds):
            return f"var {name}[{members}] {self._domain(first, algebra)}"
        lower, upper, key = (one(f"{name}_{word}") for word in ("lower", "upper", "key"))
        data += [
            f"param {side}[{members}] = {numbers(bound)}"
            for side, bound in zip((lower, upper), bounds, strict=True)
        ]
        kind = "integer" if columns.integer[first] else ""
        return f"var {name}[{key} in {members}] {kind} >= {lower}[{key}], <= {upper}[{key}]"
