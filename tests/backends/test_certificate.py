"""A solver's claim is checked: by its duals for a linear program, and by two of those for a search."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from tsslang.backends.solvers import Answer, Goal, Solver, State
from tsslang.backends.solvers.certificate import Certifier
from tsslang.backends.verify.mip import tested as put_to_the_test
from tsslang.control.monitor import Monitor
from tsslang.forms.big_m import tightened
from tsslang.ir.program import Program, Rows


def program(cost, matrix, lower, upper, caps, integer=False):
    size, rows = len(cost), Rows(sparse.csr_array(np.array(matrix, float)), *map(np.array, (lower, upper)))
    return Program(
        np.array(cost, float), 0.0, np.zeros(size), np.array(caps, float), np.full(size, integer), rows
    )


@pytest.mark.parametrize("seed", range(20))
def test_any_duals_give_a_true_bound_and_the_optimal_ones_the_optimum(seed):
    rng = np.random.default_rng(seed)
    matrix, cost = rng.normal(size=(4, 6)), rng.normal(size=6)
    side = matrix @ rng.uniform(0, 2, 6)
    best = optimize.linprog(cost, matrix, side, bounds=(0, 2))
    certifier = Certifier(program(cost, matrix[:2], [-np.inf] * 2, side[:2], [2] * 6))
    certifier.add_rows(Rows(sparse.csr_array(matrix[[0, 2, 3]]), np.full(3, -np.inf), side[[0, 2, 3]]))
    certifier.drop_rows(np.array([2]))
    assert certifier.bound(rng.normal(size=4), best.fun + 1) <= best.fun + 1e-12
    assert certifier.bound(np.array(best.ineqlin.marginals), best.fun + 1) == pytest.approx(best.fun)
    assert certifier.bound(np.array(best.ineqlin.marginals), best.fun) == best.fun


def test_a_column_without_a_bound_needs_an_implied_one():
    certifier = Certifier(program([-1e-8], [[1]], [-np.inf], [1e9], [np.inf]))
    assert certifier.bound(np.zeros(1), 0.0) == -math.inf
    assert certifier.bound(np.zeros(1), 0.0, implied=True) == pytest.approx(-10)


FAINT = program(
    [1, -1 - 2e-8, 1], [[1, -1, 0], [1, 1, 1], [1, 2, -1]], [0, 1, -np.inf], [np.inf] * 2 + [3e9], [1e9] * 3
)
"""Raising the first two columns together gains 2e-8 a unit, which is under the solvers' tolerance."""


@pytest.mark.parametrize("solver", ["highs", "scip", "cvxpy"])
@pytest.mark.parametrize("role", ["whole", "repeated"])
def test_a_gain_under_the_solvers_tolerance_is_found(solver, role):
    answer = Solver(solver).solve(FAINT, Goal(Monitor()), role)
    assert (answer.objective, answer.bound) == pytest.approx((-20, -20), rel=1e-6)


def test_a_search_that_overlooks_a_cost_keeps_only_the_relaxations_bound():
    mixed = replace(FAINT, integer=np.array([False, False, True]))
    claim = Answer(State.OPTIMAL, 0.0, 0.0, np.array([0.5, 0.5, 0]))
    answer = put_to_the_test(mixed, claim, Solver("highs"), Monitor(), 600)
    assert answer.bound == pytest.approx(-20, rel=1e-6)


def test_a_true_claim_of_a_search_stands():
    knapsack = program([-3, -4], [[2, 3]], [-np.inf], [4.0], [1, 1], integer=True)
    claim = Answer(State.OPTIMAL, -4.0, -4.0, np.array([0.0, 1.0]))
    assert put_to_the_test(knapsack, claim, Solver("highs"), Monitor(), 600).bound == -4


@pytest.mark.parametrize("seed", range(10))
def test_a_tightened_big_m_admits_the_same_integer_points_and_fewer_others(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-3, 4, (30, 4)) * [1, 1, 1, 30]
    sides, below = rng.integers(-5, 6, 30) + matrix[:, 3] * rng.integers(0, 2, 30), rng.random(30) < 0.5
    loose = program(
        [0] * 4, matrix, np.where(below, -np.inf, sides), np.where(below, sides, np.inf), [3, 2, 1, 1], True
    )
    tight = tightened(loose)

    def holds(rows, points):
        return (rows.lower <= points @ rows.matrix.T) & (points @ rows.matrix.T <= rows.upper)

    points = np.indices([4, 3, 2, 2]).reshape(4, -1).T
    assert np.array_equal(holds(tight.rows, points), holds(loose.rows, points))
    assert abs(tight.rows.matrix).sum() < abs(loose.rows.matrix).sum()


def test_a_large_dual_elsewhere_hides_no_cost():
    certifier = Certifier(program([1e9, -1e-4], np.eye(2), [0, -np.inf], [np.inf, 1e6], [np.inf] * 2))
    assert certifier.bound(np.array([1e9, 0]), 0.0, implied=True) == pytest.approx(-100)
