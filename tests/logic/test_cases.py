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
WAYS = [
    ("auto", "highs"),
    ("extensive", "scip"),
    ("extensive", "cvxpy"),
    ("benders", "auto"),
    ("dual", "auto"),
]


@pytest.mark.parametrize(("method", "solver"), WAYS)
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['model']} {row['set']}".strip())
def test_known_optimum(row, method, solver):
    settings = dict(pair.split("=") for pair in row["set"].split())
    result = tsslang.solve(row["path"], method=method, solver=solver, set=settings, gap=1e-6, time_limit=60)
    expected = pytest.approx(float(row["objective"]), rel=1e-5, abs=1e-5)
    assert (result.status, result.objective, result.bound) == ("optimal", expected, expected)


@pytest.mark.parametrize("family", [on_a_grid, continuous])
@pytest.mark.parametrize("seed", range(40))
def test_random_models_agree_with_enumeration(family, seed):
    assert disagreement(family, seed, scaled=seed % 2 == 1) is None
