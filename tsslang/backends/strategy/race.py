"""Run methods side by side, until they close the gap together. They share solutions and bounds."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from ...common.diagnostics import SolverError, TssError
from ...control.monitor import Halt
from ..context import Context, Undecided

_PARTING = 1.0
"""The seconds to wait for a solver that has lost, and is slow to notice."""


_POLL = 0.05


@contextmanager
def beside(context: Context, work: Callable[[Context], None], after: float) -> Iterator[None]:
    """Do optional work on another thread while the block runs, from so many seconds on."""
    stop = threading.Event()

    def run() -> None:
        try:
            if not stop.wait(after):
                work(
                    replace(
                        context,
                        monitor=context.monitor.until(lambda: stop.is_set() or context.bounds.decided),
                    )
                )
        except (Halt, Undecided, SolverError, TssError):
            return
        except Exception as fault:
            context.log.note(f"the heuristics failed, and the run goes on without them: {fault!r}")

    thread = threading.Thread(target=run, name="tsslang heuristics")
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(_PARTING)


def race(
    context: Context,
    first: Callable[[Context], None],
    second: Callable[[Context], None],
    due: Callable[[], bool],
) -> bool:
    """Says whether the second had the last word. It runs while it is `due`, or once the first has ended."""
    bounds, faults = context.bounds, list[BaseException]()
    begin, stop, won = threading.Event(), threading.Event(), threading.Event()

    def over() -> bool:
        return stop.is_set() or bounds.decided

    shared = replace(context, monitor=context.monitor.until(over))

    def over_after_waiting() -> bool:
        """A solver asks this as it runs, and so rests while the second is not due."""
        while threading.current_thread() is thread and not (over() or due() or begin.wait(_POLL)):
            continue
        return over()

    def run_second() -> None:
        try:
            if not over_after_waiting():
                second(replace(context, monitor=context.monitor.until(over_after_waiting)))
                if not stop.is_set():
                    won.set()
        except Halt:
            return
        except BaseException as fault:
            faults.append(fault)
            if isinstance(fault, SolverError | TssError):  # the first may still succeed, or fit the licence
                return
        stop.set()

    thread = threading.Thread(target=run_second, name="tsslang race")
    thread.start()
    try:
        first(shared)
        context.incumbent.settle()
        if over():
            stop.set()
    except BaseException as fault:
        if not (isinstance(fault, Halt) and over()):  # a limit or a fault ends both
            stop.set()
            raise
    finally:
        begin.set()
        while thread.is_alive() and not over():
            thread.join(_POLL)
        if not won.is_set():
            thread.join(_PARTING)
        stop.set()
    if not bounds.decided:
        context.monitor.check()
        for trouble in faults:
            raise trouble
    return won.is_set()
