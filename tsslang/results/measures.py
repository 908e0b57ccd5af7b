"""The value of each `expect`, `cvar` and `worst` at a solution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..ir.arrays import Floats
from ..ir.evaluate import Evaluation
from ..ir.names import Label
from ..ir.problem import Kind
from ..ir.risk import NestedTail, Tail, measure

MOST_LISTED = 1000
"""The most scenarios of a distribution that the JSON lists."""


@dataclass(frozen=True, eq=False)
class MeasureValue:
    """`outcomes` is the measure's argument by scenario, and `weights` the distribution that attains it."""

    name: str
    kind: str
    value: float
    value_at_risk: float | None
    outcomes: Floats = field(repr=False)
    weights: Floats = field(repr=False)
    scenarios: Sequence[Label] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"name": self.name, "kind": self.kind, "value": self.value}
        if self.kind == "cvar":
            fields["value_at_risk"] = self.value_at_risk
        if self.kind != "expect":
            rows = np.flatnonzero(self.weights > 1e-15).tolist()
            fields["distribution"] = (
                {str(self.scenarios[row]): float(self.weights[row]) for row in rows}
                if len(rows) <= MOST_LISTED
                else None
            )
        return fields


def measure_values(evaluation: Evaluation) -> list[MeasureValue]:
    columns, scenarios = evaluation.problem.columns, evaluation.problem.scenarios
    found = []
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
        found.append(MeasureValue(name, word, value, at_risk, values, weights, scenarios.labels))
    return found
