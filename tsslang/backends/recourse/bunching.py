"""Bunching: solve many scenarios from one optimal basis (Wets, 1983).

With fixed recourse a basis stays dual feasible in every scenario, and its solution is linear in the
draws. So one matrix product finds all the scenarios in which it is feasible, and hence optimal.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...control.tuning import Tuning
from ...ir.arrays import Bools, Floats, Ints, marked
from ...ir.linear import Values
from ...ir.template import SecondStage, tiled
from ...ir.tolerances import ACCURACY
from ..solvers import Answer

_CELLS = 50_000
"""The most variables times draws, since a basis is tested by dense products."""


def can_bunch(second: SecondStage, table: Floats, tuning: Tuning) -> bool:
    """Whether scenarios are small and many enough, and differ only in their sides and bounds."""
    small = 0 < second.height <= tuning.bunch_rows and second.width > 0
    small &= (second.height + second.width) * table.shape[1] < _CELLS
    many = len(table) >= tuning.bunch_scenarios * max(1, second.height / 10)
    return small and many and second.fixed_recourse and not second.curves and bool(np.isfinite(table).all())


@dataclass(frozen=True, eq=False)
class Bunch:
    """Where `tests @ draws >= 0`, the best recourse is `solution @ draws`."""

    tests: Floats
    solution: Floats

    def covers(self, draws: Floats) -> Bools:
        """`draws` has a column for each scenario."""
        return np.asarray((self.tests @ draws).min(axis=0, initial=0.0) >= -ACCURACY)


class Bases:
    """Variables are the columns, then the rows' activities. Their ranges are matrices over the draws."""

    def __init__(self, second: SecondStage, table: Floats) -> None:
        self._second, self._depth = second, table.shape[1]
        self._matrix = np.hstack(
            [tiled(second.matrix, table[:1], 0, second.width).toarray(), -np.eye(second.height)]
        )
        self._least, self._most = table.min(axis=0), table.max(axis=0)
        sides = (second.lower, second.row_lower), (second.upper, second.row_upper)
        lower, upper = (Values.stack(side) for side in sides)
        self._floored, self._capped = np.isfinite(lower.value), np.isfinite(upper.value)
        self._fixed = self._dense(lower), self._dense(upper)
        self._lower, self._upper = self._fixed
        self._gaps = self._doubtful((self._upper - self._lower)[self._floored & self._capped])

    def _dense(self, values: Values) -> Floats:
        dense = np.zeros((len(values), self._depth))
        dense[np.arange(len(values)), values.draw] = np.where(np.isfinite(values.value), values.value, 0.0)
        return dense

    def _doubtful(self, tests: Floats) -> Floats:
        """The tests that some draws within their ranges fail."""
        return np.asarray(tests[np.minimum(tests * self._least, tests * self._most).sum(axis=1) < -ACCURACY])

    def move_to(self, plan: Floats) -> None:
        link, shift = self._second.link, np.zeros_like(self._lower)
        np.add.at(
            shift, (self._second.width + link.row, link.draw), link.value * np.append(plan, 1.0)[link.column]
        )
        self._lower, self._upper = (side - shift for side in self._fixed)

    def bunch(self, answer: Answer, basic: Ints, draws: Floats) -> Bunch | None:
        """From a solution with all its duals, in the scenario that has these draws."""
        assert answer.point is not None and answer.duals is not None and answer.reduced is not None
        if answer.bound < answer.objective:  # the basis is not quite optimal
            return None
        width, lower, upper = self._second.width, self._lower, self._upper
        at = np.concatenate([answer.point, self._matrix[:, :width] @ answer.point])
        slope = np.concatenate([answer.reduced, answer.duals])
        nearer = np.abs(at - lower @ draws) <= np.abs(at - upper @ draws)
        low = self._floored & (~self._capped | np.where(np.abs(slope) > ACCURACY, slope > 0, nearer))
        outside = ~marked(basic, len(at))
        values = np.where(low[:, None], lower, upper) * (outside & (low | self._capped))[:, None]
        try:
            values[basic] = np.linalg.solve(self._matrix[:, basic], -(self._matrix @ values))
        except np.linalg.LinAlgError:
            return None
        if not np.allclose(values @ draws, at, 10 * ACCURACY, 10 * ACCURACY):
            return None
        above, below = basic[self._floored[basic]], basic[self._capped[basic]]
        tests = self._doubtful(np.vstack([values[above] - lower[above], upper[below] - values[below]]))
        return Bunch(np.vstack([tests, self._gaps]), values[:width])
