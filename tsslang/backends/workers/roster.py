"""Which workers of a Dask cluster a run has, as they join, leave, and serve other jobs."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, wait
from contextlib import suppress
from typing import Any

from ...common.diagnostics import TssError
from .connect import PATIENCE
from .link import Link, schedule

_POLL, _REFRESH = 0.02, 0.5
"""Seconds between looks at links that are opening, and at the scheduler's list of workers."""

BUSY = 2.0
"""A worker that has not taken our task in this many seconds is not waited for, if it has other tasks."""

_COOL = 10.0
"""The seconds before we ask again for a worker that we have lost or given back."""


class Roster:
    """Keeps a link to each worker, or to `most` of them, from a thread of its own.

    `settled` is set once `expected` workers have joined, and each has answered or proved busy. `unfit` holds
    the reasons why some cannot take part.
    """

    def __init__(self, client: Any, expected: int, most: int | None) -> None:
        self._client, self._expected, self._most = client, expected, most or math.inf
        self._links: dict[str, Link] = {}
        self._cooling: dict[str, float] = {}
        self._last_event: float | None = None
        self._deadline = time.monotonic() + PATIENCE / 2
        self._closed = threading.Event()
        self.settled, self.disconnected = False, False
        self.unfit: list[TssError] = []
        threading.Thread(target=self._keep, name="tsslang-roster", daemon=True).start()

    @property
    def links(self) -> list[Link]:
        return list(self._links.values())

    @property
    def ready(self) -> list[Link]:
        """The workers that can take objects now, the oldest first."""
        ready = [link for link in self.links if link.ready]
        return ready[: int(min(len(ready), self._most))]

    def close(self) -> None:
        self._closed.set()
        for link in self.links:
            link.close()

    def _keep(self) -> None:
        due = 0.0
        try:
            while not self._closed.is_set():
                if time.monotonic() >= due or not (self.settled or self._links):
                    self._refresh()
                    due = time.monotonic() + _REFRESH
                self._prune()
                self._closed.wait(_REFRESH if self.settled and self.ready else _POLL)
        except (Exception, CancelledError):  # Dask raises many kinds once its connection is gone
            self.disconnected = True
        finally:
            self.close()

    def _ask(self, request: Callable[..., Any], *arguments: object) -> Any:
        asked = schedule(self._client, request, *arguments)
        while not wait([asked], _REFRESH).done:
            if self._closed.is_set() or self._client.status != "running":
                raise OSError("the scheduler does not answer")
        return asked.result()

    def _refresh(self) -> None:
        threads, wanted_back = self._ask(self._client.nthreads), self._wanted_back()
        for link in self.links:
            if link.address in wanted_back:
                link.retired = True
            if link.address not in threads or link.retired:
                link.close()
        self._mark_busy()
        now = time.monotonic()
        taken = sum(link.ready or not (link.lost or link.busy) for link in self.links)
        if len(threads) >= self._expected or now > self._deadline:
            self._expected = 0
            for address in sorted(threads.keys() - self._links.keys()):
                if taken < self._most and now >= self._cooling.get(address, now):
                    self._links[address] = Link(self._client, address, threads[address])
                    taken += 1

    def _mark_busy(self) -> None:
        """A worker without other tasks is only slow to import tsslang, and gets longer."""
        slow = [link for link in self.links if link.age >= BUSY and not (link.opening.done() or link.busy)]
        tasks = self._ask(self._client.processing) if slow else {}
        for link in slow:
            link.busy = len(tasks.get(link.address, ())) > link.threads or link.age >= PATIENCE

    def _wanted_back(self) -> set[str]:
        """The workers that the scheduler has just tried to retire. It cannot while they hold our actor."""
        events, since = self._ask(self._client.get_events, "all"), self._last_event
        self._last_event = max((when for when, _ in events), default=0.0)
        new = [
            event for when, event in events if since is not None and when > since and isinstance(event, dict)
        ]
        return {address for event in new for address in event.get("could-not-retire", ())}

    def _prune(self) -> None:
        """Forget the links that are lost, and give back those that opened after others took their place."""
        links = self.links
        opened = [link for link in links if link.ready]
        for link in opened[int(min(len(opened), self._most)) :]:
            link.retired = True
            link.close()
        for link in links:
            if link.lost:
                with suppress(CancelledError):
                    if link.opening.done() and isinstance(fault := link.opening.exception(), TssError):
                        self.unfit.append(fault)
                link.close()
                self._cooling[link.address] = time.monotonic() + _COOL
                del self._links[link.address]
        if opened and all(link.ready or link.busy for link in self.links):
            self.settled = True
