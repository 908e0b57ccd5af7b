"""Every solver stops when it is told to, keeps the user's limits, and does not take the process with it."""

import os
import subprocess
import sys

import numpy as np
import pytest

import tsslang
from tests.backends.solvers.programs import (
    INF,
    assert_certified,
    goal,
    knapsack,
    random_program,
)
from tsslang.backends.solvers import Answer, Capabilities, Goal, Solver, State, isolated, soplex
from tsslang.backends.solvers.protocol import Held, Setup
from tsslang.backends.solvers.registry import Backend
from tsslang.control.monitor import Monitor


def python(script):
    command = [sys.executable, "-c", f"import sys; sys.path[:] = {sys.path!r}\nif True:{script}"]
    return subprocess.run(command, capture_output=True, text=True, timeout=200)


def test_nonconvex_solves_work_from_any_number_of_threads():
    done = python("""
        import threading
        from tests.backends.solvers.programs import goal, hyperbola
        from tsslang.backends.solvers import Solver

        def solve(root):
            answer = Solver("scip").solve(hyperbola(root**2), goal(gap=1e-6))
            assert abs(answer.objective - 7 - 2 * root) < 1e-3
            print(end=".", flush=True)

        for batch in range(20):
            threads = [threading.Thread(target=solve, args=[root]) for root in range(1, 5)]
            for thread in threads:
                thread.start()
            for thread in threads * (batch < 19):  # the last ones outlive the main thread
                thread.join()
    """)
    assert (done.returncode, done.stdout, done.stderr) == (0, "." * 80, "")


class Stubborn(Held):
    """It reports a solution, and then holds the interpreter's lock for ever, or dies."""

    def solve(self, goal):
        if self.setup.options.get("die"):
            os._exit(1)
        goal.watch(9.0, 8.0, np.array([float(os.getpid())]))
        return Answer(State.OPTIMAL, sum(range(10**15)))


@pytest.fixture
def apart(monkeypatch):
    monkeypatch.setattr(isolated, "LARGE", 0)
    return Backend("stubborn", "tests.backends.solvers.test_stopping:Stubborn", Capabilities(), isolated=True)


def test_a_solver_that_never_listens_is_killed_and_its_best_is_kept(apart):
    monitor = Monitor()
    asked = Goal(monitor, watch=lambda *_: monitor.interrupt())
    answer = apart.open(random_program(0), Setup()).solve(asked)
    assert (answer.state, answer.objective, answer.bound) == (State.STOPPED, 9, 8)
    assert answer.point[0] != os.getpid() and not isolated._Child.idle


def test_a_solver_that_crashes_is_an_error(apart):
    with pytest.raises(tsslang.SolverError, match="ran stubborn died"):
        apart.open(random_program(0), Setup(options={"die": True})).solve(goal())


def test_a_child_gives_duals_and_errors_and_is_used_again(apart):
    problem = random_program(1)
    assert_certified(problem, Solver("scip").solve(problem, goal(duals=True, reduced=True)))
    (child,) = isolated._Child.idle
    with pytest.raises(tsslang.TssError, match="nonsense"):
        Solver("scip", {"nonsense": 1}).solve(problem, goal())
    assert isolated._Child.idle == [child]
    isolated._Child.take().kill()


def packing():
    return knapsack(shape=(150, 300)).relaxed()


def test_soplex_pauses_and_goes_on_to_the_optimum(monkeypatch):
    monkeypatch.setattr(soplex, "_SLICE", 0)
    problem = packing()
    assert_certified(problem, Solver("scip").solve(problem, goal(duals=True, reduced=True), "repeated"))
    looks = iter([False] * 3)
    monitor = Monitor().until(lambda: next(looks, True))
    assert Solver("scip").solve(problem, Goal(monitor), "repeated").state is State.STOPPED


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("scip", "limits/nodes", 1),
        ("scip", "limits/time", 0.05),
        ("highs", "mip_max_nodes", 1),
        ("highs", "time_limit", 0.05),
        ("cvxpy", "mip_max_nodes", 1),
        ("cvxpy", "time_limit", 0.05),
    ],
)
def test_the_users_limit_ends_a_long_search(name, option, value, monkeypatch):
    monkeypatch.setattr(isolated, "_FEW_INTEGERS", INF)
    monitor = Monitor(100)
    answer = Solver(name, {option: value}).solve(
        knapsack(shape=(10, 100)), Goal(monitor, nodes=10**9), "lean"
    )
    assert answer.state is State.STOPPED and monitor.remaining > 0


@pytest.mark.parametrize(("name", "option"), [("scip", "limits/gap"), ("highs", "mip_rel_gap")])
def test_the_users_gap_is_not_overwritten(name, option):
    answer = Solver(name, {option: 0.2}).solve(knapsack(shape=(10, 100)), Goal(Monitor(100)), "lean")
    assert answer.state is State.OPTIMAL and 1e-4 < 1 - answer.objective / answer.bound <= 0.2


def test_the_users_limit_reaches_scips_linear_programs():
    answer = Solver("scip", {"lp/iterlim": 2}).solve(packing(), goal(duals=True))
    assert answer.state is State.STOPPED


@pytest.mark.skipif(os.name != "posix", reason="C's streams are silenced only on Linux and macOS")
def test_only_python_is_heard_while_solvers_are_silenced():
    done = python("""
        import ctypes, pyscipopt
        from contextlib import suppress
        from tsslang.backends.solvers import silenced

        def chatter(word):
            ctypes.CDLL(None).puts(word.encode())
            with suppress(Exception):
                pyscipopt.Model().setParam("limits/gap", -1)

        with silenced({}):
            chatter("unasked")
            print("python", flush=True)
        print("after", file=sys.stderr)
        with silenced({"output_flag": True}):
            chatter("asked")
    """)
    assert done.stdout == "python\nasked\n"
    assert done.stderr.startswith("after\n") and "limits/gap" in done.stderr
