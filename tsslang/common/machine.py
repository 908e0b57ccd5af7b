"""The cores and the memory that this process may use, on any system and inside a container."""

from __future__ import annotations

import ctypes
import math
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")

DETACHED: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}
"""Arguments of `Popen` with which Ctrl-C reaches only the parent, on POSIX and on Windows."""


def cores() -> int:
    """By the machine, the process's affinity and its container's quota, which is rounded up."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(count, _quota())))


def memory() -> float:
    """In bytes, by the machine, the container and the process's own limit. Infinite if none is known."""
    limits = [math.inf, _installed_memory()]
    for folder in _control_groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(ValueError, OSError):
                limits.append(int((folder / name).read_text()))
    if sys.platform != "win32":
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


@cache
def _quota() -> float:
    """The processor time that the container may use, in cores."""
    quotas = [math.inf]
    for folder in _control_groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(ValueError, OSError, ZeroDivisionError):
                allowed, period = " ".join((folder / name).read_text() for name in names).split()
                quotas.append(int(allowed) / int(period))
    return min(quota for quota in quotas if quota > 0)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, whose limits all apply.

    Docker shows its group as the root, while SLURM and systemd put a job some levels down.
    """
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, group = (
                    _GROUPS / controller if controllers else _GROUPS,
                    PurePosixPath(path.lstrip("/")),
                )
                yield from (root / folder for folder in (group, *group.parents))


def _installed_memory() -> float:
    if sys.platform == "win32":
        status = (ctypes.c_ulonglong * 8)(64)  # MEMORYSTATUSEX: its size and the load, then the total
        return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else math.inf
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (ValueError, OSError):
        return math.inf
