"""What a run ends with."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from ..common.diagnostics import Diagnostic
from ..ir.arrays import Bools, Floats
from ..ir.problem import Solution
from .monitor import Monitor, Progress

Status = Literal["optimal", "infeasible", "unbounded", "limit", "interrupted"]


def stopped(monitor: Monitor) -> Status | None:
    return None if monitor.remaining > 0 else "interrupted" if monitor.interrupted else "limit"


def relative_gap(objective: float, bound: float) -> float:
    return abs(objective - bound) / max(1.0, abs(objective))


@dataclass(frozen=True, eq=False)
class Outcome:
    """`solution` is checked against the model as written, and `bound` is proven, in the model's sense.

    `explanation` says why a model is infeasible or unbounded, or why a gap is left open.
    `statistics` holds counts and figures that only some methods have, such as `root_bound`.
    """

    status: Status
    solution: Solution | None
    bound: float | None
    method: str
    solver: str
    notes: tuple[str, ...] = ()
    explanation: tuple[Diagnostic, ...] = ()
    statistics: dict[str, float] = field(default_factory=dict)
    history: tuple[Progress, ...] = ()

    @property
    def gap(self) -> float | None:
        if self.solution is None or self.bound is None:
            return None
        return relative_gap(self.solution.objective, self.bound)


@dataclass(frozen=True, eq=False)
class Recourse:
    """The best second stage for a fixed plan. Rows of `second` are NaN where there is none.

    `status` is "optimal" when every scenario has one; "infeasible" when those outside `feasible` have
    none, or a top-level constraint cannot hold; else as for an Outcome.
    """

    status: Status
    second: Floats
    feasible: Bools
