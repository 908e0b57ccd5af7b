"""SMPS instances written as models."""

import pytest

import tsslang
from tests.formats.smps import samples
from tests.formats.smps.instances import generate
from tests.formats.smps.optima import optimum
from tsslang.formats.convert import convert
from tsslang.formats.smps import read_smps
from tsslang.grammar.formatter import format_text

STALL = """\
scenarios {"LOW": 0.25, "HIGH": 0.75}
random rhs_DEMAND = [10, 30.5]

stage 1 {
  var BUY >= 0, <= 80.5
  constraint ROOM: BUY <= 100
  let first_cost = 1.5 * BUY
}

stage 2 {
  var SELL >= 0
  constraint STOCK: -BUY + SELL <= 0
  constraint DEMAND: SELL <= rhs_DEMAND
  let second_cost = -4 * SELL
}

minimize first_cost + expect(second_cost)
"""


def as_model(problem, folder):
    done = convert(problem, folder / "model.tss", from_smps=True)
    return (folder / "model.tss").read_text(encoding="utf-8"), [path.name for path in done.files[1:]]


def test_a_small_instance_reads_as_algebra(tmp_path):
    assert as_model(samples.read(tmp_path), tmp_path) == (STALL, [])


def test_independent_draws_are_written_with_a_tilde(tmp_path):
    laws = samples.stoch(
        "INDEP NORMAL", " RHS DEMAND 20 9", "INDEP DISCRETE", " SELL COST -8 .5", " SELL COST -4 .5"
    )
    text, _ = as_model(samples.read(tmp_path, sto=laws), tmp_path)
    assert "random rhs_DEMAND ~ normal(20, 3)" in text
    assert "random cost_SELL ~ discrete([-8, -4], [0.5, 0.5])" in text
    assert tsslang.load(tmp_path / "model.tss").problem.scenarios.sampled


def test_a_name_that_must_change_is_kept_in_a_comment(tmp_path):
    texts = {
        extension: text.replace("BUY", "B*Y").replace("ROOM", "set")
        for extension, text in samples.STALL.items()
    }
    text, _ = as_model(samples.read(tmp_path, texts), tmp_path)
    assert "# B*Y\n  var B_Y" in text
    assert "# set\n  constraint _set:" in text


def test_indexed_variables_come_back_with_their_names(tmp_path):
    text = """
    set Arcs = {("a", 1), ("b", 2)}
    stage 1 { var flow[(n, k) in Arcs] integer >= k }
    minimize sum(flow[arc] for arc in Arcs)
    """
    convert(tsslang.load(text=text).problem, tmp_path / "a.smps", from_smps=False)
    as_model(read_smps([tmp_path / "a.smps"]), tmp_path)
    plan = tsslang.solve(tmp_path / "model.tss").first_stage
    assert (plan["flow[a,1]"], plan["flow[b,2]"]) == (1, 2)


@pytest.mark.parametrize("seed", range(200, 220))
def test_large_data_goes_into_tables(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("tsslang.formats.tss.bulk.MOST_WRITTEN_OUT", 0)
    monkeypatch.setattr("tsslang.formats.tss.uncertainty._MOST_INLINE", 0)
    made = generate(seed)
    text, tables = as_model(read_smps([made.write(tmp_path)]), tmp_path)
    assert "model.columns.csv" in tables
    assert format_text(text) == text
    assert optimum(tsslang.load(tmp_path / "model.tss").problem) == pytest.approx(made.optimum(), abs=1e-5)
