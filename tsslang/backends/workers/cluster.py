"""Workers of a Dask cluster. An object stays on one worker, and is rebuilt on another if that is lost."""

from __future__ import annotations

import itertools
import pickle
import threading
import time
import weakref
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError, Future, wait
from typing import Any, Generic

from ...common.diagnostics import TssError, error
from ...control.monitor import Halt, Monitor, Note
from .link import Link, schedule
from .protocol import A, R, T
from .resident import Message, Reply

_POLL = 0.05

_GRACE = 0.5
"""The seconds after a stop in which workers may still answer."""

PATIENCE = 20.0
"""The seconds to wait for a worker when there is none."""

_LIVES = 4
"""An object that has been on this many lost workers is taken to be what kills them."""


class Cluster:
    """Work begins once `expected` workers have joined, and uses at most `most`."""

    def __init__(self, client: Any, expected: int = 1, most: int | None = None) -> None:
        self.notes: list[str] = []
        self._client, self._expected, self._most = client, expected, most
        self._links: dict[str, Link] = {}
        self._numbers = itertools.count()
        self._lock = threading.RLock()
        self._ended = False

    def host(self, makers: Sequence[Callable[[], T]]) -> _Remote[T]:
        remote = _Remote(self, self.number(), makers)
        weakref.finalize(remote, self._drop, remote.group)
        return remote

    def close(self) -> None:
        self._ended = True
        for link in self._links.values():
            link.close()

    def number(self) -> int:
        return next(self._numbers)

    def _drop(self, group: int) -> None:
        for link in list(self._links.values()):
            link.dropped.append(group)

    def note(self, text: str, monitor: Monitor) -> None:
        if text not in self.notes:
            self.notes.append(text)
            monitor.send(Note(text))

    def end(self, cause: str, monitor: Monitor) -> Halt:
        """Every later call halts too."""
        if not self._ended:
            self._ended = True
            self.note(f"{cause}, so the run ends with the best that it has found", monitor)
        return Halt()

    def check(self, monitor: Monitor) -> None:
        if self._ended or self._client.status != "running":
            raise self.end("the connection to the scheduler was lost", monitor)

    def links(self, monitor: Monitor) -> list[Link]:
        """The workers that can take objects now, of which there is at least one."""
        with self._lock:
            deadline, first = time.monotonic() + PATIENCE, not self._links
            while True:
                self.check(monitor)
                late = time.monotonic() > deadline
                self._meet(self._expected if first and not late else 1, monitor)
                if ready := [link for link in self._links.values() if link.opening.done() and not link.lost]:
                    return ready
                if monitor.remaining <= 0:
                    raise Halt
                if late and first:
                    hint = "start some with `dask worker ADDRESS`, and solve once they have joined"
                    raise error(f"the scheduler has had no worker for {PATIENCE:.0f} seconds", hint=hint)
                if late:
                    raise self.end("every worker was lost", monitor)
                time.sleep(_POLL)

    def _meet(self, least: int, monitor: Monitor) -> None:
        """Open a link to each worker that is new, if the scheduler has enough."""
        threads = self._threads(monitor)
        if len(threads) < least:
            return
        room = self._most and self._most - sum(not link.lost for link in self._links.values())
        new = [Link(self._client, at, threads[at]) for at in sorted(threads.keys() - self._links)[:room]]
        self._links |= {link.address: link for link in new}
        while new:
            wait([link.opening for link in new], 4 * _POLL)
            if waiting := [link for link in new if not link.opening.done()]:
                threads = self._threads(monitor)
            for link in new:
                if link not in waiting and isinstance(fault := link.opening.exception(), TssError):
                    raise fault
                if link.address not in threads:
                    link.close()
            new = [link for link in waiting if not link.lost]

    def _threads(self, monitor: Monitor) -> dict[str, int]:
        """The number of threads of each worker that the scheduler knows."""
        asked = schedule(self._client, self._client.nthreads)
        while not wait([asked], _POLL).done:
            self.check(monitor)
            if monitor.remaining <= 0:
                raise Halt
        try:
            return dict(asked.result())
        except OSError:
            raise self.end("the connection to the scheduler was lost", monitor) from None


class _Remote(Generic[T]):
    def __init__(self, cluster: Cluster, group: int, makers: Sequence[Callable[[], T]]) -> None:
        self.group, self._cluster, self._makers = group, cluster, makers
        self._homes: dict[int, Link] = {}
        self._built: set[int] = set()
        self._losses = Counter[int]()
        self._lock = threading.Lock()

    def call(self, method: Callable[[T, A, Monitor], R], jobs: Mapping[int, A], monitor: Monitor) -> list[R]:
        results: dict[int, R] = {}
        while left := {place: job for place, job in jobs.items() if place not in results}:
            self._cluster.check(monitor)
            number = self._cluster.number()
            with self._lock:
                self._settle(monitor)
                asked = self._send(number, method, left, monitor)
            for reply in self._gather(number, asked, monitor):
                if reply.fault:
                    raise reply.fault
                results |= reply.results
                self._built.update(reply.results)
        return [results[place] for place in jobs]

    def _settle(self, monitor: Monitor) -> None:
        """Give each object that has no living worker to the one with the fewest for each thread."""
        lost = {link for link in set(self._homes.values()) if link.lost}
        if self._homes and not lost:
            return
        links = self._cluster.links(monitor)
        for address in sorted(link.address for link in lost):
            self._cluster.note(f"the worker at {address} was lost, and others take its scenarios", monitor)
        orphans = [place for place, link in self._homes.items() if link in lost]
        self._losses.update(orphans)
        if max(self._losses.values(), default=0) >= _LIVES:
            raise self._cluster.end("workers keep dying on the same scenarios, perhaps for memory", monitor)
        self._built.difference_update(orphans)
        load = Counter(self._homes.values())
        for place in orphans or range(len(self._makers)):
            home = self._homes[place] = min(links, key=lambda link: (load[link] + 1) / link.threads)
            load[home] += 1

    def _send(
        self, number: int, method: Callable[[T, A, Monitor], R], jobs: Mapping[int, A], monitor: Monitor
    ) -> dict[Future[bytes], Link]:
        batches: dict[Link, dict[int, A]] = {}
        for place, job in jobs.items():
            batches.setdefault(self._homes[place], {})[place] = job
        asked = {}
        for link, batch in batches.items():
            makers = {place: self._makers[place] for place in batch.keys() - self._built}
            dropped, link.dropped = link.dropped, []
            message = Message(number, self.group, makers, method, batch, monitor.remaining, dropped)
            asked[link.call(message)] = link
        return asked

    def _gather(self, number: int, asked: dict[Future[bytes], Link], monitor: Monitor) -> list[Reply]:
        """The replies of the workers that live."""
        pending, grace, stopping = set(asked), monitor.extended(_GRACE), False
        while pending := {future for future in wait(pending, _POLL).not_done if not asked[future].lost}:
            self._cluster.check(monitor)
            if grace.remaining <= 0:
                raise Halt
            if monitor.remaining <= 0 and not stopping:
                stopping = True
                for future in pending:
                    asked[future].stop(number)
        replies = []
        for future, link in asked.items():
            try:
                replies.append(pickle.loads(future.result(0)))
            except (OSError, CancelledError):
                link.close()
        return replies
