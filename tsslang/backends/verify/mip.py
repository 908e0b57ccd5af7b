"""Test a solver's bound on a mixed-integer program, which no duals can certify."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...control.monitor import Monitor
from ...ir.program import Program
from ...ir.tolerances import FEASIBILITY
from ..solvers import Answer, Goal, Solver, State


def tested(program: Program, answer: Answer, solver: Solver, monitor: Monitor, seconds: float) -> Answer:
    """The answer of a search that took so many seconds; with only the relaxation's bound, if it fails a test.

    The tests are two continuous programs, whose own bounds are certified. With the integers fixed, the
    optimum must not beat the claim. And that and the root relaxation must be right at the first try: a
    cost that the solver overlooks there, it has overlooked in its search too. Each gets a twentieth of the
    search's time, and counts as passed if it needs more.
    """
    if answer.point is None or answer.bound == -math.inf or program.curves or not program.integer.any():
        return answer
    whole, allowed = np.flatnonzero(program.integer), 0.2 + seconds / 20
    fixed = solver.solve(program.fixed(whole, np.round(answer.point[whole])), Goal(monitor.within(allowed)))
    root = solver.solve(program.relaxed(), Goal(monitor.within(allowed), values=False), "lean")
    beaten = fixed.objective < answer.bound - FEASIBILITY * max(1.0, abs(answer.bound))
    if not (beaten or fixed.corrected or root.corrected or root.state is State.FAILED):
        return answer
    return replace(
        min(answer, fixed, key=lambda found: found.objective),
        state=answer.state,
        bound=root.bound,
        corrected=True,
    )
