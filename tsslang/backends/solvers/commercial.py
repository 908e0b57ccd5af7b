"""What the sessions of Gurobi, CPLEX and Xpress have in common: settings, stopping, and licence errors."""

from __future__ import annotations

import math
import threading
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ...common.diagnostics import SolverError, TssError, error
from ...common.machine import cores
from ...control.monitor import Monitor
from ...ir.arrays import Floats, Ints
from ...ir.program import Curves, Program
from .incremental import Incremental
from .protocol import FOREVER, INFINITY, LARGE, PRECISE, Answer, Goal, Setup, State, size

_POLL = 0.05


class Commercial(Incremental):
    """A solver with a licence, named parameters, and quadratic rows in place of cones.

    A subclass names its parameters in `NAMES`, in lower case as the user's options are here.
    """

    TITLE: ClassVar[str]
    NAMES: ClassVar[Mapping[str, str]]
    """The solver's own names for: seconds, nodes, threads, gap, absolute, primal, dual, integer, barrier."""

    FAULTS: ClassVar[tuple[type[Exception], ...]]

    def __init__(self, program: Program, setup: Setup) -> None:
        options = {name.lower(): value for name, value in setup.options.items()}
        super().__init__(program, replace(setup, options=options))
        self._sent: dict[str, object] = {}
        self._faults: list[Exception] = []

    @abstractmethod
    def _set(self, name: str, value: object) -> None:
        """Set a parameter, or raise anything."""

    @abstractmethod
    def _run(self, goal: Goal) -> Answer:
        """Solve what is loaded, with the parameters that are set."""

    @abstractmethod
    def _interrupt(self) -> None:
        """Ask `_run` to return. It is called from another thread."""

    @abstractmethod
    def _licence_error(self, fault: Exception) -> TssError | None:
        """The message for a fault, if the licence is its cause."""

    def _tuning(self) -> dict[str, object]:
        """Parameters that the solver needs beside those of `NAMES`."""
        return {}

    def solve(self, goal: Goal) -> Answer:
        if self.program.curves and (goal.duals or goal.reduced):
            return Answer(State.FAILED)  # the duals of quadratic rows are too rough for cuts
        try:
            return super().solve(goal)
        except self.FAULTS as fault:
            raise self._licence_error(fault) or SolverError(f"{self.TITLE} failed: {fault}") from None

    def _optimize(self, goal: Goal) -> Answer:
        for name, value in self._parameters(goal).items():
            if name not in self._sent or self._sent[name] != value:
                self._configure(name, value)
        started = time.perf_counter()
        with _WATCHDOG.watching(goal.monitor, self._interrupt):
            answer = self._run(goal)
        self.seconds += time.perf_counter() - started
        if self._faults:
            raise self._faults.pop()
        return answer

    @property
    def _searched(self) -> bool:
        """Whether the program needs branching."""
        return bool(self.program.integer.any() or len(self.program.curves.products))

    @property
    def _threads(self) -> int:
        """Scenarios are already solved side by side, and a small LP gains nothing from threads."""
        return (
            cores()
            if self.setup.role != "repeated" and (self._searched or size(self.program) >= LARGE)
            else 1
        )

    def _parameters(self, goal: Goal) -> dict[str, object]:
        setup, names = self.setup, self.NAMES
        ours = {
            "threads": self._threads,
            "primal": setup.feasibility,
            "dual": setup.feasibility,
            "integer": 10 * setup.feasibility,
            "barrier": PRECISE,
            "gap": min(goal.gap, 1.0),
            "absolute": min(goal.absolute, FOREVER),
        }
        seconds = setup.limit(names["seconds"], FOREVER)  # our own limit is the watchdog's to keep
        nodes = int(setup.limit(names["nodes"], 2**31 - 1 if goal.nodes is None else goal.nodes))
        named = {names[key]: value for key, value in ours.items()}
        return {**named, **self._tuning(), names["seconds"]: seconds, **setup.options, names["nodes"]: nodes}

    def _configure(self, name: str, value: object) -> None:
        try:
            self._set(name, int(value) if isinstance(value, bool) else value)
        except Exception:  # each library raises several kinds
            if name not in self.setup.options:
                raise
            hint = f"see the list of parameters in the {self.TITLE} manual"
            raise error(f"{self.TITLE} does not take the option {name}={value}", hint=hint) from None
        self._sent[name] = value

    def report(self, goal: Goal, objective: float, bound: float, point: object = None) -> None:
        """Pass on progress from a callback, which must not raise."""
        try:
            if goal.watch:
                found = None if point is None else np.array(point, dtype=np.float64)
                goal.watch(number(objective), min(number(bound), number(objective)), found)
        except Exception as fault:
            self._faults.append(fault)
            self._interrupt()

    def _too_large(self) -> TssError:
        program = self.program
        return error(
            f"the {self.TITLE} licence is too small for a program of {len(program):,} variables and "
            f"{len(program.rows):,} constraints{' with quadratic terms' if program.curves else ''}",
            hint="use a full licence, or leave out --solver to use a free solver",
        )

    @classmethod
    def no_licence(cls, reason: object) -> TssError:
        cause = f"{cls.TITLE} has no valid licence: {' '.join(str(reason).split())}"
        return error(cause, hint="install or renew the licence, or leave out --solver to use a free solver")


