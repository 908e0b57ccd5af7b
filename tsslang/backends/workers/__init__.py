"""Where scenarios are solved: on threads, or on a cluster.

Workers own objects, each with some scenarios loaded. How scenarios are shared among the objects never
depends on the number of workers, so neither do results.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from ...control.options import Options
from .blas import ONE_BLAS_THREAD
from .protocol import Hosted, Workers
from .threads import Threads

__all__ = ["Hosted", "Threads", "Workers", "open_workers"]


@contextmanager
def open_workers(options: Options) -> Iterator[Workers]:
    with ONE_BLAS_THREAD, ExitStack() as stack:
        if options.cluster is None:
            yield stack.enter_context(closing(Threads(options.workers)))
        else:
            from .cluster import Cluster
            from .connect import connect

            client, expected = stack.enter_context(connect(options.cluster, options.workers))
            yield stack.enter_context(closing(Cluster(client, expected, options.workers, options.balance)))
