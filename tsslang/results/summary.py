"""A solution as short tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..common.text import counted, listed, number, percent
from ..control.outcome import Estimate
from ..ir.arrays import Floats
from ..ir.scenarios import Reduction
from .distribution import QUANTILES, Distribution
from .measures import MeasureValue
from .quantity import Quantity
from .section import Section
from .stages import by_stage, series

ROWS = 20
"""The most members of one variable or `let` that a table shows."""

_TOTAL_ROWS = 60
_BAR = 30
_COUNTS = {"iterations": "iteration", "nodes": "node", "scenario_solves": "scenario solve"}


def figures(
    status: str,
    objective: float | None,
    bound: float | None,
    gap: float | None,
    statistics: Mapping[str, float],
) -> list[tuple[str, str]]:
    rows = [("status", status), ("objective", number(objective)), ("bound", number(bound))]
    rows += [("gap", percent(gap)), ("root bound", number(statistics.get("root_bound")))]
    rows += [("root gap closed", percent(statistics.get("root_gap_closed")))]
    return [row for row in rows if row[1] != "-"]


def way(
    method: str | None,
    solver: str | None,
    proved_by: str | None,
    seconds: float,
    statistics: Mapping[str, float],
) -> list[tuple[str, str]]:
    work = [counted(int(statistics[key]), noun) for key, noun in _COUNTS.items() if statistics.get(key)]
    rows = [
        ("method", " on ".join(filter(None, (method, solver)))),
        ("proved by", proved_by if proved_by and proved_by != method else ""),
        ("work", ", ".join(work)),
    ]
    return [*(row for row in rows if row[1]), ("time", f"{seconds:.2f} s")]


def values(variables: Sequence[Quantity], lets: Sequence[Quantity], probability: Floats) -> list[Section]:
    """The plan and the named expressions, and the second stage where it is all there is to see."""
    plan = [variable for variable in variables if variable.scenarios is None]
    later = [variable for variable in variables if variable.scenarios is not None]
    groups = {
        "Plan": plan,
        "Second stage": later if len(probability) == 1 or not plan else [],
        "Expressions": [let for let in lets if let.scenarios is None],
        "Expressions of stage 2": [let for let in lets if let.scenarios is not None],
    }
    return [_table(title, group, probability) for title, group in groups.items() if group]


def stage_values(
    plan: Sequence[Quantity], quantities: Sequence[Quantity], probability: Floats
) -> list[Section]:
    """The plan, what runs through the stages by stage, and the rest as with two stages."""
    through = {own.quantity.name for own in series(quantities) if own.is_stepwise}
    names = {own.name for own in plan}
    rest = [own for own in quantities if own.name not in through]
    fixed = [own for own in rest if own.scenarios is None and own.name not in names]
    later = [own for own in rest if own.scenarios is not None and (own.name != "second_stage" or not plan)]
    groups = {"Plan": plan, "Expressions": fixed, "Later stages": later}
    tables = [_table(title, group, probability) for title, group in groups.items() if group]
    return [*tables[: bool(plan)], *by_stage(quantities, probability), *tables[bool(plan) :]]


def estimate(found: Estimate | None) -> list[tuple[str, str]]:
    if found is None:
        return []
    ends = f"{number(found.low, 7)} to {number(found.high, 7)}"
    return [("estimate", f"{number(found.mean, 7)} (95%: {ends}, from {found.paths:,} paths)")]


def reduction(reduced: Reduction | None, kept: int | None) -> list[tuple[str, str]]:
    if reduced is None:
        return []
    distance = f"at a distance of {number(reduced.distance, 3)} standard deviations"
    return [("reduced", f"from {reduced.scenarios:,} scenarios to {kept:,}, {distance}")]


def duals(found: Sequence[Quantity], probability: Floats) -> list[Section]:
    groups = {
        "Duals": [own for own in found if own.scenarios is None],
        "Duals by scenario": [own for own in found if own.scenarios is not None],
    }
    most = min(ROWS, max(1, _TOTAL_ROWS // 2 // max(1, len(groups["Duals by scenario"]))))
    pairs = zip(groups.items(), (ROWS, most), strict=True)
    return [_table(title, group, probability, rows) for (title, group), rows in pairs if group]


def _table(title: str, quantities: Sequence[Quantity], probability: Floats, most: int = ROWS) -> Section:
    spread = quantities[0].scenarios is not None and len(probability) > 1
    rows: list[list[str]] = []
    zeros = others = 0
    for quantity in quantities:
        data = np.atleast_2d(quantity.values)
        columns = _spread(data, probability) if spread else data
        size = columns.shape[1]
        members = np.arange(size) if size <= most else np.flatnonzero(np.abs(columns).max(axis=0) > 1e-9)
        shown = members[: min(most, _TOTAL_ROWS - len(rows))]
        rows += [[quantity.names[member], *map(number, columns[:, member])] for member in shown]
        zeros, others = zeros + size - len(members), others + len(members) - len(shown)
    header = ("", "mean", "least", "most") if spread and rows else ()
    return Section(title, rows, header, _left_out(zeros, others))


def _spread(data: Floats, probability: Floats) -> Floats:
    """The mean, the least and the most of each column. An unknown value of probability 0 does not count."""
    mean = probability @ data if probability.all() else probability[probability > 0] @ data[probability > 0]
    return np.array([mean, np.fmin.reduce(data, axis=0), np.fmax.reduce(data, axis=0)])


def plans(named: Mapping[str, Mapping[str, float]]) -> Section:
    """Plans side by side. Of long ones, the entries in which they differ come first, and no zeros."""
    names = dict.fromkeys(name for plan in named.values() for name in plan)
    values = {name: [plan.get(name) for plan in named.values()] for name in names}
    long = len(values) > ROWS
    rows = [[name, *map(number, row)] for name, row in values.items() if not long or any(row)]
    if len(rows) > ROWS:
        rows.sort(key=lambda row: len(set(row[1:])) == 1)
    notes = _left_out(len(values) - len(rows), len(rows) - ROWS)
    return Section("Plans" if any(named) else "Plan", rows[:ROWS], ("", *named) if any(named) else (), notes)


def _left_out(zeros: int, others: int) -> list[str]:
    parts = [counted(count, noun) for count, noun in ((zeros, "zero"), (others, "other value")) if count > 0]
    return [f"not shown: {' and '.join(parts)}; --output writes them all"] if parts else []


def measures(found: Sequence[MeasureValue], probability: Floats) -> list[Section]:
    """Each measure's value, and the distribution behind each `worst`."""
    if not found:
        return []
    tails = any(measure.kind == "cvar" for measure in found)
    rows = [[m.name, number(m.value), *[number(m.value_at_risk)] * tails] for m in found[:ROWS]]
    header = ("", "value", "value at risk") if tails else ()
    worst = [_worst_case(measure, probability) for measure in found if measure.kind == "worst"]
    failures = [_failures(measure.name, measure.failing) for measure in found if measure.failing]
    notes = [*more(len(found) - ROWS), *failures[:5]]
    return [Section("Measures", rows, header, notes), *worst[:3]]


