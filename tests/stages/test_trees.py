"""The extensive form over nodes, and what the rest of the product makes of a tree."""

import csv
import dataclasses
from pathlib import Path

import numpy as np
import pytest

import tsslang
from tests.stages.paths import Chain
from tsslang.forms.extensive import equivalent
from tsslang.ir.check import violations
from tsslang.ir.evaluate import Evaluation
from tsslang.reformulate import lower

CASES = Path(__file__).parents[1] / "cases" / "stages"
ROWS = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))
INTEGER = ("air_conditioners.tss", "set_ups.tss", "two_seats.tss", "whole_trucks.tss")


def solve_row(row, **options):
    values = dict([row["set"].split("=")]) if row["set"] else {}
    return tsslang.solve(CASES / row["model"], set=values, gap=1e-6, time_limit=60, **options)


def row_name(row):
    return f"{row['model']} {row['set']}"


@pytest.mark.parametrize("solver", ["highs", "scip", "cvxpy"])
@pytest.mark.parametrize("row", ROWS, ids=row_name)
def test_each_case_is_right_on_each_solver(row, solver):
    result = solve_row(row, method="extensive", solver=solver)
    assert result.status == row["status"]
    if row["objective"]:
        assert result.objective == pytest.approx(float(row["objective"]), rel=1e-5)


@pytest.mark.parametrize("seed", range(16))
def test_a_random_tree_agrees_with_a_copy_for_every_path(seed):
    chain = Chain.random(seed, ("expect", "cvar", "worst", "nested"))
    result, expected = tsslang.solve(chain.text, method="extensive", gap=1e-7), chain.optimum()
    assert result.status == ("infeasible" if expected is None else "optimal")
    assert expected is None or result.objective == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_each_node_has_its_columns_once_with_those_of_its_terms():
    text = """scenarios all
    random d[t in 2..4] at t ~ discrete([1, 2, 3], [0.2, 0.3, 0.5])
    stage t in 1..4 { var x[t] var y[t] }
    minimize expect(sum(norm([x[t] - d[t], y[t] - x[t - 1]], 2) for t in 2..4))"""
    template = lower(tsslang.load(text).problem)
    program = equivalent(template).program
    assert len(program.curves.heads) == 3 + 9 + 27
    assert len(program) == 2 + template.second.width // 3 * (3 + 9 + 27)


def test_the_check_refuses_a_decision_that_foresees():
    problem = tsslang.load(CASES / "zero_moves.tss").problem
    blind = dataclasses.replace(
        problem, stages=None, scenarios=dataclasses.replace(problem.scenarios, tree=None)
    )
    seer = tsslang.solve(tsslang.Model(tsslang.load(CASES / "zero_moves.tss").source, blind))
    assert seer.objective < 19.59
    broken = violations(Evaluation(problem, seer.solution.first, seer.solution.second))
    assert "within its node" in str(broken[0])


SPARE = """scenarios all
random d[t in 2..3] at t ~ discrete([1, 5], [{low}, {high}])
stage 1 {{ var start >= 0, <= 1 }}
stage t in 2..3 {{ var make[t] >= 0, <= 9 }}
stage 3 {{ constraint met: start + make[2] + make[3] >= d[2] + d[3] }}
let total = start + 2 * make[2] + 5 * make[3]
minimize {objective}"""


@pytest.mark.parametrize("method", ["extensive", "sddp"])
@pytest.mark.parametrize(
    ("low", "objective", "expected"),
    [(0.5, "nested_cvar(total, 0.6)", 5), (0, "expect(total)", 5), (1e-12, "expect(total)", 5)],
)
def test_a_node_without_weight_still_gets_its_own_best_decision(method, low, objective, expected):
    """After a low demand of 1, a second one of 5 is likely enough to make for it early, and no more."""
    result = tsslang.solve(SPARE.format(low=low, high=1 - low, objective=objective), method=method, gap=1e-7)
    assert result["make"].values[:2] == pytest.approx(np.array([[expected, 0]] * 2), abs=1e-5)


def test_under_a_measure_of_whole_paths_nothing_is_wasted_in_good_ones():
    result = tsslang.solve(SPARE.format(low=0.5, high=0.5, objective="worst(total)"))
    assert result.objective == pytest.approx(19)
    assert result["total"].values[:2, 0] == pytest.approx([11, 11])


