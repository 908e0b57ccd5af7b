"""Solvers say what they can do, and are chosen by that."""

from tsslang.backends.solvers import Solver, free_solver


def test_auto_picks_the_first_free_solver_that_is_able():
    assert free_solver() == free_solver(nonconvex=False) == free_solver(basis=True) == "highs"
    assert free_solver(nonconvex=True) == free_solver(integer_cones=True) == "scip"
    assert free_solver(interior_point=True) == "cvxpy"


def test_turning_presolve_off_keeps_the_users_options():
    solver = Solver("highs", {"random_seed": 1}).without_presolve()
    assert solver.options == {"random_seed": 1, "presolve": "off"}
