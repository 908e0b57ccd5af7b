"""One suite for every solver. Answers are checked by certificates, enumeration or closed forms."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.backends.solvers.programs import (
    INF,
    assert_certified,
    goal,
    hyperbola,
    installed,
    knapsack,
    program,
    random_program,
    rows,
)
from tsslang import TssError
from tsslang.backends.solvers import Goal, Solver, State
from tsslang.backends.solvers.protocol import Empty, Setup
from tsslang.control.monitor import Monitor
from tsslang.ir.program import Curves


@pytest.fixture(params=["highs", "scip", "cvxpy", "gurobi", "cplex", "xpress", "cvxpy:SCIPY", "cvxpy:SCS"])
def solver(request):
    return installed(request.param)


def needs_integers(solver, integer=True):
    if integer and not solver.can.integers:
        pytest.skip("the solver takes no integers")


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
    needs_integers(solver)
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
    needs_integers(solver, integer)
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
    needs_integers(solver, integer)
    square = Curves(squares=np.array([[1, 0]]), whole=np.array([whole]))
    problem = program([-4.6, 1], rows([[1, 0]], -INF, INF), [-INF, 0], INF, [integer, False], square)
    answer = solver.solve(problem, goal())
    assert (answer.objective, answer.bound) == pytest.approx([7 + best] * 2, abs=1e-6)


def test_an_interrupted_solve_claims_nothing(solver):
    needs_integers(solver)
    monitor = Monitor()
    monitor.interrupt()
    answer = solver.solve(random_program(0, integer=True), Goal(monitor))
    assert (answer.state, answer.point, answer.bound) == (State.STOPPED, None, -INF)


def test_an_unknown_option_is_named(solver):
    if solver.name == "cvxpy:SCIPY":
        pytest.skip("CVXPY does not pass SciPy's options on by name")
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


@pytest.mark.parametrize("seed", range(2))
def test_duals_stay_true_through_any_changes(solver, seed):
    """Rows come, go, and change between equations, ranges, one side and none. One point stays feasible."""
    generator = np.random.default_rng(seed)
    point, asked = generator.uniform(0, 2, 5), goal(duals=True, reduced=True)

    def around(matrix):
        slack = generator.choice([0, 0.5, INF], (2, matrix.shape[0]))
        return matrix @ point - slack[0], matrix @ point + slack[1]

    def some_rows():
        matrix = generator.integers(-3, 4, (2, 5))
        return rows(matrix, *around(matrix))

    mirror = Empty(program(generator.normal(size=5), some_rows(), 0, 2), Setup())
    session = solver.open(mirror.program, "repeated")
    for _ in range(12):
        more, cost, height = some_rows(), generator.normal(size=2), len(mirror.program.rows)
        changed, gone = np.arange(0, height, 2), np.sort(generator.choice(height + 2, 2, replace=False))
        sides = around(mirror.program.rows.matrix[changed])
        for each in (mirror, session):
            each.set_sides(changed, *sides)
            each.add_rows(more)
            each.drop_rows(gone[: 1 + (height > 4)])
            each.set_costs(np.array([1, 3]), cost)
        assert_certified(mirror.program, session.solve(asked))


@pytest.mark.parametrize("precise", [False, True])
@pytest.mark.parametrize("integer", [False, True])
def test_the_nearest_point_beyond_a_plane(solver, integer, precise):
    needs_integers(solver, integer)
    normal = np.array([1.0, -2.0, 3.0])
    cone = Curves(np.array([3]), np.array([2.0]), np.arange(3), np.zeros(3, dtype=int))
    problem = program([0, 0, 0, 1], rows([[*normal, 0]], 6, INF), [-3, -3, -3, -INF], 3, curves=cone)
    answer = replace(solver, precise=precise).solve(
        replace(problem, integer=np.arange(4) < 3 * integer), goal()
    )
    points = np.array(list(product(range(-3, 4), repeat=3)))
    nearest = np.linalg.norm(points[points @ normal >= 6], axis=1).min() if integer else 6 / np.sqrt(14)
    assert (answer.objective, answer.bound) == pytest.approx([7 + nearest] * 2, rel=1e-6)


def test_products_are_solved_globally_or_refused(solver):
    if solver.can.nonconvex:
        answer = solver.solve(hyperbola(9.0), goal(gap=1e-6))
        assert (answer.objective, answer.bound) == pytest.approx([7 + 6] * 2, rel=1e-5)
    else:
        with pytest.raises(TssError, match=r"does not take nonconvex terms.*--solver scip"):
            solver.open(hyperbola())


@pytest.mark.parametrize("name", ["highs", "scip", "gurobi", "cplex", "xpress"])
def test_a_search_takes_a_start_and_reports_true_solutions_and_bounds(name):
    solver, problem, heard = installed(name), knapsack(shape=(4, 24)), []
    best = Solver("scip" if name == "highs" else "highs").solve(problem, goal())
    answer = solver.solve(problem, goal(watch=lambda *news: heard.append(news)))
    assert (answer.objective, answer.bound) == pytest.approx([best.objective] * 2)
    assert max(bound for _, bound, _ in heard) <= best.objective + 1e-6
    costs = [(objective, problem.cost @ point + 7) for objective, _, point in heard if point is not None]
    assert costs and all(said == pytest.approx(true) for said, true in costs)
    started = solver.solve(problem, goal(start=best.point, gap=0.5))
    assert started.objective == pytest.approx(best.objective)
