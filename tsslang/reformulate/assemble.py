"""Sort a fully lowered Draft into its two stages."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ir.arrays import Ints, join_ints, marked, renumbering
from ..ir.linear import CONSTANT, Linear
from ..ir.problem import FIRST, SECOND, Kind
from ..ir.program import Program, Rows
from ..ir.template import Coupling, Origins, SecondStage, Template, tiled
from .draft import Draft
from .prune import used


def assemble(draft: Draft) -> Template:
    _separate_costs(draft)
    problem = draft.problem
    own = marked(np.flatnonzero(problem.columns.kind == Kind.VARIABLE), draft.width)
    helpers = used(draft) & ~own
    first, second = (
        np.concatenate([np.flatnonzero(group & (draft.stage == stage)) for group in (own, helpers)])
        for stage in (FIRST, SECOND)
    )
    early, late = (np.flatnonzero(draft.row_stage == stage) for stage in (FIRST, SECOND))
    x, y = renumbering(first, draft.width), renumbering(second, draft.width)
    return Template(
        _first_stage(draft, first, early, x),
        _second_stage(draft, second, late, x, y),
        replace(problem.scenarios, table=draft.table),
        draft.risk,
        tuple(Coupling(int(x[link.bound]), int(y[link.outcome]), link.measure) for link in draft.couplings),
        draft.integer[first],
        Origins(draft.origin[first], draft.row_origin[early]),
        Origins(draft.origin[second], draft.row_origin[late]),
        tuple(draft.notes),
        draft.tightened,
        segments=np.flatnonzero(marked(join_ints(draft.segments), draft.width)[second]),
    )


def _separate_costs(draft: Draft) -> None:
    """Leave no first-stage column in the outcome.

    Their fixed part joins the cost. Their random part becomes a variable of the second stage.
    """
    outcome = draft.outcome
    early = np.append(draft.stage, SECOND)[outcome.column] == FIRST
    draft.cost += outcome.where(early & (outcome.draw == 0))
    random = outcome.where(early & (outcome.draw != 0))
    draft.outcome = outcome.where(~early)
    if len(random.row):
        draft.outcome += Linear.columns(
            draft.as_variables(random, np.array([SECOND]), np.zeros(1, dtype=np.int64))
        )
        draft.origin[-1] = -1


def _moved(body: Linear, place: Ints) -> Linear:
    return replace(body, column=place[body.column])


def _first_stage(draft: Draft, columns: Ints, rows: Ints, x: Ints) -> Program:
    table = draft.table[:1]
    body, cost = _moved(draft.rows.take(rows), x), _moved(draft.cost, x)
    shift = body.evaluate(table)[0]
    sides = (side.take(rows).evaluate(table)[0] - shift for side in (draft.row_lower, draft.row_upper))
    return Program(
        tiled(cost, table, 0, len(columns)).toarray()[0],
        float(cost.evaluate(table)[0, 0]),
        draft.lower.take(columns).evaluate(table)[0],
        draft.upper.take(columns).evaluate(table)[0],
        draft.integer[columns],
        Rows(tiled(body, table, 0, len(columns)), *sides),
        draft.curves.renumbered(x),
    )


def _second_stage(draft: Draft, columns: Ints, rows: Ints, x: Ints, y: Ints) -> SecondStage:
    body, cost = draft.rows.take(rows), draft.outcome.variable
    late = y[body.column] >= 0
    return SecondStage(
        Linear.of(len(columns), y[cost.column], CONSTANT, cost.value, cost.draw),
        draft.outcome.constant,
        draft.lower.take(columns),
        draft.upper.take(columns),
        draft.integer[columns],
        _moved(body.where(late), y),
        _moved(body.where(~late), x),
        draft.row_lower.take(rows),
        draft.row_upper.take(rows),
        draft.curves.renumbered(y),
    )
