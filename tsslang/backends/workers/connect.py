"""From the `cluster` option to a Dask client."""

from __future__ import annotations

import logging
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...common.diagnostics import error
from ...common.machine import DETACHED, cores
from .demand import Demand

TIMEOUT = 5.0
"""The seconds in which a scheduler must answer."""

PATIENCE = 20.0
"""The seconds to wait for a worker when the cluster has none, and has asked for none."""

_FORMS = "give `local`, a scheduler's address such as tcp://HOST:8786, or in Python a Dask Client"


@contextmanager
def connect(cluster: object, workers: int | None) -> Iterator[tuple[Any, int]]:
    """A client, and the number of workers to wait for. What is started here is ended here."""
    if find_spec("distributed") is None:
        raise error("a cluster needs Dask, which is not installed", hint="pip install distributed")
    with ExitStack() as stack:
        if not isinstance(cluster, str):
            client, count = _given(cluster), 1
        elif cluster == "local":
            count = workers or cores()
            client = _start(stack, count)
        else:
            stack.enter_context(_quiet())
            client, count = _join(stack, cluster), 1
        yield client, count


@contextmanager
def standing(cluster: object, workers: int | None) -> Iterator[Any]:
    """A client for many solves. Its local workers have all joined, and its scheduler is never idle."""
    with connect(cluster, workers) as (client, count), closing(Demand(client)):
        if cluster == "local":
            with suppress(TimeoutError):
                client.wait_for_workers(count, timeout=PATIENCE)
        yield client


def _given(client: object) -> Any:
    from distributed import Client

    if not isinstance(client, Client):
        raise error(f"the cluster cannot be of type `{type(client).__name__}`", hint=_FORMS)
    if client.status != "running" or client.asynchronous:
        state = "asynchronous" if client.asynchronous else client.status
        raise error(f"the Dask client is {state}", hint="give a connected client that is not asynchronous")
    return client


def _join(stack: ExitStack, address: str, direct: bool = False) -> Any:
    from distributed import Client
    from distributed.comm.addressing import get_address_host_port

    try:
        if not 0 < get_address_host_port(address, strict=True)[1] < 2**16:
            raise ValueError
    except ValueError:
        raise error(f"`{address}` is not the address of a scheduler", hint=_FORMS) from None
    client: Any = Client.__new__(Client)  # so that one which fails to connect is closed too
    stack.callback(_leave, client)
    try:
        client.__init__(address, timeout=TIMEOUT, set_as_default=False, direct_to_workers=direct)
    except (OSError, RuntimeError, TypeError) as fault:
        secure = address.startswith("tls:")
        hint = "check Dask's TLS settings, and " if secure else "check "
        cause = f"no Dask scheduler answers at {address}: {fault.__cause__ or fault}"
        raise error(cause, hint=f"{hint}that `dask scheduler` is running and shows this address") from None
    return client


def _leave(client: Any) -> None:
    with suppress(OSError, AttributeError):
        client.close(timeout=0.5)
    client.status = "closed"  # or else it tries again when Python exits, and hangs


def _start(stack: ExitStack, count: int) -> Any:
    """A scheduler on a thread of this process, and workers that are its children."""
    script = [sys.executable, "-P", str(Path(__file__).with_name("local.py")), *sys.path]
    children = []
    for _ in range(count):
        child = subprocess.Popen(
            script, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, **DETACHED
        )
        children.append(stack.enter_context(child))
        stack.callback(child.kill)
    stack.enter_context(_quiet())
    from distributed import LocalCluster

    scheduler = LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=False,
    )
    stack.callback(scheduler.close)
    for child in children:
        stack.callback(child.kill)
        print(scheduler.scheduler_address, file=child.stdin, flush=True)
    return _join(stack, scheduler.scheduler_address, direct=True)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs to the terminal what a run reports in its own words."""
    import distributed  # noqa: F401 - it sets its loggers' levels when it is imported

    names = [name for name in list(logging.root.manager.loggerDict) if name.startswith("distributed")]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
