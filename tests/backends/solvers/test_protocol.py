"""One suite for every solver. Answers are checked by certificates, enumeration or closed forms."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.backends.solvers.programs import INF, assert_certified, goal, program, random_program, rows
from tsslang import TssError
from tsslang.backends.solvers import Goal, Solver, State
from tsslang.control.monitor import Monitor
from tsslang.ir.program import Curves


@pytest.fixture(params=["highs", "scip", "cvxpy"])
def solver(request):
    return Solver(request.param)


@pytest.mark.parametrize("seed", range(3))
def test_a_changed_session_solves_the_changed_program(solver, seed):
    first, second = random_program(seed), random_program(seed + 10)
    session, asked = solver.open(first, "repeated"), goal(duals=True, reduced=True)
    assert_certified(first, session.solve(asked))
    session.add_rows(second.rows)
    session.drop_rows(np.arange(4))
    session.set_costs(np.arange(5), second.cost)
    session.set_bounds(np.arange(5), np.full(5, -1.0), np.full(5, 3.0))
    session.set_sides(np.arange(4), second.rows.lower - 1, second.rows.upper)
    wider = replace(second.rows, lower=second.rows.lower - 1)
    assert_certified(
        replace(second, rows=wider, lower=np.full(5, -1), upper=np.full(5, 3)), session.solve(asked)
    )


@pytest.mark.parametrize("seed", range(3))
def test_integers_match_enumeration(solver, seed):
    problem = random_program(seed, integer=True)
    points = np.array(list(product(range(3), repeat=5)))
    activity = points @ problem.rows.matrix.toarray().T
    feasible = np.all((activity >= problem.rows.lower) & (activity <= problem.rows.upper), axis=1)
    answer = solver.solve(problem, goal())
    assert (answer.objective, answer.bound) == pytest.approx(
        [(points[feasible] @ problem.cost).min() + 7] * 2
    )


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("role", ["whole", "repeated"])
def test_no_optimum(solver, integer, role):
    impossible = program([1, 1], rows([[1, 1]], -INF, -1), integer=integer)
    crossed = program([1, 1], rows([[1, 1]], 0, INF), 2, 1, integer)
    endless = program([-1, 0], rows([[1, -1]], -INF, 1), integer=integer)
    states = [solver.solve(problem, goal(), role).state for problem in (impossible, crossed, endless)]
    assert states == [State.INFEASIBLE, State.INFEASIBLE, State.UNBOUNDED]


@pytest.mark.parametrize(("lower", "state"), [(0, State.OPTIMAL), (1, State.INFEASIBLE)])
def test_a_program_without_columns(solver, lower, state):
    assert solver.solve(program([], rows(np.zeros((1, 0)), lower, 2)), goal()).state is state


@pytest.mark.parametrize("p", [1.3, 2, np.pi])
@pytest.mark.parametrize("role", ["whole", "repeated"])
def test_the_distance_to_a_plane_is_given_by_the_dual_norm(solver, p, role):
    normal = np.array([1.0, -2.0, 3.0])
    cone = Curves(np.array([3]), np.array([p], dtype=float), np.arange(3), np.zeros(3, dtype=int))
    problem = program([0, 0, 0, 1], rows([[*normal, 0]], 5, INF), [-INF, -INF, -INF, 0], curves=cone)
    answer, slope = solver.solve(problem, goal(duals=True), role), 1 / np.linalg.norm(normal, p / (p - 1))
    assert (answer.objective, answer.bound) == pytest.approx([7 + 5 * slope] * 2, rel=1e-6)
    assert answer.duals == pytest.approx([slope], rel=1e-4)


@pytest.mark.parametrize(
    ("integer", "whole", "best"), [(False, False, -(2.3**2)), (True, False, -5.2), (False, True, -5.2)]
)
def test_a_square_and_its_secants(solver, integer, whole, best):
    square = Curves(squares=np.array([[1, 0]]), whole=np.array([whole]))
    problem = program([-4.6, 1], rows([[1, 0]], -INF, INF), [-INF, 0], INF, [integer, False], square)
    answer = solver.solve(problem, goal())
    assert (answer.objective, answer.bound) == pytest.approx([7 + best] * 2, abs=1e-6)


def test_an_interrupted_solve_claims_nothing(solver):
    monitor = Monitor()
    monitor.interrupt()
    answer = solver.solve(random_program(0, integer=True), Goal(monitor))
    assert (answer.state, answer.point, answer.bound) == (State.STOPPED, None, -INF)


def test_an_unknown_option_is_named(solver):
    with pytest.raises(TssError, match="nonsense"):
        replace(solver, options={"nonsense": 1}).solve(random_program(0), goal())


def test_bounds_heard_during_a_search_are_true():
    """After a relaxed solve, HiGHS would report the bounds of a search for a start."""
    generator, heard = np.random.default_rng(3), []
    weights = generator.integers(5, 40, (6, 40))
    problem = program(-generator.integers(5, 40, 40), rows(weights, -INF, weights.sum(axis=1) / 3), 0, 1)
    session = Solver("highs").open(problem)
    session.solve(goal())
    session.set_integer(np.ones(40, dtype=bool))
    session.solve(goal(watch=lambda objective, bound, point: heard.append(bound)))
    best = Solver("scip").solve(replace(problem, integer=np.ones(40, dtype=bool)), goal()).objective
    assert heard and max(heard) <= best + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_a_row_that_becomes_free_no_longer_binds(solver, seed):
    problem, asked = random_program(seed), goal(duals=True, reduced=True)
    session = solver.open(problem, "repeated")
    binding = np.flatnonzero(np.abs(session.solve(asked).duals) > 1e-9)[:1]
    session.set_sides(binding, np.full(len(binding), -INF), np.full(len(binding), INF))
    rest = replace(problem, rows=problem.rows.take(np.setdiff1d(np.arange(4), binding)))
    assert session.solve(asked).objective == pytest.approx(Solver("highs").solve(rest, goal()).objective)
