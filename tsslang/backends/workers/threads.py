"""Workers in this process. The solvers release the interpreter's lock, so threads use every core."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Generic

from ...common.machine import cores
from ...control.monitor import Monitor
from .protocol import A, R, T

__all__ = ["Threads", "cores"]


class Threads:
    def __init__(self, count: int | None = None) -> None:
        self.notes: list[str] = []
        self._count = count = count or cores()
        self._executor = ThreadPoolExecutor(count, "tsslang-worker") if count > 1 else None

    def host(self, makers: Sequence[Callable[[], T]]) -> _Local[T]:
        return _Local(makers, self._executor)

    def each(
        self, function: Callable[[A, Monitor], R], jobs: Sequence[A], monitor: Monitor
    ) -> Iterator[tuple[int, R]]:
        if self._executor is None:
            return ((place, function(job, monitor)) for place, job in enumerate(jobs))
        places = {self._executor.submit(function, job, monitor): place for place, job in enumerate(jobs)}
        return ((places[future], future.result()) for future in as_completed(places))

    def threads(self, monitor: Monitor) -> int:
        return self._count

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)


class _Local(Generic[T]):
    def __init__(self, makers: Sequence[Callable[[], T]], executor: ThreadPoolExecutor | None) -> None:
        self._makers, self._executor = makers, executor
        self._made: dict[int, T] = {}

    def call(self, method: Callable[[T, A, Monitor], R], jobs: Mapping[int, A], monitor: Monitor) -> list[R]:
        def work(place: int) -> R:
            if place not in self._made:
                self._made[place] = self._makers[place]()
            return method(self._made[place], jobs[place], monitor)

        results: Iterable[R] = map(work, jobs)
        if (
            self._executor and len(jobs) > 1 and threading.main_thread().is_alive()
        ):  # or it takes no more work
            results = self._executor.map(work, jobs)
        return list(results)
