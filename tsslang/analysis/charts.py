"""The report's charts, as matplotlib figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..common.text import number, percent, printable
from ..control.monitor import Progress
from ..results.base import JobAnswer
from ..results.distribution import Distribution
from ..results.result import Result, main_result
from ..results.stages import series
from .fans import chosen, fan_chart, state_chart
from .findings import Analysis
from .score import Score
from .sweep import Sweep

_BLUE, _ORANGE, _GREEN, _RED, _INK = "#3b75af", "#e08a1e", "#2a9d6f", "#c0392b", "#222222"
_MOST_BARS = 25


def charts(answer: JobAnswer) -> Iterator[tuple[str, Figure]]:
    """Each chart that says something about this answer, with its title."""
    if isinstance(answer, Sweep):
        yield from _sweep_charts(answer)
        return
    result, shape = main_result(answer), answer.distribution
    if result and result.first_stage and sum(abs(value) > 1e-9 for value in result.first_stage.values()) > 1:
        yield "The plan", _plan(result.first_stage)
    if result and result.problem and (shown := chosen([*series([*result.variables, *result.lets])])):
        yield "From stage to stage", fan_chart(shown, result.problem.scenarios.probability, _BLUE)
    if result and result.policy and len({own.stage for own in result.policy.state_values}) > 1:
        yield "The value of each state", state_chart(result.policy.state_values)
    if shape and len(shape.values) > 1:
        yield "Distribution of the outcome", _outcome(shape)
        if isinstance(answer, Analysis) and answer.alternatives:
            others = {name: score.distribution for name, score in answer.alternatives.items()}
            yield "The plans compared", _cumulative({"optimal": shape, **others})
    if result and not isinstance(result, Score) and (history := _history(result)):
        yield "Objective and bound over time", _search(history)


def _axes(across: str, up: str, height: float = 3.4) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7.6, height), layout="constrained")
    axes = figure.add_subplot()
    axes.set_xlabel(printable(across, 60), parse_math=False)
    axes.set_ylabel(up)
    axes.spines[["top", "right"]].set_visible(False)
    axes.ticklabel_format(useOffset=False, scilimits=(-5, 9))
    axes.locator_params(nbins=7)
    axes.set_axisbelow(True)
    axes.grid(color="#e8e8e8")
    return figure, axes


def _legend(figure: Figure) -> None:
    figure.legend(loc="outside upper center", ncols=4, frameon=False)


def _outcome_title(shape: Distribution) -> str:
    return f"outcome ({'lower' if shape.sign > 0 else 'higher'} is better)"


def _plan(plan: Mapping[str, float]) -> Figure:
    used = [name for name, value in plan.items() if abs(value) > 1e-9]
    largest = set(sorted(used, key=lambda name: -abs(plan[name]))[:_MOST_BARS])
    names = [name for name in used if name in largest]
    across = "value" if len(names) == len(used) else f"value (the largest {len(names)} of {len(used):,})"
    figure, axes = _axes(across, "", 0.8 + 0.24 * len(names))
    axes.barh(range(len(names)), [plan[name] for name in names], color=_BLUE)
    axes.set_yticks(range(len(names)), [printable(name, 36) for name in names], parse_math=False)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    return figure


def _outcome(shape: Distribution) -> Figure:
    figure, axes = _axes(_outcome_title(shape), "probability")
    shares, edges = shape.histogram(40)
    values, which = np.unique(shape.values, return_inverse=True)
    if len(values) <= 12:
        axes.vlines(values, 0, np.bincount(which, shape.probability), color=_BLUE, linewidth=9, alpha=0.7)
    else:
        axes.bar(edges[:-1], shares, np.diff(edges), align="edge", color=_BLUE, edgecolor="white", alpha=0.7)
    level = percent(shape.level)
    for name, value, colour, style in (
        ("mean", shape.mean, _INK, "-"),
        (f"VaR at {level}", shape.value_at_risk, _ORANGE, "--"),
        (f"CVaR at {level}", shape.cvar, _RED, ":"),
    ):
        axes.axvline(value, color=colour, linestyle=style, linewidth=2, label=f"{name}: {number(value, 6)}")
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(figure)
    return figure


def _cumulative(shapes: Mapping[str, Distribution | None]) -> Figure:
    known = {name: shape for name, shape in shapes.items() if shape}
    figure, axes = _axes(_outcome_title(known["optimal"]), "chance of at most this")
    styles = ((_BLUE, "-"), (_ORANGE, "--"), (_GREEN, ":"))
    for (name, shape), (colour, style) in zip(known.items(), styles, strict=False):
        order = np.argsort(shape.values)
        order = order[shape.probability[order] > 0]
        shown = np.unique(np.linspace(0, len(order) - 1, 500).round().astype(int))
        values, chances = shape.values[order][shown], np.cumsum(shape.probability[order])[shown]
        axes.step(
            [values[0], *values], [0, *chances], style, where="post", color=colour, label=f"{name} plan"
        )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(figure)
    return figure


def _history(result: Result) -> list[Progress]:
    ending = Progress(result.seconds, result.objective, result.bound, result.gap)
    return [point for point in (*result.history, ending) if (point.objective, point.bound) != (None, None)]


def _search(history: Sequence[Progress]) -> Figure:
    figure, axes = _axes("seconds", "value", 3.0)
    seconds = [point.seconds for point in history]
    lines = np.array([(point.objective, point.bound) for point in history], dtype=float).T
    lines[~np.isfinite(lines)] = np.nan
    for name, values, colour, style in zip(
        ("estimate" if history[0].estimated else "objective", "bound"),
        lines,
        (_BLUE, _ORANGE),
        ("o-", "x--"),
        strict=True,
    ):
        axes.step(seconds, values, style, where="post", color=colour, label=name, markevery=[-1])
    if not np.isnan(lines[:, -1]).any():  # early values can be off by orders of magnitude
        low, high = np.sort(lines[:, -1])
        room = 2 * (high - low) + 0.5 * max(1.0, abs(low), abs(high))
        bottom, top = axes.get_ylim()
        least = room / 100  # and a closed gap should look closed
        axes.set_ylim(np.clip(bottom, low - room, low - least), np.clip(top, high + least, high + room))
    axes.set_xlim(0, 1.05 * max(seconds))
    _legend(figure)
    return figure


def _sweep_charts(sweep: Sweep) -> Iterator[tuple[str, Figure]]:
    rows = [row for row in sweep.rows if row["objective"] is not None]
    if not rows:
        return
    if any(len(answer.distribution.values) > 1 for answer in sweep.answers if answer.distribution):
        points: dict[tuple[str, str], list[str]] = {}
        for row in rows:
            points.setdefault((number(row["cvar"], 7), number(row["mean"], 7)), []).append(str(row["value"]))
        yield "The frontier of mean against risk", _frontier(points, sweep)
    figure, axes = _axes(sweep.name, "objective", 3.0)
    values = [row["value"] for row in rows]
    if any(isinstance(value, str) or not np.isfinite(value) for value in values):
        axes.plot(range(len(rows)), [row["objective"] for row in rows], "o", color=_BLUE)
        axes.set_xticks(range(len(rows)), [printable(str(value), 16) for value in values], parse_math=False)
    else:
        axes.plot(
            *zip(*sorted((row["value"], row["objective"]) for row in rows), strict=True), "o-", color=_BLUE
        )
    yield "The objective for each value", figure


def _frontier(points: Mapping[tuple[str, str], list[str]], sweep: Sweep) -> Figure:
    """`points` has the values of the parameter that lead to each CVaR and mean."""
    across = f"CVaR of the outcome at {percent(sweep.level)}"
    figure, axes = _axes(across, "mean outcome", 3.8)
    places = np.array(list(points), dtype=float)
    axes.plot(*places[np.argsort(places[:, 0])].T, "o-", color=_BLUE)
    span, labelled = np.maximum(np.ptp(places, axis=0), 1e-300), np.zeros((0, 2))
    for place, values in zip(places, points.values(), strict=True):
        if np.any(np.all(np.abs(labelled - place) / span < (0.08, 0.05), axis=1)):
            continue
        labelled = np.vstack([labelled, place])
        text = printable(f"{sweep.name} = {', '.join(values)}", 40)
        axes.annotate(text, tuple(place), (6, 5), textcoords="offset points", fontsize=9, parse_math=False)
    axes.margins(0.18, 0.12)
    return figure
