"""The value of an expression or a measure, for many points at once."""

from functools import reduce

import numpy as np

from .model import Measure, Term, at


def value(expression, point, scenario=0):
    """`point` maps each variable, and each measure at top level, to a number or an array."""
    return sum((at(number, scenario) * _atom(atom, point, scenario) for number, atom in expression), 0.0)


def _atom(atom, point, scenario):
    if atom is None:
        return 1.0
    if not isinstance(atom, Term):
        return point[atom]
    parts = [value(argument, point, scenario) for argument in atom.arguments]
    if atom.kind == "norm" and atom.p < np.inf:
        return sum(np.abs(part) ** atom.p for part in parts) ** (1 / atom.p)
    if atom.kind in ("abs", "norm"):
        return reduce(np.maximum, map(np.abs, parts))
    if atom.kind in ("square", "product"):
        return parts[0] * parts[-1]
    return reduce(np.maximum if atom.kind == "max" else np.minimum, parts)


def risk(measure: Measure, probability, outcomes):
    """The measure of each row of `outcomes`, which has a column for each scenario."""
    p = np.array(probability)
    match measure.kind:
        case "expect":
            return outcomes @ p
        case "cvar":
            return _top(outcomes, p, 1 - measure.size) / (1 - measure.size)
        case "worst":
            return outcomes[:, p > 0].max(axis=1)
        case "distributions":
            return (outcomes @ listed(measure).T).max(axis=1)
        case "total_variation":
            moved = min(measure.size, 1.0)
            return moved * outcomes.max(axis=1) + _top(outcomes, p, 1 - moved)
    return _transport(outcomes, p, distances(measure), measure.size)


def listed(measure):
    weights = np.array(measure.columns, dtype=float)
    return weights / weights.sum(axis=1, keepdims=True)


def distances(measure):
    points = np.array(measure.columns, dtype=float).T
    return np.abs(points[:, None] - points[None, :]).sum(axis=2)


def _top(outcomes, p, mass):
    """The integral of the largest `mass` of each distribution."""
    order = np.argsort(-outcomes, axis=1)
    taken = np.diff(np.minimum(np.cumsum(p[order], axis=1), mass), axis=1, prepend=0.0)
    return (np.take_along_axis(outcomes, order, axis=1) * taken).sum(axis=1)


def _transport(outcomes, p, distance, radius):
    """The least value of the transport problem's dual, whose price is 0 or makes two targets tie."""
    prices = [np.zeros(len(outcomes))]
    for row in distance:
        for far, near in np.argwhere(row[:, None] > row[None, :] + 1e-12):
            prices.append(np.maximum(outcomes[:, far] - outcomes[:, near], 0) / (row[far] - row[near]))
    duals = (
        price * radius + (outcomes[:, None, :] - price[:, None, None] * distance).max(axis=2) @ p
        for price in prices
    )
    return reduce(np.minimum, duals)
