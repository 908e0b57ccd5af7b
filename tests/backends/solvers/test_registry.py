"""Solvers say what they can do, are chosen by that, and can be added by other packages."""

import json
import sys
from pathlib import Path

import pytest

import tsslang
from tests.backends.solvers.programs import goal, knapsack, random_program
from tsslang import TssError
from tsslang.backends.solvers import Solver, State, cvxpy_named, free_solver
from tsslang.backends.solvers.registry import backend
from tsslang.cli import main

ROOT = Path(__file__).parents[3]
PLUGIN = """
import numpy as np
from tsslang.backends.solvers import Answer, Backend, Held, State

class Toy(Held):
    def solve(self, goal):
        return Answer(State.OPTIMAL, 42.0, 42.0, np.zeros(len(self.program)))

BACKEND = Backend("toy", "toy_solver:Toy")
"""


def test_auto_picks_the_first_free_solver_that_is_able():
    assert free_solver() == free_solver(nonconvex=False) == free_solver(basis=True) == "highs"
    assert free_solver(nonconvex=True) == free_solver(integer_cones=True) == "scip"
    assert free_solver(interior_point=True) == "cvxpy"


def test_turning_presolve_off_keeps_the_users_options():
    solver = Solver("highs", {"random_seed": 1}).without_presolve()
    assert solver.options == {"random_seed": 1, "presolve": "off"}


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    (tmp_path / "toy_solver.py").write_text(PLUGIN)
    (folder := tmp_path / "toy-1.dist-info").mkdir()
    (folder / "METADATA").write_text("Name: toy\nVersion: 1\n")
    (folder / "entry_points.txt").write_text(
        "[tsslang.solvers]\ntoy = toy_solver:BACKEND\nbroken = nowhere:X\nmine = my_package:BACKEND\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield
    backend.cache_clear()


def test_another_package_adds_a_solver(plugins):
    assert Solver("toy").solve(random_program(0), goal()).objective == 42
    with pytest.raises(TssError, match="broken cannot be loaded from nowhere:X"):
        backend("broken")


def test_the_command_lists_what_is_usable_and_what_to_install(plugins, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert main(["solvers", "--json"]) == 0
    listed = {solver["name"]: solver for solver in json.loads(capsys.readouterr().out)["solvers"]}
    assert [listed[name]["usable"] for name in ("scip", "toy", "broken", "gurobi")] == [
        True,
        True,
        False,
        False,
    ]
    assert listed["scip"]["can"]["nonconvex"] and not listed["cvxpy:SCS"]["can"]["integers"]
    assert main(["solvers"]) == 0
    assert "not installed: pip install gurobipy" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("gurobi", "pip install gurobipy"),
        ("gurobbi", "use one of auto, highs, scip, cvxpy, gurobi"),
        ("cvxpy:MOSEKK", "did you mean cvxpy:MOSEK?"),
        ("cvxpy:mosek", "pip install mosek"),
    ],
)
def test_a_solver_that_is_missing_is_a_plain_error(name, said, monkeypatch, capsys):
    for package in ("gurobipy", "mosek"):
        monkeypatch.setitem(sys.modules, package, None)
    assert main(["solve", str(ROOT / "models" / "farmer.tss"), "--solver", name]) == 2
    assert said in " ".join(capsys.readouterr().err.split())


def test_a_solver_without_integers_refuses_them():
    with pytest.raises(TssError, match="cvxpy:SCS does not take integer variables"):
        Solver("cvxpy:SCS").open(knapsack())


@pytest.mark.parametrize(("accuracy", "again"), [(1e-9, False), (1e-2, True)])
def test_a_rough_answer_through_cvxpy_is_not_believed(accuracy, again, monkeypatch):
    problem, calls, by_highs = knapsack().relaxed(), [], cvxpy_named.NamedCvxpy._by_highs
    monkeypatch.setattr(
        cvxpy_named.NamedCvxpy, "_by_highs", lambda *given: calls.append(1) or by_highs(*given)
    )
    answer = Solver("cvxpy:SCS", {"eps_abs": accuracy, "eps_rel": accuracy}).solve(problem, goal())
    assert answer.bound == pytest.approx(Solver("highs").solve(problem, goal()).objective, rel=1e-7)
    assert bool(calls) == again


def test_a_search_through_cvxpy_with_the_users_options_proves_no_bound():
    answer = Solver("cvxpy:HIGHS", {"mip_rel_gap": 0.5}).solve(knapsack(shape=(3, 20)), goal())
    assert (answer.state, answer.bound) == (State.OPTIMAL, -float("inf"))


def test_the_manuals_example_solves_the_farmer_by_benders(plugins, tmp_path):
    manual = (ROOT / "docs" / "solvers.md").read_text(encoding="utf-8")
    (tmp_path / "my_package.py").write_text(manual.split("```python\n")[1].split("```")[0])
    result = tsslang.solve(ROOT / "models" / "farmer.tss", solver="mine", method="benders")
    assert (result.status, result.solver, result.objective) == ("optimal", "mine", pytest.approx(-108390))
