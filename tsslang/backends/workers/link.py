"""The connection to one Dask worker."""

from __future__ import annotations

import asyncio
import pickle
import time
import uuid
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any

from ...common.diagnostics import TssError, error
from .resident import VERSION, Message, Resident

_INSTALL = "install the same versions of tsslang and Dask on every machine"

_PRIORITY = 1000
"""The task that makes the actor takes no time, so it goes before other jobs' waiting tasks."""


def schedule(client: Any, function: Callable[..., Awaitable[Any]], *arguments: object) -> Future[Any]:
    """Run a request on the client's loop. If that is closed, the future never ends."""

    async def request() -> Any:
        with client.as_current():
            return await function(*arguments)

    coroutine = request()
    try:
        return asyncio.run_coroutine_threadsafe(coroutine, client.loop.asyncio_loop)
    except RuntimeError:
        coroutine.close()
        return Future()


class Link:
    """Every request gives a future, which fails with OSError or never ends if the worker is lost.

    `dropped` waits for the next message. The link is `busy` if other jobs kept it from opening, and
    `retired` if we closed it to give the worker back.
    """

    def __init__(self, client: Any, address: str, threads: int) -> None:
        self.address, self.threads = address, threads
        self.dropped: list[tuple[int, int | None]] = []
        self.retired = self.busy = False
        self._started = time.monotonic()
        self._client = client
        self._actor: Any = None
        self._broken = False
        key = f"tsslang-{uuid.uuid4().hex}"
        self._held = client.submit(
            pickle.loads,
            pickle.dumps(Resident(key)),
            key=key,
            actor=True,
            workers=[address],
            priority=_PRIORITY,
        )
        self.opening = schedule(client, self._open)

    @property
    def age(self) -> float:
        return time.monotonic() - self._started

    @property
    def ready(self) -> bool:
        return self.opening.done() and not self.lost

    @property
    def lost(self) -> bool:
        if self._broken or not self.opening.done():
            return self._broken
        return self.opening.exception() is not None or self._held.status != "finished"

    def close(self) -> None:
        """The worker forgets its objects, and stops any call."""
        if not self._broken:
            self._broken = True
            self.opening.cancel()
            schedule(self._client, self._client.cancel, self._held)

    def take_dropped(self) -> list[tuple[int, int | None]]:
        dropped, self.dropped = self.dropped, []
        return dropped

    def call(self, message: Message) -> Future[Any]:
        return schedule(self._client, self._ask, "call", pickle.dumps(message, -1))

    def stop(self, number: int) -> None:
        schedule(self._client, self._ask, "stop", number)

    async def _open(self) -> None:
        try:
            self._actor = await self._held
        except ImportError as fault:
            raise self._unfit(f"cannot import `{fault.name}`") from None
        theirs = await self._ask("open")
        if theirs != VERSION:
            raise self._unfit(f"has tsslang {theirs}, but this machine has {VERSION}")

    def _unfit(self, cause: str) -> TssError:
        return error(f"the worker at {self.address} {cause}", hint=_INSTALL)

    async def _ask(self, name: str, *arguments: object) -> Any:
        if self._held.status != "finished":
            raise OSError("the worker is lost")
        return await getattr(self._actor, name)(*arguments)
