"""Give each varying entry a draw, and list or sample the scenarios."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...common import limits
from ...common.diagnostics import Span, error
from ...ir.arrays import Floats, Ints
from ...ir.sampling import FAMILIES, Sampler, choose
from ...ir.scenarios import Continuous, Discrete, Factor, Scenarios
from .core import RANGE, Core, Entry
from .outcomes import Law, Table

_STAND_IN = 20


@dataclass
class Draws:
    """Entry `e` is `core.numbers[e]` times draw `of[e]`. `spans` are the lines that make them vary.

    With more than two periods, `costs` are the draws of the objective.
    """

    of: dict[Entry, int] = field(default_factory=dict)
    spans: dict[Entry, Span] = field(default_factory=dict)
    factors: list[Factor] = field(default_factory=list)
    width: int = 1
    labels: list[str] = field(default_factory=list)
    span: Span | None = None
    costs: set[int] = field(default_factory=set)

    def add(self, core: Core, entry: Entry, span: Span, sign: float) -> None:
        core.numbers[entry], self.of[entry], self.spans[entry] = sign, self.width, span


def assign_draws(parts: list[Table | Law], core: Core) -> Draws:
    """Entries that have the same value in every outcome go into the core, and get no draw."""
    draws = Draws(span=parts[0].span if parts else None)
    for part in parts:
        if isinstance(part, Table):
            _add_table(draws, part, core)
        else:
            _add_law(draws, part, core)
    return draws


def _add_table(draws: Draws, table: Table, core: Core) -> None:
    varies = (table.values != table.values[0]).any(axis=0)
    start, values = draws.width, table.values
    for place, entry in enumerate(table.entries):
        if not varies[place]:
            core.numbers[entry] = float(values[0, place])
            continue
        sign = 1.0
        if entry[1] == RANGE:
            sign = _range_sign(core, entry, values[:, place], table.spans[place])
            values[:, place] = np.abs(values[:, place])
        draws.add(core, entry, table.spans[place], sign)
        draws.width += 1
    if table.labels or varies.any():
        outcomes = values if varies.all() else values[:, varies]
        draws.factors.append(Discrete(np.arange(start, draws.width), outcomes, table.probability))
        draws.labels = table.labels if len(draws.factors) == 1 else []


def _add_law(draws: Draws, law: Law, core: Core) -> None:
    sign, parameters = 1.0, law.parameters
    if law.entries[0][1] == RANGE:
        if law.family == "normal" or parameters[0] < 0 < parameters[1]:
            raise error("a range with a continuous distribution must keep one sign", law.span, "use two rows")
        sign = _range_sign(core, law.entries[0], np.array(parameters), law.span)
        parameters = min(map(abs, parameters)), max(map(abs, parameters))
    for entry in law.entries:
        draws.add(core, entry, law.span, sign)
    draws.factors.append(Continuous(draws.width, law.family, parameters))
    draws.width += 1


def _range_sign(core: Core, entry: Entry, values: Floats, span: Span) -> float:
    """The draw of a range is its size. Its sign matters in an equality, where it picks the side."""
    if core.kinds[entry[0]] == "E" and values.min() < 0 < values.max():
        raise error(f"{core.describe(entry)} changes sign between outcomes", span, "use two rows")
    return -1.0 if values.min() < 0 else 1.0


def make_scenarios(draws: Draws, count: int | None, seed: int, sampling: str) -> Scenarios:
    """A sample of `count`; else every combination; else, with too many, a stand-in."""
    if count is not None:
        limits.SCENARIOS.check(count, "the sample", draws.span)
        limits.CELLS.check(count * draws.width, "the sample", draws.span)
        return replace(sample(draws, Sampler(count, seed, sampling)), sampled=True)
    if not draws.factors:
        return Scenarios.certain()
    discrete = [factor for factor in draws.factors if isinstance(factor, Discrete)]
    total = math.prod(len(factor.probability) for factor in discrete) if discrete == draws.factors else None
    if total is not None and limits.SCENARIOS.allows(total) and limits.CELLS.allows(total * draws.width):
        return combinations(draws, discrete, total)
    stand_in = sample(draws, Sampler(_STAND_IN, seed, "random"))
    return replace(stand_in, factors=tuple(draws.factors), listed=False, count=total)


def combinations(draws: Draws, factors: list[Discrete], total: int) -> Scenarios:
    """The last factor changes fastest."""
    table, probability = np.ones((total, draws.width)), np.ones(1)
    for factor in factors:
        if len(factor.draws):
            grid = table.reshape(len(probability), len(factor.probability), -1, draws.width)
            grid[..., _columns(factor.draws)] = factor.outcomes[:, None, :]
        probability = np.outer(probability, factor.probability).ravel()
    if draws.labels:
        return Scenarios(table, probability, draws.labels, draws.span)
    return Scenarios(table, probability, range(1, total + 1), draws.span, tuple(factors))


def _columns(draws: Ints) -> slice | Ints:
    """A slice where there is no gap, which is much faster to fill."""
    return slice(draws[0], draws[-1] + 1) if draws[-1] - draws[0] + 1 == len(draws) else draws


def sample(draws: Draws, sampler: Sampler) -> Scenarios:
    table = np.ones((sampler.count, draws.width))
    for factor, uniforms in zip(draws.factors, sampler.uniforms("smps", len(draws.factors)).T, strict=True):
        if isinstance(factor, Discrete):
            table[:, factor.draws] = factor.outcomes[choose(uniforms, factor.probability)]
        else:
            table[:, factor.draw] = FAMILIES[factor.family].draw(uniforms, factor.parameters)
    return Scenarios(
        table, np.full(sampler.count, 1 / sampler.count), range(1, sampler.count + 1), draws.span
    )
