"""SMPS with more than two periods, in and out."""

from pathlib import Path

import pytest

import tsslang

CASES = Path(__file__).parents[1] / "cases" / "stages"
CORE = """ROWS
 N cost
 G two
 G three
COLUMNS
 x1 cost 3 two 1
 x1 three 1
 x2 cost 1 two 1
 x2 three 1
 x3 cost 4 three 1
RHS
 RHS two 1 three 2
ENDATA
"""
TIME = "PERIODS\n x1 cost P1\n x2 two P2\n x3 three P3\nENDATA\n"


def instance(folder, stoch):
    for suffix, text in (("cor", CORE), ("tim", TIME), ("sto", stoch)):
        (folder / f"m.{suffix}").write_text(text)
    return folder / "m.cor"


def scenarios(second):
    return f"SCENARIOS\n SC a ROOT 0.5 P2\n RHS three 2\n SC b {second}\n RHS three 6\n"


@pytest.mark.parametrize(
    ("stoch", "expected"),
    [
        ("INDEP DISCRETE\n RHS three 2 P3 0.5\n RHS three 6 P3 0.5\n", 6),
        ("INDEP DISCRETE\n RHS three 2 0.5\n RHS three 6 0.5\n", 6),
        ("BLOCKS DISCRETE\n BL b P2 0.5\n RHS three 2\n BL b P2 0.5\n RHS three 6\n", 4),
        (scenarios("a 0.5 P3"), 6),
        (scenarios("a 0.5 P2"), 4),
    ],
)
def test_the_named_period_decides_what_is_foreseen_also_after_conversion(tmp_path, stoch, expected):
    """Period 2 covers the demand of 2 or 6 if it knows it, and else 6."""
    source = instance(tmp_path, stoch + "ENDATA\n")
    tsslang.convert(source, tmp_path / "t.tss")
    tsslang.convert(tmp_path / "t.tss", tmp_path / "u.smps")
    for model in (source, tmp_path / "t.tss", tmp_path / "u.smps"):
        assert tsslang.solve(model).objective == pytest.approx(expected)


@pytest.mark.parametrize(
    ("stoch", "words"),
    [
        (
            "INDEP DISCRETE\n RHS two 2 P3 0.5\n RHS two 6 P3 0.5\nENDATA",
            "known in period `P3`, but needed in `P2`",
        ),
        (scenarios("a 0.5 P3") + " RHS two 3\nENDATA", "branch only in a later period"),
        (scenarios("a 0.5 P9") + "ENDATA", "branches in no period"),
        (scenarios("a 0.2 P2"), "without ENDATA"),
    ],
)
def test_a_period_that_contradicts_the_core_is_refused(tmp_path, stoch, words):
    with pytest.raises(tsslang.TssError, match=words):
        tsslang.load(instance(tmp_path, stoch))


def test_independent_stages_stay_independent(tmp_path):
    text = "scenarios all\nrandom d[t in 2..40] at t ~ discrete([1, 3], [0.5, 0.5])\n"
    text += "stage t in 2..40 { var x[t] >= d[t] }\nminimize expect(sum(x[t] for t in 2..40))"
    tsslang.convert(text, tmp_path / "a.smps")
    tsslang.convert(tmp_path / "a.smps", tmp_path / "b.tss")
    result = tsslang.solve(tmp_path / "b.tss")
    assert (result.status, result.bound) == ("converged", pytest.approx(78))


@pytest.mark.parametrize(
    ("name", "expected"), [("uneven_tree", 9.4), ("zero_moves", 19.59375), ("two_seats", 8)]
)
def test_a_tree_is_written_as_scenarios_and_as_one_program(tmp_path, name, expected):
    import highspy

    tsslang.convert(CASES / f"{name}.tss", tmp_path / "a.smps")
    assert tsslang.solve(tmp_path / "a.smps").objective == pytest.approx(expected)
    tsslang.convert(CASES / f"{name}.tss", tmp_path / "a.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "a.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(expected)
