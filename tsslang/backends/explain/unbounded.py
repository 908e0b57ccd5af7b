"""Prove that a model with a solution is unbounded, and name the variables that run away.

Solvers only propose directions. What counts is `recession.gain`, which checks one against the model.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ...common.diagnostics import Diagnostic
from ...forms.ranges import costs
from ...ir.arrays import Floats, join_ints
from ...ir.problem import Kind, Problem, Solution
from .phrases import blocks_of, by_statement, named, within
from .recession import Quadratics, boxed, gain, layer

Solve = Callable[[Problem, float], Solution | None]
"""The best solution that can be found, to within a gap."""

_ROUGH, _FINE = 0.5, 1e-7

_REACH = 1e4
"""How far from a solution the search for a curved path looks."""

_MARGIN = 1e-6
"""Norms grow by this share, so that a solver's direction lies strictly inside its cones."""

_PRUNED = 30


@dataclass(frozen=True, eq=False)
class Runaway:
    """If not `proven`, the variables are those that a wide box stops, and `far` is a solution in it."""

    proven: bool
    explanation: tuple[Diagnostic, ...]
    far: Solution | None = None


@dataclass(frozen=True, eq=False)
class _Move:
    """Scenarios by the Problem's columns, of which only the variables count."""

    values: Floats
    gain: float


def find_runaway(problem: Problem, start: Solution, solve: Solve) -> Runaway:
    """Look for a ray from `start`, and then for a parabola along which squares and products change."""
    quadratics, count = Quadratics(problem), len(problem.scenarios)
    still = np.zeros((count, quadratics.arguments.size))
    straight = layer(problem, quadratics, still, quadratics.times(still, still))
    if ray := _best_move(straight, solve, 1.0, improving=True):
        return _proven(problem, _pruned(straight, ray).values)
    if not np.isin(problem.columns.kind, [Kind.NORM, Kind.SQUARE, Kind.PRODUCT]).any():
        return Runaway(False, ())
    centre, own = _spread(problem, start), join_ints([problem.first, problem.second])
    reach = _REACH * max(1.0, np.abs(centre).max(initial=0))
    far = solve(boxed(problem, own, centre[:, own] - reach, centre[:, own] + reach), _FINE)
    shift = None if far is None else _spread(problem, far) - centre
    if far is None or shift is None or np.abs(shift).max() < reach / 2:
        return Runaway(False, (), far)
    base = quadratics.at(far)
    for pace in _paces(base - quadratics.at(start)):
        values = quadratics.times(base, pace) + quadratics.times(pace, base)
        bend = _best_move(layer(problem, quadratics, still, quadratics.times(pace, pace)), solve, _REACH)
        if bend and bend.gain >= 0:
            line = _best_move(layer(problem, quadratics, pace, values), solve, reach * reach)
            if line and (bend.gain > 0 or line.gain > 0):
                return _proven(problem, np.where(bend.values != 0, bend.values, line.values))
    cause = "the model may be unbounded: the objective keeps improving as variables grow, but along no ray"
    headline = Diagnostic(cause, problem.objective_span, "give them bounds to get a definite answer")
    return Runaway(False, (headline, *_movers(problem, shift * (np.abs(shift) >= reach / 2), "far")), far)


def _paces(changes: Floats) -> Iterator[Floats]:
    """Guesses at how fast the quadratics' arguments change: the faster ones, and then nearly all."""
    if (largest := np.abs(changes).max(initial=0)) > 0:
        yield from (np.round(changes / largest, 1), np.round(changes / largest, 3), changes / largest)


def _spread(problem: Problem, solution: Solution) -> Floats:
    values = np.zeros((len(problem.scenarios), len(problem.columns)))
    values[:, problem.first], values[:, problem.second] = solution.first, solution.second
    return values


