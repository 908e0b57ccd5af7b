"""The optimum of a random model: +inf if it is infeasible, and -inf if it is unbounded."""

import itertools
import math

import numpy as np

from .model import Measure, at
from .program import Program, Undecided
from .values import risk, value


def optimum(model):
    """Raises Undecided where the answer hangs on a tolerance."""
    return by_enumeration(model) if can_enumerate(model) else by_programs(model)


def can_enumerate(model):
    if not all(variable.integer for variable in model.variables) or not _is_boxed(model):
        return False
    sizes = [_count(model.stage(2), scenario) for scenario in range(len(model.probability))]
    return _count(model.stage(1), 0) * (sum(sizes) if model.monotone else math.prod(sizes)) <= 300_000


def by_enumeration(model):
    strict, lenient = (_enumerate(model, slack) for slack in (1e-9, 1e-4))
    if strict != lenient:
        raise Undecided("the best point is nearly feasible")
    return strict


def by_programs(model):
    """A nonconvex model here is convex once its integer first stage is fixed."""
    if not model.convex:
        return min(Program(model, 0.0, plan).minimum() for plan in _plans(model))
    near = Program(model, 1e4).minimum()
    if _is_boxed(model) or near == math.inf:
        return near
    far = Program(model, 3e4).minimum()
    if far < near - 1.0:
        return -math.inf
    if far < near - 1e-6 * max(1.0, abs(near)):
        raise Undecided("the objective falls too slowly to call it unbounded")
    return near


def _is_boxed(model):
    return all(np.isfinite(v.lower).all() and np.isfinite(v.upper).all() for v in model.variables)


def _range(variable, scenario):
    return range(math.ceil(at(variable.lower, scenario)), math.floor(at(variable.upper, scenario)) + 1)


def _count(variables, scenario):
    return math.prod(len(_range(variable, scenario)) for variable in variables)


def _plans(model):
    for values in itertools.product(*(_range(variable, 0) for variable in model.stage(1))):
        yield dict(zip(model.stage(1), values, strict=True))


def _holds(model, stage, point, scenario, slack):
    holds = np.True_
    for row in model.rows:
        if row.stage == stage:
            body = value(row.body, point, scenario)
            holds = (
                holds & (body >= at(row.lower, scenario) - slack) & (body <= at(row.upper, scenario) + slack)
            )
    return holds


def _enumerate(model, slack):
    plans = (plan for plan in _plans(model) if _holds(model, 1, plan, 0, slack))
    return min((_best_for(model, plan, slack) for plan in plans), default=math.inf)


def _best_for(model, plan, slack):
    """Try every combination of the scenarios' choices, or each one's cheapest if the model is monotone."""
    measures = list(dict.fromkeys(atom for atom in model.atoms() if isinstance(atom, Measure)))
    choices = [_choices(model, plan, measures, s, slack) for s in range(len(model.probability))]
    if not all(map(len, choices)):
        return math.inf
    if model.monotone:
        picks = np.zeros((len(choices), 1), dtype=int)
    else:
        picks = np.indices([len(choice) for choice in choices]).reshape(len(choices), -1)
    outcomes = np.stack([choice[pick] for choice, pick in zip(choices, picks, strict=True)], axis=2)
    point = plan | {m: risk(m, model.probability, outcomes[:, k]) for k, m in enumerate(measures)}
    return float(np.where(_holds(model, 3, point, 0, slack), value(model.objective, point), math.inf).min())


def _choices(model, plan, measures, scenario, slack):
    """The distinct outcomes, in rising order, that a scenario's feasible points give the measures."""
    variables = model.stage(2)
    grid = np.array(list(itertools.product(*(_range(v, scenario) for v in variables))), dtype=float)
    if not len(grid):
        return grid
    point = plan | dict(zip(variables, grid.T, strict=True))
    outcomes = np.column_stack([value(m.outcome, point, scenario) + np.zeros(len(grid)) for m in measures])
    feasible = _holds(model, 2, point, scenario, slack) & np.ones(len(grid), dtype=bool)
    return np.unique(outcomes[feasible], axis=0)
