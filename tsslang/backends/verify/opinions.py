"""Solve the same model in other units or on another solver, and enter the solutions in one record."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...control.monitor import Monitor
from ...control.options import Options
from ...forms.ranges import ZERO, Ranges
from ...forms.scaling import Scaling
from ...ir.arrays import Floats, Ints
from ...ir.check import violations
from ...ir.evaluate import Evaluation
from .ledger import Ledger


class Record(Ledger):
    """Once it has a `scaling`, a solution must pass the check in those units too.

    The check allows an absolute error, which in the model's own units may be all that a small row asks for.
    """

    scaling: Scaling | None = None

    def offer(self, first: Floats, second: Floats, slack: float = 0.0) -> bool:
        if (scaling := self.scaling) is not None:
            first, second = self._tidy(first, self.problem.first), self._tidy(second, self.problem.second)
            scaled = Evaluation(scaling.problem, first / scaling.first, second / scaling.second)
            if broken := violations(scaled, 1):
                self.rejected = broken[0]
                return False
        return super().offer(first, second, slack)

    @property
    def units(self) -> Scaling:
        return self.scaling or Scaling.none(self.problem)

    def offer_scaled(self, scaling: Scaling, first: Floats, second: Floats, slack: float = 0.0) -> bool:
        early, late = scaling.first, scaling.second
        return self.offer(first[: len(early)] * early, second[:, : len(late)] * late, slack * scaling.unit)

    def _tidy(self, values: Floats, own: Ints) -> Floats:
        """Exactly within bounds, since a large cost can turn the least excess into a profit."""
        columns, table = self.problem.columns, self.problem.scenarios.table[: len(np.atleast_2d(values))]
        values = values[..., : len(own)]
        within = np.clip(
            values, *(bound.take(own).evaluate(table) for bound in (columns.lower, columns.upper))
        )
        return np.where(columns.integer[own], np.round(values), within.reshape(values.shape))


@dataclass(frozen=True, eq=False)
class View:
    """Units to solve in, and whether to use a solver other than the chosen one."""

    scaling: Scaling
    other: bool = False

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges.of(self.scaling.problem)

    @property
    def sighted(self) -> bool:
        """Whether a solver sees every coefficient and cost. Runs that overlook the same one would agree."""
        return self.ranges.tiniest > ZERO and self.ranges.costs[0] > 10 * ZERO


class Scaled(Ledger):
    """The ledger of one view. Only a `loud` one shows its notes and its bound, as the run's own."""

    def __init__(
        self, record: Record, scaling: Scaling, options: Options, monitor: Monitor, loud: bool
    ) -> None:
        super().__init__(scaling.problem, options, monitor.silent())
        self._record, self._scaling, self._loud = record, scaling, loud
        if (best := record.best) is not None:
            super().offer(best.first / scaling.first, best.second / scaling.second)

    def offer(self, first: Floats, second: Floats, slack: float = 0.0) -> bool:
        if self._record.offer_scaled(self._scaling, first, second, slack):
            return super().offer(first, second, slack)
        self.rejected = self._record.rejected
        return False

    def note(self, text: str) -> None:
        if self._loud:
            self._record.note(text)

    def report(self, pending: float = math.inf, force: bool = False) -> None:
        super().report(pending, force)
        record, unit = self._record, self._scaling.unit
        if self._loud:
            record.iterations, record.nodes = self.iterations, self.nodes
            record.scenario_solves, record.bound = self.scenario_solves, self.bound * unit
        record.report(min(pending, self.upper) * unit if self._loud else math.inf)
