"""What the commands that solve have in common: signals, progress, the answer and the exit code."""

from __future__ import annotations

import argparse
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING

from ..supervisor import Supervisor
from .progress import progress_display

if TYPE_CHECKING:
    from ..results.base import Answer

EXIT_CODES = {"optimal": 0, "infeasible": 3, "unbounded": 3, "limit": 4, "interrupted": 130}


def run_job(arguments: argparse.Namespace, work: Callable[[Supervisor], Answer], steps: bool = False) -> int:
    """Run `work` under the time limit and the signals, print its answer, and return the exit code."""
    supervisor = Supervisor(arguments.time_limit)
    with _stop_on_signals(supervisor):
        with _guarded_output(), progress_display(steps) as supervisor.display:
            answer = work(supervisor)
        _show(answer, arguments.json)
    if arguments.report:
        from ..analysis.report import write_report

        write_report(arguments.report, answer, arguments.model[0])
    return EXIT_CODES[answer.status]


def _show(answer: Answer, as_json: bool) -> None:
    if as_json:
        print(answer.to_json(), flush=True)
    else:
        from .terminal import show_sections

        show_sections([*answer.sections(), *answer.sketches()])
    if answer.explanation:
        from .messages import show_diagnostics

        show_diagnostics(answer.explanation, "note")


@contextmanager
def _stop_on_signals(supervisor: Supervisor) -> Iterator[None]:
    stops = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    earlier = {stop: signal.signal(stop, lambda *_: supervisor.interrupt()) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in earlier.items():
            signal.signal(stop, handler)


@contextmanager
def _guarded_output() -> Iterator[None]:
    """Send whatever a solver prints to standard error, from Python or from C.

    C buffers its output and may write it as late as the exit, so the descriptor is never handed back:
    `sys.stdout` moves to a copy of it instead.
    """
    if sys.stdout is sys.__stdout__ and sys.stdout is not None:
        sys.stdout.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace")
        os.dup2(2, 1)
    with redirect_stdout(sys.stderr):
        yield
