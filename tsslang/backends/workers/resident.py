"""What lives on a Dask worker for one run: an actor that holds that worker's objects."""

from __future__ import annotations

import asyncio
import hashlib
import pickle
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...control.monitor import Monitor

_WATCH = 0.25
"""The seconds between looks at whether the run that sent a message is still there."""


def fingerprint(package: Path) -> str:
    """A digest of the source files, whatever their line endings. Checkouts can share a version number."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if not name.startswith("models/"):  # the examples are inside the package only once it is installed
            digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:10]


VERSION = f"{version('tsslang')} (source {fingerprint(Path(__file__).parents[2])})"
"""Taken at import, so that it is that of the code that runs, even if the files are upgraded later."""


@dataclass(frozen=True, eq=False)
class Message:
    """Call `method` of some objects of one group, after building those in `makers`, within `seconds`.

    `dropped` lists the objects that are no longer needed here, by group and place. No place means all.
    """

    number: int
    group: int
    makers: dict[int, Callable[[], Any]]
    method: Callable[[Any, Any, Monitor], Any]
    jobs: dict[int, Any]
    seconds: float
    dropped: list[tuple[int, int | None]]


@dataclass(frozen=True, eq=False)
class WorkerReply:
    """The results by object, or else the first exception, and the seconds that each object took."""

    results: dict[int, Any]
    fault: Exception | None
    seconds: dict[int, float]


@dataclass(eq=False)
class _Slot:
    """The lock keeps a call from an object that an abandoned call still uses."""

    maker: Callable[[], Any]
    made: Any = None
    seconds: float = 0.0
    lock: threading.Lock = field(default_factory=threading.Lock)

    def call(self, method: Callable[[Any, Any, Monitor], Any], job: Any, monitor: Monitor) -> Any:
        with self.lock:
            if self.made is None:
                self.made = self.maker()
            started = time.perf_counter()
            result = method(self.made, job, monitor)
            self.seconds = time.perf_counter() - started
            return result


class Resident:
    """Its methods are coroutines, so that `stop` is heard while `call` works on other threads.

    Messages travel as pickled bytes, which the scheduler passes on without needing tsslang.
    """

    def __init__(self, key: str) -> None:
        self._key = key
        self._groups: dict[int, dict[int, _Slot]] = {}
        self._running: dict[int, Monitor] = {}

    async def open(self) -> str:
        """Returns this machine's version of tsslang."""
        from distributed import get_worker

        self._state = get_worker().state
        self._threads = ThreadPoolExecutor(self._state.nthreads, "tsslang-worker")
        return VERSION

    async def call(self, payload: bytes) -> bytes:
        message: Message = pickle.loads(payload)
        monitor = self._running[message.number] = Monitor(message.seconds)
        for group, gone in message.dropped:
            if gone is None:
                self._groups.pop(group, None)
            else:
                self._groups.get(group, {}).pop(gone, None)
        slots = self._groups.setdefault(message.group, {})
        for place, maker in message.makers.items():
            slots.setdefault(place, _Slot(maker))
        loop = asyncio.get_running_loop()
        work = {
            place: loop.run_in_executor(self._threads, slots[place].call, message.method, job, monitor)
            for place, job in message.jobs.items()
            if place in slots  # else a later message has moved it, and its job will be sent after it
        }
        used = {place: slots[place] for place in work}
        while work and (await asyncio.wait(work.values(), timeout=_WATCH))[1]:
            if self._key not in self._state.actors:
                monitor.interrupt()
        del self._running[message.number]
        faults = [fault for task in work.values() if isinstance(fault := task.exception(), Exception)]
        if faults:
            faults[0].add_note("On a worker:\n" + "".join(traceback.format_tb(faults[0].__traceback__)))
        results = {} if faults else {place: task.result() for place, task in work.items()}
        seconds = {place: slot.seconds for place, slot in used.items()}
        return pickle.dumps(WorkerReply(results, faults[0] if faults else None, seconds), -1)

    async def stop(self, number: int) -> None:
        if monitor := self._running.get(number):
            monitor.interrupt()
