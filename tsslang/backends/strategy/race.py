"""Run a decomposition beside the extensive form, which needs one core, until they close the gap together."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from contextlib import suppress

from ...common.diagnostics import SolverError
from ..methods.context import Undecided
from ..verify.ledger import Halt, Ledger

_HEAD_START = 1.5
"""The seconds for which the decomposition runs alone, so that an easy model always takes the same path."""

_PARTING = 1.0
"""How long to wait for a solver that has lost, and is slow to notice."""


def race(ledger: Ledger, decomposition: Callable[[], None], extensive: Callable[[], None]) -> bool:
    """Says whether the extensive form had the last word. If the decomposition gives up, it goes on alone."""
    clock, begin, stop = ledger.monitor, threading.Event(), threading.Event()
    faults: list[BaseException] = []
    won = threading.Event()

    def over() -> bool:
        return stop.is_set() or ledger.bound == math.inf or ledger.proven

    def second() -> None:
        begin.wait(_HEAD_START)
        try:
            if not over():
                extensive()
                if not stop.is_set():
                    won.set()
        except Halt:
            return
        except BaseException as fault:
            faults.append(fault)
            if isinstance(fault, SolverError):
                return
        stop.set()

    ledger.monitor = clock.until(over)
    thread = threading.Thread(target=second, name="tsslang race")
    thread.start()
    try:
        with suppress(Undecided, SolverError):
            decomposition()
            ledger.settle()
        if over():
            stop.set()
    except Halt:
        if not over():  # a limit, which ends both
            stop.set()
            raise
    except BaseException:
        stop.set()
        raise
    finally:
        begin.set()
        while thread.is_alive() and not stop.is_set() and not ledger.proven:
            thread.join(0.05)
        if not won.is_set():
            thread.join(_PARTING)
        stop.set()
        ledger.monitor = clock
    if not ledger.proven and ledger.bound < math.inf:
        ledger.check_limits()
        for fault in faults:
            raise fault
    return won.is_set()
