"""Where scenarios are solved: on threads, or on a cluster.

Workers own objects, each with some scenarios loaded. How scenarios are shared among the objects never
depends on the number of workers, so neither do results.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ..options import Options
from .protocol import Hosted, Workers
from .threads import Threads

__all__ = ["Hosted", "Threads", "Workers", "open_workers"]


@contextmanager
def open_workers(options: Options) -> Iterator[Workers]:
    workers = Threads(options.workers)
    try:
        yield workers
    finally:
        workers.close()
