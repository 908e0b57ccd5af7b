"""Whether an extensive form would fit in this machine's memory."""

from __future__ import annotations

from ..common.diagnostics import TssError, error
from ..common.machine import memory as available
from ..ir.problem import Problem
from ..ir.template import Template

_BYTES, _BYTES_INTEGER = 300, 700
"""Peak memory for each column, row and nonzero of an extensive form, building and solving included."""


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
