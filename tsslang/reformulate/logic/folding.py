"""Replace the terms that hold no variable by their values. A fixed plan leaves many such terms."""

from __future__ import annotations

import numpy as np

from ...ir.arrays import Ints, marked
from ...ir.evaluate import Evaluation
from ...ir.linear import Linear, Values
from ...ir.problem import COUPLED, Kind
from ..draft import Draft
from ..prune import drop_unused


def fold_data(draft: Draft) -> None:
    """A measure becomes the mean of its value, so that a limit that it breaks still couples the scenarios."""
    problem = draft.problem
    varies, inner = problem.columns.kind == Kind.VARIABLE, draft.arguments.variable
    outer = draft.owner[inner.row]
    while (new := varies[inner.column] & ~varies[outer]).any():
        varies[outer[new]] = True
    data = ~varies & (draft.kind != Kind.VARIABLE)
    if not data.any():
        return
    nothing = np.broadcast_to(0.0, (len(problem.scenarios), len(problem.second)))
    evaluation = Evaluation(problem, np.zeros(len(problem.first)), nothing)
    if len(measures := np.flatnonzero(data & (draft.kind >= Kind.EXPECT))):
        _fold_measures(draft, measures, evaluation)
    seen = np.concatenate(
        [inner.column[varies[outer]], draft.rows.variable.column, draft.cost.variable.column]
    )
    terms = np.flatnonzero(data & marked(seen, draft.width) & (draft.stage != COUPLED))
    if len(terms):  # outside its range a `piecewise` has no value, and its row of the model fails
        values = np.nan_to_num(evaluation.by_scenario(Linear.columns(terms)))
        draft.substitute(terms, Linear.constants(draft.draws(values)))
    drop_unused(draft)


def _fold_measures(draft: Draft, measures: Ints, evaluation: Evaluation) -> None:
    values = np.nan_to_num(evaluation.overall[measures])
    draft.redefine(measures, Kind.EXPECT, Linear.constants(Values.fixed(values, len(values))), measures)
    known = marked(measures, draft.width)
    rows = np.flatnonzero(draft.holds(draft.rows, known) & ~draft.holds(draft.rows, ~known))
    reached = evaluation.once(draft.rows.take(rows))
    slack = 1e-9 * np.abs(reached)
    met = (draft.row_lower.value[rows] <= reached + slack) & (reached - slack <= draft.row_upper.value[rows])
    draft.drop_rows(rows[met])