def number(value: float) -> float:
    return math.copysign(math.inf, value) if abs(value) >= INFINITY else value


def capped(values: Floats) -> list[float]:
    return list(np.clip(values, -INFINITY, INFINITY).tolist())


def senses(lower: Floats, upper: Floats) -> NDArray[np.str_]:
    """Each row's type as MPS has it: E, L, G, N for a free row, and R for a range."""
    below, above = lower > -INFINITY, upper < INFINITY
    return np.where(lower >= upper, "E", np.array(list("NLGR"))[2 * below + above])


def column_lower(program: Program) -> Floats:
    """A solver knows a quadratic row for a cone only if its head has a lower bound of 0 or more."""
    lower = np.minimum(program.lower, program.upper)
    lower[program.curves.heads] = np.maximum(lower[program.curves.heads], 0)
    return lower


def quadratic_rows(curves: Curves) -> Iterator[tuple[Ints, list[float], list[int]]]:
    """Cones and squares as `weights @ z[columns]**2 - sum(z[linear]) <= 0`: columns, weights and linear."""
    groups = np.split(curves.entries, np.flatnonzero(np.diff(curves.cone)) + 1)
    for head, entries in zip(curves.heads, groups, strict=False):
        columns, counts = np.unique(entries, return_counts=True)
        yield np.append(columns, head), [*counts.astype(float).tolist(), -1.0], []
    for head, root in curves.squares.tolist():
        yield np.array([root]), [1.0], [head]


class _Watchdog:
    """One thread that interrupts solvers whose monitor has run out. Callbacks would miss some phases."""

    def __init__(self) -> None:
        self._lock, self._watched = threading.Lock(), dict[object, tuple[Monitor, Callable[[], None]]]()
        self._thread: threading.Thread | None = None

    @contextmanager
    def watching(self, monitor: Monitor, interrupt: Callable[[], None]) -> Iterator[None]:
        key = object()
        with self._lock:
            self._watched[key] = monitor, interrupt
            if self._thread is None or not self._thread.is_alive():
                self._thread = threading.Thread(target=self._watch, name="tsslang-watchdog", daemon=True)
                self._thread.start()
        try:
            yield
        finally:
            with self._lock:
                del self._watched[key]

    def _watch(self) -> None:
        while True:
            time.sleep(_POLL)
            with self._lock:
                if not self._watched:
                    self._thread = None
                    return
                watched = dict(self._watched)
            overdue = [key for key, (monitor, _) in watched.items() if monitor.remaining <= 0]
            with self._lock:
                for key in self._watched.keys() & overdue:
                    watched[key][1]()


_WATCHDOG = _Watchdog()
