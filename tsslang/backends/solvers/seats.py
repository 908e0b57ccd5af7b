"""Share a licence's sessions among many programs.

Each environment of Gurobi counts as a session of the licence, and may be used by one thread at a time.
A decomposition has hundreds of programs, so they take turns on a few environments, here called seats.
"""

from __future__ import annotations

import atexit
import gc
import math
import threading
import time
import weakref
from collections.abc import Callable
from typing import Any

from ...common.diagnostics import TssError

_LINGER, _COLLECT = 1.0, 30
"""A seat without users is given back after a wait of this many seconds. After this many waits without a
solve, users that only a reference cycle keeps alive are collected."""


class Seat:
    """An environment, with a model for each user. Hold `lock` to touch either."""

    def __init__(self, environment: Any, searching: bool) -> None:
        self.environment, self.searching = environment, searching
        self.lock = threading.RLock()
        self.models: dict[int, Any] = {}
        self.users = weakref.WeakSet[object]()
        self.idle = 0

    def replace(self, user: object, model: Any) -> None:
        """Keep a user's new model, and dispose of its last one."""
        if (old := self.models.pop(id(user), None)) is not None:
            old.dispose()
        self.models[id(user)] = model

    def tidy(self) -> None:
        """Dispose of the models whose users are gone."""
        if len(self.models) > len(self.users):
            for key in self.models.keys() - {id(user) for user in self.users}:
                self.models.pop(key).dispose()

    @property
    def free(self) -> bool:
        if free := self.lock.acquire(blocking=False):
            self.lock.release()
        return free


class Seats:
    """A seat is opened only when the others are in use. If the licence refuses it, the others are shared."""

    def __init__(self, start: Callable[[], Any]) -> None:
        self._start, self._lock = start, threading.Lock()
        self._granted = math.inf
        self.open: list[Seat] = []
        atexit.register(self._close_all)

    def assign(self, user: object, searching: bool, most: float) -> Seat:
        """A user keeps its seat, and so its basis. A long search gets one that scenarios do not wait for."""
        with self._lock:
            allowed = self.open[: int(min(most, len(self.open)))]
            fitting = [seat for seat in allowed if seat.searching == searching and seat.free]
            if not fitting and len(self.open) < min(most, self._granted):
                try:
                    fitting = [Seat(self._start(), searching)]
                except TssError:
                    if not self.open:
                        raise
                    self._granted = len(self.open)
                else:
                    self.open += fitting
                    threading.Thread(
                        target=self._expire, args=fitting, name="tsslang-seat", daemon=True
                    ).start()
            seat = min(fitting or allowed, key=lambda seat: (not seat.free, len(seat.users)))
            seat.users.add(user)
            return seat

    def _expire(self, seat: Seat) -> None:
        while True:
            time.sleep(_LINGER)
            seat.idle += 1
            if seat.idle == _COLLECT:
                gc.collect()
            with self._lock:
                if seat.idle > 1 and not seat.users:
                    return self._close(seat)

    def _close(self, seat: Seat) -> None:
        if seat in self.open and seat.lock.acquire(blocking=False):
            self.open.remove(seat)
            self._granted = math.inf
            for owned in (*seat.models.values(), seat.environment):
                owned.dispose()

    def _close_all(self) -> None:
        with self._lock:
            for seat in list(self.open):
                self._close(seat)
