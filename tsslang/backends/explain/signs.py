"""Cheap signs that a solver may miss that the objective has no bound. Only such models are searched."""

from __future__ import annotations

import numpy as np

from ...forms.extensive import side_by_side
from ...forms.ranges import Ranges, objective_terms
from ...ir.problem import Kind, Problem, Solution
from ...reformulate import lower
from ...reformulate.ranges import implied_bounds

_FAINT = 1e-6
"""A cost times a probability that a solver may overlook."""

_ASTRAY = 1e5, 1e8
"""How many times larger than every side and bound a value must be to suggest that a solver drifted off:
where all coefficients and costs are alike, and at most."""


def has_open_products(problem: Problem) -> bool:
    """Whether a factor of a nonconvex term has no bound. A global solver may then never end, or be wrong."""
    columns = problem.columns
    inner = columns.arguments.variable
    factors = inner.column[np.isin(columns.kind[columns.owner[inner.row]], [Kind.SQUARE, Kind.PRODUCT])]
    if np.isfinite(columns.upper.value[factors] - columns.lower.value[factors]).all():
        return False
    if not (template := lower(problem)).nonconvex:
        return False
    few = template.scenarios.take(np.arange(min(3, len(problem.scenarios))))
    program = side_by_side(template.under(few), few.probability)
    least, most = implied_bounds(program)
    return not np.isfinite(most - least)[program.curves.products[:, 1:]].all()


def has_faint_rays(problem: Problem) -> bool:
    """Whether, in a scenario too unlikely for a solver to see, some variable gains without a bound."""
    scenarios, columns = problem.scenarios, problem.columns
    rare = (scenarios.probability > 0) & (scenarios.probability < min(1e-3 / len(scenarios), 1e3 * _FAINT))
    if not rare.any():
        return False
    terms, table = objective_terms(problem), scenarios.table[rare]
    terms = terms.where(np.isin(terms.column, problem.second))
    ends = np.array([table.min(axis=0), table.max(axis=0)])
    costs = problem.sign * terms.value * ends[:, terms.draw]
    floors, caps = (bound.take(terms.column).evaluate(ends) for bound in (columns.lower, columns.upper))
    gains = (costs < 0) & np.isinf(caps).any(axis=0) | (costs > 0) & np.isinf(floors).any(axis=0)
    return bool(np.any(gains & (np.abs(costs) * scenarios.probability[rare].min() < _FAINT)))


def is_astray(problem: Problem, solution: Solution) -> bool:
    """Whether a solution of a curved model lies absurdly far out."""
    if not np.isin(problem.columns.kind, [Kind.NORM, Kind.SQUARE, Kind.PRODUCT]).any():
        return False
    largest = max(np.abs(values).max(initial=0) for values in (solution.first, solution.second))
    if largest <= _ASTRAY[0]:
        return False
    ranges = Ranges.of(problem)
    spread = max(1.0, ranges.coefficients[1], ranges.costs[1]) / min(
        1.0, ranges.coefficients[0], ranges.costs[0]
    )
    return bool(largest > ranges.sides[1] * min(_ASTRAY[0] * spread, _ASTRAY[1]))
