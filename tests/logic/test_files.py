"""Chance constraints and logic in SMPS, MPS and LP files."""

import csv
from pathlib import Path

import pytest

import tsslang
from tests.formats.smps.optima import highs_optimum
from tests.formats.smps.samples import read, stoch
from tests.logic.test_cases import ROWS
from tsslang.formats.convert import convert

SHARED = Path(__file__).parents[3] / "shared" / "smps"
COUPLED = {"gain_at_risk.tss": "quantile", "loss_of_load.tss": "prob", "value_at_risk.tss": "quantile"}
TOWNS = """scenarios {1: 0.5, 2: 0.3, 3: 0.2}
random a = [10, 20, 40] random b = [30, 10, 20]
stage 1 { var x >= 0 var y >= 0 }
minimize x + y
"""


def written(text, path):
    convert(tsslang.load(text).problem, path, from_smps=False)
    return path.with_suffix(".sto").read_text()


@pytest.mark.parametrize("row", [row for row in ROWS if not row["set"]], ids=lambda row: row["model"])
def test_a_written_file_keeps_the_optimum_or_is_refused_by_name(row, tmp_path):
    problem, expected = tsslang.load(row["path"]).problem, pytest.approx(float(row["objective"]), rel=1e-5)
    if row["model"] != "mean_variance.tss":
        convert(problem, tmp_path / "a.mps", from_smps=False)
        assert highs_optimum(tmp_path / "a.mps") == expected
    if word := COUPLED.get(row["model"]):
        with pytest.raises(tsslang.TssError, match=rf"SMPS cannot hold `{word}\("):
            convert(problem, tmp_path / "a.smps", from_smps=False)
    else:
        convert(problem, tmp_path / "a.smps", from_smps=False)
        assert tsslang.solve(tmp_path / "a.smps", gap=1e-6).objective == expected


@pytest.mark.parametrize(
    ("limit", "lines", "optimum"),
    [
        ("prob(x >= a and y >= b) >= 0.8", ["CHANCE", "G c c.row1 0.8", "G c c.row2 0.8"], 50),
        ("2 * prob(x < a or y < b) <= 1", ["CHANCE", "G c c.row1 0.5", "G c c.row2 0.5"], 40),
        ("expect(2 * max(0, a - x)) <= 4", ["ICC", "L c c.row1 2"], 30),
    ],
)
def test_a_limit_becomes_a_group_and_a_model_again(limit, lines, optimum, tmp_path):
    text = written(f"{TOWNS} constraint c: {limit}", tmp_path / "a.smps")
    assert [" ".join(line.split()) for line in text.splitlines()[1 : len(lines) + 1]] == lines
    convert(tsslang.load(tmp_path / "a.smps").problem, tmp_path / "a.tss", from_smps=True)
    for name in ("a.smps", "a.tss"):
        assert tsslang.solve(tmp_path / name).objective == pytest.approx(optimum)


def test_beside_logic_a_limit_is_written_as_rows(tmp_path):
    """The big-M of the lot rests on how much x the limit can use."""
    model = f"{TOWNS} constraint c: prob(x >= a) >= 0.9 constraint lot: x == 0 or x >= 15"
    assert "CHANCE" not in written(model, tmp_path / "a.smps")
    assert tsslang.solve(tmp_path / "a.smps").objective == pytest.approx(40)


def test_a_group_of_several_shortfalls_says_which_it_takes(tmp_path):
    (warning,) = read(tmp_path, sto=stoch("ICC", " L C DEMAND 1", " L C STOCK 1")).warnings
    assert "largest shortfall" in warning.cause


@pytest.mark.skipif(not SHARED.is_dir(), reason="the public SMPS instances are absent")
@pytest.mark.parametrize("solver", ["highs", "scip", "cvxpy"])
@pytest.mark.parametrize("name", ["dakota_cc", "dakota_icc", "hv21_cc", "hv21_icc"])
def test_the_public_instances(name, solver):
    known = {row["name"]: row for row in csv.DictReader((SHARED / "manifest.csv").read_text().splitlines())}
    result = tsslang.solve(SHARED / name / f"{name}.cor", solver=solver, maximize=name.startswith("dakota"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(float(known[name]["optimum"])))
