"""Written files keep the optimum, as tsslang, SCIP and HiGHS read them."""

import csv
from pathlib import Path

import pytest

import tsslang
from tests.formats.smps.instances import generate
from tests.formats.smps.optima import highs_optimum, is_linear, optimum, scip_optimum
from tsslang.formats.convert import convert
from tsslang.formats.smps import read_smps

CASES = Path(__file__).parents[2] / "cases"
with open(CASES / "expected.csv", encoding="utf-8") as file:
    EXPECTED = list(csv.DictReader(file))

NO_FORMAT = {"p=1.5": "1.5-norm", "p=3": "3-norm"}
NOT_SMPS = {
    "portfolio_limit.tss": "cvar(-wealth, 0.9)",
    "w_listed": "worst(loss, Listed)",
    "w_transport": "worst(loss, Moved)",
}


@pytest.mark.parametrize("seed", range(100, 125))
def test_random_instances(tmp_path, seed):
    made = generate(seed)
    problem, expected = read_smps([made.write(tmp_path)]), pytest.approx(made.optimum(), abs=1e-5)
    for name in ("a.smps", "a.mps", "a.lp", "a.tss"):
        convert(problem, tmp_path / name, from_smps=True)
    model = tsslang.load(tmp_path / "a.tss").problem
    convert(model, tmp_path / "b.smps", from_smps=False)
    assert optimum(model) == expected
    for name in ("a.smps", "b.smps"):
        assert optimum(read_smps([tmp_path / name])) == expected
        assert scip_optimum(tmp_path / name) == expected
    assert highs_optimum(tmp_path / "a.mps") == expected
    assert highs_optimum(tmp_path / "a.lp") == expected


def written(case, target, refusals):
    """Whether the case was written; if it was not, it was refused by the right term."""
    values = dict(pair.split("=") for pair in case["set"].split())
    problem = tsslang.load(CASES / case["model"], set=values).problem
    words = next((words for key, words in refusals.items() if key in f"{case['model']} {case['set']}"), None)
    if words is None:
        convert(problem, target, from_smps=False)
        return True
    with pytest.raises(tsslang.TssError, match="cannot hold") as caught:
        convert(problem, target, from_smps=False)
    assert words in str(caught.value)
    assert caught.value.diagnostics[0].span.file.endswith(case["model"])
    assert not list(target.parent.iterdir())
    return False


def answer(case):
    if case["status"] != "optimal":
        return case["status"]
    return pytest.approx(float(case["objective"]), rel=1e-5, abs=1e-5)


def title(case):
    return f"{case['model']} {case['set']}"


@pytest.mark.parametrize("case", EXPECTED, ids=title)
def test_cases_to_smps_and_back(tmp_path, case):
    if not written(case, tmp_path / "a.smps", NO_FORMAT | NOT_SMPS):
        return
    convert(read_smps([tmp_path / "a.smps"]), tmp_path / "b.tss", from_smps=True)
    result = tsslang.solve(tmp_path / "b.tss", gap=1e-6, method="extensive")
    assert (result.objective if result.status == "optimal" else result.status) == answer(case)
    if case["status"] == "optimal" and is_linear(tmp_path / "a.cor"):
        assert scip_optimum(tmp_path / "a.smps") == answer(case)


@pytest.mark.parametrize("case", [case for case in EXPECTED if case["status"] != "unbounded"], ids=title)
@pytest.mark.parametrize("name", ["a.mps", "a.lp"])
def test_cases_as_extensive_forms(tmp_path, case, name):
    if written(case, tmp_path / name, NO_FORMAT):
        assert scip_optimum(tmp_path / name) == answer(case)
