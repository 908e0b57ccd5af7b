"""Big-M rows. A switch that is on by less than a solver's tolerance lets through all that they should stop.

Given bounds on the other columns, such a coefficient shrinks to the most that its row can ever need.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ir.arrays import Bools, Floats, marked, totals
from ..ir.program import Program, Rows
from ..reformulate.ranges import implied_bounds

_BIG, _ROOM = 1e5, 100.0
"""The coefficient of an integer that counts as a big-M, and how far around a point a solution is sought."""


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
    upper = np.where(switched, np.fmin(program.upper, np.ceil(upper)), program.upper)
    return tightened(replace(program, lower=lower, upper=upper))


def tightened(program: Program) -> Program:
    """The same integer solutions, with each one-sided row's largest binary coefficient as small as it can be.

    Take `rest + M z <= b`, where `rest` is at most U. If M < 0 and U + M < b, then M can be b - U. If M > 0
    and U < b, then M and b can both lose b - U (Savelsbergh, 1994).
    """
    rows, matrix = program.rows, program.rows.matrix.copy()
    row, column = np.repeat(np.arange(len(rows)), np.diff(matrix.indptr)), matrix.indices
    sign = np.where(np.isinf(rows.lower), 1.0, -1.0)
    side, values = np.where(sign > 0, rows.upper, -rows.lower), matrix.data * sign[row]
    binary = program.integer & (program.lower == 0) & (program.upper == 1)
    order = np.lexsort((-np.abs(values) * binary[column], row))
    own = order[matrix.indptr[:-1][np.diff(matrix.indptr) > 0]]
    own = own[binary[column[own]] & (np.isinf(rows.lower) != np.isinf(rows.upper))[row[own]]]
    most = values * np.where(
        values > 0, program.upper[column], np.where(values < 0, program.lower[column], 0.0)
    )
    most[own] = 0
    spare, size = side[row[own]] - totals(row, most, len(rows))[row[own]], values[own]
    lowered = (size > 0) & (spare > 0) & (spare < size)
    matrix.data[own] = sign[row[own]] * np.where(
        lowered, size - spare, np.where((size < spare) & (spare < 0), spare, size)
    )
    side[row[own[lowered]]] -= spare[lowered]
    lower, upper = np.where(sign < 0, -side, rows.lower), np.where(sign > 0, side, rows.upper)
    return replace(program, rows=Rows(matrix, lower, upper))
