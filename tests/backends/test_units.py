"""`optimal` is true in any units. The optima come from closed forms, dynamic programming and SciPy."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, sparse

import tsslang
from tests.backends.solving import assert_own_work

FAULTS = Path(__file__).parent / "faults"
WAYS = [
    {},
    {"method": "extensive"},
    {"method": "extensive", "no_cuts": True},
    {"method": "extensive", "solver": "scip"},
    {"method": "extensive", "solver": "cvxpy"},
    {"method": "benders"},
    {"method": "dual"},
]


def draws(model):
    """The sample, as the random parameters' values by scenario."""
    return model.problem.scenarios.table[:, 1:]


def check(model, optimum, way):
    result = tsslang.solve(model, **way)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4, abs=0))
    sign = 1 if result.sense == "minimize" else -1
    assert sign * result.bound <= sign * optimum + 1e-7 * abs(optimum)
    assert result.gap == pytest.approx(abs(1 - result.bound / result.objective), abs=1e-12)
    assert_own_work(result, result.method)


@pytest.mark.parametrize(
    ("way", "unit"), list(zip(WAYS * 2, itertools.cycle([1e-4, 1e-13, 1e5, 1e-4]), strict=False))
)
def test_a_faint_profit_on_a_large_amount_is_seen(way, unit):
    """A newsvendor with a critical ratio of a half, whose best contract is the median demand."""
    model = tsslang.load(FAULTS / "faint_profit.tss", set={"unit": unit})
    demand = draws(model)[:, 0]
    check(model, unit * (np.minimum(demand, np.median(demand)).mean() - np.median(demand) / 2), way)


@pytest.mark.parametrize("way", WAYS[:-1])
def test_a_faint_cost_is_seen(way):
    """A unit of contract serves one unit at 0.2, or two by backup at 0.5 each; the rest is bought."""
    model = tsslang.load(FAULTS / "faint_cost.tss")
    demand, price = draws(model)[:, :2].T

    def cost(contract):
        backup = np.where(2 * (price - 0.5) > price - 0.2, np.clip(2 * (demand - contract), 0, 5e5), 0)
        own = np.minimum(contract - backup / 2, demand - backup)
        return 1e-4 * (0.6 * contract + np.mean(0.2 * own + 0.5 * backup + price * (demand - own - backup)))

    check(model, optimize.minimize_scalar(cost, bounds=(1e6, 3e6), method="bounded").fun, way)


@pytest.mark.parametrize("solver", ["highs", "scip", "cvxpy"])
@pytest.mark.parametrize("factor", ["1e-6", "1e-9", "1e9"])
def test_a_knapsack_of_small_values(solver, factor):
    best = np.zeros(401)
    for j in range(1, 26):
        weight = 20 + (j * j * 37) % 61
        best[weight:] = np.maximum(best[weight:], best[:-weight] + weight + (j * 13) % 7)
    text = (FAULTS / "small_knapsack.tss").read_text().replace("1e-6", factor)
    check(text, float(factor) * best[-1], {"solver": solver})


@pytest.mark.parametrize("way", [{}, {"method": "extensive"}, {"method": "benders"}])
def test_the_tail_of_daily_returns(way):
    model = tsslang.load(FAULTS / "small_cvar.tss", scenarios=1500)
    returns, count = 1e3 * draws(model)[:, :5], 1500
    rows = sparse.hstack([-returns, -np.ones((count, 1)), -sparse.eye(count)])
    cost, bounds = (
        [0] * 5 + [1] + [20 / count] * count,
        [(0, None)] * 5 + [(None, None)] + [(0, None)] * count,
    )
    whole = [[1] * 5 + [0] * (count + 1)]
    check(model, optimize.linprog(cost, rows, np.zeros(count), whole, [1], bounds).fun / 1e3, way)


@pytest.mark.parametrize(("method", "needs"), [("dual", [1, 9]), ("auto", list(range(1, 10)) * 5)])
def test_a_nonconvex_subproblem_that_runs_away_gives_no_bound(method, needs):
    """x + k / x is least at the root of the mean k."""
    text = (
        (FAULTS / "hyperbola.tss")
        .read_text()
        .replace("1..2", f"1..{len(needs)}")
        .replace("[1, 9]", str(needs))
    )
    result, optimum = tsslang.solve(text, method=method), 2 * np.sqrt(np.mean(needs))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))
    assert all(step.bound is None or step.bound <= optimum + 1e-5 for step in result.history)


@pytest.mark.parametrize("row", ["1e-9 * x >= 3e-9", "1e9 * x >= 3e9", "1e-9 * x - 3e-9 >= 0"])
def test_a_row_holds_by_the_size_of_its_own_terms(row):
    text = f"stage 1 {{ var x >= 0\n constraint c: {row} }}\n minimize x"
    assert tsslang.solve(text).objective == pytest.approx(3)
    assert tsslang.evaluate(text, {"x": 3 - 1e-9}).status == "optimal"
    with pytest.raises(tsslang.TssError, match="constraint `c` is off"):
        tsslang.evaluate(text, {"x": 0})


def test_a_plan_with_rounding_error_in_a_small_row_still_loads():
    text = "stage 1 { var x >= 0\n constraint c: 0.1 * x >= 0.1 }\n minimize x"
    assert tsslang.evaluate(text, {"x": 1 - 9e-6}).objective == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("method", ["extensive", "benders", "dual"])
@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    "miss", ["abs(x + y - r)", "(x + y - r)^2", "norm([x + y - r, x - 1])", "3 * (x + y) - 3 * r"]
)
def test_an_optimum_of_zero_is_proven(miss, factor, method):
    text = f"""scenarios 1..3 random r = [1.3, 2.9, 4.1]
        stage 1 {{ var x >= 0, <= 5 }}
        stage 2 {{ var y  constraint met: x + y >= r }}
        minimize {factor} * expect({miss})"""
    result = tsslang.solve(text, method=method)
    assert result.status == "optimal" and result.gap <= 1e-4
    assert [result.objective, result.bound] == pytest.approx([0, 0], abs=1e-7 * factor)


def test_an_absolute_gap_ends_a_run_that_the_relative_one_would_not():
    model = tsslang.load(FAULTS / "faint_profit.tss", scenarios=900)
    rough, fine = (tsslang.solve(model, method="benders", gap=0, absolute_gap=gap) for gap in (30.0, 0.0))
    assert rough.status == fine.status == "optimal"
    assert 1e-3 < rough.bound - rough.objective <= 30
    assert rough.objective <= fine.objective <= rough.bound
    assert json.loads(rough.to_json())["proved_by"] == "benders"
    with pytest.raises(tsslang.TssError, match="absolute gap is -1"):
        tsslang.solve(model, absolute_gap=-1)
