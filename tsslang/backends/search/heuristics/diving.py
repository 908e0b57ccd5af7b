"""Diving: round some of the plan's integers, solve the relaxation again, and repeat until all are whole."""

from __future__ import annotations

import numpy as np

from ....control.monitor import Monitor
from ....ir.arrays import Floats, Ints
from ....ir.program import Program
from ....ir.tolerances import fractional
from ...solvers import Goal, Solver

_SOLVES = 100


def dive(program: Program, integers: Ints, solver: Solver, monitor: Monitor) -> Floats | None:
    """The values nearest below an integer go up, a batch at a time; a switch that is half on is needed.

    A batch that leaves no solution is halved, and a single value that cannot go up goes down.
    """
    session, lower, upper = (
        solver.open(program.relaxed(), "lean"),
        program.lower[integers],
        program.upper[integers],
    )
    point, batch = session.solve(Goal(monitor)).point, 1
    for _ in range(_SOLVES):
        if point is None or not (off := fractional(values := point[integers])).any():
            return point
        chosen = np.argsort(-(values % 1) * off, kind="stable")[: min(batch, 1 + off.sum() // 3)]
        raised = lower.copy()
        raised[chosen] = np.ceil(values[chosen])
        session.set_bounds(integers, raised, upper)
        if (found := session.solve(Goal(monitor)).point) is not None:
            point, lower, batch = found, raised, 2 * len(chosen)
        elif len(chosen) > 1:
            batch = len(chosen) // 2
        else:
            upper[chosen] = np.floor(values[chosen])
            session.set_bounds(integers, lower, upper)
            point = session.solve(Goal(monitor)).point
    return None
