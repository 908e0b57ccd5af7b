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

from ..api.destination import Destination
from ..jobs.supervisor import Supervisor, backend_options
from . import arguments as flags
from .progress import progress_display

if TYPE_CHECKING:
    from ..control.options import Options
    from ..jobs.model import Model, Source
    from ..results.base import JobAnswer
    from ..results.folder import Folder

    Job = Callable[[Model | Source, Options, Supervisor, Folder | None], JobAnswer]

EXIT_CODES = {"optimal": 0, "infeasible": 3, "unbounded": 3, "limit": 4, "interrupted": 130}


def run_job(arguments: argparse.Namespace, job: Job, steps: bool = False) -> int:
    """Run `job` under the time limit and the signals, deliver its answer, and return the exit code."""
    supervisor, source = Supervisor(arguments.time_limit), flags.model_source(arguments)
    with _stop_on_signals(supervisor):
        options = backend_options(flags.method_options(arguments))
        destination = Destination(source, arguments.output, arguments.report)
        with _guarded_output(), progress_display(steps or bool(arguments.sweep)) as supervisor.display:
            if arguments.sweep:
                from ..analysis.sweep import sweep_model

                name, values = arguments.sweep
                answer: JobAnswer = sweep_model(
                    source,
                    name,
                    values,
                    lambda model, shared, _: job(model, shared, supervisor, None),
                    options,
                    supervisor,
                    destination.folder,
                )
            else:
                answer = job(source, options, supervisor, destination.folder)
        try:
            destination.write(answer)
        finally:
            _show(answer, arguments.json)
    return 0 if answer.done else EXIT_CODES[answer.status]


def _show(answer: JobAnswer, as_json: bool) -> None:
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
    names = ("SIGINT", "SIGTERM", "SIGBREAK") if threading.current_thread() is threading.main_thread() else ()
    stops = [
        getattr(signal, name) for name in names if hasattr(signal, name)
    ]  # the last is Windows's Ctrl-Break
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
