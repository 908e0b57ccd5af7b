"""Workers of a Dask cluster. An object stays on its worker until that is lost, or a new one joins."""

from __future__ import annotations

import itertools
import math
import operator
import pickle
import threading
import time
import weakref
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from functools import partial
from typing import Any, Generic

from ...common.diagnostics import error
from ...control.monitor import Halt, Monitor, Note
from .connect import PATIENCE
from .demand import Demand
from .link import Link
from .placement import Placement
from .protocol import A, R, T
from .resident import Message, WorkerReply
from .roster import BUSY, Roster

_POLL = 0.05

_GRACE = 0.5
"""The seconds after a stop in which workers may still answer."""

_LIVES = 4
"""An object that has lost this many workers without one answer is taken to be what kills them."""

_WORTH_A_THREAD = 0.05
"""The seconds of work in one call that repay another thread's messages."""


class Cluster:
    """Work begins once `expected` workers have joined, and uses at most `most`.

    With `balance`, objects also move from workers that take long to those that wait.
    """

    def __init__(
        self, client: Any, expected: int = 1, most: int | None = None, balance: bool = False
    ) -> None:
        self.balance = balance
        self.notes: list[str] = []
        self._client, self._expected, self._most = client, expected, most
        self._roster: Roster | None = None
        self._demand = Demand(client)
        self._numbers = itertools.count()
        self._lock = threading.Lock()
        self._ended = self._begun = False

    def host(self, makers: Sequence[Callable[[], T]]) -> _Remote[T]:
        remote = _Remote(self, self.number(), makers)
        weakref.finalize(remote, self._drop, remote.group)
        return remote

    def each(
        self, function: Callable[[A, Monitor], R], jobs: Sequence[A], monitor: Monitor
    ) -> Iterator[tuple[int, R]]:
        """The job of a worker that is lost goes to another. Raises Halt as `Hosted.call` does."""
        waiting, losses, grace = deque(range(len(jobs))), Counter[int](), monitor.extended(_GRACE)
        running: dict[Future[bytes], tuple[int, int, Link]] = {}
        while running or (waiting and monitor.remaining > 0):
            self.need(len(waiting) + len(running))
            busy = Counter(link for *_, link in running.values())
            for link in self.links(monitor) if monitor.remaining > 0 else ():
                for _ in range(min(len(waiting), link.threads - busy[link])):
                    number, place = self.number(), waiting.popleft()
                    maker = partial(partial, function)  # a group of one object, which is the function
                    asked = link.call(
                        Message(
                            number,
                            number,
                            {0: maker},
                            operator.call,
                            {0: jobs[place]},
                            monitor.remaining,
                            link.take_dropped(),
                        )
                    )
                    running[asked] = number, place, link
            wait(running, _POLL, FIRST_COMPLETED)
            for future, (number, place, link) in list(running.items()):
                if not (future.done() or link.lost):
                    if monitor.remaining <= 0:
                        link.stop(number)
                    continue
                del running[future]
                link.dropped.append((number, None))
                if (reply := _reply(future, link)) is None:
                    waiting.appendleft(place)
                    losses[place] += not link.retired
                elif reply.fault:
                    raise reply.fault
                else:
                    yield place, reply.results[0]
            if grace.remaining <= 0 or max(losses.values(), default=0) >= _LIVES:
                raise Halt

    def threads(self, monitor: Monitor) -> int:
        return sum(link.threads for link in self.links(monitor))

    def close(self) -> None:
        with self._lock:
            self._ended = True
        if self._roster:
            self._roster.close()
        self._demand.close()

    def number(self) -> int:
        return next(self._numbers)

    def _drop(self, group: int) -> None:
        for link in self._roster.links if self._roster else ():
            link.dropped.append((group, None))

    def need(self, threads: int) -> None:
        """Tell an adaptive cluster how many threads would have work."""
        widest = max((link.threads for link in self._roster.links), default=1) if self._roster else 1
        self._demand.need(min(threads, self._most * widest) if self._most else threads)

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
        if self._ended or self._client.status != "running" or (self._roster and self._roster.disconnected):
            raise self.end("the connection to the scheduler was lost", monitor)

    def links(self, monitor: Monitor) -> list[Link]:
        """The workers that can take objects now, of which there is at least one."""
        with self._lock:
            self.check(monitor)
            roster = self._roster = self._roster or Roster(self._client, self._expected, self._most)
        started = hopeful = time.monotonic()
        while True:
            self.check(monitor)
            for fault in roster.unfit:
                if not self._begun:
                    raise fault
                self.note(f"{fault.diagnostics[0].cause}, so it is not used", monitor)
            if roster.settled and (ready := roster.ready):
                self._begun = True
                return ready
            if monitor.remaining <= 0:
                raise Halt
            if roster.links or self._workers_requested():
                hopeful = time.monotonic()
                if hopeful - started > 2 * BUSY:
                    self.note(
                        "waiting for a worker: the cluster's are busy, or have not started yet", monitor
                    )
            elif time.monotonic() - hopeful > PATIENCE:
                if self._begun:
                    raise self.end("every worker was lost", monitor)
                hint = "start some with `dask worker ADDRESS`, and solve once they have joined"
                raise error(f"the scheduler has had no worker for {PATIENCE:.0f} seconds", hint=hint)
            time.sleep(_POLL / 5)

    def _workers_requested(self) -> bool:
        """Whether the client's cluster manager waits for workers, as from a job queue."""
        manager = self._client.cluster
        return bool(manager and set(getattr(manager, "plan", ())) - set(getattr(manager, "observed", ())))


