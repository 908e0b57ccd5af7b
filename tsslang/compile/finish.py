"""Give a Problem its table: only the draws that it uses and that vary, sampled again if that is asked."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np

from ..common import limits
from ..common.diagnostics import error
from ..ir.arrays import Floats, Ints, join_ints, marked, renumbering
from ..ir.linear import Linear, Values
from ..ir.problem import Problem
from ..ir.sampling import Sampler, choose
from ..ir.scenarios import Discrete, Scenarios
from . import trees
from .core.draws import Draws
from .core.state import Compilation
from .statements.uncertainty import Uncertainty

Part = TypeVar("Part", Linear, Values)


def with_scenarios(problem: Problem, state: Compilation, uncertainty: Uncertainty) -> Problem:
    if uncertainty.node is None:
        if state.settings.scenarios is not None:
            state.warn(
                "the model has no `scenarios` statement, so there is nothing to sample",
                None,
                "drop --scenarios",
            )
        return trees.certain(problem) if problem.stages else problem
    draws, count = state.draws, state.settings.scenarios
    paths = trees.listed(state, uncertainty) if problem.stages and uncertainty.listed else None
    if count is not None and not uncertainty.sampled and not state.settings.preview:
        problem, draws, rows = _resampled(problem, state, uncertainty, count)
        paths = paths and paths.take(rows)
    used = np.zeros(draws.count, bool)
    _mapped(problem, lambda part: _mark(part, used))
    constant = draws.low == draws.high
    if not uncertainty.listed:
        whole = bool(uncertainty.branching and uncertainty.branching.process)
        constant &= whole & ~draws.spanning(np.arange(draws.count))
    constant[0] = True
    kept = np.flatnonzero((used & ~constant) | (np.arange(draws.count) == 0))
    place, scale = np.maximum(renumbering(kept, draws.count), 0), np.where(constant, draws.low, 1.0)
    table = _table(draws, kept)
    exact = uncertainty.listed or not state.summarised
    factors = _factors(uncertainty.factors, kept, place) if exact else ()
    if uncertainty.enumerated and not factors:
        factors = _separated(uncertainty.factors, table)
    scenarios = Scenarios(
        table,
        draws.probability,
        draws.labels,
        uncertainty.node.span,
        factors,
        listed=uncertainty.listed,
        sampled=uncertainty.sampled or draws is not state.draws,
        count=None if uncertainty.listed else uncertainty.count,
    )
    if problem.stages:
        scenarios = trees.staged(replace(scenarios, tree=paths), state, uncertainty, kept)
    return replace(_mapped(problem, lambda part: _renumbered(part, place, scale)), scenarios=scenarios)


def _mark(part: Part, used: np.ndarray) -> Part:
    used[part.draw] = True
    return part


def _renumbered(part: Part, place: Ints, scale: Floats) -> Part:
    if not part.draw.any():
        return part
    new = replace(part, value=part.value * scale[part.draw], draw=place[part.draw])
    return new.merged() if isinstance(new, Linear) and (new.draw[part.draw != 0] == 0).any() else new


class _Change(Protocol):
    def __call__(self, part: Part, /) -> Part: ...


def _mapped(problem: Problem, change: _Change) -> Problem:
    """The problem with a change made to everything that holds draws."""
    columns, rows = problem.columns, problem.constraints
    return replace(
        problem,
        columns=replace(
            columns,
            lower=change(columns.lower),
            upper=change(columns.upper),
            arguments=change(columns.arguments),
        ),
        constraints=replace(rows, body=change(rows.body), lower=change(rows.lower), upper=change(rows.upper)),
        expressions=replace(problem.expressions, body=change(problem.expressions.body)),
        ambiguities=tuple(replace(own, draws=change(own.draws)) for own in problem.ambiguities),
    )


def _table(draws: Draws, kept: Ints) -> Floats:
    table = np.empty((draws.scenarios, len(kept)))
    step = max(1, (1 << 16) // len(kept))
    for start in range(0, draws.scenarios, step):
        table[start : start + step] = draws.table[kept, start : start + step].T
    return table


def _factors(factors: list[Discrete], kept: Ints, place: Ints) -> tuple[Discrete, ...]:
    """The factors of `scenarios all`, unless a draw that was computed from them is in use."""
    covered = marked(join_ints([[0], *(factor.draws for factor in factors)]), len(place))
    if not covered[kept].all():
        return ()
    live = [place[factor.draws] > 0 for factor in factors]
    return tuple(
        Discrete(place[factor.draws[own]], factor.outcomes[:, own], factor.probability)
        for factor, own in zip(factors, live, strict=True)
    )


def _separated(factors: list[Discrete], table: Floats) -> tuple[Discrete, ...]:
    """The factors of a table of all combinations, if each computed draw follows one factor alone."""
    found, run, free = [], len(table), np.arange(1, table.shape[1])
    for factor in factors:
        count = len(factor.probability)
        run //= count
        outcomes, digits = table[: count * run : run], np.arange(len(table)) // run % count
        own = free[(outcomes[:, free] != outcomes[0, free]).any(axis=0)]
        if not all(np.array_equal(table[:, draw], outcomes[digits, draw]) for draw in own):
            return ()
        found.append(Discrete(own, outcomes[:, own], factor.probability))
        free = np.setdiff1d(free, own)
    return () if len(free) else tuple(found)


def _resampled(
    problem: Problem, state: Compilation, uncertainty: Uncertainty, count: int
) -> tuple[Problem, Draws, Ints]:
    """A sample of the listed scenarios. Copies of one share its weight in a listed distribution."""
    assert uncertainty.node
    span, old = uncertainty.node.span, state.draws
    limits.SCENARIOS.check(count, "the sample", span)
    limits.CELLS.check(count * old.count, "the sample", span)
    uniforms = Sampler(count, uncertainty.seed, state.settings.sampling).uniforms("scenarios", 1)
    rows = choose(uniforms[:, 0], old.probability)
    draws = Draws(np.full(count, 1 / count), range(1, count + 1))
    draws.add(old.table[1:, rows], span)
    ambiguities = list(problem.ambiguities)
    for position, own in enumerate(ambiguities):
        if own.kind == "distributions":
            weights = draws.dense(Linear.constants(own.draws)) / np.bincount(rows)[rows]
            if not weights.any(axis=1).all():
                cause = f"a distribution of `{own.name}` has no weight on any sampled scenario"
                raise error(cause, own.span, "sample more scenarios, or drop --scenarios")
            ambiguities[position] = replace(
                own, draws=Values(np.ones(len(weights)), draws.add(weights, span))
            )
    return replace(problem, ambiguities=tuple(ambiguities)), draws, rows
