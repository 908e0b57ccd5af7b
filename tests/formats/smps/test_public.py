"""The public instances, where a copy of them lies beside the project."""

import csv
from pathlib import Path

import pytest

from tests.formats.smps.optima import optimum
from tsslang import TssError
from tsslang.formats.smps import read_smps

FOLDER = Path(__file__).parents[4] / "shared" / "smps"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the public SMPS instances are absent")

REFUSED = {
    "pgp2_normal": "`DNODE2` is given a distribution twice",
}
LARGEST_SOLVED = 20_000


def manifest():
    if not FOLDER.is_dir():
        return []
    with open(FOLDER / "manifest.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("row", manifest(), ids=lambda row: row["name"])
def test_an_instance_loads_and_if_it_is_a_small_one_has_its_optimum(row):
    stem = FOLDER / row["name"] / row["name"]
    if row["name"] in REFUSED:
        with pytest.raises(TssError, match=REFUSED[row["name"]]):
            read_smps([stem])
        return
    problem = read_smps([stem], maximize=any("as a maximisation" in cell for cell in row.values()))
    count = len(problem.scenarios) if problem.scenarios.listed else problem.scenarios.count
    if row["scenarios"] == "continuous":
        assert count is None
        return
    assert count == pytest.approx(float(row["scenarios"]), rel=0.05 if "e" in row["scenarios"] else 0)
    size = count * len(problem.second) * (200 if problem.columns.integer.any() else 1)
    if size <= LARGEST_SOLVED and "_qc" not in row["name"]:
        assert optimum(problem) == pytest.approx(float(row["optimum"]), rel=1e-6)
