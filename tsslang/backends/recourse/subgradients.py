"""From the duals of a scenario to a subgradient of its cost.

With rows `W y + T x >= h` and duals p, the cost falls by `p @ T` for each unit of the plan x.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...ir.arrays import Floats, Ints
from ...ir.linear import Linear, Values
from ...ir.template import SecondStage


class Subgradients:
    """`duals` has a row for each scenario, or one for them all."""

    def __init__(self, second: SecondStage, depth: int) -> None:
        link, count = second.link.variable, len(second.links)
        fixed, self._random = link.where(link.draw == 0), link.where(link.draw != 0)
        places = [np.searchsorted(second.links, part.column) for part in (fixed, self._random)]
        entries = np.arange(len(self._random.row))
        self._by_row = _matrix(places[0], fixed.row, -fixed.value, count, second.height)
        self._by_entry = _matrix(places[1], entries, -self._random.value, count, len(entries))

        def in_draws(numbers: Linear | Values) -> sparse.csr_array:
            body = Linear.constants(numbers) if isinstance(numbers, Values) else numbers
            body = body.where((body.draw != 0) & np.isfinite(body.value))
            return _matrix(body.draw, body.row, body.value, depth, body.size)

        shift = in_draws(second.link.constant)
        self._sides = in_draws(second.row_lower) - shift, in_draws(second.row_upper) - shift
        self._bounds = in_draws(second.lower), in_draws(second.upper)
        self._offset = in_draws(second.offset).toarray()
        self.needs_reduced = any(bound.nnz for bound in self._bounds)

    def in_links(self, duals: Floats, table: Floats, scenarios: Ints) -> Floats:
        """Scenarios by linking columns."""
        subgradients, random = self._by_row @ duals.T, self._random
        if len(random.row):
            subgradients = (
                subgradients + self._by_entry @ (duals[:, random.row] * table[scenarios][:, random.draw]).T
            )
        return np.asarray(subgradients.T)

    def in_draws(self, duals: Floats, reduced: Floats) -> Floats:
        """Scenarios by draws, when only sides and bounds vary."""
        subgradients = self._offset
        for (lower, upper), weights in [(self._sides, duals), (self._bounds, reduced)][
            : 1 + self.needs_reduced
        ]:
            subgradients = subgradients + lower @ np.maximum(weights, 0).T + upper @ np.minimum(weights, 0).T
        return np.asarray(subgradients.T)


def _matrix(row: Ints, column: Ints, value: Floats, height: int, width: int) -> sparse.csr_array:
    return sparse.csr_array((value, (row, column)), (height, width))
