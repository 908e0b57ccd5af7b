"""The wait-and-see problem: each scenario gets its own first stage, and the measures and limits stay.

A first-stage cost `f` then varies by scenario, so it has to move inside a measure. Where the measures
beside it all take one outcome X, with weights that add up to W, they take `X + f / W`: each scenario is
solved alone, and the measures weigh the totals. Otherwise `f` becomes `expect(f)`. Both agree with the
model when every scenario has the same plan, so the optimum bounds the model's. A probability, a variance
and a deviation take no share of `f`.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..ir.arrays import Floats, join_floats, join_ints
from ..ir.conditions import is_probability
from ..ir.evaluate import Evaluation
from ..ir.linear import Linear, Values
from ..ir.names import Block, Names
from ..ir.problem import COUPLED, FIRST, SECOND, Columns, Expressions, Kind, Problem

_PROBES = 6


def wait_and_see(problem: Problem) -> Problem:
    """A problem with no first stage. Its second stage holds all the variables of `problem`."""
    rows, rebuilt = problem.constraints, _Rebuilt(problem)
    coupled = np.flatnonzero(rows.stage == COUPLED)
    objective = rebuilt.moved(problem.objective)
    limits = Linear.stack([rebuilt.moved(rows.body.take(row)) for row in coupled[:, None]])
    body = rows.body.where(rows.stage[rows.body.row] != COUPLED) + limits.gathered(coupled, len(rows))
    return replace(
        problem,
        objective=objective,
        columns=rebuilt.columns(),
        constraints=replace(rows, body=body, stage=np.maximum(rows.stage, SECOND)),
        expressions=Expressions(Linear.zeros(0), np.zeros(0, np.int64), Names()),
        stages=None,
    )


class _Term(NamedTuple):
    kind: int
    parameter: float
    arguments: Linear
    block: Block


class _Rebuilt:
    """New columns of stage COUPLED, after the problem's own. Its old ones stay, unused and empty."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._old = problem, problem.columns
        self._stage = np.append(self._old.stage, 0)
        self._kind = np.append(self._old.kind, Kind.VARIABLE)
        self._apart = np.append(is_probability(self._old), False) | (self._kind >= Kind.VARIANCE)
        self._outcomes = _probe(problem)
        self._new: list[_Term] = []

    def moved(self, body: Linear) -> Linear:
        """One expression of the top level, with its first-stage part inside measures."""
        body = body.merged()
        apart, body = body.where(self._apart[body.column]), body.where(~self._apart[body.column])
        kind, stage = self._kind[body.column], self._stage[body.column]
        early, means, risks = (
            body.where(chosen) for chosen in (stage == FIRST, kind == Kind.EXPECT, kind > Kind.EXPECT)
        )
        mean_share, *risk_shares = self._shares(means, risks)
        parts = [body.constant]
        for term, weight in zip(apart.column, apart.value, strict=True):
            parts.append(self._copy(term, self._arguments(term), weight))
        for term, weight, share in zip(risks.column, risks.value, risk_shares, strict=True):
            parts.append(self._copy(term, self._arguments(term) + early.scaled(share / weight), weight))
        inside = [self._arguments(term).scaled(w) for term, w in zip(means.column, means.value, strict=True)]
        mean = Linear.total(1, [*inside, early.scaled(mean_share)]).merged()
        if len(mean.row):
            block = Block("expect(...)", 0, 1, span=self._problem.objective_span)
            parts.append(self._add(Kind.EXPECT, 0.0, mean, block))
        outer = body.where((stage == COUPLED) & (kind < Kind.EXPECT))
        for term, weight in zip(outer.column, outer.value, strict=True):
            arguments = self._arguments(term)
            each = [self.moved(arguments.take(row)) for row in np.arange(arguments.size)[:, None]]
            parts.append(self._copy(term, Linear.stack(each), weight))
        return Linear.total(1, parts)

    def _shares(self, means: Linear, risks: Linear) -> Floats:
        """How much of the first-stage part goes into the mean, and into each other measure."""
        outcomes = np.zeros((1 + len(risks.row), _PROBES))
        for term, weight in zip(means.column, means.value, strict=True):
            outcomes[0] += weight * self._outcomes[term]
        for place, (term, weight) in enumerate(zip(risks.column, risks.value, strict=True)):
            outcomes[1 + place] = weight * self._outcomes[term]
        outcomes -= outcomes.mean(axis=1, keepdims=True)
        sizes = np.linalg.norm(outcomes, axis=1)
        aligned = sizes.sum() > 0 and np.linalg.norm(outcomes.sum(axis=0)) >= (1 - 1e-12) * sizes.sum()
        return np.asarray(sizes / sizes.sum() if aligned else np.eye(len(sizes))[0])

    def _arguments(self, term: int) -> Linear:
        return self._old.arguments.take(np.flatnonzero(self._old.owner == term))

    def _copy(self, term: int, arguments: Linear, weight: float) -> Linear:
        block = Block(self._old.names.title(term), 0, 1, span=self._old.names.place(term))
        return self._add(self._old.kind[term], self._old.parameter[term], arguments, block).scaled(weight)

    def _add(self, kind: int, parameter: float, arguments: Linear, block: Block) -> Linear:
        column = len(self._old) + len(self._new)
        self._new.append(_Term(kind, parameter, arguments.merged(), replace(block, start=column)))
        return Linear.columns(np.array([column]))

    def columns(self) -> Columns:
        old, new, count = self._old, self._new, len(self._new)
        owners = ([term.block.start] * term.arguments.size for term in new)
        kept = old.arguments.where(old.stage[old.owner[old.arguments.row]] != COUPLED)
        return Columns(
            kind=join_ints([np.minimum(old.kind, Kind.EXPECT), [term.kind for term in new]]),
            stage=join_ints([np.maximum(old.stage, SECOND), [COUPLED] * count]),
            integer=np.append(old.integer, np.zeros(count, dtype=bool)),
            lower=Values.stack([old.lower, Values.fixed(-np.inf, count)]),
            upper=Values.stack([old.upper, Values.fixed(np.inf, count)]),
            parameter=join_floats([old.parameter, [term.parameter for term in new]]),
            arguments=Linear.stack([kept, *(term.arguments for term in new)]),
            owner=join_ints([old.owner, *owners]),
            names=Names((*old.names.blocks, *(term.block for term in new))),
        )


def _probe(problem: Problem) -> dict[int, Floats]:
    """Each measure's argument at a few random points, which shows multiples however they were written."""
    generator, columns = np.random.default_rng(0), problem.columns
    late = replace(
        problem,
        columns=replace(columns, stage=np.maximum(columns.stage, SECOND)),
        scenarios=problem.scenarios.take(generator.integers(len(problem.scenarios), size=_PROBES)),
    )
    scales = 10.0 ** np.arange(_PROBES)[:, None]
    return Evaluation(late, np.zeros(0), scales * generator.normal(size=(_PROBES, len(late.second)))).outcomes
