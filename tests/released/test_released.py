"""What was written against release 0.1.0, or saved by it, still works. Fields and files may be added."""

import csv
import json
import shutil

import pytest

import tsslang
from tests.released.program import HERE, PARTS, SOLVING, observe

EXPECTED = json.loads((HERE / "expected.json").read_text())
WORDING = {
    "seconds",
    "statistics",
    "notes",
    "structure",
    "reformulations",
    "cause",
    "hint",
    "method",
    "solver",
}
"""Fields that keep their type, but whose content follows the machine, the wording or the choice of method."""


def differences(old, new, path=""):
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{path}/{key} is gone"
            elif key not in WORDING:
                yield from differences(value, new[key], f"{path}/{key}")
            elif type(value) is not type(new[key]):
                yield f"{path}/{key} was {value!r}, and is {new[key]!r}"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{path}/{place}")
    elif new != (pytest.approx(old, rel=1e-6, abs=1e-6) if isinstance(old, float) else old):
        yield f"{path} was {old!r}, and is {new!r}"


@pytest.mark.parametrize("part", PARTS)
def test_the_program_sees_what_it_saw(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert list(differences(EXPECTED[part.__name__], observe(part))) == []


@pytest.mark.parametrize("plan", ["saved", "saved/result.json", "saved/stock.csv"])
def test_a_saved_plan_is_read(plan):
    saved = json.loads((HERE / "saved/result.json").read_text())
    score = tsslang.evaluate(HERE / "stock.tss", HERE / plan, **SOLVING)
    assert (score.objective, score.first_stage) == (pytest.approx(saved["objective"]), saved["first_stage"])


def cells(path):
    rows = csv.DictReader(path.read_text().splitlines())
    return [
        {title: cell if cell[0].isalpha() else float(cell) for title, cell in row.items()} for row in rows
    ]


def test_a_saved_folder_is_resumed_and_written_alike(tmp_path):
    folder = shutil.copytree(HERE / "saved", tmp_path / "out")
    tsslang.solve(HERE / "stock.tss", start=folder, output=folder, **SOLVING)
    for old in (HERE / "saved").iterdir():
        read = cells if old.suffix == ".csv" else lambda path: json.loads(path.read_text())
        assert list(differences(read(old), read(folder / old.name), old.name)) == []
