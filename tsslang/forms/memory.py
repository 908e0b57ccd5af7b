"""Whether an extensive form would fit in this machine's memory."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from pathlib import Path

from ..common.diagnostics import TssError, error
from ..ir.problem import Problem
from ..ir.template import Template

_BYTES, _BYTES_INTEGER = 300, 700
"""Peak memory for each column, row and nonzero of an extensive form, building and solving included."""


def available() -> float:
    """The bytes that this process may use, by the machine, its container and its own limit."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def estimate(template: Template) -> float:
    return template.size * (_BYTES_INTEGER if template.integer or template.curved else _BYTES)


def extensive_fits(template: Template) -> bool:
    return estimate(template) <= 0.8 * available()


def too_large(problem: Problem, template: Template) -> TssError:
    return error(
        f"the extensive form would need about {estimate(template) / 1e9:,.1f} GB of memory, "
        f"and there are {available() / 1e9:,.1f} GB",
        problem.scenarios.span,
        "use --method auto to decompose it, or fewer --scenarios",
    )
