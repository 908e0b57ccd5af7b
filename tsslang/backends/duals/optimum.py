"""The optimum of a Template whose integers are held."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...ir.arrays import Floats


class NoDuals(Exception):
    """The text says why there are none."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """Values for the columns of both stages, and duals for their rows.

    `second` and `prices` are by scenario. A price is a dual over its node's probability, or NaN at 0.
    """

    first: Floats
    second: Floats
    first_duals: Floats
    prices: Floats


def reach(plan: Floats) -> Floats:
    """The size of a step in each column of a plan. One that is 0 takes it from the others."""
    sizes: Floats = np.abs(plan)
    return sizes + 0.1 * (float(sizes[sizes > 0].mean()) if sizes.any() else 1.0)
