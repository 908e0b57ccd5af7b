"""What a solution costs or earns in each scenario, and the figures that sum that up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..ir.arrays import Floats, Ints
from ..ir.evaluate import Evaluation
from ..ir.linear import Linear
from ..ir.names import Label
from ..ir.problem import COUPLED, SECOND, Kind, Problem, Solution
from ..ir.risk import Tail

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def plain_objective(problem: Problem) -> Linear:
    """The objective without the risk measures that are only penalties on top of a mean.

    Measures whose weights add up to 1 share one outcome between them, so they all stay, as they do
    when there is no `expect` beside them. A variance or a deviation is a penalty unless it stands alone.
    """
    objective, kinds = problem.objective.merged(), np.append(problem.columns.kind, Kind.VARIABLE)
    if len((rest := objective.where(kinds[objective.column] < Kind.VARIANCE)).variable.row):
        objective = rest
    kind = kinds[objective.column]
    blend = np.isclose(np.abs(objective.value[kind >= Kind.EXPECT]).sum(), 1)
    return objective if blend or not np.any(kind == Kind.EXPECT) else objective.where(kind <= Kind.EXPECT)


def outcomes(problem: Problem, solution: Solution, evaluation: Evaluation) -> Floats:
    """The plain objective in each scenario, as if that scenario were certain."""
    columns, objective = problem.columns, plain_objective(problem)
    coupled = np.append(columns.stage, 0)[objective.column] == COUPLED
    if np.all(columns.kind[objective.column[coupled]] >= Kind.EXPECT):
        values = np.full(len(problem.scenarios), evaluation.once(objective.where(~coupled))[0])
        for column, weight in zip(objective.column[coupled], objective.value[coupled], strict=True):
            values += weight * evaluation.outcomes[column]
        return values
    certain = replace(
        columns,
        kind=np.where(columns.kind >= Kind.EXPECT, Kind.MAX, columns.kind),  # the largest of one argument
        stage=np.where(columns.stage == COUPLED, SECOND, columns.stage),
    )
    evaluation = Evaluation(replace(problem, columns=certain), solution.first, solution.second)
    return evaluation.by_scenario(objective)[:, 0]


def tail_level(problem: Problem) -> float:
    """The level of the model's own first `cvar` or `quantile` below 1, or else 0.95."""
    columns = problem.columns
    levels = columns.parameter[np.isin(columns.kind, [Kind.CVAR, Kind.QUANTILE]) & (columns.parameter < 1)]
    return float(levels[0]) if len(levels) else 0.95


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """The outcome in each scenario. `sign` is 1 when large outcomes are bad, and -1 when small ones are.

    `value_at_risk` and `cvar` describe the bad `1 - level` of the distribution, in the outcome's own sign.
    """

    values: Floats
    probability: Floats
    labels: Sequence[Label]
    sign: int
    level: float

    @staticmethod
    def of(
        problem: Problem, solution: Solution, level: float | None = None, known: Evaluation | None = None
    ) -> Distribution:
        """`known` is the solution's Evaluation, if there is one already."""
        values = outcomes(problem, solution, known or Evaluation(problem, solution.first, solution.second))
        scenarios, sign = problem.scenarios, problem.sign
        level = tail_level(problem) if level is None else level
        return Distribution(values, scenarios.probability, scenarios.labels, sign, level)

    @property
    def mean(self) -> float:
        return float(self.probability @ self.values)

    @property
    def deviation(self) -> float:
        return float(np.sqrt(self.probability @ (self.values - self.mean) ** 2))

    @cached_property
    def _ascending(self) -> Ints:
        order = np.argsort(self.values, kind="stable")
        return order[self.probability[order] > 0]

    def quantile(self, share: float) -> float:
        """The smallest outcome that is not exceeded with probability `share`."""
        order = self._ascending
        place = np.searchsorted(np.cumsum(self.probability[order]), share - 1e-12)
        return float(self.values[order[min(int(place), len(order) - 1)]])

    @cached_property
    def value_at_risk(self) -> float:
        return self.sign * Tail(self.probability, self.level).value_at_risk(self.sign * self.values)

    @cached_property
    def cvar(self) -> float:
        return float(Tail(self.probability, self.level).weights(self.sign * self.values) @ self.values)

    def worst(self, count: int = 5) -> list[tuple[Label, float]]:
        """The worst scenarios that can happen, and their outcomes."""
        return [(self.labels[row], float(self.values[row])) for row in self._ascending[:: -self.sign][:count]]

    def histogram(self, most: int) -> tuple[Floats, Floats]:
        """The probability of each of at most `most` equal bins, and their edges."""
        low, high = self.quantile(0), self.quantile(2)
        if high - low <= 1e-9 * max(1.0, abs(high)):
            half = 1e-3 * max(1.0, abs(high))
            return np.ones(1), np.array([low - half, high + half])
        bins = min(most, max(5, int(2 * np.sqrt(len(self.values)))))
        return np.histogram(self.values, bins, (low, high), weights=self.probability)

    def to_dict(self) -> dict[str, Any]:
        return {
            "mean": self.mean,
            "deviation": self.deviation,
            "quantiles": {str(share): self.quantile(share) for share in QUANTILES},
            "level": self.level,
            "value_at_risk": self.value_at_risk,
            "cvar": self.cvar,
            "worst": [{"scenario": label, "value": value} for label, value in self.worst()],
        }

    def __repr__(self) -> str:
        return f"<Distribution: mean {self.mean:g}, deviation {self.deviation:g}, cvar {self.cvar:g}>"
