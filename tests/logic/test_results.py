"""What `solve`, `evaluate`, `analyze` and `show` say of probabilities and logic."""

import json

import pytest
from scipy import stats

import tsslang
from tsslang.cli import main

TEN = """scenarios 1..10
random demand = [10 * k for k in 1..10]
stage 1 { var x >= 0 }
stage 2 { var short >= 0 constraint met: x + short >= demand }
"""
SAMPLED = """set T = 1..6
scenarios sample 60
random d[T] ~ normal(100, 20)
stage 1 { var x[T] >= 0 }
stage 2 { var sold[t in T] >= 0, <= max(0, d[t]) constraint held[t in T]: sold[t] <= x[t] }
minimize sum(x[t] for t in T)
"""


@pytest.mark.parametrize(
    ("limit", "value"), [("prob(x >= demand) >= 0.75", 0.8), ("prob(short > 0) <= 0.25", 0.2)]
)
def test_a_result_has_the_probability_reached_and_the_scenarios_given_up(limit, value, tmp_path):
    result = tsslang.solve(f"{TEN} constraint c: {limit} minimize x + expect(short)", output=tmp_path)
    fields = result.to_dict()["measures"][0]
    assert (fields["kind"], fields["value"], fields["failing"]) == ("prob", pytest.approx(value), [9, 10])
    assert any("gives up 2 scenarios: 9" in note for own in result.sections() for note in own.notes)
    assert limit.rpartition(")")[0] in (tmp_path / "scenarios.csv").read_text()


def test_the_other_measures_are_reported_from_their_definitions():
    lets = "let a = quantile(demand - x, 0.35) let b = variance(demand - x) let c = stdev(2 * demand - x)"
    result = tsslang.solve(f"{TEN} {lets} let p = prob(demand > 75) minimize x")
    assert result.expressions == pytest.approx({"a": 40, "b": 825, "c": 2 * 825**0.5, "p": 0.3})
    assert [own.kind for own in result.measures] == ["quantile", "variance", "stdev"]


def test_a_line_that_is_only_reported_holds_nothing_and_is_unknown_outside():
    lines = "let inside = piecewise(x, [0, 10], [1, 21]) let outside = piecewise(x, [0, 2], [0, 1])"
    result = tsslang.solve(f"stage 1 {{ var x >= 3 {lines} }}\nminimize x")
    assert json.loads(result.to_json())["expressions"] == {"inside": pytest.approx(7), "outside": None}


@pytest.mark.parametrize("condition", ["x >= demand", "short <= 0", "max(0, demand - x) <= 0"])
@pytest.mark.parametrize(("plan", "status"), [(80, "optimal"), (79.99, "infeasible")])
def test_a_plan_is_held_to_its_level(condition, plan, status):
    model = f"{TEN} constraint c: prob({condition}) >= 0.8 minimize x + expect(short)"
    assert tsslang.evaluate(model, {"x": plan}).status == status


@pytest.mark.parametrize(("plan", "status"), [(80, "optimal"), (79, "infeasible")])
def test_a_plan_is_held_to_a_limit_on_a_quantile(plan, status):
    model = f"{TEN} constraint c: quantile(demand - x, 0.8) <= 0 minimize x + quantile(short, 0.9)"
    score = tsslang.evaluate(model, {"x": plan})
    assert (score.status, score.objective) == (status, 90 if status == "optimal" else None)


def test_a_plan_that_breaks_logic_is_refused():
    with pytest.raises(tsslang.TssError, match="`lot`"):
        tsslang.evaluate("stage 1 { var x >= 0 constraint lot: x == 0 or x >= 50 }\nminimize x", {"x": 3})


def test_foresight_keeps_each_measure():
    """With foresight the two largest demands are given up and the rest met exactly: (10 + ... + 80) / 10."""
    analysis = tsslang.analyze(f"{TEN} constraint c: prob(x >= demand) >= 0.8 minimize x")
    assert analysis.to_dict()["wait_and_see"] == pytest.approx(36)
    spread = tsslang.analyze(f"{TEN} minimize x + expect(3 * short) + variance(x - demand)")
    assert spread.to_dict()["wait_and_see"] == pytest.approx(55)


@pytest.mark.parametrize("supply", ["x", "sold"])
def test_analyze_gives_the_true_probability_and_a_level_that_holds(supply):
    model = f"{SAMPLED} constraint served: prob(all({supply}[t] >= d[t] for t in T)) >= 0.7"
    fields = tsslang.analyze(model, replications=2, fresh_scenarios=600, confidence=0.99).to_dict()

    def truth(plan):
        return stats.norm.cdf(list(plan.values()), 100, 20).prod()

    (limit,) = fields["sampling_error"]["limits"]
    assert limit["low"] < truth(tsslang.solve(model).first_stage) < limit["high"] < 0.7
    assert limit["verdict"] == "broken"
    level = limit["suggestion"]["limit"]
    assert truth(tsslang.solve(model.replace(">= 0.7", f">= {level}")).first_stage) > 0.7


def test_analyze_asks_for_more_scenarios_where_no_level_holds():
    model = f"{SAMPLED} constraint served: prob(all(x[t] >= d[t] for t in T)) >= 0.98"
    (limit,) = tsslang.analyze(model, replications=2).to_dict()["sampling_error"]["limits"]
    advice = limit["suggestion"]
    assert advice["value"] is None
    plan = tsslang.solve(model.replace("0.98", str(advice["limit"])), scenarios=advice["scenarios"])
    assert stats.norm.cdf(list(plan.first_stage.values()), 100, 20).prod() > 0.98


def test_show_prints_conditions_and_what_was_derived(tmp_path, capsys):
    limits = "constraint lot: x == 0 or 50 <= x <= 90 constraint c: prob(short > 5) <= 0.2"
    cost = "piecewise(x, [0, 60, 100], [0, 60, 80]) + quantile(short, 0.5)"
    (tmp_path / "m.tss").write_text(f"{TEN} {limits} minimize {cost}")
    assert main(["show", str(tmp_path / "m.tss"), "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert shown["objective"] == [f"minimize {cost}"]
    assert shown["constraints"][1:3] == [
        "lot: x == 0 or (x >= 50 and x <= 90)",
        "c: prob(not short <= 5) <= 0.2",
    ]
    assert any(
        line.startswith("big-M derived") and line.endswith("at most 90") for line in shown["reformulations"]
    )


def test_the_range_of_a_line_gets_no_table_of_duals(tmp_path):
    model = "stage 1 { var x constraint c: x <= 1 }\nminimize piecewise(x / 2, [0, 1], [1, 0])"
    assert tsslang.solve(model, duals=True, output=tmp_path).to_dict()["duals"] == {"c": pytest.approx(-0.5)}
    assert [path.name for path in tmp_path.rglob("*.dual.csv")] == ["c.dual.csv"]
