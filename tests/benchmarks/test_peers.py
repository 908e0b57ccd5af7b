import math

import pytest

from benchmarks.harness import Run
from benchmarks.peers.catalogue import expand, known_optimum
from benchmarks.peers.judge import judge
from benchmarks.peers.records import Record, Store
from benchmarks.peers.report import table

UNKNOWN = (-math.inf, math.inf)


def optimal(value, seconds=1.0, sense="minimize"):
    return Run("optimal", seconds, value, value, sense=sense)


def judged(optimum=UNKNOWN, **runs):
    return judge("case", {name: Record("case", name, run, 60, 60) for name, run in runs.items()}, optimum)


def verdicts(row):
    return {name: verdict for name, (verdict, _) in row.faults.items()}


@pytest.mark.parametrize(("sign", "sense"), [(1, "minimize"), (-1, "maximize")])
@pytest.mark.parametrize("claimed", [90, 110])
def test_a_wrong_optimum_is_not_a_solve(sign, sense, claimed):
    right, wrong = optimal(sign * 100, 5, sense), optimal(sign * claimed, 1, sense)
    row = judged(tsslang=right, scip=right, lshaped=wrong)
    assert verdicts(row) == {"lshaped": "wrong"}
    assert row.best_peer == 5


def test_tsslang_is_checked_too():
    runs = {"tsslang": optimal(110), "highs": optimal(100)}
    assert verdicts(judged((100, 100), **runs)) == {"tsslang": "wrong"}
    assert verdicts(judged(**runs)) == {"tsslang": "disputed", "highs": "disputed"}


def test_a_checked_solution_disproves_infeasibility():
    assert verdicts(judged(tsslang=Run("limit", 60, 100), scip=Run("infeasible", 1))) == {"scip": "wrong"}


def test_answers_within_the_gap_agree():
    assert not judged((100, 100), tsslang=optimal(100), highs=optimal(100.005)).faults


def test_the_mean_counts_time_outs_and_leaves_out_easy_instances():
    rows = [
        judged(tsslang=optimal(1, 2), highs=Run("limit", 63)),
        judged(tsslang=Run("limit", 60), highs=optimal(1, 18)),
        judged(tsslang=optimal(1, 1), highs=optimal(1, 9)),
        judged(tsslang=optimal(1, 1), highs=Run("refused", 0)),
    ]
    text = table(rows, 60)
    assert f"geometric mean speed-up is {math.sqrt(60 / 2 * 18 / 60):.3g} " in text
    assert "**over 3.33 times slower**" in text


def test_runs_resume_for_the_same_machine_and_limit(tmp_path):
    path = tmp_path / "runs.jsonl"
    record = Store(path, "here", 60, "first").add("case", "scip", Run("limit", 5), 5)
    assert Store(path, "here", 60, "second").of("case") == {"scip": record}
    assert not Store(path, "there", 60, "second").of("case")
    assert not Store(path, "here", 90, "second").of("case")
    assert record.settles(5)
    assert not record.settles(60)


def test_a_folder_is_read_with_its_manifest(tmp_path):
    for name in ("listed", "endless"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "a.sto").touch()
    (tmp_path / "manifest.csv").write_text('name,scenarios,optimum\nlisted,3,"[1, 2]"\nendless,1e70,5\n')
    endless, listed = expand([str(tmp_path)])
    assert endless.endswith("endless:n=1000")
    assert (known_optimum(endless), known_optimum(listed)) == (UNKNOWN, (1, 2))