def _failures(name: str, failing: Sequence[object]) -> str:
    return f"{name} gives up {counted(len(failing), 'scenario')}: {listed(list(map(str, failing)), 10)}"


def _worst_case(measure: MeasureValue, probability: Floats) -> Section:
    weights = measure.weights
    order = np.lexsort((-measure.outcomes, -weights.round(12)))[: np.count_nonzero(weights > 1e-15)]
    rows = [
        [str(measure.scenarios[row]), *(number(x[row], 6) for x in (weights, probability, measure.outcomes))]
        for row in order[:10]
    ]
    header = ("scenario", "weight", "probability", "outcome")
    return Section(f"Worst-case distribution of {measure.name}", rows, header, more(len(order) - 10))


def more(count: int) -> list[str]:
    return [f"and {count:,} more"] if count > 0 else []


def spread(distribution: Distribution) -> list[Section]:
    level = percent(distribution.level)
    rows = [("mean", distribution.mean), ("standard deviation", distribution.deviation)]
    rows += [(f"{percent(share)} quantile", distribution.quantile(share)) for share in QUANTILES]
    rows += [(f"value at risk, {level}", distribution.value_at_risk), (f"CVaR, {level}", distribution.cvar)]
    return [
        Section("Outcome", [(name, number(value)) for name, value in rows]),
        Section("Worst scenarios", [(str(label), number(value)) for label, value in distribution.worst()]),
    ]


def histogram(distribution: Distribution) -> Section:
    shares, edges = distribution.histogram(10)
    digits = 3 + max(0, int(np.log10(np.abs(edges).max() / (edges[1] - edges[0]))))
    digits = max(digits, min(9, len(f"{np.abs(edges).max():.0f}")))
    bars = ["█" * round(_BAR * share / shares.max()) or "▏" * bool(share) for share in shares]
    rows = [
        (number(edges[place], digits), "to", number(edges[place + 1], digits), f"{share:.1%}", bars[place])
        for place, share in enumerate(shares)
    ]
    return Section("Distribution of the outcome", rows, align=">>>><")
