"""Gurobi, CPLEX and Xpress, with the size-limited licences that come in their packages."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.backends.solvers.programs import goal, installed, knapsack, program, random_program, rows
from tests.backends.solvers.test_stopping import python
from tsslang import TssError
from tsslang.backends.solvers import Goal, Solver, State, seats
from tsslang.control.monitor import Monitor

NAMES = ["gurobi", "cplex", "xpress"]


@pytest.mark.parametrize("name", NAMES)
def test_an_interrupt_ends_a_search_with_its_best_solution(name):
    problem, monitor = knapsack(shape=(30, 250)), Monitor(100)

    def watch(objective, bound, point):
        if point is not None:
            monitor.interrupt()

    answer = installed(name).solve(problem, Goal(monitor, watch=watch))
    assert answer.state is State.STOPPED and answer.bound < answer.objective
    assert np.all(problem.rows.matrix @ answer.point <= problem.rows.upper + 1e-6)
    assert monitor.seconds < 100


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        *zip(NAMES, ["NodeLimit", "mip.limits.nodes", "MAXNODE"], [1] * 3, strict=True),
        *zip(NAMES, ["TimeLimit", "timelimit", "timelimit"], [0.05] * 3, strict=True),
    ],
)
def test_the_users_limit_ends_a_long_search(name, option, value):
    monitor = Monitor(100)
    answer = installed(name, **{option: value}).solve(
        knapsack(shape=(10, 80)), Goal(monitor, nodes=10**9), "repeated"
    )
    assert answer.state is State.STOPPED and monitor.remaining > 0


@pytest.mark.parametrize("name", NAMES)
def test_a_bad_value_is_refused(name):
    with pytest.raises(TssError, match="does not take the option threads=many"):
        installed(name, Threads="many").solve(random_program(0), goal())


@pytest.mark.parametrize("name", NAMES)
def test_a_fault_in_a_listener_reaches_the_caller(name):
    with pytest.raises(ZeroDivisionError):
        installed(name).solve(knapsack(), goal(watch=lambda *_: 1 / 0))


@pytest.mark.parametrize("name", NAMES)
def test_a_licence_that_is_too_small_is_a_plain_error(name):
    wide = program(np.ones(6000), rows(np.ones((1, 6000)), 1, 1))
    try:
        installed(name).solve(wide, goal())
    except TssError as fault:
        assert "licence is too small for a program of 6,000 variables and 1 constraints" in str(fault)
    else:
        pytest.skip("this machine has a full licence")


class Licence:
    """Gurobi's own environments, but no more than `most` at once."""

    def __init__(self, monkeypatch, most):
        gurobipy = pytest.importorskip("gurobipy")
        from tsslang.backends.solvers import gurobi

        self.asked, self.seats, start = 0, seats.Seats(gurobi._environment), gurobipy.Env

        def limited(**options):
            self.asked += 1
            if len(self.seats.open) >= most:
                raise gurobipy.GurobiError(10009, "License expired" if not most else "Too many sessions")
            return start(**options)

        monkeypatch.setattr(gurobipy, "Env", limited)
        monkeypatch.setattr(gurobi, "SEATS", self.seats)


def test_an_expired_licence_is_a_plain_error(monkeypatch):
    Licence(monkeypatch, 0)
    with pytest.raises(TssError, match="Gurobi has no valid licence: License expired"):
        Solver("gurobi").solve(random_program(0), goal())


@pytest.mark.parametrize(("most", "options", "asked"), [(1, {}, 2), (9, {"sessions": 1}, 1)])
def test_many_threads_share_the_sessions_that_are_allowed(monkeypatch, most, options, asked):
    licence, solver = Licence(monkeypatch, most), Solver("gurobi", options)
    problems = [random_program(seed, integer=seed % 2) for seed in range(12)]
    with ThreadPoolExecutor(4) as threads:
        answers = list(threads.map(lambda problem: solver.solve(problem, goal()).objective, problems))
    assert answers == pytest.approx(
        [Solver("highs").solve(problem, goal()).objective for problem in problems]
    )
    assert licence.asked == asked


def test_sessions_are_reused_and_then_given_back(monkeypatch):
    monkeypatch.setattr(seats, "_LINGER", 0.01)
    licence, before = Licence(monkeypatch, 9), set(threading.enumerate())
    sessions = [Solver("gurobi").open(random_program(seed), "repeated") for seed in range(10)]
    assert all(session.solve(goal()).state is State.OPTIMAL for session in sessions)
    assert licence.asked == 1
    (keeper,) = (thread for thread in set(threading.enumerate()) - before if thread.name == "tsslang-seat")
    sessions.clear()
    keeper.join(60)
    assert licence.seats.open == []


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_reaches_python_during_a_search():
    for name in NAMES:
        installed(name)
    done = python(f"""
        import os, signal, threading
        from tests.backends.solvers.programs import Goal, Monitor, Solver, knapsack

        for name in {NAMES}:
            monitor, once = Monitor(60), iter([True])
            signal.signal(signal.SIGINT, lambda *_: monitor.interrupt())
            press = lambda *_: next(once, False) and os.kill(os.getpid(), signal.SIGINT)
            given = knapsack(shape=(30, 250)), Goal(monitor, watch=press)
            thread = threading.Thread(target=Solver(name).solve, args=given)
            thread.start()
            while thread.is_alive():
                thread.join(0.02)
            print(monitor.interrupted)
    """)
    assert (done.stdout, done.stderr) == ("True\n" * 3, "")
