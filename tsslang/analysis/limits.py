"""Whether a plan keeps the model's limits on measures in scenarios that it has not seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..common.text import number
from ..ir.arrays import Floats
from ..ir.evaluate import Evaluation
from ..ir.problem import COUPLED, Kind, Problem
from ..ir.risk import Tail
from .estimates import Estimate

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Suggestion:
    """A `limit` to plan for, on so many `scenarios`. `value` is what that plan reached, if it was tried."""

    limit: float
    scenarios: int
    value: Estimate | None

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "value": self.value and vars(self.value)}

    def __str__(self) -> str:
        if self.value is None:
            return f"about --scenarios {self.scenarios} with a limit of {number(self.limit, 7)} should hold"
        mean, low, high = (number(own, 4) for own in vars(self.value).values())
        return f"planning for {number(self.limit, 7)} holds: that plan reaches {mean} ({low} to {high})"


@dataclass(frozen=True)
class FreshLimit:
    """A top-level constraint `value <= limit`, or `>=`, and its value on the fresh scenarios."""

    name: str
    relation: Literal["<=", ">="]
    limit: float
    value: Estimate
    suggestion: Suggestion | None = None

    @property
    def verdict(self) -> Literal["holds", "broken", "unclear"]:
        """Unclear if the interval spans the limit."""
        sign = 1 if self.relation == "<=" else -1
        least, most = sorted(sign * (end - self.limit) for end in (self.value.low, self.value.high))
        slack = _ROUNDING * max(abs(self.limit), abs(self.value.mean))
        return "broken" if least > slack else "holds" if most <= slack else "unclear"

    def to_dict(self) -> dict[str, Any]:
        fields = {"name": self.name, "relation": self.relation, "limit": self.limit}
        advice = {"suggestion": self.suggestion.to_dict()} if self.suggestion else {}
        return {**fields, **vars(self.value), "verdict": self.verdict, **advice}

    def cells(self) -> list[str]:
        return [f"{self.name} {self.relation} {number(self.limit, 7)}", *self.value.cells(), self.verdict]


class LimitSamples:
    """The value of each limit on independent batches of equal size, but for the rows in `skipped`."""

    def __init__(self, problem: Problem, skipped: Sequence[int] = ()) -> None:
        self._problem = problem
        self._rows = np.setdiff1d(np.flatnonzero(problem.constraints.stage == COUPLED), skipped)
        self._batches: list[tuple[Floats, dict[int, Floats], dict[int, float]]] = []

    def add(self, evaluation: Evaluation) -> None:
        rows, columns = evaluation.problem.constraints, self._problem.columns
        if len(self._rows):
            tails = {k: own for k, own in evaluation.outcomes.items() if columns.kind[k] == Kind.CVAR}
            values = evaluation.once(rows.body.take(self._rows))
            self._batches.append((values, tails, {k: evaluation.overall[k] for k in tails}))

    def limits(self, confidence: float) -> tuple[FreshLimit, ...]:
        if len(self._batches) < 2:
            return ()
        rows, found = self._problem.constraints, []
        for row, values in zip(self._rows.tolist(), self._values().T, strict=True):
            value = Estimate.of(values.tolist(), confidence)
            low, high = float(rows.lower.value[row]), float(rows.upper.value[row])
            above = value.mean - high >= low - value.mean
            if np.isfinite(limit := high if above else low):
                found.append(FreshLimit(rows.names.title(row), "<=" if above else ">=", limit, value))
        return tuple(found)

    def _values(self) -> Floats:
        """Batches by limits. A small batch understates a CVaR, so all use the threshold of the whole."""
        values, tails, own = zip(*self._batches, strict=True)
        table, body = np.array(values), self._problem.constraints.body.take(self._rows)
        for column in tails[0]:
            outcomes = np.array([batch[column] for batch in tails])
            level = float(self._problem.columns.parameter[column])
            threshold = Tail(np.full(outcomes.size, 1 / outcomes.size), level).value_at_risk(outcomes.ravel())
            shared = threshold + np.maximum(0, outcomes - threshold).mean(axis=1) / (1 - level)
            entries = body.where(body.column == column)
            weights = np.bincount(entries.row, entries.value, body.size)
            table += np.outer(shared - [batch[column] for batch in own], weights)
        return table
