"""Give each node of a tree its own best decisions, also where the objective hardly counts them.

A risk measure gives most nodes no weight, and a rare node has too little for a solver to see. From the
second stage on, such nodes are solved again with all else held, each as if it had been reached.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....control.monitor import Monitor
from ....forms.extensive import Equivalent
from ....forms.tree import Copies, nested_values, node_costs, over_nodes
from ....ir.arrays import Floats, Ints, join_floats, marked
from ....ir.program import Program, Rows
from ....ir.risk import Expectation, NestedTail
from ....ir.template import Template
from ....ir.tolerances import ROUNDING
from ...context import Context

_FAINT = 1e-3
"""A node is faint if it has less than this share of the mean weight in its stage."""


def best_in_each_node(context: Context, form: Equivalent, point: Floats, monitor: Monitor) -> Floats | None:
    """A point that is no worse, or None if no node is faint."""
    assert form.copies
    template, copies, found = form.template, form.copies[0], None
    tree, width = copies.tree, copies.start + len(copies)
    for stage in range(2, tree.stages + 1):
        mass = _least_share(template, stage) * tree.mass(stage, template.scenarios.probability)
        faint = (mass < _FAINT / tree.size(stage))[tree.nodes(stage)]
        free = marked(copies.by_scenario[np.ix_(faint, copies.stages >= stage)].ravel(), width)
        if free.any():
            program, held = _at_own_nodes(form, stage, point), np.flatnonzero(~free)
            values = np.where(program.integer[held], np.round(point[held]), point[held])
            goal = replace(context.goal(0.1), monitor=monitor)
            if (better := context.solver.solve(program.fixed(held, values), goal, "lean").point) is not None:
                found = point = join_floats([better[:width], point[width:]])
    return found


def _least_share(template: Template, stage: int) -> float:
    """Of its probability, the part that a node is sure to count with. After stage 2, means have been set."""
    (_, measure), *others = template.risk.parts
    if isinstance(measure, NestedTail) and not others:
        return (1 - measure.weight) ** (stage - 1)
    return (
        1.0
        if stage > 2
        else sum(share for share, part in template.risk.parts if isinstance(part, Expectation))
    )


def _at_own_nodes(form: Equivalent, stage: int, point: Floats) -> Program:
    """Nested risk has a value in each node. Else that is the mean, and the objective must not rise."""
    assert form.copies
    template, copies, program = form.template, form.copies[0], form.program
    (_, measure), *others = template.risk.parts
    if isinstance(measure, NestedTail) and not others:
        program = over_nodes(template, np.zeros(len(template.scenarios)), *form.copies)
        program, values = nested_values(*_with_outcomes(template, program, copies), measure)
        return replace(program, cost=marked(values[stage - 1], len(program)).astype(np.float64), offset=0.0)
    if not template.risk.neutral:
        used, most = np.flatnonzero(program.cost), float(program.cost @ point)
        program = program.with_rows(
            Rows.of(1, [(0, used, program.cost[used])], -np.inf, most + ROUNDING * abs(most))
        )
    cost = node_costs(template, copies.tree.given(stage, template.scenarios.probability), copies)
    return replace(program, cost=join_floats([cost, np.zeros(len(program) - len(cost))]), offset=0.0)


def _with_outcomes(template: Template, program: Program, copies: Copies) -> tuple[Program, Ints]:
    """With a column for each scenario's cost."""
    second, table = template.second, template.scenarios.table
    program, outcomes = program.with_columns(len(table))
    rows, offsets = np.arange(len(table)), second.offset.evaluate(table)[:, 0]
    terms = [(rows, outcomes, 1.0), (rows[:, None], copies.by_scenario, -second.cost.evaluate(table))]
    return program.with_rows(Rows.of(len(rows), terms, offsets, offsets)), outcomes
