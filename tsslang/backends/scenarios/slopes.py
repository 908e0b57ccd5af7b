"""From the duals of a scenario's rows to the slopes of its cost in the first stage."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...ir.arrays import Floats
from ...ir.template import SecondStage


class Slopes:
    def __init__(self, second: SecondStage) -> None:
        link, count = second.link.variable, len(second.links)
        fixed, self._random = link.where(link.draw == 0), link.where(link.draw != 0)
        places = (np.searchsorted(second.links, part.column) for part in (fixed, self._random))
        self._by_row = sparse.csr_array((-fixed.value, (next(places), fixed.row)), (count, second.height))
        entries = np.arange(len(self._random.row))
        self._by_entry = sparse.csr_array(
            (-self._random.value, (next(places), entries)), (count, len(entries))
        )

    def of(self, duals: Floats, table: Floats) -> Floats:
        """Scenarios by linking columns. `duals` has a row for each scenario, or one for them all."""
        slopes, random = self._by_row @ duals.T, self._random
        if len(random.row):
            slopes = slopes + self._by_entry @ (duals[:, random.row] * table[:, random.draw]).T
        return np.asarray(slopes.T)
