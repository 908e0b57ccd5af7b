"""`solve --watch`: solve again whenever the model or one of its tables is saved."""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from ..common.diagnostics import SolverError, TssError
from ..common.files import Stamp, stamp
from ..common.text import counted
from ..jobs.model import Source
from . import INTERRUPTED, report_fault

_POLL = 0.2

_Stamps = dict[Path, Stamp]


def watch(source: Source, solve: Callable[[], int]) -> int:
    """Runs until Ctrl-C or SIGTERM. A model with errors is reported, and watched like any other."""
    for stop in (signal.SIGINT, signal.SIGTERM):  # a shell's background job starts with SIGINT ignored
        signal.signal(stop, signal.default_int_handler)
    while True:
        stamps = _stamps(source.paths)  # before the model is read, so that no save goes unseen
        stamps = _stamps(source.files()) | stamps
        try:
            if solve() == INTERRUPTED:
                return INTERRUPTED
        except (TssError, SolverError) as fault:
            report_fault(fault)
        print(f"\nwatching {counted(len(stamps), 'file')}; Ctrl-C stops\n", file=sys.stderr, flush=True)
        _await_save(stamps)


def _await_save(stamps: _Stamps) -> None:
    """Wait for a change, and then for the writing to end."""
    while (latest := _stamps(stamps)) == stamps:
        time.sleep(_POLL)
    while latest != stamps:
        time.sleep(_POLL)
        stamps, latest = latest, _stamps(stamps)


def _stamps(paths: Iterable[Path]) -> _Stamps:
    return {path: stamp(path) for path in paths}