def _checked(layer: Problem, values: Floats) -> _Move | None:
    own, table = join_ints([layer.first, layer.second]), layer.scenarios.table
    values = values.copy()
    bounds = (bound.take(own).evaluate(table) for bound in (layer.columns.lower, layer.columns.upper))
    values[:, own] = np.clip(values[:, own], *bounds)
    gained = gain(layer, values[0, layer.first], values[:, layer.second])
    return None if gained is None else _Move(values, gained)


def _best_move(layer: Problem, solve: Solve, reach: float, improving: bool = False) -> _Move | None:
    own = join_ints([layer.first, layer.second])
    bounded = boxed(layer, own, np.full((1, len(own)), -reach), np.full((1, len(own)), reach))
    gaps = (_ROUGH, _FINE) if improving else (_FINE,)
    for (search, exact), gap in product(_searches(_amplified(bounded)), gaps):
        if (solution := solve(search, gap)) is None:
            continue
        values = _spread(layer, solution)
        guesses = [np.round(values, 2)]
        guesses += [np.round(values, 6), values * (np.abs(values) > 1e-9), values] if exact else []
        for guess in guesses:
            if (move := _checked(layer, guess)) and (move.gain > 0 or not improving):
                return move
    return None


def _amplified(problem: Problem) -> Problem:
    """With an objective in which even the smallest cost is one that a solver sees."""
    sizes = costs(problem)
    unit = max(sizes.min(), sizes.max() / 1e9) if len(sizes) else 1.0
    return replace(problem, objective=problem.objective.scaled(1 / unit))


def _searches(problem: Problem) -> Iterator[tuple[Problem, bool]]:
    """Problems whose solutions may be directions, and whether all their digits can be trusted.

    Those on the edge of a cone cannot: within a solver's tolerance, one may stray far from the cone's rays.
    """
    columns, scenarios = problem.columns, problem.scenarios
    cones = ((columns.kind == Kind.NORM) & (columns.parameter > 1) & (columns.parameter < np.inf))[
        columns.owner
    ]
    inner = replace(
        problem, columns=replace(columns, arguments=columns.arguments.scaled(1 + _MARGIN * cones))
    )
    yield inner, True
    if cones.any():
        yield problem, False
    likely = scenarios.probability > 0
    if scenarios.probability[likely].min() < 1e-3 / len(scenarios):
        even = replace(inner, scenarios=replace(scenarios, probability=likely / likely.sum()))
        nothing = np.zeros((1, len(problem.first)))
        yield boxed(even, problem.first, nothing, nothing), True


def _pruned(layer: Problem, move: _Move) -> _Move:
    """Hold still the statements, and then the first few single variables, that the ray does not need."""
    for single in (False, True):
        moving = np.flatnonzero(move.values.any(axis=0))
        groups = moving if single else blocks_of(layer.columns.names, moving)
        for group in np.unique(groups)[:_PRUNED]:
            values = move.values.copy()
            values[:, moving[groups == group]] = 0
            if (fewer := _checked(layer, values)) and fewer.gain >= move.gain * (1 - 1e-9):
                move = fewer
    return move


def _proven(problem: Problem, direction: Floats) -> Runaway:
    cause = f"the objective can {'fall' if problem.sign > 0 else 'rise'} without end, as variables run away"
    headline = Diagnostic(cause, problem.objective_span, "a bound or a constraint on them is missing")
    return Runaway(True, (headline, *_movers(problem, direction, "without limit")))


def _movers(problem: Problem, direction: Floats, how: str) -> Iterator[Diagnostic]:
    names = problem.columns.names
    for own, late in ((problem.first, False), (problem.second, True)):
        for sign, verb in ((1, "rise"), (-1, "fall")):
            moves = sign * direction[:, own] > 0
            moving = np.flatnonzero(moves.any(axis=0))
            for places in by_statement(names, own[moving]):
                titles, several, span = named(names, own[moving[places]])
                where = within(problem, np.flatnonzero(moves[:, moving[places]].any(axis=1) & late))
                yield Diagnostic(f"{titles} {verb}{'s' * (not several)} {how}{where}", span)
