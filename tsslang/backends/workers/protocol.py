"""The interface that threads and clusters share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Protocol, TypeVar

from ...control.monitor import Monitor

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
A = TypeVar("A")
R = TypeVar("R")


class Hosted(Protocol[T_co]):
    """Objects on the workers. What they remember between calls may only save time: they can be rebuilt."""

    def call(
        self, method: Callable[[T_co, A, Monitor], R], jobs: Mapping[int, A], monitor: Monitor
    ) -> list[R]:
        """Call a method of some of the objects, each with its own argument. Results are in the jobs' order.

        Raises Halt if the cluster is lost, or does not answer soon after the monitor runs out.
        """


class Workers(Protocol):
    notes: list[str]
    """What has happened to the workers that the user should know."""

    def host(self, makers: Sequence[Callable[[], T]]) -> Hosted[T]:
        """Have each object built where it will live. Makers, methods, arguments and results must pickle."""

    def each(
        self, function: Callable[[A, Monitor], R], jobs: Sequence[A], monitor: Monitor
    ) -> Iterator[tuple[int, R]]:
        """Give each job to the next free thread. Yields a job's place and its result as soon as it ends."""

    def threads(self, monitor: Monitor) -> int:
        """How many jobs can run at once."""

    def close(self) -> None: ...
