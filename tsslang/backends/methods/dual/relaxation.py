"""The continuous relaxation, whose multipliers are the first prices."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ....ir.arrays import Floats, join_floats, join_ints, totals
from ....ir.program import Program, Rows
from ....ir.template import tiled
from ...context import Context, Undecided
from ...solvers import Answer, Goal, State, interior
from .blocks import COST, Blocks
from .bundle import tidied
from .cuts import lagrangian_cuts
from .master import DualMaster, convex


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A relaxed solution, its multipliers as prices, and the cuts at those prices, which hold in any box."""

    plan: Floats
    second: Floats
    prices: Floats
    cuts: Rows


def plain_prices(layout: Blocks) -> Floats:
    """The prices at which each block minimises its share of the mean."""
    shares = layout.template.scenarios.probability[layout.scenario]
    return np.where(layout.settled, layout.probability[layout.owner], shares * (layout.kind == COST))


def relax(
    context: Context, layout: Blocks, master: DualMaster, lower: Floats, upper: Floats
) -> tuple[float, Relaxed | None]:
    """The relaxation's bound in a box, and its solution if it has one."""
    template = layout.template
    count, second = len(template.scenarios), template.second
    answer = master.generate(
        lambda: _solve(context, layout, _relaxation(layout, master.within(lower, upper)))
    )
    if answer.state is State.UNBOUNDED:
        raise Undecided("the continuous relaxation has an improving ray")
    if answer.state is not State.OPTIMAL or answer.point is None or answer.duals is None:
        return answer.bound, None
    late, outcomes = np.split(answer.duals[len(master.program.rows) :], [count * second.height])
    prices = np.zeros(len(layout.kind))
    prices[~(layout.copied | layout.settled)] = outcomes
    slopes = _by_block(layout, late) @ tiled(second.link, template.scenarios.table, 0, len(template.first))
    if layout.copied.any():
        prices[layout.copied] = slopes[layout.owner[layout.copied], layout.target[layout.copied]]
    plan, values = (
        answer.point[: len(lower)],
        answer.point[len(master.program) :].reshape(count, second.width),
    )
    prices = tidied(layout, prices)
    least = totals(layout.owner, prices * layout.proposals(plan, values), len(layout))
    least -= (answer.objective - answer.bound) * layout.weight
    cuts = lagrangian_cuts(layout, np.arange(len(layout)), prices, least)
    return answer.bound, Relaxed(plan, values, prices, cuts)


def _solve(context: Context, layout: Blocks, program: Program) -> Answer:
    goal = Goal(context.monitor, duals=True)
    if layout.template.size > context.tuning.interior_from:
        answer = interior(program, goal)
        if answer.state in (State.OPTIMAL, State.STOPPED):
            return answer
    return context.solver.solve(program, goal, "lean")


def _relaxation(layout: Blocks, master: Program) -> Program:
    """The master's columns and rows, then the scenarios', then rows that define the master's targets.

    A cost with a settled price goes straight into the objective, where squares make a quadratic program.
    """
    template, size = layout.template, len(layout.template.first)
    stacked = template.second.stacked(template.scenarios.table)
    shares, defined = plain_prices(layout) * layout.settled, ~(layout.copied | layout.settled)
    program, _ = master.with_columns(
        len(stacked), (shares @ layout.forms)[size:], stacked.lower, stacked.upper
    )
    program = program.fixed(layout.target[layout.settled], np.zeros(layout.settled.sum()))
    links = tiled(template.second.link, template.scenarios.table, 0, len(master))
    late = replace(stacked.rows, matrix=sparse.hstack([links, stacked.rows.matrix], format="csr"))
    forms, offsets = layout.forms[defined].tocoo(), layout.offsets[defined]
    targets = (np.arange(len(offsets)), layout.target[defined], np.ones(1))
    terms = [targets, (join_ints([forms.row]), join_ints([forms.col]) - size + len(master), -forms.data)]
    program = program.with_rows(late, Rows.of(len(offsets), terms, offsets, offsets))
    curves = master.curves + stacked.curves.tiled(np.array([len(master)]))
    return convex(replace(program, offset=master.offset + float(shares @ layout.offsets), curves=curves))


def _by_block(layout: Blocks, duals: Floats) -> sparse.csr_array:
    """Blocks by the rows of all scenarios: the duals of each block's own rows."""
    piece = np.zeros(layout.template.second.height, dtype=np.int64)
    for place, own in enumerate(layout.pieces):
        piece[own.rows] = place
    bundle = np.repeat(np.arange(len(layout.edges) - 1), np.diff(layout.edges))
    block = np.add.outer(bundle * len(layout.pieces), piece).ravel()
    return sparse.csr_array((duals, (block, np.arange(len(duals)))), shape=(len(layout), len(duals)))


def with_first_costs(layout: Blocks, prices: Floats) -> Floats:
    """Share what is left of the first stage's cost among the copies, which keep their integrality."""
    if layout.template.couplings:
        return prices
    first, copied = layout.template.first, layout.copied
    columns, weights = layout.target[copied], layout.weight[layout.owner[copied]]
    left = first.cost - totals(columns, prices[copied], len(first))
    prices = join_floats([prices])
    prices[copied] += left[columns] * weights / totals(columns, weights, len(first))[columns]
    return prices
