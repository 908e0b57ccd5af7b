"""Every model with a known optimum on the solvers that a user brings, by every method."""

import subprocess
import sys

import pytest

import tsslang
from tests.backends.solvers.programs import installed
from tests.backends.test_cases import CASES, ROWS
from tests.backends.test_cases import test_known_optimum as check_case

NONCONVEX = "nonconvex_pricing.tss"


@pytest.mark.parametrize("solver", ["gurobi", "cplex", "xpress"])
@pytest.mark.parametrize("method", ["extensive", "benders", "dual"])
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['model']} {row['set']}".strip())
def test_a_commercial_solver(row, method, solver):
    if installed(solver).can.nonconvex and row["model"] == NONCONVEX and method != "benders":
        result = tsslang.solve(CASES / NONCONVEX, method=method, solver=solver, gap=1e-6)
        assert (result.status, result.proved_by) == ("optimal", method)
        assert result.objective == pytest.approx(float(row["objective"]), rel=1e-5)
    else:
        check_case(row, method, False, solver)


@pytest.mark.parametrize("model", ["farmer.tss", "depot_norms.tss", "portfolio_limit.tss"])
@pytest.mark.parametrize("solver", ["cvxpy:CLARABEL", "cvxpy:SCS"])
def test_a_solver_through_cvxpy(model, solver):
    check_case(next(row for row in ROWS if row["model"] == model), "extensive", False, solver)


def test_a_licence_that_is_too_small_is_one_message_and_exit_code_2():
    installed("cplex")
    words = [
        "solve",
        CASES.parents[1] / "models/server_location.tss",
        "--scenarios",
        "200",
        "--method",
        "extensive",
        "--solver",
        "cplex",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "tsslang", *words, "--time-limit", "20"], capture_output=True, text=True
    )
    if done.returncode in (0, 4):
        pytest.skip("this machine has a full licence")
    assert done.returncode == 2 and done.stderr.count("licence is too small") == 1
    assert "Traceback" not in done.stderr and "1016" not in done.stderr + done.stdout