def test_a_rare_path_with_a_large_stake_counts():
    text = """scenarios all
    random luck[t in 2..5] at t ~ discrete([0, 1], [0.997, 0.003])
    stage t in 1..5 { var x[t] >= 0, <= 1e6 * (luck[t] if t > 1 else 1) + (1e11 * luck[5] if t == 5 else 0)
      constraint chain[t if t > 1]: x[t] <= 1e5 * x[t - 1] }
    maximize expect(x[5])"""
    for method in ("extensive", "sddp"):
        result = tsslang.solve(text, method=method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(0.003**4 * 1e11, rel=1e-4))


def test_logic_and_probabilities_cannot_foresee():
    """Stock is 0 or 4 to 5. With foresight it would be bought only for the high demand, for half the cost."""
    text = """scenarios all
    random d at 3 ~ discrete([0, 3], [0.5, 0.5])
    random price at 2 ~ discrete([1, 2], [0.5, 0.5])
    stage 2 { var x >= 0, <= 5 constraint lot: x == 0 or x >= 4 }
    constraint service: prob(x >= d) >= 0.75
    minimize expect(price * x)"""
    assert tsslang.solve(text).objective == pytest.approx(0.5 * 4)


def test_results_come_by_stage_and_scenario(tmp_path):
    result = tsslang.solve(CASES / "air_conditioners.tss", output=tmp_path, report=tmp_path / "r.html")
    stock = result["stock"]
    assert (result.to_dict()["stages"], stock.array.shape, stock.stages.tolist()) == (3, (4, 3), [1, 2, 3])
    assert stock[1].tolist() == [result.first_stage["stock[1]"]] * 4
    assert stock.stage(2).values[:, 0].tolist() == stock[2].tolist()
    assert (tmp_path / "tree.csv").read_text().split()[-4:] == ["1,1", "2,1", "3,2", "4,2"]
    assert "regular[1],1,200.0," in (tmp_path / "stages.csv").read_text()
    assert "From stage to stage" in (tmp_path / "r.html").read_text()


def test_analysis_gives_the_published_value_of_foresight():
    """Birge and Louveaux: the utility is -1.514 on the tree, and -3.79 for the policy of the mean."""
    analysis = tsslang.analyze(CASES / "savings.tss")
    best = [55 * 1.25**ups * 1.12 ** (3 - ups) for ups in (0, 1, 1, 1, 2, 2, 2, 3)]
    assert analysis.wait_and_see == pytest.approx(np.mean([max(4 * (80 - w), 80 - w) for w in best]))
    assert 0 < analysis.vss < 3.79 - 1.514
    assert analysis.mean_value.score.first_stage == pytest.approx({"hold[1,stocks]": 55, "hold[1,bonds]": 0})


def test_a_plan_is_scored_on_the_tree_and_fails_by_whole_nodes():
    model = CASES / "early_news.tss"
    assert tsslang.evaluate(model, tsslang.solve(model)).objective == pytest.approx(24.075, rel=1e-4)
    score = tsslang.evaluate(model, {"make1": 0})
    assert (score.status, score.infeasible_scenarios, score.infeasibility) == ("infeasible", [3, 4], 0.5)


def test_an_explanation_names_the_stage_and_the_path():
    causes = [own.cause for own in tsslang.solve(CASES / "early_news.tss", set={"limit": 3}).explanation]
    assert any(cause.startswith("constraint `second` of stage 3, in scenario") for cause in causes)
    assert "late = 9" in causes[-1]


def test_a_tree_that_is_too_large_is_refused_with_its_size(monkeypatch):
    text = """scenarios sample 50
    random d[t in 2..T] at t ~ normal(1, 1)
    stage t in 1..T { var x[t] }
    minimize expect(sum(abs(x[t] - d[t + 1]) for t in 1..T - 1))"""
    with pytest.raises(tsslang.TssError, match=r"4\.88e18 paths.*sddp"):
        tsslang.solve("param T = 12\n" + text, method="extensive")
    with pytest.raises(tsslang.TssError, match="takes two stages"):
        tsslang.solve("param T = 3\n" + text, method="dual", scenarios=2)
    listed = tsslang.solve("param T = 3\n" + text, scenarios=5)
    monkeypatch.setenv("TSSLANG_MAX_PATHS", "1")
    late = tsslang.solve("param T = 3\n" + text, scenarios=5, method="extensive")
    assert (late.scenarios, late.objective) == (25, pytest.approx(listed.objective))
