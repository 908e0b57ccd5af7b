"""The master problem before any cut."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...forms.extensive import side_by_side
from ...forms.measures import Pairs, add_risk, bound_measure
from ...ir.arrays import Floats, Ints, join_floats
from ...ir.program import Program, Rows
from ...ir.risk import LawInvariant
from ...ir.template import Template
from ..recourse.parts import Parts
from .groups import Groups, jensen_holds


class MasterLayout:
    """After the first stage come the mean scenario, if it is embedded, and then these columns.

    `costs[g]` is the mean cost of group g, and `cells[g, p]` that of its part p. `terms` are those of the
    risk, and `total` is the risk, which has no cost until cuts bound it. Row s of `plans` is what scenario s
    sees: the plan and its budgets. The mean scenario bounds the mean cost from the start (Jensen).
    """

    def __init__(self, template: Template, groups: Groups, parts: Parts, embed: bool) -> None:
        self.pairs: list[Pairs] = []
        self.embedded = embed and jensen_holds(template) and not template.second.curves
        program, mean = _with_mean(template) if self.embedded else (template.first, None)
        program, self.costs = program.relaxed().with_columns(groups.count)
        program, self.cells = self._with_cells(program, parts.count)
        if mean is not None:
            every, own = np.arange(parts.count), len(template.first) + np.arange(template.second.width)
            terms = [(every, self.cells, groups.probability[:, None]), (parts.columns, own, -mean[0][own])]
            program = program.with_rows(Rows.of(parts.count, terms, mean[1] * (every == 0), np.inf))
        free = [(0.0, measure) for _, measure in groups.measures]
        program, self.terms = add_risk(program, self.costs, free, self.pairs)
        program, total = program.with_columns(1)
        shares = [-share for share, _ in groups.measures]
        self.total = int(total[0])
        program = program.with_rows(
            Rows.of(1, [(0, total, 1.0), (0, [term.bound for term in self.terms], shares)], 0, 0)
        )
        self.program, self.plans = self._with_budgets(template, program)
        self.bounded = self.embedded and all(isinstance(part, LawInvariant) for _, part in groups.measures)

    def _with_cells(self, program: Program, parts: int) -> tuple[Program, Ints]:
        if parts == 1:
            return program, self.costs[:, None]
        program, cells = program.with_columns(len(self.costs) * parts)
        cells, rows = cells.reshape(-1, parts), np.arange(len(self.costs))
        sums = Rows.of(len(rows), [(rows, self.costs, 1.0), (rows[:, None], cells, -1.0)], 0, 0)
        return program.with_rows(sums), cells

    def _with_budgets(self, template: Template, program: Program) -> tuple[Program, Ints]:
        shared, count = np.arange(len(template.first)), len(template.scenarios) if template.couplings else 1
        plans = np.tile(shared, (count, 1))
        for coupling in template.couplings:
            program, budgets = program.with_columns(count)
            program = bound_measure(program, coupling.bound, budgets, coupling.measure, self.pairs)
            plans = np.column_stack([plans, budgets])
        return program, plans


def _with_mean(template: Template) -> tuple[Program, tuple[Floats, float]]:
    """The first stage and the mean scenario, whose costs and offset are returned apart."""
    first = template.first
    both = side_by_side(template.under(template.scenarios.mean()), np.ones(1))
    own = join_floats([first.cost, np.zeros(template.second.width)])
    return replace(both, cost=own, offset=first.offset), (
        both.cost - own,
        both.offset - first.offset,
    )
