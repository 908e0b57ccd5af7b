"""The deterministic equivalent of a Template: every scenario in one Program."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..ir.arrays import Floats, Ints, join_floats
from ..ir.problem import Solution
from ..ir.program import Program, Rows
from ..ir.risk import Expectation
from ..ir.template import Template, tiled
from .measures import Pairs, add_risk, bound_measure
from .tree import Copies, layout, over_nodes


@dataclass(frozen=True, eq=False)
class Equivalent:
    """The columns and rows of `program` are the first stage's, then each scenario's, then the measures'.

    Where there are `pairs`, the program is a relaxation that lacks most rows of a Wasserstein ball.
    """

    template: Template
    program: Program
    pairs: tuple[Pairs, ...]
    copies: tuple[Copies, Copies] | None = None

    @property
    def scenario_columns(self) -> Ints:
        """Scenarios by second-stage columns. On a tree, the scenarios through a node share its columns."""
        if self.copies:
            return self.copies[0].by_scenario
        shape = len(self.template.scenarios), self.template.second.width
        return len(self.template.first) + np.arange(shape[0] * shape[1]).reshape(shape)

    @property
    def scenario_rows(self) -> Ints:
        """Scenarios by second-stage rows, which a node's scenarios share likewise."""
        if self.copies:
            return self.copies[1].by_scenario
        shape = len(self.template.scenarios), self.template.second.height
        return len(self.template.first.rows) + np.arange(shape[0] * shape[1]).reshape(shape)

    def at_integers(self, program: Program, solution: Solution) -> Program:
        """A program of this form, with the model's own integers held at a solution.

        The binaries behind logic follow from all the model's variables, so with those, all are held.
        """
        columns = np.append(
            np.arange(len(solution.first)), self.scenario_columns[:, : solution.second.shape[1]]
        )
        values, whole = join_floats([solution.first, solution.second.ravel()]), program.integer[columns]
        whole |= np.delete(program.integer, columns).any()
        return program.fixed(columns[whole], values[whole])

    def split(self, point: Floats) -> tuple[Floats, Floats]:
        """The first stage's values, and the second's by scenario."""
        return point[: len(self.template.first)], point[self.scenario_columns]


def side_by_side(template: Template, weights: Floats) -> Program:
    """Both stages, with each scenario's cost times its weight, and no couplings."""
    first, second, table = template.first, template.second, template.scenarios.table
    stacked = second.stacked(table)
    matrix = sparse.hstack([tiled(second.link, table, 0, len(first)), stacked.rows.matrix], format="csr")
    return Program(
        join_floats([first.cost, stacked.cost * np.repeat(weights, second.width)]),
        first.offset + float(weights @ second.offset.evaluate(table)[:, 0]),
        join_floats([first.lower, stacked.lower]),
        join_floats([first.upper, stacked.upper]),
        np.concatenate([first.integer, stacked.integer]),
        Rows.stack([first.rows, replace(stacked.rows, matrix=matrix)], len(first) + len(stacked)),
        first.curves + stacked.curves.tiled(np.array([len(first)])),
    )


def equivalent(template: Template) -> Equivalent:
    scenarios, second = template.scenarios, template.second
    mean = sum(share for share, part in template.risk.parts if type(part) is Expectation)
    weights, copies = mean * scenarios.probability, layout(template)
    program = over_nodes(template, weights, *copies) if copies else side_by_side(template, weights)
    columns = Equivalent(template, program, (), copies).scenario_columns
    pairs: list[Pairs] = []
    if not template.risk.neutral:
        program, outcomes = program.with_columns(len(scenarios))
        rows = np.arange(len(scenarios))
        costs = (rows[:, None], columns, -second.cost.evaluate(scenarios.table))
        offsets = second.offset.evaluate(scenarios.table)[:, 0]
        program = program.with_rows(Rows.of(len(rows), [(rows, outcomes, 1.0), costs], offsets, offsets))
        others = [(share, part) for share, part in template.risk.parts if not isinstance(part, Expectation)]
        program, _ = add_risk(program, outcomes, others, pairs)
    for coupling in template.couplings:
        program = bound_measure(
            program, coupling.bound, columns[:, coupling.outcome], coupling.measure, pairs
        )
    return Equivalent(template, program, tuple(pairs), copies)
