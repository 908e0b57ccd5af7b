"""A fixed set of threads that last as long as the process, for SCIP's nonlinear solves.

SCIP differentiates with CppAD, which gives a number to every thread that ever uses it, never takes one back,
and writes past the end of its table at the 65th. So such solves run here, whichever thread asks for them.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")

_MOST = 30
"""Less than half of CppAD's 64, since a forked child inherits its parent's count."""

_NAME = "tsslang-scip"


class _LastingThreads:
    """Unlike a ThreadPoolExecutor, it still serves other threads after the main one has ended."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._tasks: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._lock, self._started, self._busy = threading.Lock(), 0, 0

    def run(self, work: Callable[[], T]) -> T:
        if threading.current_thread().name == _NAME:
            return work()
        result: Future[T] = Future()
        with self._lock:
            if self._started <= self._busy and self._started < _MOST:
                threading.Thread(target=self._serve, name=_NAME, daemon=True).start()
                self._started += 1
            self._busy += 1
        self._tasks.put((work, result))
        try:
            return result.result()
        finally:
            with self._lock:
                self._busy -= 1

    def _serve(self) -> None:
        while True:
            _settle(*self._tasks.get())


def _settle(work: Callable[[], T], result: Future[T]) -> None:
    try:
        result.set_result(work())
    except BaseException as fault:
        result.set_exception(fault)


LASTING_THREADS = _LastingThreads()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=LASTING_THREADS.reset)
