"""Lower quantiles to chance constraints, and variances and standard deviations to squares and cones."""

from __future__ import annotations

import numpy as np

from ...ir.arrays import Ints
from ...ir.linear import CONSTANT, Linear, Values
from ...ir.problem import FIRST, SECOND, Kind
from ...ir.risk import Quantile
from ...ir.tolerances import NOISE
from ..draft import Draft


def lower_quantiles(draft: Draft) -> None:
    """quantile(X, a) is the least v with `prob(X <= v) >= a`. What is known in advance stays outside."""
    terms = np.flatnonzero(draft.kind == Kind.QUANTILE)
    if not len(terms):
        return
    known, rest = draft.by_stage(draft.open(terms)[0])
    levels, varies = draft.parameter[terms], draft.holds(rest, np.ones(draft.width, dtype=bool))
    values, probability = np.zeros(len(terms)), draft.problem.scenarios.probability
    data = np.flatnonzero(~varies)
    for place, outcomes in zip(data, rest.take(data).evaluate(draft.table).T, strict=True):
        values[place] = outcomes[Quantile(probability, levels[place]).scenario(outcomes)]
    own = np.flatnonzero(varies)
    thresholds = Linear.columns(draft.add_columns(FIRST, terms[own]))
    below = draft.add_terms(Kind.HOLDS, rest.take(own) - thresholds, terms[own])
    chances = draft.add_terms(Kind.EXPECT, Linear.columns(below), terms[own])
    draft.add_rows(Linear.columns(chances), Values.fixed(levels[own], len(own)), np.inf)
    constants = Linear.constants(Values.fixed(values, len(terms)))
    draft.substitute(terms, known + constants + thresholds.gathered(own, len(terms)))


def lower_spreads(draft: Draft) -> None:
    terms = np.flatnonzero((draft.kind == Kind.VARIANCE) | (draft.kind == Kind.STDEV))
    if not len(terms):
        return
    roots, outcomes = draft.kind[terms] == Kind.STDEV, draft.by_stage(draft.open(terms)[0])[1]
    late = draft.holds(outcomes, draft.stage != FIRST)
    parts = [
        (_of_recourse if late[k] else _of_plan)(
            draft, terms[k : k + 1], outcomes.take(np.array([k])), roots[k]
        )
        for k in range(len(terms))
    ]
    draft.substitute(terms, Linear.stack(parts))


def _of_plan(draft: Draft, term: Ints, outcome: Linear, root: bool) -> Linear:
    """For X = c'z with z known in advance, the variance is `|R z|^2`, where R'R is the covariance of c."""
    _, columns, numbers = outcome.coefficients()
    probability, values = draft.problem.scenarios.probability, numbers.evaluate(draft.table)
    factor = np.linalg.qr(np.sqrt(probability)[:, None] * (values - probability @ values)).R
    factor[np.abs(factor) <= NOISE * np.abs(values).max(axis=0, initial=0)] = 0
    factor = factor[factor.any(axis=1)]
    row, place = np.nonzero(factor)
    forms = Linear.of(len(factor), row, columns[place], factor[row, place])
    if np.all(forms.column == CONSTANT):
        return Linear.constants(Values.fixed(np.sum(factor**2) ** (0.5 if root else 1), 1))
    if root:
        return Linear.columns(_norm(draft, forms, term))
    squares = draft.add_terms(Kind.SQUARE, forms, np.repeat(term, forms.size))
    return Linear.of(1, np.zeros(len(squares)), squares, 1.0)


def _of_recourse(draft: Draft, term: Ints, outcome: Linear, root: bool) -> Linear:
    """The variance is the least `E[(X - m)^2]` over m, so each scenario keeps a square of its own.

    The deviation is the least `(t + E[u]) / 2` with `(X - m)^2 <= u t`, a cone in each scenario.
    """
    centred = outcome - Linear.columns(draft.add_columns(FIRST, term))
    if not root:
        square = Linear.columns(draft.add_terms(Kind.SQUARE, centred, term))
        return Linear.columns(draft.add_terms(Kind.EXPECT, square, term))
    t, u = (Linear.columns(draft.add_columns(stage, term, lower=0)) for stage in (FIRST, SECOND))
    size = Linear.columns(_norm(draft, Linear.stack([centred.scaled(2), u - t]), term))
    draft.add_rows(size - u - t, -np.inf, 0)
    return (t + Linear.columns(draft.add_terms(Kind.EXPECT, u, term))).scaled(0.5)


def _norm(draft: Draft, entries: Linear, origin: Ints) -> Ints:
    norm = draft.add_columns(draft.stages(entries).max(), origin)
    draft.redefine(norm, Kind.NORM, entries, np.repeat(norm, entries.size))
    draft.parameter[norm] = 2.0
    return norm
