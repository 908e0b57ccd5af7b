"""The level method's step: the nearest point of a linear program whose cost is at most a level."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...control.monitor import Monitor
from ...ir.arrays import Floats, Ints
from ...ir.program import Curves, Program, Rows
from ..solvers import Goal, interior


def project(
    program: Program, units: Floats, columns: Ints, centre: Floats, level: float, monitor: Monitor
) -> Floats | None:
    """Nearest to `centre` in these columns, each measured in its unit. The point is a guide, and no proof."""
    costly, place = np.flatnonzero(program.cost), np.arange(len(columns))
    rows = program.with_rows(
        Rows.of(1, [(0, costly, program.cost[costly])], -np.inf, level - program.offset)
    ).rows
    matrix = rows.matrix @ sparse.diags_array(units)
    largest = abs(matrix).max(axis=1).toarray()
    largest[largest == 0] = 1.0
    rows = Rows(
        sparse.csr_array(sparse.diags_array(1 / largest) @ matrix), rows.lower / largest, rows.upper / largest
    )
    scaled = replace(
        program.without_cost(), lower=program.lower / units, upper=program.upper / units, rows=rows
    )
    scaled, steps = scaled.with_columns(len(columns))
    scaled, squares = scaled.with_columns(len(columns), 1.0, 0.0)
    middle = centre / units[columns]
    scaled = scaled.with_rows(
        Rows.of(len(columns), [(place, columns, 1.0), (place, steps, -1.0)], middle, middle)
    )
    curves = Curves(squares=np.column_stack([squares, steps]), whole=np.zeros(len(columns), dtype=bool))
    point = interior(replace(scaled, curves=curves), Goal(monitor)).point
    return None if point is None else np.clip(point[: len(units)] * units, program.lower, program.upper)
