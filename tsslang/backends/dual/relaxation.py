"""The continuous relaxation, whose multipliers are the first prices."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...ir.arrays import Floats, join_floats, join_ints, totals
from ...ir.program import Program, Rows
from ...ir.template import tiled
from ..context import Context, Undecided
from ..solvers import Goal, State
from .layout import COST, Layout
from .master import Master, convex


@dataclass(frozen=True, eq=False)
class Start:
    """Prices for the faces, and the relaxation's bound and solution if it has one."""

    prices: Floats
    bound: float = -math.inf
    plan: Floats | None = None
    second: Floats | None = None


def plain_start(layout: Layout) -> Start:
    """The prices at which each block minimises its share of the mean."""
    shares = layout.template.scenarios.probability[layout.scenario]
    costs = np.where(layout.settled, layout.probability[layout.owner], shares)
    return Start(_with_first_costs(layout, costs * (layout.kind == COST)))


def relaxed_start(context: Context, layout: Layout, master: Master) -> Start:
    template, goal = layout.template, Goal(context.ledger.monitor, duals=True)
    count, second = len(template.scenarios), template.second
    answer = master.generate(lambda: context.solver.solve(_relaxation(layout, master.program), goal, "lean"))
    if answer.state is State.UNBOUNDED:
        raise Undecided("the continuous relaxation has an improving ray")
    if answer.state is not State.OPTIMAL or answer.point is None or answer.duals is None:
        return replace(plain_start(layout), bound=answer.bound)
    late, outcomes = np.split(answer.duals[len(master.program.rows) :], [count * second.height])
    prices = np.zeros(len(layout.kind))
    prices[~layout.copied] = np.maximum(outcomes, 0)
    slopes = _by_block(layout, late) @ tiled(second.link, template.scenarios.table, 0, len(template.first))
    if layout.copied.any():
        prices[layout.copied] = slopes[layout.owner[layout.copied], layout.target[layout.copied]]
    values = answer.point[len(master.program) :].reshape(count, second.width)
    return Start(_with_first_costs(layout, prices), answer.bound, answer.point[: len(template.first)], values)


def _relaxation(layout: Layout, master: Program) -> Program:
    """The master's columns and rows, then the scenarios', then rows that define the master's targets."""
    template, size = layout.template, len(layout.template.first)
    stacked = template.second.stacked(template.scenarios.table)
    links = tiled(template.second.link, template.scenarios.table, 0, len(master))
    program, _ = master.with_columns(len(stacked), 0.0, stacked.lower, stacked.upper)
    late = replace(stacked.rows, matrix=sparse.hstack([links, stacked.rows.matrix], format="csr"))
    forms, offsets = layout.forms[~layout.copied].tocoo(), layout.offsets[~layout.copied]
    targets = (np.arange(len(offsets)), layout.target[~layout.copied], np.ones(1))
    terms = [targets, (join_ints([forms.row]), join_ints([forms.col]) - size + len(master), -forms.data)]
    curves = master.curves + stacked.curves.tiled(np.array([len(master)]))
    return convex(
        replace(program.with_rows(late, Rows.of(len(offsets), terms, offsets, offsets)), curves=curves)
    )


def _by_block(layout: Layout, duals: Floats) -> sparse.csr_array:
    """Blocks by the rows of all scenarios: the duals of each block's own rows."""
    piece = np.zeros(layout.template.second.height, dtype=np.int64)
    for place, own in enumerate(layout.pieces):
        piece[own.rows] = place
    bundle = np.repeat(np.arange(len(layout.edges) - 1), np.diff(layout.edges))
    block = np.add.outer(bundle * len(layout.pieces), piece).ravel()
    return sparse.csr_array((duals, (block, np.arange(len(duals)))), shape=(len(layout), len(duals)))


def _with_first_costs(layout: Layout, prices: Floats) -> Floats:
    """Share what is left of the first stage's cost among the copies, which keep their integrality."""
    if layout.template.couplings:
        return prices
    first, copied = layout.template.first, layout.copied
    columns, weights = layout.target[copied], layout.weight[layout.owner[copied]]
    left = first.cost - totals(columns, prices[copied], len(first))
    prices = join_floats([prices])
    prices[copied] += left[columns] * weights / totals(columns, weights, len(first))[columns]
    return prices
