"""Round a relaxed second stage whose curves are squares of integers.

Between two neighbouring integers such a square is its secant, so the best rounding is a small linear search.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...ir.arrays import Floats, join_ints
from ...ir.program import Curves, Program, Rows
from ...ir.template import Template
from ..context import Context
from ..solvers import Goal

_SIZE = 5_000
"""About how many columns, rows and nonzeros are rounded at a time."""


def round_recourse(context: Context, template: Template, plan: Floats, relaxed: Floats) -> Floats | None:
    """A good second stage for the plan, within 1 of the `relaxed` one, if there is one."""
    second, table, ledger = template.second, template.scenarios.table, context.ledger
    if len(second.curves.heads) or not (len(second.curves.whole) and second.curves.whole.all()):
        return None
    step, values = max(1, _SIZE // second.size), []
    for start in range(0, len(table), step):
        own = slice(start, start + step)
        program = _neighbourhood(second.stacked(table[own], plan), relaxed[own].ravel())
        goal = Goal(ledger.monitor, absolute=0.01 * ledger.tolerance, nodes=100)
        if (point := context.solver.solve(program, goal, "repeated").point) is None:
            return None
        values.append(point.reshape(-1, second.width))
    return np.vstack(values)


def _neighbourhood(program: Program, point: Floats) -> Program:
    heads, roots = program.curves.squares.T
    near, floor = join_ints([roots, np.flatnonzero(program.integer)]), np.floor(point + 1e-6)
    lower, upper = np.array(program.lower), np.array(program.upper)
    lower[near], upper[near] = (np.clip(floor + up, lower, upper)[near] for up in (0, 1))
    rows, low = np.arange(len(heads)), floor[roots]
    secants = Rows.of(len(rows), [(rows, heads, 1.0), (rows, roots, -2 * low - 1)], -low * (low + 1), np.inf)
    return replace(program.with_rows(secants), lower=lower, upper=upper, curves=Curves())
