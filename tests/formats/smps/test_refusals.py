"""Each fault is blamed on its file and line."""

from pathlib import Path

import pytest

from tests.formats.smps.fuzz import attempt
from tests.formats.smps.samples import CORE, STOCH, TIME, core_with, read, stoch, write
from tsslang import TssError
from tsslang.formats.smps import read_smps

FAULTS = [
    (
        "cor",
        CORE.replace("SELL      DEMAND", "SELL      DEMNAD"),
        11,
        "unknown row `DEMNAD` (did you mean `DEMAND`?)",
    ),
    ("cor", CORE.replace("BND       BUY", "BND       BY"), 15, "unknown column `BY`"),
    ("cor", CORE.replace("ROOM      1\n", "ROOM      1  7\n"), 8, "stray field `7`"),
    ("cor", CORE.replace("STOCK     -1", "STOCK     -1  7"), 9, "stray field"),
    ("cor", CORE.replace("-4 ", "-4x"), 10, "`-4x` stands where a number should"),
    ("cor", CORE.replace("-4  ", "nan "), 10, "`nan` stands where a number should"),
    ("cor", CORE.replace("100  ", "1,000"), 13, "ambiguous"),
    ("cor", CORE.replace("ENDATA\n", ""), 15, "without ENDATA"),
    ("cor", CORE[: CORE.index("     -1")], 9, "without ENDATA"),
    ("cor", CORE.replace(" L  STOCK", " L  ROOM"), 5, "declared twice"),
    ("cor", CORE.replace(" L  STOCK", " X  STOCK"), 5, "unknown row type"),
    ("cor", CORE.replace("BOUNDS", "BONUDS"), 14, "unknown section `BONUDS`"),
    ("cor", CORE.replace("RHS\n", " SELL DEMAND 2\nRHS\n"), 12, "given twice, as 1 and 2"),
    (
        "cor",
        CORE.replace("RHS\n", " SELL ROOM 2\nRHS\n"),
        12,
        "first-stage row `ROOM` holds the second-stage column",
    ),
    ("cor", core_with("SOS", " S1 SOS"), 16, "SOS section is not supported"),
    ("cor", core_with(" XX BND SELL 1"), 16, "unknown bound type"),
    ("cor", core_with(" LO BND SELL 1e30"), 16, "cannot be inf"),
    ("cor", core_with("QUADOBJ", " BUY SELL 1", " SELL BUY 1"), 18, "one triangle"),
    ("cor", "", 1, "without ENDATA"),
    ("tim", TIME.replace("SELL", "SOLD"), 4, "unknown column `SOLD`"),
    ("tim", "PERIODS EXPLICIT\n A\n B\nCOLUMNS\n BUY A\n SELL C\nENDATA", 6, "unknown period `C`"),
    ("sto", STOCH.replace("RHS       DEMAND    10", "SOLD      DEMAND    10"), 4, "unknown column `SOLD`"),
    ("sto", STOCH.replace("DEMAND    10", "ROOM      10"), 4, "belongs to the first stage"),
    ("sto", STOCH.replace("DEMAND    10", "DEMAND    10  11"), 4, "stray field"),
    ("sto", STOCH.replace("HIGH      ROOT", "HIGH      MID "), 5, "unknown parent scenario `MID`"),
    ("sto", STOCH.replace("LATER", "LATER oops"), 3, "stray field `oops`"),
    ("sto", STOCH.replace("HIGH", "LOW "), 5, "declared twice"),
    ("sto", STOCH.replace("0.75", "0.7 "), 3, "sum to 0.95"),
    ("sto", STOCH.replace("0.25", "-.25"), 3, "negative"),
    ("sto", stoch("CHANCE", " G1 DEMAND 0.9"), 3, "G group row level"),
    ("sto", stoch("CHANCE", " L C DEMAND 0.9"), 3, "type `L` is not supported"),
    ("sto", stoch("CHANCE", " G C DEMAND 90"), 3, "the level is 90, but must be from 0 to 1"),
    ("sto", stoch("CHANCE", " G C DEMAND 0.9", " G C STOCK 0.8"), 4, "has the level 0.9 already"),
    ("sto", stoch("ICC", " L C DEMND 0.1"), 3, "unknown row `DEMND`"),
    ("sto", stoch("INDEP GAMMA", " RHS DEMAND 1 2"), 2, "INDEP GAMMA is not supported"),
    ("sto", stoch("BLOCKS LINTR"), 2, "BLOCKS LINTR is not supported"),
    ("sto", stoch("INDEP NORMAL", " RHS DEMAND 1 -2"), 3, "variance"),
    ("sto", stoch("INDEP NORMAL", " RHS DEMAND 1 2", " RHS DEMAND 3 2"), 4, "a distribution twice"),
    ("sto", stoch("INDEP DISCRETE", " RHS DEMAND 1 LATER 1 5"), 3, "stray field"),
]


@pytest.mark.parametrize(("extension", "text", "line", "words"), FAULTS, ids=[fault[3] for fault in FAULTS])
def test_a_fault_is_placed(tmp_path, extension, text, line, words):
    with pytest.raises(TssError) as caught:
        read(tmp_path, {extension: text})
    (fault,) = caught.value.diagnostics
    assert words in str(fault)
    assert (Path(fault.span.file).name, fault.span.line) == (f"stall.{extension}", line)


def test_a_fault_is_placed_far_into_a_long_file(tmp_path):
    with pytest.raises(TssError) as caught:
        read(tmp_path, cor="* a comment\n" * 20_000 + CORE.replace("RHS\n", " SELL ROOM 2\nRHS\n"))
    span = caught.value.diagnostics[0].span
    assert (span.line, span.text) == (20_012, " SELL ROOM 2")


def test_a_missing_file_is_named(tmp_path):
    write(tmp_path).with_suffix(".tim").unlink()
    with pytest.raises(TssError, match=r"time file is missing.*stall\.tim"):
        read_smps([tmp_path / "stall.cor"])
    with pytest.raises(TssError, match=r"stall\.smps:2:1: cannot read .*gone\.tim"):
        read(tmp_path, smps="stall.cor\ngone.tim\nstall.sto\n")


def test_an_ambiguity_file_is_not_passed_over(tmp_path):
    with pytest.raises(TssError, match=r"stall\.dro.*distributionally robust"):
        read(tmp_path, dro="")


@pytest.mark.parametrize("limit", ["NONZEROS", "SCENARIOS", "CELLS", "FILE_BYTES"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setenv(f"TSSLANG_MAX_{limit}", "1")
    with pytest.raises(TssError, match=f"TSSLANG_MAX_{limit}"):
        read(tmp_path)


def test_damaged_files_raise_only_our_own_error():
    assert set(map(attempt, range(400))) == {"read", "refused"}
