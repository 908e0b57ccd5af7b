"""Round the relaxed solutions of curved scenarios.

Next to a relaxed solution a curve is nearly its tangent, and the square of an integer is its secant. So a
good rounding is a small linear search, and often a vertex.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...ir.arrays import Floats, join_ints
from ...ir.evaluate import norms
from ...ir.program import Curves, Program, Rows
from ...ir.template import SecondStage
from ...ir.tolerances import INTEGRALITY, fractional
from ..solvers import Goal, Solver, State

_SIZE = 5_000
"""About how many columns, rows and nonzeros are rounded at a time."""

_NODES, _REACH = 100, 1e3
"""The nodes of one search, and the factor by which a continuous value may move in it."""


def round_recourse(
    second: SecondStage, table: Floats, plan: Floats, relaxed: Floats, solver: Solver, goal: Goal
) -> Floats:
    """A solution within 1 of the `relaxed` one for each scenario, or NaN where none is found."""
    values, step = np.full(relaxed.shape, np.nan), max(1, _SIZE // second.size)
    for start in range(0, len(table), step):
        own = slice(start, start + step)
        program = second.stacked(table[own], plan if plan.ndim == 1 else plan[own])
        if (point := _rounded(program, relaxed[own].ravel(), solver, goal)) is not None:
            values[own] = point.reshape(-1, second.width)
    return values


def _rounded(program: Program, relaxed: Floats, solver: Solver, goal: Goal) -> Floats | None:
    near, columns = _neighbourhood(program, relaxed, goal.absolute), np.flatnonzero(program.integer)
    point = solver.solve(near.relaxed(), goal, "repeated").point
    if point is not None and fractional(point[columns]).any():
        point = solver.solve(near, replace(goal, nodes=_NODES), "repeated").point
    if point is None or (not len(program.curves.heads) and program.curves.whole.all()):
        return point
    fixed = program.fixed(columns, np.round(point[columns]))
    answer = solver.solve(replace(fixed, curves=fixed.curves.without_secants()), goal, "repeated")
    return answer.point if answer.state is State.OPTIMAL else None


def _neighbourhood(program: Program, point: Floats, indifference: float) -> Program:
    """Tangents leave many roundings equally good, so the nearest of them gains up to `indifference`."""
    curves, reach = program.curves, _REACH * (1 + np.abs(point))
    near = join_ints([curves.squares[curves.whole, 1], np.flatnonzero(program.integer)])
    floor, lower, upper = np.floor(point + INTEGRALITY), point - reach, point + reach
    lower[near], upper[near] = floor[near], floor[near] + 1
    lower, upper = (np.clip(side, program.lower, program.upper) for side in (lower, upper))
    pull = program.integer * (1 - 2 * (point - floor)) * indifference / np.sqrt(max(1, program.integer.sum()))
    linear = program.with_rows(_on_cones(curves, point), _on_squares(curves, point, floor))
    return replace(linear, cost=program.cost + pull, lower=lower, upper=upper, curves=Curves())


def _on_cones(curves: Curves, point: Floats) -> Rows:
    cones, entries = np.arange(len(curves.heads)), point[curves.entries]
    if not len(cones):
        return Rows.stack([], 0)
    sizes = norms(entries, np.searchsorted(curves.cone, cones), curves.cone, curves.powers)
    ratios = entries / np.where(sizes > 0, sizes, 1.0)[curves.cone]
    subgradients = np.sign(ratios) * np.abs(ratios) ** (curves.powers[curves.cone] - 1)
    return Rows.of(
        len(cones), [(cones, curves.heads, 1.0), (curves.cone, curves.entries, -subgradients)], 0, np.inf
    )


def _on_squares(curves: Curves, point: Floats, floor: Floats) -> Rows:
    (heads, roots), rows = curves.squares.T, np.arange(len(curves.squares))
    a = np.where(curves.whole, floor[roots], point[roots])
    b = a + curves.whole
    return Rows.of(len(rows), [(rows, heads, 1.0), (rows, roots, -(a + b))], -a * b, np.inf)
