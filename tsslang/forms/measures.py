"""Rows that hold one column above a measure of other columns, one for each scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..ir.arrays import Floats, Ints
from ..ir.program import Program, Rows
from ..ir.risk import Expectation, Largest, Listed, Measure, NestedTail, Tail, Transport, Variation
from .tree import nested_values

_Terms = list[tuple[int, Ints, Floats | float]]


@dataclass(frozen=True, eq=False)
class Pairs:
    """The rows `gains[i] + price * distance(i, j) >= outcomes[j]` of a Wasserstein ball, made as needed."""

    measure: Transport
    price: int
    gains: Ints
    outcomes: Ints
    made: set[int] = field(default_factory=set)

    def rows(self, sources: Ints, targets: Ints) -> Rows:
        """The rows of those pairs that have none yet."""
        keys = sorted(set((sources * len(self.gains) + targets).tolist()) - self.made)
        self.made.update(keys)
        sources, targets = np.divmod(np.array(keys, dtype=np.int64), len(self.gains))
        rows = np.arange(len(keys))
        moved = (rows, self.price, self.measure.distance(sources, targets))
        terms = [(rows, self.gains[sources], 1.0), moved, (rows, self.outcomes[targets], -1.0)]
        return Rows.of(len(keys), terms, 0, np.inf)

    def violated(self, point: Floats, outcomes: Floats | None = None) -> Rows:
        """New rows that a point breaks, and those that the worst case of the true `outcomes` uses."""
        values, price = point[self.outcomes], float(point[self.price])
        sources = np.flatnonzero(self.measure.probability > 0)
        targets = self.measure.targets(values, price)[sources]
        excess = (
            values[targets] - price * self.measure.distance(sources, targets) - point[self.gains[sources]]
        )
        broken = excess > 1e-9 * (1 + np.abs(values[targets]))
        if not broken.any():
            return self.rows(sources[broken], targets[broken])
        far, near, _ = self.measure.moves(values if outcomes is None else outcomes)
        return self.rows(
            np.concatenate([sources[broken], sources, sources]),
            np.concatenate([targets[broken], far[sources], near[sources]]),
        )


@dataclass(frozen=True)
class RiskTerm:
    """The column that is held above one measure, and the first of the columns that express it."""

    bound: int
    start: int


def add_risk(
    program: Program, outcomes: Ints, parts: Sequence[tuple[float, Measure | None]], pairs: list[Pairs]
) -> tuple[Program, list[RiskTerm]]:
    """For each measure of the outcomes, a column above it that costs its share. None leaves that free."""
    terms = []
    for share, measure in parts:
        program, bound = program.with_columns(1, cost=share)
        terms.append(RiskTerm(int(bound[0]), len(program)))
        if measure is not None:
            program = bound_measure(program, terms[-1].bound, outcomes, measure, pairs)
    return program, terms


def bound_measure(
    program: Program, bound: int, outcomes: Ints, measure: Measure, pairs: list[Pairs]
) -> Program:
    """Add `z[bound] >= measure(z[outcomes])`. The rows that a Wasserstein ball still lacks join `pairs`.

    The new columns of a CVaR are its threshold, and then each outcome's excess over that. Those of total
    variation are the worst case, and then a CVaR's.
    """
    terms: _Terms
    match measure:
        case Listed(distributions):
            rows = np.arange(len(distributions))
            means = (rows[:, None], outcomes, -distributions)
            return program.with_rows(Rows.of(len(rows), [(rows, bound, 1.0), means], 0, np.inf))
        case NestedTail():
            program, values = nested_values(program, outcomes, measure)
            terms = [(0, values[0], -1.0)]
        case Largest():
            return _largest(program, bound, outcomes[measure.support])
        case Tail(probability, level):
            program, terms = _tail(program, outcomes, probability, level, 1.0)
        case Variation(probability, radius):
            program, worst = program.with_columns(1)
            program = _largest(program, int(worst[0]), outcomes[measure.support])
            program, terms = (
                _tail(program, outcomes, probability, radius, 1 - radius) if radius < 1 else (program, [])
            )
            terms.append((0, worst, -min(radius, 1.0)))
        case Transport(probability, radius):
            program, price = program.with_columns(1, lower=0)
            program, gains = program.with_columns(len(outcomes))
            pairs.append(Pairs(measure, int(price[0]), gains, outcomes))
            program = program.with_rows(pairs[-1].rows(np.arange(len(gains)), np.arange(len(gains))))
            terms = [(0, price, -radius), (0, gains, -probability)]
        case _:
            assert isinstance(measure, Expectation)
            terms = [(0, outcomes, -measure.probability)]
    return program.with_rows(Rows.of(1, [(0, bound, 1.0), *terms], 0, np.inf))


def _largest(program: Program, bound: int, outcomes: Ints) -> Program:
    rows = np.arange(len(outcomes))
    return program.with_rows(Rows.of(len(rows), [(rows, bound, 1.0), (rows, outcomes, -1.0)], 0, np.inf))


def _tail(
    program: Program, outcomes: Ints, probability: Floats, level: float, share: float
) -> tuple[Program, _Terms]:
    """Columns and rows for `share` times the CVaR, and its terms negated."""
    if level == 0:
        return program, [(0, outcomes, -share * probability)]
    program, threshold = program.with_columns(1)
    program, excess = program.with_columns(len(outcomes), lower=0)
    rows = np.arange(len(outcomes))
    above = Rows.of(
        len(rows), [(rows, excess, 1.0), (rows, threshold, 1.0), (rows, outcomes, -1.0)], 0, np.inf
    )
    return program.with_rows(above), [(0, threshold, -share), (0, excess, -share * probability / (1 - level))]
