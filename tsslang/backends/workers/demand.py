"""Show a Dask scheduler how much work a run has.

A run works inside actors, which the scheduler does not count as work. It would shut down at its idle timeout,
and an adaptive cluster would stay at its least size. It does count tasks that wait for a resource, so the run
keeps some that ask for a resource which no worker has. They never run.
"""

from __future__ import annotations

import math
import threading
import time
import uuid
from typing import Any

_MEMORY = 30.0
"""The seconds for which a need is remembered, so that the cluster does not shrink between two rounds."""


class Demand:
    """It never falls below one thread until it is closed."""

    def __init__(self, client: Any) -> None:
        from dask import config
        from dask.utils import parse_timedelta

        target, task = (
            parse_timedelta(config.get(f"distributed.{key}"))
            for key in ("adaptive.target-duration", "scheduler.unknown-task-duration")
        )
        self._tasks_a_thread = min(100, math.ceil(target / task))
        self._client, self._lock = client, threading.Lock()
        self._tasks: list[Any] = []
        self._timer: threading.Timer | None = None
        self._needs: dict[int, float] = {}
        self._closed = False
        self._show()

    def need(self, threads: int) -> None:
        with self._lock:
            more = threads > max(self._needs, default=1)
            self._needs[threads] = time.monotonic()
        if more:
            self._show()

    def close(self) -> None:
        self._closed = True
        self._show()

    def _show(self) -> None:
        """Keep as many tasks as stand for the largest recent need, and look again when that is forgotten."""
        with self._lock:
            now = time.monotonic()
            self._needs = {threads: when for threads, when in self._needs.items() if now - when < _MEMORY}
            threads = max(self._needs, default=1)
            count = 0 if self._closed else 1 + (threads - 1) * self._tasks_a_thread
            if self._timer:
                self._timer.cancel()
            if self._client.status != "running":
                return
            while len(self._tasks) > count:
                self._tasks.pop().release()
            if keys := [f"tsslang-demand-{uuid.uuid4().hex}" for _ in range(count - len(self._tasks))]:
                self._tasks += self._client.map(len, keys, key=keys, resources={"tsslang-demand": 1})
            if threads > 1 and not self._closed:
                self._timer = threading.Timer(self._needs[threads] + _MEMORY - now, self._show)
                self._timer.daemon = True
                self._timer.start()
