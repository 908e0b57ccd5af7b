"""One block for all the scenarios of a component that needs only one side, as simple integer recourse does.

Its mean cost is a staircase in that side. The hull of the staircase is far above the mean of the scenarios'.
"""

from __future__ import annotations

import numpy as np

from .....ir.arrays import Ints
from .choices import Choices


def staircase(choices: Choices, blocks: int) -> Choices | None:
    """A choice for each step, from undominated ones. None if they need more sides, or a block has none."""
    if choices.low.shape[1] != 1 or len(choices.starts) < blocks:
        return None
    low, ends = choices.low[:, 0], choices.starts + choices.counts - 1
    savings = np.diff(choices.cost, append=0.0)
    savings[ends] = 0.0
    order = np.argsort(low, kind="stable")
    steps = np.unique(low[low >= low[ends].max()])[::-1]
    saved = np.cumsum(savings[order])[np.searchsorted(low[order], steps, side="right") - 1]
    seen, count = np.full((len(steps), 1), choices.seen[0, 0]), len(steps)
    return Choices(
        np.arange(count), np.zeros(count, np.int64), choices.cost[ends].sum() - saved, seen, steps[:, None]
    )


def on_step(choices: Choices, step: float) -> Ints:
    """The number of each block's best choice where the side has this value."""
    met = np.where(choices.low[:, 0] <= step, np.arange(len(choices)), len(choices))
    return choices.number[np.minimum.reduceat(met, choices.starts)]
