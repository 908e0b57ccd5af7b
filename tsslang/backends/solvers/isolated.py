"""Long solves in a child process, for solvers that cannot be stopped from Python.

Clarabel's set-up and SoPlex hold the interpreter's lock, so that not even a signal is heard. SCIP's LPs and
everything under CVXPY run on after an interrupt. A child process can always be killed.
"""

from __future__ import annotations

import atexit
import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from typing import Any

from ...common.diagnostics import SolverError
from ...common.machine import DETACHED
from ...control.monitor import Monitor
from ...ir.arrays import Floats
from ...ir.program import Program
from .protocol import LARGE, Answer, Capabilities, Goal, Held, Opener, Setup, State, is_linear, size
from .quiet import silenced

_FEW_INTEGERS = 30
"""A search over no more integers than this ends soon by itself."""

_POLL, _GRACE, _IDLE = 0.05, 0.4, 5.0
"""Seconds between looks at the clock, for a child to answer after a stop, and for an idle one to live."""


class Isolated(Held):
    """Solves a small program in this process, and a large one in a child."""

    def __init__(
        self, name: str, load: Callable[[], Opener], can: Capabilities, program: Program, setup: Setup
    ) -> None:
        super().__init__(program, setup)
        self._name, self._load, self._can = name, load, can
        self._local: Held | None = None

    def solve(self, goal: Goal) -> Answer:
        if goal.monitor.remaining <= 0:
            return Answer(State.STOPPED)
        if self._may_run_long() and (child := _Child.take()):
            return self._solve_in(child, goal)
        if self._local is None:
            session = self._load()(self.program, self.setup)
            assert isinstance(session, Held)
            self._local = session
        self._local.program, before = self.program, self._local.seconds
        answer = self._local.solve(goal)
        self.seconds += self._local.seconds - before
        return answer

    def _may_run_long(self) -> bool:
        program, can, repeated = self.program, self._can, self.setup.role == "repeated"
        integers = int(program.integer.sum())
        if repeated and can.warm_start and is_linear(program):
            return False  # a child would lose the basis
        if integers > _FEW_INTEGERS and not (repeated or can.interruptible):
            return True
        return size(program) >= LARGE

    def _solve_in(self, child: _Child, goal: Goal) -> Answer:
        """If the child has to be killed, the answer is the best that it has reported."""
        sent = replace(goal, monitor=Monitor(goal.monitor.remaining), watch=None)
        best, answered = Answer(State.STOPPED), False
        try:
            child.send(_Request(self._load, self.program, self.setup, sent))
            for message in child.messages(goal.monitor):
                if answered := isinstance(message, _Reply):
                    self.seconds += message.seconds
                    if isinstance(message.answer, Exception):
                        raise message.answer
                    return message.answer
                if message is None:
                    raise SolverError(f"the process that ran {self._name} died, perhaps for memory")
                objective, best.bound, point = message
                if point is not None:
                    best.objective, best.point = objective, point
                if goal.watch:
                    goal.watch(*message)
            return best
        finally:
            child.rest() if answered else child.kill()


@dataclass(frozen=True, eq=False)
class _Request:
    load: Callable[[], Opener]
    program: Program
    setup: Setup
    goal: Goal


@dataclass(frozen=True, eq=False)
class _Reply:
    answer: Answer | Exception
    seconds: float


class _Child:
    """A process that runs `serve`. Two threads work its pipes, so that the caller is never blocked by one."""

    idle: list[_Child] = []  # noqa: RUF012 - one list for the process
    _lock = threading.Lock()

    @classmethod
    def take(cls) -> _Child | None:
        """An idle child or a new one, or None where Python cannot start itself."""
        with cls._lock:
            while cls.idle:
                child = cls.idle.pop()
                if child._owner == os.getpid() and child._process.poll() is None:
                    return child
        if getattr(sys, "frozen", False) or not sys.executable:
            return None
        try:
            return cls()
        except OSError:
            return None

    def __init__(self) -> None:
        script = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
        self._process = subprocess.Popen(
            [sys.executable, "-c", script, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            **DETACHED,
        )
        self._owner = os.getpid()
        self._outbox: SimpleQueue[object] = SimpleQueue()
        self._inbox: SimpleQueue[Any] = SimpleQueue()
        for target in (self._write, self._read):
            threading.Thread(target=target, name="tsslang-pipe", daemon=True).start()

    def send(self, message: object) -> None:
        self._outbox.put(message)

    def messages(self, monitor: Monitor) -> Iterator[Any]:
        """What the child sends until shortly after the monitor runs out. None says that it has died."""
        grace, stopping = monitor.extended(_GRACE), False
        while grace.remaining > 0:
            if monitor.remaining <= 0 and not stopping:
                stopping = True
                self.send("stop")
            with suppress(Empty):
                yield self._inbox.get(timeout=_POLL)

    def rest(self) -> None:
        with self._lock:
            self.idle.append(self)

    def kill(self) -> None:
        if self._owner == os.getpid():
            self._process.kill()
            self.send(None)

    def _write(self) -> None:
        """Send the outbox, and end a child that has long been idle, to give its memory back."""
        pipe = self._process.stdin
        assert pipe is not None
        with suppress(OSError), pipe:
            while True:
                try:
                    message = self._outbox.get(timeout=_IDLE)
                except Empty:
                    with self._lock:
                        if self in self.idle:
                            return self.idle.remove(self)
                    continue
                if message is None:
                    return
                pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()

    def _read(self) -> None:
        pipe = self._process.stdout
        assert pipe is not None
        with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
            while True:
                self._inbox.put(pickle.load(pipe))
        self._inbox.put(None)
        self._process.wait()


@atexit.register
def _end_idle_children() -> None:
    for child in _Child.idle:
        child.kill()


def serve() -> None:
    """The child's side: answer requests until the parent closes the pipe or ends."""
    orders, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, libraries hang in loading while it is read
    os.dup2(2, 1)
    requests: SimpleQueue[_Request] = SimpleQueue()
    heard = [math.inf, -math.inf]

    def listen() -> None:
        monitor = Monitor()
        try:
            while True:
                if isinstance(order := pickle.load(orders), _Request):
                    monitor = order.goal.monitor
                    requests.put(order)
                else:
                    monitor.interrupt()
        finally:
            os._exit(0)

    def send(message: object) -> None:
        try:
            pickle.dump(message, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
        except OSError:
            os._exit(0)

    def watch(objective: float, bound: float, point: Floats | None) -> None:
        if point is not None or heard != [objective, bound]:
            heard[:] = objective, bound
            send((objective, bound, point))

    def answer(request: _Request) -> _Reply:
        try:
            with silenced(request.setup.options):
                session = request.load()(request.program, request.setup)
                return _Reply(session.solve(replace(request.goal, watch=watch)), session.seconds)
        except Exception as fault:
            return _Reply(fault, 0.0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        send(answer(requests.get()))
