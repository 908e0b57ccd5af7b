"""Every model with a known optimum, under each method and solver."""

import csv
from pathlib import Path

import pytest

import tsslang
from tests.backends.solving import assert_own_work, noted

CASES = Path(__file__).parents[1] / "cases"
ROWS = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))
WAYS = [("extensive", False), ("extensive", True), ("benders", False), ("dual", False)]
CONTINUOUS_LINKS = {"trap_integer_recourse.tss", "trap_continuous_link.tss", "small_quadratic_facility.tss"}
"""Integer recourse sees a continuous variable there, so Benders only bounds."""


@pytest.mark.parametrize("solver", ["highs", "scip", "cvxpy"])
@pytest.mark.parametrize(("method", "no_cuts"), WAYS)
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['model']} {row['set']}".strip())
def test_known_optimum(row, method, no_cuts, solver):
    options = {"method": method, "solver": solver, "no_cuts": no_cuts, "gap": 1e-6}
    options["set"] = dict(pair.split("=") for pair in row["set"].split())
    if row["model"] == "nonconvex_pricing.tss" and (solver != "scip" or method == "benders"):
        with pytest.raises(tsslang.TssError, match=r"nonconvex_pricing.tss:\d+:\d+: .*needs a convex model"):
            tsslang.solve(CASES / row["model"], **options)
        return
    result = tsslang.solve(CASES / row["model"], **options)
    assert result.status == row["status"]
    if row["objective"]:
        expected = pytest.approx(float(row["objective"]), rel=1e-5, abs=1e-5)
        assert result.objective == expected
        assert result.bound == expected
        if method == "benders" and row["model"] in CONTINUOUS_LINKS:
            assert result.proved_by == "extensive" and not noted(result, "fail")
        else:
            assert_own_work(result, method)
