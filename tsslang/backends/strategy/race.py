"""Run two methods side by side until they close the gap together. They share solutions and bounds."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace

from ...common.diagnostics import SolverError, TssError
from ...control.monitor import Halt
from ..context import Context

_PARTING = 1.0
"""The seconds to wait for a solver that has lost, and is slow to notice."""


def race(context: Context, first: Callable[[Context], None], second: Callable[[Context], None]) -> bool:
    """Says whether the second had the last word. It starts a little later, and goes on if the first ends."""
    bounds, faults = context.bounds, list[BaseException]()
    begin, stop, won = threading.Event(), threading.Event(), threading.Event()

    def over() -> bool:
        return stop.is_set() or bounds.decided

    shared = replace(context, monitor=context.monitor.until(over))

    def run_second() -> None:
        begin.wait(context.tuning.head_start)
        try:
            if not over():
                second(shared)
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
            thread.join(0.05)
        if not won.is_set():
            thread.join(_PARTING)
        stop.set()
    if not bounds.decided:
        context.monitor.check()
        for trouble in faults:
            raise trouble
    return won.is_set()
