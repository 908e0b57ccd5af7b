"""Big-M rows. A switch that is on by less than a solver's tolerance lets through all that they should stop.

Given bounds on the other columns, a solver's presolve shrinks such coefficients itself.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ir.arrays import Bools, Floats, marked
from ..ir.program import Program, Rows
from ..reformulate.ranges import implied_bounds

_BIG = 1e5
_ROOM = 100.0


def big_rows(program: Program) -> Bools:
    entries = program.rows.matrix.tocoo()
    big = program.integer[entries.col] & (np.abs(entries.data) >= _BIG)
    return marked(entries.row[big].astype(np.int64), len(program.rows))


def near(program: Program, point: Floats) -> Program:
    """A restriction, good for finding solutions: no column is far larger than the point's largest."""
    reach = _ROOM * max(1.0, np.abs(point[_switched(program)]).max(initial=0))
    return _within(program, np.full(len(program), -reach), np.full(len(program), reach))


def no_worse_than(program: Program, objective: float) -> Program:
    """With bounds that hold, with room to spare, in every solution that is at least this good."""
    columns = np.flatnonzero(program.cost)
    ceiling = objective - program.offset + 1e-3 * max(1.0, abs(objective))
    cheap = Rows.of(1, [(0, columns, program.cost[columns])], -np.inf, ceiling)
    plain = replace(program, rows=program.rows.take(np.flatnonzero(~big_rows(program))))
    lower, upper = implied_bounds(plain.with_rows(cheap))
    return _within(program, lower - np.abs(lower) - 1, upper + np.abs(upper) + 1)


def _switched(program: Program) -> Bools:
    held = program.rows.matrix[np.flatnonzero(big_rows(program))].indices.astype(np.int64)
    return np.asarray(marked(held, len(program)) & ~(program.integer & (program.upper - program.lower <= 1)))


def _within(program: Program, lower: Floats, upper: Floats) -> Program:
    switched = _switched(program)
    lower = np.where(switched, np.fmax(program.lower, np.floor(lower)), program.lower)
    return replace(
        program, lower=lower, upper=np.where(switched, np.fmin(program.upper, np.ceil(upper)), program.upper)
    )
