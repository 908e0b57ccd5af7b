"""The scenarios of an instance with more than two periods."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...common import limits
from ...common.diagnostics import Diagnostic, error
from ...ir.arrays import Floats, Ints, join_ints
from ...ir.problem import FIRST, SECOND
from ...ir.process import Process, Step
from ...ir.sampling import Sampler
from ...ir.scenarios import Discrete, Factor, Scenarios
from ...ir.tree import ScenarioTree
from .core import Core, Entry
from .draws import Draws, combinations, make_scenarios, sample
from .outcomes import ROOT, Law, Table
from .periods import Periods


def make_tree(
    parts: list[Table | Law], draws: Draws, core: Core, periods: Periods, sampler: Sampler, sampled: bool
) -> Scenarios:
    """Independent parts stay a process. A SCENARIOS section is a tree already."""
    known, last = _known(parts, draws, core, periods), len(periods.names)
    listed = next((part for part in parts if isinstance(part, Table) and part.labels), None)
    if listed is not None:
        return _listed(listed, draws, known, last, sampler, sampled)
    by_stage: list[list[Factor]] = [[] for _ in range(SECOND, last + 1)]
    for factor in draws.factors:
        by_stage[known[_draws(factor)[0]] - SECOND].append(factor)
    counts = [_count(factors) for factors in by_stage]
    if not sampled and not all(own and limits.CELLS.allows(own * draws.width) for own in counts):
        cause = "a period has a continuous distribution, or too many outcomes to list"
        obstacle = Diagnostic(cause, draws.span, "sample N outcomes a period with --scenarios N")
        return replace(make_scenarios(draws, None, sampler.seed, "random"), known=known, obstacle=obstacle)
    if sampled:
        limits.SCENARIOS.check(sampler.count, "the sample", draws.span)
        limits.CELLS.check(sampler.count * draws.width, "the sample", draws.span)
    table, steps = sample(draws, sampler).table, []
    for stage, factors, count in zip(range(SECOND, last + 1), by_stage, counts, strict=True):
        own, probability = np.flatnonzero(known == stage), np.full(len(table), 1 / len(table))
        values = table
        if not (sampled and factors):
            discrete = [factor for factor in factors if isinstance(factor, Discrete)]
            outcomes = combinations(draws, discrete, count or 1)
            values, probability = outcomes.table, outcomes.probability
        steps.append(Step.independent(probability).holding(own, values[:, own]))
    process = Process(tuple(steps), sampler.seed)
    exact = () if sampled else tuple(draws.factors)
    return replace(Scenarios.of(process, known, draws.span), factors=exact, sampled=sampled)


def _draws(factor: Factor) -> Ints:
    return factor.draws if isinstance(factor, Discrete) else np.array([factor.draw])


def _count(factors: list[Factor]) -> int | None:
    sizes = [len(factor.probability) for factor in factors if isinstance(factor, Discrete)]
    return math.prod(sizes) if len(sizes) == len(factors) else None


def _needed(entry: Entry, core: Core, periods: Periods) -> tuple[int, bool]:
    """The period of a number's row or column, and whether it is a cost, which may be known later."""
    row, *columns = entry
    own = max((int(periods.columns[column]) for column in columns if column >= 0), default=0)
    if row >= 0 and core.kinds[row] == "N":
        return own or len(periods.names), True
    return int(periods.rows[row]) if row >= 0 else own, False


def _known(parts: list[Table | Law], draws: Draws, core: Core, periods: Periods) -> Ints:
    """The period of each draw: the one that its part names, or else the first that needs the part."""
    known = np.full(draws.width, FIRST)
    for part in parts:
        needs = {entry: _needed(entry, core, periods) for entry in part.entries if entry in draws.of}
        first = min((stage for stage, _ in needs.values()), default=SECOND)
        for entry, (stage, is_cost) in needs.items():
            own = max(SECOND, stage if isinstance(part, Table) and part.labels else part.period or first)
            if own > stage > FIRST and not is_cost:
                names = periods.names[own - 1], periods.names[stage - 1]
                cause = f"{core.describe(entry)} is known in period `{names[0]}`, but needed in `{names[1]}`"
                raise error(cause, draws.spans[entry], "name an earlier period here, or check the time file")
            known[draws.of[entry]] = own
            draws.costs |= {draws.of[entry]} if is_cost else set()
    return known


def _listed(part: Table, draws: Draws, known: Ints, last: int, sampler: Sampler, sampled: bool) -> Scenarios:
    """The nodes follow the SC lines, and ride along as draws while scenarios are combined or sampled."""
    nodes, listed = _nodes(part, last), draws.factors[0]
    assert isinstance(listed, Discrete)
    tree = ScenarioTree.of(nodes.astype(np.int64).T, len(nodes))
    settled = tree.settled(listed.outcomes)
    for place in np.flatnonzero(settled > known[listed.draws]):
        if (draw := int(listed.draws[place])) not in draws.costs:
            span = next(draws.spans[entry] for entry, own in draws.of.items() if own == draw)
            cause = "this number differs between scenarios that branch only in a later period"
            raise error(
                cause, span, "the period of an SC line is the first in which it differs from its parent"
            )
        known[draw] = settled[place]
    signals = draws.width + np.arange(nodes.shape[1])
    factor = Discrete(
        join_ints([listed.draws, signals]), np.hstack([listed.outcomes, nodes]), listed.probability
    )
    wider = replace(draws, factors=[factor, *draws.factors[1:]], width=draws.width + len(signals))
    scenarios = make_scenarios(wider, sampler.count if sampled else None, sampler.seed, sampler.sampling)
    if scenarios.listed:
        tree = ScenarioTree.from_data(scenarios.table, join_ints([known, np.arange(SECOND, last)]), last)
    table = np.ascontiguousarray(scenarios.table[:, : draws.width])
    return replace(scenarios, table=table, factors=(), known=known, tree=tree if scenarios.listed else None)


def _nodes(part: Table, last: int) -> Floats:
    """Scenarios by middle periods: the scenario that opened the node, or ROOT for the core's own path."""
    nodes, stages = np.full((len(part.labels) + 1, last - SECOND), float(ROOT)), np.arange(SECOND, last)
    for scenario, (parent, period) in enumerate(zip(part.parents, part.branches, strict=True)):
        nodes[scenario] = np.where(stages < period, nodes[parent], scenario)
    return nodes[:-1]
