"""Small programs for the tests of the solvers."""

import numpy as np
import pytest
from scipy import sparse

from tsslang.backends.solvers import Goal, Solver
from tsslang.backends.solvers.registry import backend
from tsslang.control.monitor import Monitor
from tsslang.ir.program import Curves, Program, Rows

INF = np.inf


def installed(name, **options):
    if not backend(name).installed:
        pytest.skip(f"the extra tsslang[{name}] is not installed")
    return Solver(name, options)


def rows(matrix, lower, upper):
    matrix = sparse.csr_array(np.array(matrix, dtype=float))
    sides = (np.broadcast_to(np.array(side, dtype=float), matrix.shape[:1]) for side in (lower, upper))
    return Rows(matrix, *sides)


def program(cost, constraints, lower=0.0, upper=INF, integer=False, curves=None):
    size = len(cost)
    lower, upper = (np.broadcast_to(np.array(side, dtype=float), size) for side in (lower, upper))
    whole = np.broadcast_to(integer, size)
    return Program(np.array(cost, dtype=float), 7.0, lower, upper, whole, constraints, curves or Curves())


def goal(**options):
    return Goal(Monitor(), **options)


def random_program(seed, integer=False):
    generator = np.random.default_rng(seed)
    matrix = generator.integers(-3, 4, (4, 5))
    middle = matrix @ generator.integers(0, 3, 5)
    return program(generator.normal(size=5), rows(matrix, middle - 1.5, middle + 0.5), 0, 2, integer)


def assert_certified(problem, answer):
    """The point is feasible, and the duals prove that nothing is cheaper."""
    activity = problem.rows.matrix @ answer.point
    assert np.all(activity >= problem.rows.lower - 1e-7) and np.all(activity <= problem.rows.upper + 1e-7)
    assert answer.reduced == pytest.approx(problem.cost - problem.rows.matrix.T @ answer.duals, abs=1e-7)
    pairs = (answer.duals, problem.rows), (answer.reduced, problem)
    sides = ((weights, np.where(weights > 0, part.lower, part.upper)) for weights, part in pairs)
    proven = sum(weights @ np.where(np.abs(weights) > 1e-8, side, 0) for weights, side in sides)
    assert problem.cost @ answer.point + problem.offset == pytest.approx(proven + problem.offset)
    assert answer.bound == pytest.approx(proven + problem.offset)


def knapsack(seed=3, shape=(6, 40)):
    """It takes some branching at this shape, and hours at (30, 250)."""
    generator = np.random.default_rng(seed)
    weights = generator.integers(5, 40, shape)
    profits = weights.mean(axis=0) + generator.integers(0, 5, shape[1])
    return program(-profits, rows(weights, 0, weights.sum(axis=1) / 3), 0, 1, True)


def hyperbola(area=4.0):
    """The least x + y with x y >= area, which is twice its root."""
    product = Curves(products=np.array([[2, 0, 1]]))
    return program([1, 1, 0], rows([[0, 0, 1]], area, INF), 0, 100, curves=product)
