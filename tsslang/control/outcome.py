"""What a run ends with."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

from ..common.diagnostics import Diagnostic
from ..ir.arrays import Bools, Floats
from ..ir.names import Label
from ..ir.problem import Problem, Solution
from .monitor import Monitor, Progress

Status = Literal["optimal", "converged", "simulated", "infeasible", "unbounded", "limit", "interrupted"]


def stopped(monitor: Monitor) -> Status | None:
    return None if monitor.remaining > 0 else "interrupted" if monitor.interrupted else "limit"


def relative_gap(objective: float, bound: float, floor: float) -> float:
    """|objective - bound| / max(|objective|, floor)."""
    size = max(abs(objective), floor)
    return 0.0 if objective == bound else abs(objective - bound) / size if size else math.inf


@dataclass(frozen=True)
class Estimate:
    """A policy's value on so many random `paths`, and a 95% interval on its true value."""

    mean: float
    low: float
    high: float
    paths: int


class StateValue(NamedTuple):
    """A state as it leaves a stage: its mean, and the mean change in the objective for one more unit."""

    name: str
    stage: int
    mean: float
    marginal: float


class Rule(Protocol):
    """A policy, as far as results need to know it."""

    state_values: list[StateValue]

    def to_dict(self) -> dict[str, Any]: ...

    def to_json(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Simulation:
    """A policy's checked decisions on the paths of `problem`, which are `sampled` or recorded.

    `failures` has the probability of each further path on which it had none.
    """

    problem: Problem
    solution: Solution
    estimate: Estimate | None
    failures: Mapping[Label, float]
    sampled: bool


@dataclass(frozen=True, eq=False)
class Outcome:
    """`solution` is checked against the model as written, and `bound` is proven, in the model's sense.

    `explanation` says why a model is infeasible or unbounded, or why a gap is left open.
    `statistics` holds counts and figures that only some methods have, such as `root_bound`.
    `method` ran first, and `proved_by` gave the bound. `floor` is the least size that the gap is a share of.
    SDDP leaves a `policy`, and on a tree that is too large to list a `simulation` in place of a solution.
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
    proved_by: str | None = None
    floor: float = 0.0
    policy: Rule | None = None
    simulation: Simulation | None = None

    @property
    def gap(self) -> float | None:
        if self.solution is None or self.bound is None:
            return None
        return relative_gap(self.solution.objective, self.bound, self.floor)


@dataclass(frozen=True, eq=False)
class Recourse:
    """The best second stage for a fixed plan. Rows of `second` are NaN where there is none.

    `status` is "optimal" when every scenario has one; "infeasible" when those outside `feasible` have
    none, or a top-level constraint cannot hold; else as for an Outcome.
    """

    status: Status
    second: Floats
    feasible: Bools
