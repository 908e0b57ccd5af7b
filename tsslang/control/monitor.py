"""Limits, interrupts and progress events: what a run and its caller tell each other."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..ir.problem import Solution


class Halt(Exception):
    """A limit was reached, or the user interrupted."""


@dataclass(frozen=True)
class Chosen:
    """The method and the solver that a run begins with."""

    method: str
    solver: str


@dataclass(frozen=True)
class Note:
    """One line on what the run chose or did."""

    text: str


@dataclass(frozen=True)
class Progress:
    """The state of the search, in the model's own sense. It is sent often; listeners throttle it.

    While a solver runs, `objective` may be that of a solution which is checked only when it stops.
    If `estimated`, it is a running estimate of a policy's value.
    """

    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None
    iterations: int = 0
    nodes: int = 0
    scenario_solves: int = 0
    proved_by: str | None = None
    estimated: bool = False


@dataclass(frozen=True)
class Improved:
    """A better solution, checked against the model, and the bound at that time. See `Outcome.floor`."""

    solution: Solution
    bound: float | None
    floor: float = 0.0


Event = Chosen | Note | Progress | Improved


class Monitor:
    """The clock of a run, started when it is made. Events may come from any thread."""

    def __init__(
        self, time_limit: float | None = None, listener: Callable[[Event], None] | None = None
    ) -> None:
        self.started = time.monotonic()
        self.deadline = math.inf if time_limit is None else self.started + time_limit
        self.listener = listener
        self.interrupted = False

    def interrupt(self) -> None:
        """Ask the run to stop. Safe in a signal handler and from another thread."""
        self.interrupted = True

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.monotonic())

    def check(self) -> None:
        """Raise Halt if the time is up."""
        if self.remaining <= 0:
            raise Halt

    def extended(self, seconds: float) -> Monitor:
        """A clock for a last step, which runs out this long after this one does."""
        return _Follower(self, seconds)

    def silent(self) -> Monitor:
        """The same clock, for a side problem whose events would mislead."""
        return _Follower(self, 0.0)

    def within(self, seconds: float) -> Monitor:
        """A silent clock for a step of bounded effort, which runs out in this long, or with this one."""
        return _Allowance(self, seconds)

    def until(self, over: Callable[[], bool]) -> Monitor:
        """The same clock and listener, for work that is also to stop once `over` is true."""
        return _Conditional(self, over)

    def send(self, event: Event) -> None:
        if self.listener is not None:
            self.listener(event)


class _Follower(Monitor):
    """Sends nothing, and runs out some seconds after its leader."""

    def __init__(self, leader: Monitor, seconds: float) -> None:
        self._leader, self._seconds, self._stopped = leader, seconds, math.inf
        self.started, self.listener = leader.started, None

    @property
    def interrupted(self) -> bool:  # type: ignore[override]
        return self._leader.interrupted and self.remaining <= 0

    @property
    def remaining(self) -> float:
        if (left := self._leader.remaining) > 0:
            return left + self._seconds
        self._stopped = min(self._stopped, time.monotonic())
        return max(0.0, self._stopped + self._seconds - time.monotonic())


class _Conditional(_Follower):
    def __init__(self, leader: Monitor, over: Callable[[], bool]) -> None:
        super().__init__(leader, 0.0)
        self._over, self.listener = over, leader.listener

    @property
    def remaining(self) -> float:
        return 0.0 if self._over() else self._leader.remaining


class _Allowance(_Follower):
    def __init__(self, leader: Monitor, seconds: float) -> None:
        super().__init__(leader, 0.0)
        self.deadline = time.monotonic() + seconds

    def interrupt(self) -> None:
        self.deadline = -math.inf

    @property
    def remaining(self) -> float:
        return max(0.0, min(self._leader.remaining, self.deadline - time.monotonic()))
