"""How to solve."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..common.diagnostics import error
from ..ir.arrays import Floats
from .tuning import Tuning

METHODS = ("auto", "extensive", "benders", "dual", "sddp")


@dataclass(frozen=True, eq=False)
class Options:
    """`workers` None means one a core. `cluster` is "local", a scheduler's address, or a Dask client.
    With `balance`, its workers trade scenarios by the time that they take, so a run is not reproducible.

    `start` is a plan to begin from, in the order of `Problem.first`. `bundle` is the number of scenarios
    in a subproblem of dual decomposition: None chooses, and 1 turns bundling off.
    `sampled_gap` stands for `gap` where a value can only be estimated. `policy` is a saved one to go on from.
    """

    method: str = "auto"
    solver: str = "auto"
    gap: float = 1e-4
    cuts: bool = True
    iteration_limit: int | None = None
    workers: int | None = None
    cluster: object = None
    bundle: int | None = None
    solver_options: Mapping[str, object] = field(default_factory=dict)
    start: Floats | None = None
    absolute_gap: float = 0.0
    sampled_gap: float = 1e-2
    policy: Mapping[str, Any] | None = None
    balance: bool = False
    tuning: Tuning = field(default_factory=Tuning)

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise error(f"there is no method `{self.method}`", hint=f"use one of {', '.join(METHODS)}")
        if not 0 <= self.gap < math.inf:
            raise error(f"the gap is {self.gap}, but must be 0 or more", hint="1e-4 is 0.01%")
        if not 0 <= self.absolute_gap < math.inf:
            hint = "it is in the units of the objective"
            raise error(f"the absolute gap is {self.absolute_gap}, but must be 0 or more", hint=hint)
        for name in ("iteration_limit", "workers", "bundle"):
            if getattr(self, name) is not None and getattr(self, name) < 1:
                raise error(
                    f"the {name.replace('_', ' ')} option is {getattr(self, name)}, but must be 1 or more"
                )
        if self.solver_options and self.solver == "auto":
            raise error(
                "solver options need a named solver",
                hint="add --solver highs, or another of `tsslang solvers`",
            )
