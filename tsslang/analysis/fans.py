"""Fan charts: the quantiles of a variable or a `let` from stage to stage."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import chain, groupby, zip_longest

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..common.text import printable
from ..control.outcome import StateValue
from ..ir.arrays import Floats
from ..results.stages import Series, quantiles

_MOST = 8


def chosen(found: Sequence[Series]) -> list[Series]:
    """Those that differ between scenarios, taking one of each name in turn."""
    varying = [own for own in found if np.ptp(own.values, axis=0).max() > 1e-9 * np.abs(own.values).max()]
    by_name = [list(group) for _, group in groupby(varying, lambda own: own.quantity.name)]
    taken = [own for own in chain(*zip_longest(*by_name)) if own][:_MOST]
    return [own for own in varying if own in taken]


def fan_chart(shown: Sequence[Series], probability: Floats, colour: str) -> Figure:
    across = min(2, len(shown))
    down = -(-len(shown) // across)
    figure = Figure(figsize=(7.6, 0.5 + 2.1 * down), layout="constrained")
    for place, own in enumerate(shown, 1):
        axes, (least, low, middle, high, most) = (
            figure.add_subplot(down, across, place),
            quantiles(own.values, probability),
        )
        steps = own.stages if own.is_stepwise else np.arange(len(own.stages)) + 1
        axes.fill_between(steps, least, most, color=colour, alpha=0.18, linewidth=0, label="5% to 95%")
        axes.fill_between(steps, low, high, color=colour, alpha=0.35, linewidth=0, label="25% to 75%")
        axes.plot(steps, middle, color=colour, label="median")
        axes.set_title(printable(own.name, 40), fontsize=10, parse_math=False)
        axes.set_xlabel("stage" if own.is_stepwise else "step")
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
        axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 7))
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    return figure


def state_chart(values: Sequence[StateValue]) -> Figure:
    """The states' mean marginal values. A line joins those that differ only in the stage's key."""
    lines: dict[str, list[StateValue]] = {}
    for own in values:
        name = re.sub(rf"(?<=[\[,])({own.stage - 1}|{own.stage})(?=[],])", "*", own.name, count=1)
        lines.setdefault(name, []).append(own)
    figure = Figure(figsize=(7.6, 3.4), layout="constrained")
    axes = figure.add_subplot(xlabel="stage", ylabel="change in the objective for one more unit")
    for name, line in sorted(lines.items(), key=lambda pair: -len(pair[1]))[:_MOST]:
        label = printable(name, 30).replace("$", r"\$").lstrip("_")
        axes.plot([own.stage for own in line], [own.marginal for own in line], ".-", label=label)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
