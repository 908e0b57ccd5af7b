"""Turn measures into the objective's risk, into rows with a threshold, or into couplings."""

from __future__ import annotations

import numpy as np

from ..ir.arrays import Bools, Ints, ints, marked
from ..ir.linear import Linear
from ..ir.problem import COUPLED, FIRST, SECOND, Kind
from ..ir.risk import Expectation, Largest, Measure, Mixture, Tail, Variation, measure
from ..ir.template import Coupling
from .draft import Draft


def split_objective(draft: Draft, keep_risk: bool) -> None:
    """Move the objective's expectations into `outcome`.

    If every other measure in it takes a positive multiple of that outcome, and nothing else couples the
    scenarios, they all become the `risk`: a measure commutes with such multiples and with fixed summands.
    """
    kind = np.append(draft.kind, Kind.VARIABLE)[draft.cost.column]
    means, others = draft.cost.where(kind == Kind.EXPECT), draft.cost.where(kind > Kind.EXPECT)
    mean = draft.arguments_of(means.column)[0].scaled(means.value)
    draft.cost = draft.cost.where(kind != Kind.EXPECT)
    _add_outcome(draft, mean.gathered(np.zeros(mean.size, dtype=np.int64), 1))
    rest = draft.cost.where(np.append(draft.kind, Kind.VARIABLE)[draft.cost.column] < Kind.EXPECT)
    coupled = draft.stage == COUPLED
    if (
        not keep_risk
        or not len(others.row)
        or draft.holds(draft.rows, coupled).any()
        or draft.holds(rest, coupled)[0]
    ):
        return
    known, outcomes = draft.by_stage(draft.arguments_of(others.column)[0].scaled(others.value))
    outcomes = Linear.stack([draft.outcome, outcomes])
    total = outcomes.gathered(np.zeros(outcomes.size, dtype=np.int64), 1).merged()
    shares = [_ratio(outcomes.where(outcomes.row == row), total) for row in range(outcomes.size)]
    if min(shares) < 0 or not len(total.row):
        return
    parts = [draft.risk.parts[0][1], *(measure(draft.problem, column) for column in others.column)]
    draft.risk = Mixture(tuple((share, part) for share, part in zip(shares, parts, strict=True) if share > 0))
    draft.outcome = total
    draft.cost = (rest + known.gathered(np.zeros(known.size, dtype=np.int64), 1)).merged()


def _add_outcome(draft: Draft, outcome: Linear) -> None:
    known, rest = draft.by_stage(outcome)
    draft.cost, draft.outcome = (draft.cost + known).merged(), (draft.outcome + rest).merged()


def _ratio(part: Linear, total: Linear) -> float:
    """The factor that makes `part` of `total`, or -1."""
    if not len(part.row):
        return 0.0
    if not (np.array_equal(part.column, total.column) and np.array_equal(part.draw, total.draw)):
        return -1.0
    ratios = part.value / total.value
    return float(ratios[0]) if np.allclose(ratios, ratios[0], rtol=1e-12, atol=0) else -1.0


def lower_measures(draft: Draft) -> None:
    """Replace the measures that are left, after which nothing has the stage COUPLED."""
    is_measure = draft.kind >= Kind.EXPECT
    measures = np.flatnonzero(is_measure)
    smaller, larger = _directions(draft, is_measure)
    elsewhere = marked(
        np.concatenate([draft.rows.variable.column, draft.arguments.variable.column]), draft.width
    )
    means = draft.kind == Kind.EXPECT
    arguments, _ = draft.open(measures)
    draft.stage[draft.stage == COUPLED] = FIRST
    draft.row_stage = np.where(draft.row_stage == COUPLED, FIRST, draft.row_stage)
    probability = draft.problem.scenarios.probability
    plain = np.flatnonzero(means[measures])
    _bound(draft, measures[plain], arguments.take(plain), Expectation(probability), smaller, larger)
    for place in np.flatnonzero(~means[measures]):
        column = measures[place]
        term, outcome = measures[place : place + 1], arguments.take(np.array([place]))
        function = measure(draft.problem, int(column))
        if isinstance(function, Tail | Largest | Variation):
            outcome, function = _with_thresholds(draft, term, outcome, function), Expectation(probability)
            if not elsewhere[column]:
                use = draft.cost.column == column
                weight, draft.cost = draft.cost.value[use].sum(), draft.cost.where(~use)
                _add_outcome(draft, outcome.scaled(weight))
                continue
        _bound(draft, term, outcome, function, smaller, larger)


def _bound(
    draft: Draft, terms: Ints, outcomes: Linear, function: Measure, smaller: Bools, larger: Bools
) -> None:
    """Hold each term to the measure of its outcome, from the sides from which it is pressed."""
    if len(own := np.flatnonzero(smaller[terms])):
        _couple(draft, terms[own], outcomes.take(own), function)
    if len(own := np.flatnonzero(larger[terms])):
        negated = draft.as_variables(Linear.columns(terms[own], -1.0), ints(FIRST, len(own)), terms[own])
        _couple(draft, negated, -outcomes.take(own), function)


def _directions(draft: Draft, is_measure: Bools) -> tuple[Bools, Bools]:
    """For each measure, whether understating it could help, and whether overstating it could."""
    uses, smaller, larger = draft.pressures(is_measure)
    nested = marked(draft.arguments.variable.column, draft.width)
    return marked(uses.column[smaller], draft.width) | nested, marked(
        uses.column[larger], draft.width
    ) | nested


def _couple(draft: Draft, bound: Ints, outcome: Linear, function: Measure) -> None:
    column = draft.add_columns(SECOND, bound)
    draft.add_rows(Linear.columns(column) - outcome, 0, np.inf)
    draft.couplings += [
        Coupling(*pair, function) for pair in zip(bound.tolist(), column.tolist(), strict=True)
    ]


def _with_thresholds(
    draft: Draft, term: Ints, outcome: Linear, function: Tail | Largest | Variation
) -> Linear:
    """An outcome whose mean, at the best thresholds, is the measure of the given one.

    cvar(X, a) is the least `t + E[max(0, X - t)] / (1 - a)`, and the worst case the least `t >= X`. Total
    variation r is `r` times the worst of all scenarios plus `1 - r` times cvar(X, r).
    """

    def largest(support: Bools) -> Linear:
        threshold = Linear.columns(draft.add_columns(FIRST, term))
        draft.add_rows(threshold - outcome, draft.draws(np.where(support, 0, -np.inf)[:, None]), np.inf)
        return threshold

    def tail(level: float) -> Linear:
        if level == 0:
            return outcome
        threshold = Linear.columns(draft.add_columns(FIRST, term))
        excess = Linear.columns(draft.add_columns(SECOND, term, lower=0))
        draft.add_rows(excess + threshold - outcome, 0, np.inf)
        return threshold + excess.scaled(1 / (1 - level))

    if isinstance(function, Tail):
        return tail(function.level)
    if isinstance(function, Largest) or function.radius >= 1:
        return largest(function.support)
    return largest(function.support).scaled(function.radius) + tail(function.radius).scaled(
        1 - function.radius
    )