class _Remote(Generic[T]):
    def __init__(self, cluster: Cluster, group: int, makers: Sequence[Callable[[], T]]) -> None:
        self.group, self._cluster, self._makers = group, cluster, makers
        self._placement = Placement(group, len(makers))
        self._losses = Counter[int]()
        self._lock = threading.Lock()

    def call(self, method: Callable[[T, A, Monitor], R], jobs: Mapping[int, A], monitor: Monitor) -> list[R]:
        results: dict[int, R] = {}
        while left := {place: job for place, job in jobs.items() if place not in results}:
            number = self._cluster.number()
            with self._lock:
                self._place(monitor)
                homes = dict(self._placement.homes)
                asked = self._send(number, method, left, monitor)
            for reply in self._gather(number, asked, len(left), monitor):
                if reply.fault:
                    raise reply.fault
                results |= reply.results
                for place in reply.results:
                    homes[place].built, self._losses[place] = True, 0
                    homes[place].seconds += reply.seconds[place]
        return [results[place] for place in jobs]

    def _place(self, monitor: Monitor) -> None:
        cluster, placement = self._cluster, self._placement
        if (links := cluster.links(monitor)) != placement.links:
            for link in placement.links:
                if link not in links:
                    fate = "was given back to the cluster" if link.retired else "was lost"
                    cluster.note(
                        f"the worker at {link.address} {fate}, and others take its scenarios", monitor
                    )
            homes = placement.homes.items()
            self._losses.update(place for place, home in homes if home.link.lost and not home.link.retired)
            if max(self._losses.values(), default=0) >= _LIVES:
                raise cluster.end("workers keep dying on the same scenarios, perhaps for memory", monitor)
            placement.spread(links)
        if cluster.balance:
            placement.balance()

    def _send(
        self, number: int, method: Callable[[T, A, Monitor], R], jobs: Mapping[int, A], monitor: Monitor
    ) -> dict[Future[bytes], Link]:
        batches: dict[Link, dict[int, A]] = {}
        for place, job in jobs.items():
            batches.setdefault(self._placement.homes[place].link, {})[place] = job
        asked = {}
        for link, batch in batches.items():
            makers = {place: self._makers[place] for place in batch if not self._placement.homes[place].built}
            message = Message(
                number, self.group, makers, method, batch, monitor.remaining, link.take_dropped()
            )
            asked[link.call(message)] = link
        return asked

    def _gather(
        self, number: int, asked: dict[Future[bytes], Link], jobs: int, monitor: Monitor
    ) -> list[WorkerReply]:
        """The replies of the workers that live."""
        pending, grace, stopping = set(asked), monitor.extended(_GRACE), False
        started, threads = time.monotonic(), sum(link.threads for link in asked.values())

        def show_need() -> None:
            self._cluster.need(min(jobs, math.ceil((time.monotonic() - started) * threads / _WORTH_A_THREAD)))

        while pending := {future for future in wait(pending, _POLL).not_done if not asked[future].lost}:
            self._cluster.check(monitor)
            show_need()
            if grace.remaining <= 0:
                raise Halt
            if monitor.remaining <= 0 and not stopping:
                stopping = True
                for future in pending:
                    asked[future].stop(number)
        show_need()
        return [reply for future, link in asked.items() if (reply := _reply(future, link))]


def _reply(future: Future[bytes], link: Link) -> WorkerReply | None:
    """None if the worker is lost."""
    try:
        reply: WorkerReply = pickle.loads(future.result(0))
    except (OSError, CancelledError):
        link.close()
        return None
    return reply
