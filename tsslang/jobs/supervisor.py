"""Hold a job to its time limit and to Ctrl-C, whatever its steps are doing.

Each step runs on a thread of its own while the caller's thread waits. That thread stays free to take
signals and pass on events, and gives up on a step that does not return soon after the stop.
"""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, Protocol, TypeVar

from ..common.diagnostics import error
from ..common.keywords import MethodOptions

if TYPE_CHECKING:
    from ..control.monitor import Chosen, Event, Improved, Monitor, Progress
    from ..control.options import Options
    from ..control.outcome import Outcome, Recourse
    from ..ir.arrays import Floats
    from ..ir.problem import Problem
    from .model import Model, Source

T = TypeVar("T")

GRACE = 1.5
"""Seconds that a step has to return after the stop."""

_POLL = 0.05
_HISTORY = 2000


class Stopped(Exception):
    """The job was stopped, and the step had no answer in time."""


class Display(Protocol):
    """What a job tells its user. Every call comes on the thread that runs the job."""

    def loaded(self, model: Model) -> None: ...

    def step(self, title: str) -> None: ...

    def update(self, notes: list[str], progress: Progress | None) -> None:
        """Called several times a second, with the new notes and the latest progress."""


def backend_options(options: MethodOptions) -> Options:
    from ..control.options import Options

    if (solver := options.get("solver", "auto")) != "auto":
        from ..backends.solvers.registry import backend

        backend(str(solver)).require()
    return Options(
        method=options.get("method", Options.method),
        solver=options.get("solver", Options.solver),
        gap=options.get("gap", Options.gap),
        sampled_gap=options.get("gap", Options.sampled_gap),
        absolute_gap=options.get("absolute_gap", Options.absolute_gap),
        cuts=not options.get("no_cuts", False),
        iteration_limit=options.get("iteration_limit"),
        workers=options.get("workers"),
        cluster=options.get("cluster"),
        balance=options.get("balance", False),
        bundle=options.get("bundle"),
        solver_options=options.get("solver_options") or {},
    )


@dataclass
class _Log:
    """What the back end has sent so far: enough to stand in for an outcome that never comes."""

    notes: list[str]
    history: deque[Progress]
    best: Improved | None = None
    chosen: Chosen | None = None

    def record(self, event: Event) -> None:
        from ..control.monitor import Chosen, Improved, Note

        if isinstance(event, Note):
            self.notes.append(event.text)
        elif isinstance(event, Improved):
            self.best = event
        elif isinstance(event, Chosen):
            self.chosen = event
        else:
            self.history.append(event)

    def outcome(self, problem: Problem, options: Options, status: Literal["limit", "interrupted"]) -> Outcome:
        from ..control.outcome import Outcome

        best, history = self.best, tuple(self.history.copy())
        bounds = [event.bound for event in (best, *history[-1:]) if event and event.bound is not None]
        bound = (max if problem.sense == "minimize" else min)(bounds, default=None)
        solution = best.solution if best else None
        chosen = self.chosen or options
        return Outcome(
            status,
            solution,
            bound,
            chosen.method,
            chosen.solver,
            (*self.notes,),
            history=history,
            proved_by=history[-1].proved_by if history else None,
            floor=best.floor if best else 0.0,
        )


