"""What a method is given, and how it ends.

A method is a function of a Context and a Template. It offers solutions to the incumbent and proves bounds,
and returns when the gap is closed or it can do no more. It ends early by one of three exceptions: Halt at
the user's limit, StepOver when the strategy's rule says so, and Undecided at an improving ray.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..control.monitor import Halt, Monitor
from ..control.options import Options
from ..control.tuning import Tuning
from ..forms.scaling import Scaling
from ..ir.problem import Problem
from ..ir.template import Template
from .solvers import Goal, Solver
from .verify.bounds import Bounds
from .verify.incumbent import Incumbent
from .verify.log import Log
from .workers import Workers


class Undecided(Exception):
    """The method met an improving ray that it cannot rule out. The text says where."""


class StepOver(Exception):
    """The method has had the effort that the strategy gave it."""


@dataclass(frozen=True, eq=False)
class Context:
    """`method` is the name under which bounds are proven, and `over` the strategy's stopping rule."""

    options: Options
    monitor: Monitor
    incumbent: Incumbent
    bounds: Bounds
    log: Log
    solver: Solver
    workers: Workers
    method: str = ""
    over: Callable[[Context], bool] = lambda _: False

    @staticmethod
    def aside(
        problem: Problem, options: Options, monitor: Monitor, solver: Solver, workers: Workers
    ) -> Context:
        """For work on a problem in its own units, of which the run's caller hears nothing."""
        log = Log(scaling := Scaling.none(problem), options, monitor.silent())
        incumbent = Incumbent(log.best, scaling)
        return Context(options, monitor, incumbent, Bounds(incumbent, options), log, solver, workers)

    @property
    def tuning(self) -> Tuning:
        return self.options.tuning

    def precise(self) -> Context:
        """With tighter tolerances in the solver."""
        return replace(self, solver=replace(self.solver, precise=True))

    def goal(self, share: float, nodes: int | None = None) -> Goal:
        """For a search that may leave this share of the run's gap."""
        return Goal(self.monitor, share * self.bounds.gap, share * self.bounds.absolute, nodes)

    def prove(self, bound: float) -> None:
        """No solution is cheaper than this."""
        self.bounds.prove(bound, self.method)
        self.report()

    def report(self, pending: float = math.inf) -> None:
        """Show progress. `pending` is the objective of a running solver's solution."""
        incumbent, log = self.incumbent, self.log
        incumbent.settle(patient=True)
        if not log.muted:
            log.bound, log.proved_by = self.bounds.lower * incumbent.unit, self.bounds.proved_by
        log.report(math.inf if log.muted else min(pending, incumbent.value) * incumbent.unit)

    def iterate(self) -> None:
        """Count an iteration that is about to begin, unless a limit forbids it."""
        self._check()
        if self.log.iterations >= (self.options.iteration_limit or math.inf):
            raise Halt
        self.log.iterations += 1

    def count_node(self) -> None:
        """Likewise for a node of a search."""
        self._check()
        self.log.nodes += 1

    def _check(self) -> None:
        self.monitor.check()
        if self.over(self):
            raise StepOver


Method = Callable[[Context, Template], None]
