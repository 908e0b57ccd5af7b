"""Roundings of a relaxed plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....ir.arrays import Bools, Floats, Ints, join_floats, join_ints, marked, totals
from ....ir.program import Program
from ....ir.template import Template
from ....ir.tolerances import INTEGRALITY
from ...solvers import Goal, Solver

_WHOLE = 100 * INTEGRALITY
"""A relaxed value this near an integer is taken for it. Interior points are no more exact."""


def simple_roundings(template: Template, relaxed: Floats) -> Iterator[Floats]:
    """To the nearest plan. Integer recourse may need whole links, so then also everything up, and down."""
    if not template.second.integer.any():
        yield relaxed
        return
    up = np.ceil(relaxed - _WHOLE)
    yield from (np.where(template.whole, relaxed, up), relaxed) if template.tightened else (relaxed, up)
    yield np.floor(relaxed + _WHOLE)


def by_locks(template: Template, relaxed: Floats) -> Iterator[Floats]:
    """Each integer in the direction to which fewer rows object: up, for a switch that only opens capacity."""
    first, second, size = template.first.rows, template.second, len(template.first)
    entries, link, table = first.matrix.tocoo(), second.link.variable, template.scenarios.table[:1]
    lower, upper = (side.evaluate(table)[0][link.row] for side in (second.row_lower, second.row_upper))
    column, rising = (
        join_ints([entries.col, link.column]),
        join_floats([entries.data, link.value * table[0, link.draw]]) > 0,
    )
    floored = np.isfinite(join_floats([first.lower[entries.row], lower]))
    capped = np.isfinite(join_floats([first.upper[entries.row], upper]))
    against_up, against_down = (
        totals(column, np.where(rising, a, b), size) for a, b in ((capped, floored), (floored, capped))
    )
    yield np.where(
        ~template.whole,
        relaxed,
        np.where(against_up <= against_down, np.ceil(relaxed - _WHOLE), np.floor(relaxed + _WHOLE)),
    )


ROUNDINGS = (simple_roundings, by_locks)
"""Each takes a template and a relaxed plan, and yields plans. They are tried in this order, and need not be
feasible or exactly whole: `Completion` moves each to the nearest plan that is."""


def best_rounding(
    program: Program, relaxed: Floats, integers: Ints, reach: Floats | Bools, solver: Solver, goal: Goal
) -> Floats | None:
    """The best point of a program whose `integers` are next to their relaxed values, or `reach` beyond.

    This is the search of RENS (Berthold, 2014). Every other column is continuous.
    """
    lower, upper = np.array(program.lower), np.array(program.upper)
    lower[integers] = np.maximum(lower[integers], np.floor(relaxed[integers] + _WHOLE) - reach)
    upper[integers] = np.minimum(upper[integers], np.ceil(relaxed[integers] - _WHOLE) + reach)
    near = replace(program, lower=lower, upper=upper, integer=marked(integers, len(program)))
    return solver.solve(near, goal, "lean").point
