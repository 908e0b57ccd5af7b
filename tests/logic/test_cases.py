"""The models with known optima, and seeded ones against enumeration."""

import csv
from pathlib import Path

import pytest

import tsslang
from tests.logic.enumerated import continuous, disagreement, on_a_grid

CASES = Path(__file__).parents[1] / "cases"
ROWS = [
    {**row, "path": CASES / folder / row["model"]}
    for folder in ("chance", "logic")
    for row in csv.DictReader((CASES / folder / "expected.csv").read_text().splitlines())
]
WAYS = [(row, "auto", solver) for row in ROWS for solver in ("highs", "scip", "cvxpy")]
WAYS += [(row, "benders", "auto") for row in ROWS if not row["set"]]
WAYS += [(row, "dual", "auto") for row in ROWS if row["model"] in ("tariffs.tss", "gain_at_risk.tss")]


@pytest.mark.parametrize(
    ("row", "method", "solver"),
    WAYS,
    ids=lambda own: own if isinstance(own, str) else own["model"] + own["set"],
)
def test_known_optimum(row, method, solver):
    settings = dict(pair.split("=") for pair in row["set"].split())
    result = tsslang.solve(row["path"], method=method, solver=solver, set=settings, gap=1e-6, time_limit=60)
    expected = pytest.approx(float(row["objective"]), rel=1e-5, abs=1e-5)
    assert (result.status, result.objective, result.bound) == ("optimal", expected, expected)


@pytest.mark.parametrize("family", [on_a_grid, continuous])
@pytest.mark.parametrize("seed", range(30))
def test_random_models_agree_with_enumeration(family, seed):
    assert disagreement(family, seed, scaled=seed % 2 == 1) is None
