"""A worker of `--cluster local`. Its arguments are its parent's import path.

It reads the scheduler's address from standard input, and ends when that closes, so that it cannot outlive
its parent. Dask's own launcher is not used because it runs the user's script again in each worker.
"""

from __future__ import annotations

import asyncio
import logging
import os
import sys
import threading


def _end_with_parent(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(0)


async def _work() -> None:
    from distributed import Worker

    import tsslang.backends.solvers  # noqa: F401 - loaded while the scheduler starts

    if address := sys.stdin.readline().strip():
        pipe = os.dup(0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, libraries hang in loading while it is read
        threading.Thread(target=_end_with_parent, args=[pipe], daemon=True).start()
        here = "127.0.0.1"
        async with Worker(
            address, nthreads=1, memory_limit=0, host=here, dashboard_address=f"{here}:0"
        ) as worker:
            await worker.finished()


if __name__ == "__main__":
    sys.path[:] = sys.argv[1:]
    logging.disable()
    asyncio.run(_work())
    os._exit(0)
