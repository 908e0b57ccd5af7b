"""The value of each measure at a solution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..ir.arrays import Floats
from ..ir.conditions import senses
from ..ir.evaluate import Evaluation
from ..ir.names import Label
from ..ir.problem import Kind
from ..ir.risk import NestedTail, Tail, measure

MOST_LISTED = 1000
"""The most scenarios of a distribution that the JSON lists."""


@dataclass(frozen=True, eq=False)
class MeasureValue:
    """`outcomes` is the measure's argument by scenario, and `weights` the distribution that attains it.

    The outcome of a `prob` is 1 where its condition holds. `failing` has the scenarios that are given up:
    where it does not hold, or for a strict condition where it does.
    """

    name: str
    kind: str
    value: float
    value_at_risk: float | None
    outcomes: Floats = field(repr=False)
    weights: Floats = field(repr=False)
    scenarios: Sequence[Label] = field(repr=False)
    failing: Sequence[Label] | None = field(default=None, repr=False)

    @property
    def reweighs(self) -> bool:
        """Whether `weights` is a distribution other than the model's own."""
        return self.kind not in ("expect", "prob", "variance", "stdev")

    def to_dict(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"name": self.name, "kind": self.kind, "value": self.value}
        if self.kind == "cvar":
            fields["value_at_risk"] = self.value_at_risk
        if self.failing is not None:
            fields["failing"] = list(self.failing) if len(self.failing) <= MOST_LISTED else None
        if self.reweighs:
            rows = np.flatnonzero(self.weights > 1e-15).tolist()
            fields["distribution"] = (
                {str(self.scenarios[row]): float(self.weights[row]) for row in rows}
                if len(rows) <= MOST_LISTED
                else None
            )
        return fields


def measure_values(evaluation: Evaluation) -> list[MeasureValue]:
    columns, scenarios = evaluation.problem.columns, evaluation.problem.scenarios
    found, sense = [], senses(columns.kind, columns.arguments, columns.owner)
    for column, values in evaluation.outcomes.items():
        kind, weights = Kind(columns.kind[column]), evaluation.weights[column]
        tail = Tail(scenarios.probability, float(columns.parameter[column]))
        at_risk = tail.value_at_risk(values) if kind == Kind.CVAR else None
        name, value = " ".join(columns.names.title(column).split()), float(weights @ values)
        word = (
            "nested_cvar"
            if isinstance(measure(evaluation.problem, column), NestedTail)
            else kind.name.lower()
        )
        own = MeasureValue(name, word, value, at_risk, values, weights, scenarios.labels)
        if sense[column]:
            failing = [
                scenarios.labels[row] for row in np.flatnonzero(values == (sense[column] < 0)).tolist()
            ]
            own = replace(own, kind="prob", value=math.fsum(weights[values > 0]), failing=failing)
        found.append(own)
    return found