class Supervisor:
    """The clock of a job, started when it is made. `solve_with` stands in for the back end's `solve`."""

    def __init__(self, time_limit: float | None = None, display: Display | None = None) -> None:
        if time_limit is not None and not time_limit >= 0:
            raise error(f"the time limit is {time_limit}, but must be 0 or more seconds")
        self.started = time.monotonic()
        self.deadline = math.inf if time_limit is None else self.started + time_limit
        self.display = display
        self.solve_with: Callable[[Problem, Options, Monitor], Outcome] | None = None
        self._interrupts: list[float] = []
        self._monitor: Monitor | None = None

    def interrupt(self) -> None:
        """Ask the job to stop. Safe in a signal handler."""
        self._interrupts.append(time.monotonic())
        if self._monitor is not None:
            self._monitor.interrupt()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def stopped(self) -> bool:
        return self._overdue >= 0

    @property
    def status(self) -> Literal["limit", "interrupted"]:
        """What to call a job that was stopped."""
        return "interrupted" if self._interrupts else "limit"

    @property
    def _overdue(self) -> float:
        return time.monotonic() - min([self.deadline, *self._interrupts])

    def check(self) -> None:
        if self.stopped:
            raise Stopped

    def step(self, title: str) -> None:
        """Begin the next part of the job, unless it is time to stop."""
        self.check()
        if self.display:
            self.display.step(title)

    def load(self, model: Model | Source) -> Model:
        from .model import Model

        loaded = model if isinstance(model, Model) else self.call(model.load)
        if self.display:
            self.display.loaded(loaded)
        return loaded

    def solve(
        self, problem: Problem, options: Options, keep: Callable[[Outcome], bool] | None = None
    ) -> Outcome:
        """Solve. There is an outcome even if the solver hangs.

        Each better solution is offered to `keep` until that returns true.
        """
        from ..backends.strategy.run import solve as solve_alone

        solve = self.solve_with or solve_alone
        log, kept = _Log([], deque(maxlen=_HISTORY)), None

        def tick() -> None:
            nonlocal kept
            best = log.best
            if keep and best is not kept and keep(log.outcome(problem, options, "interrupted")):
                kept = best

        try:
            outcome = self._monitored(lambda monitor: solve(problem, options, monitor), options, log, tick)
        except Stopped:
            return log.outcome(problem, options, self.status)
        return outcome if outcome.history else replace(outcome, history=tuple(log.history))

    def recourse(self, problem: Problem, first: Floats, options: Options, slack: float = 0.0) -> Recourse:
        """The best second stage for a plan, to within `slack`. Raises Stopped if the job ends first."""
        from ..backends.strategy.run import evaluate_plan

        log = _Log([], deque(maxlen=1))
        recourse = self._monitored(
            lambda monitor: evaluate_plan(problem, first, options, monitor, slack), options, log
        )
        if self.stopped and recourse.status in ("limit", "interrupted"):
            raise Stopped
        return recourse

    def monitored(self, work: Callable[[Monitor], T], options: Options) -> T:
        """Other work on the solvers. Raises Stopped if it does not end with the job."""
        return self._monitored(work, options, _Log([], deque(maxlen=1)))

    def _monitored(
        self,
        work: Callable[[Monitor], T],
        options: Options,
        log: _Log,
        tick: Callable[[], None] = lambda: None,
    ) -> T:
        from ..backends.solvers import silenced
        from ..control.monitor import Monitor

        monitor = self._monitor = Monitor(listener=log.record)
        monitor.started, monitor.deadline = self.started, self.deadline
        if self._interrupts:
            monitor.interrupt()
        told = 0

        def update() -> None:
            nonlocal told
            notes = log.notes[told:]
            told += len(notes)
            if self.display:
                self.display.update(notes, log.history[-1] if log.history else None)

        try:
            with silenced(options.solver_options):
                return self.call(lambda: work(monitor), GRACE, update, tick)
        finally:
            monitor.interrupt()  # so that a step does not run on after a fault in this thread
            update()

    def call(self, work: Callable[[], T], grace: float = 0.0, *ticks: Callable[[], None]) -> T:
        """The result of `work`, or Stopped if it is still running `grace` seconds after the stop."""
        results: list[T] = []
        faults: list[BaseException] = []
        done = threading.Event()

        def target() -> None:
            try:
                results.append(work())
            except BaseException as fault:
                faults.append(fault)
            finally:
                done.set()

        thread = threading.Thread(target=target, name="tsslang step", daemon=False)  # or it aborts the exit
        thread.start()
        while not self._poll(done, ticks):
            if self._overdue >= grace:
                raise Stopped
        thread.join()
        if faults:
            raise faults[0]
        return results[0]

    def _poll(self, done: threading.Event, ticks: tuple[Callable[[], None], ...]) -> bool:
        try:
            if done.wait(_POLL):
                return True
            for tick in ticks:
                tick()
        except KeyboardInterrupt:
            self.interrupt()
        return done.is_set()
