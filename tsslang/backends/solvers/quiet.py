"""Keep what solvers print from C and C++ off the terminal, whatever their own settings say.

HiGHS has debugging lines, and SCIP and SoPlex have errors and warnings, that no option turns off. They all go
through the C library's two standard streams, which Python does not use. Those streams are pointed at the null
device, while the descriptors 1 and 2 stay as they are, so the user's other threads can still print. This
needs the layout of `FILE`, so it is done only on 64-bit Linux with glibc and on macOS.
"""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext

from ...common.shared import Shared

_LOGS = {
    "output_flag",
    "log_to_console",
    "display/verblevel",
    "verbose",
    "outputflag",
    "outputlog",
    "mip.display",
    "simplex.display",
}
"""The options by which a user asks for a solver's log."""


def silenced(options: Mapping[str, object]) -> AbstractContextManager[None]:
    """A context in which solvers are silent, unless their options ask for a log."""
    return nullcontext() if asks_for_log(options) else _SILENCE


def asks_for_log(options: Mapping[str, object]) -> bool:
    return any(name.lower() in _LOGS and value for name, value in options.items())


def _streams(library: ctypes.CDLL) -> list[tuple[ctypes.c_void_p, ctypes.c_int | ctypes.c_short]]:
    """Each standard stream, and the field of it that holds its descriptor."""
    kind: type[ctypes.c_int | ctypes.c_short]
    if hasattr(library, "gnu_get_libc_version"):
        names, kind, offset = ("stdout", "stderr"), ctypes.c_int, 112
    elif hasattr(library, "__stdoutp"):
        names, kind, offset = ("__stdoutp", "__stderrp"), ctypes.c_short, 18
    else:
        return []
    streams = [ctypes.c_void_p.in_dll(library, name) for name in names]
    fields = [(stream, kind.from_address(stream.value + offset)) for stream in streams if stream.value]
    return [(stream, field) for stream, field in fields if field.value == library.fileno(stream) > 0]


@contextmanager
def _silence() -> Iterator[None]:
    if os.name != "posix" or sys.maxsize < 2**32:
        yield
        return
    library = ctypes.CDLL(None)
    streams = _streams(library)
    before = [field.value for _, field in streams]
    with open(os.devnull, "wb") as nowhere:
        try:
            for stream, field in streams:
                library.fflush(stream)
                field.value = nowhere.fileno()
            yield
        finally:
            for (stream, field), descriptor in zip(streams, before, strict=True):
                library.fflush(stream)
                field.value = descriptor


_SILENCE = Shared(_silence)
