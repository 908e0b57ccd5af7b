"""Roundings of a relaxed plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....ir.arrays import Bools, Floats, Ints, marked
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
