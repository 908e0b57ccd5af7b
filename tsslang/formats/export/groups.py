"""Find the top-level constraints that SMPS holds as groups of rows, in its CHANCE and ICC sections."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...ir.conditions import arguments_of, conjuncts, has_conditions
from ...ir.linear import Linear
from ...ir.problem import COUPLED, Kind, Problem
from ...reformulate.fixing import without_rows
from ..smps.groups import SECTIONS
from ..spelling import Namer, exact
from .names import mps_name


@dataclass(frozen=True, eq=False)
class Group:
    """Constraint `row` limits how often, or by how much, the rows `excess <= 0` fail."""

    section: str
    row: int
    name: str
    number: float
    excess: Linear

    @property
    def titles(self) -> list[str]:
        return [f"{self.name}.row{place + 1}" for place in range(self.excess.size)]


def split_groups(problem: Problem) -> tuple[Problem, list[Group]]:
    """The problem with the groups' constraints emptied, and the groups.

    There are none beside other conditions, whose big-Ms are derived from all the rows of the model.
    """
    rows = problem.constraints
    groups = [own for row in np.flatnonzero(rows.stage == COUPLED) if (own := _group(problem, int(row)))]
    if not groups:
        return problem, []
    without = without_rows(problem, np.array([group.row for group in groups]))
    return (problem, []) if has_conditions(without) else (without, groups)


def _group(problem: Problem, row: int) -> Group | None:
    columns, rows = problem.columns, problem.constraints
    outer = rows.body.where(rows.body.row == row).merged()
    sides = np.array([rows.lower.value[row], rows.upper.value[row]])
    for kinds in ((Kind.EXPECT,), (Kind.HOLDS, Kind.ALL, Kind.MAX)):
        term = outer.variable
        if len(term.row) != 1 or outer.draw.any() or columns.kind[term.column[0]] not in kinds:
            return None
        sides = np.sort((sides - outer.constant.value.sum()) / term.value[0])
        outer = arguments_of(columns, term.column)
    if columns.kind[term.column[0]] == Kind.MAX:
        section, number, live = "ICC", sides[1], np.unique(outer.row)
        excess = outer.take(live) if len(live) < outer.size else None
    else:
        section, number, excess = "CHANCE", sides[0], conjuncts(columns, term.column)
    if excess is None or columns.kind[excess.variable.column].any() or not 0 <= number < np.inf:
        return None
    fits = section == "ICC" or number <= 1
    return Group(section, row, rows.names.title(row), float(f"{number:.15g}"), excess) if fits else None


def group_lines(groups: Sequence[Group], written: dict[str, str]) -> Iterator[str]:
    """`written` has the name that each row got in the file."""
    names = Namer(mps_name).many([group.name for group in groups])
    for section, (kind, _) in SECTIONS.items():
        own = [pair for pair in zip(groups, names, strict=True) if pair[0].section == section]
        yield from [f"{section}\n"] * bool(own)
        for group, name in own:
            for title in group.titles:
                yield f" {kind}  {name:<8}  {written[title]:<8}  {exact(group.number)}\n"
