"""CBC and GLPK find the model's optimum in the files that are written for them."""

import re
import shutil
import subprocess

import pytest

import tsslang

STALL = """
scenarios {"low": 0.25, "high": 0.75}
random demand = [10, 30.5]
random rent = [8, 4]
stage 1 { var buy integer >= 0, <= 80 }
stage 2 {
  var sell >= 0, <= demand
  constraint stock: sell <= buy
  let profit = 4 * sell - 1.5 * buy - rent + 100
}
"""
BEST = max(4 * (0.25 * min(buy, 10) + 0.75 * min(buy, 30.5)) - 1.5 * buy - 5 + 100 for buy in range(81))


def cbc(path):
    subprocess.run(["cbc", path, "solve", "solution", f"{path}.out"], check=True, capture_output=True)
    with open(f"{path}.out") as solution:
        return float(re.match(r"Optimal - objective value (\S+)", solution.read())[1])


def glpsol(path):
    form = "--lp" if path.suffix == ".lp" else "--freemps"
    subprocess.run(["glpsol", form, path, "-o", f"{path}.out"], check=True, capture_output=True)
    with open(f"{path}.out") as solution:
        return float(re.search(r"OPTIMAL\nObjective:.* = (\S+)", solution.read())[1])


@pytest.mark.parametrize("reader", [cbc, glpsol])
@pytest.mark.parametrize(
    ("text", "name", "negate", "expected"),
    [
        (STALL + "maximize expect(profit)", "m.lp", False, BEST),
        (STALL + "maximize expect(profit)", "m.lp", True, -BEST),
        (STALL + "maximize expect(profit)", "m.mps", True, -BEST),
        (STALL + "minimize expect(-profit)", "m.mps", False, -BEST),
        (STALL + "minimize expect(-profit)", "m.mps", True, -BEST),
        ("stage 1 { var x >= 2 }\nminimize x + 5", "m.lp", False, 7),
    ],
    ids=range(6),
)
def test_the_constant_and_the_sense_are_kept(tmp_path, reader, text, name, negate, expected):
    if not shutil.which(reader.__name__):
        pytest.skip(f"{reader.__name__} is not installed; Debian has it in coinor-cbc or glpk-utils")
    assert "OBJSENSE" not in str(tsslang.convert(text, tmp_path / name, negate=negate).warnings)
    assert reader(tmp_path / name) == pytest.approx(expected)


def test_mps_keeps_its_sense_and_names_the_flag(tmp_path):
    (warning,) = tsslang.convert(STALL + "maximize expect(profit)", tmp_path / "m.mps").warnings
    assert "--negate" in warning.hint and "OBJSENSE\n    MAX" in (tmp_path / "m.mps").read_text()
