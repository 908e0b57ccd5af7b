"""A global solver's bound, where a factor of a product has no bounds of its own.

Spatial branch and bound needs a box. Without one, a solver may stop far out and call that optimal: for
`min x + y` with `x * y >= 1`, at 500,000. So its answer only serves to find a box that holds every better
solution, in which it is asked again.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...ir.arrays import Floats, Ints
from ...ir.program import Program, Rows
from ...ir.tolerances import FEASIBILITY
from ...reformulate.ranges import implied_bounds
from .protocol import Answer, State

_HUGE = 0.1 / FEASIBILITY
"""A factor of this size has a reciprocal that the solver can hardly tell from 0."""


def has_box(program: Program) -> bool:
    """Whether bounds or rows limit every factor of a product."""
    factors = program.curves.products[:, 1:].ravel()
    return _closes((program.lower, program.upper), factors) or _closes(implied_bounds(program), factors)


def solve_without_box(program: Program, solve: Callable[[Floats, Floats, bool], Answer]) -> Answer:
    """`solve` takes all the bounds, and whether they are a box. Failing one, a huge solution is no bound."""
    factors, answer = program.curves.products[:, 1:].ravel(), solve(program.lower, program.upper, False)
    if answer.point is None:
        return answer
    costly, ceiling = np.flatnonzero(program.cost), answer.objective - program.offset
    no_worse = Rows.of(1, [(0, costly, program.cost[costly])], -np.inf, ceiling + 0.01 * (1 + abs(ceiling)))
    lower, upper = implied_bounds(program.with_rows(no_worse))
    if not _closes((lower, upper), factors):
        return replace(answer, bound=-math.inf) if np.abs(answer.point[factors]).max() >= _HUGE else answer
    boxed = solve(np.fmax(program.lower, lower - 1), np.fmin(program.upper, upper + 1), True)
    if boxed.objective <= answer.objective:
        return boxed
    if boxed.state is State.STOPPED:
        return replace(answer, state=State.STOPPED, bound=min(boxed.bound, answer.objective))
    return replace(answer, bound=-math.inf if boxed.point is None else min(boxed.bound, answer.objective))


def _closes(box: tuple[Floats, Floats], factors: Ints) -> bool:
    return bool(np.isfinite(box[1] - box[0])[factors].all())
