import csv
from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "cases"
FARMER, NEWS = CASES / "farmer.tss", CASES / "newsvendor_risk.tss"


def test_the_farmer_has_the_published_vss_and_evpi(command):
    run = command("analyze", FARMER, "--json")
    found = [run.json[name] for name in ("objective", "vss", "evpi")]
    assert run.code == 0 and found == pytest.approx([-108390, 1150, 7015.56], abs=0.01)
    assert run.json["mean_value"]["promised"] == pytest.approx(-118600)
    assert run.json["risk_neutral"] is run.json["sampling_error"] is None


def test_an_infeasible_mean_value_plan_is_reported_with_its_scenarios(command):
    run = command("analyze", CASES / "induced_limits.tss")
    assert run.code == 0 and "`dry`, `fire`" in run.out
    answer = command("analyze", CASES / "induced_limits.tss", "--json").json
    assert answer["vss"] is None and answer["mean_value"]["infeasibility"] == pytest.approx(0.3)


def test_a_plan_that_fails_somewhere_is_still_scored(command):
    Path("m.tss").write_text("""
        scenarios {"a": 0.2, "b": 0.6, "c": 0.2} random d = [1, 3, 9]
        stage 1 { var x >= 0 } stage 2 { var y >= d, <= 9 constraint c: y <= x } minimize x + expect(y)""")
    Path("plan.json").write_text('{"x": 4}')
    run = command(
        "evaluate", "m.tss", "--plan", "plan.json", "--json", "--output", "out", "--report", "r.html"
    )
    assert (run.code, run.json["objective"], run.json["infeasible_scenarios"]) == (0, None, ["c"])
    assert (run.json["infeasibility"], run.json["outcome"]["mean"]) == pytest.approx((0.2, 4 + 0.25 + 2.25))


@pytest.mark.parametrize(
    ("model", "plan", "said"),
    [
        (NEWS, '{"order": 2.5}', ["fractional", "`order` is 2.5"]),
        (NEWS, '{"order": 201}', ["bound on `order`"]),
        (NEWS, '{"order": NaN}', ["not a finite number"]),
        (NEWS, '{"order": 1,}', ["plan:1:"]),
        (
            FARMER,
            "plant[wheat],1\nplant[korn],2",
            ["no variable `plant[korn]`", "no value for `plant[corn]`"],
        ),
        (FARMER, '{"plant": {"wheat": 300, "corn": 300, "beets": 0}}', ["constraint `land`", "farmer.tss:"]),
    ],
)
def test_a_bad_plan_is_refused_by_name(command, model, plan, said):
    Path("plan").write_text(plan)
    run = command("evaluate", model, "--plan", "plan")
    assert run.code == 2 and all(part in run.err for part in said), run.err


def test_a_sweep_over_a_risk_weight_is_the_frontier(command):
    run = command("solve", NEWS, "--sweep", "aversion=0,0.6,1", "--json", "--output", "out")
    rows = run.json["sweep"]
    for row in rows:
        alone = command("solve", NEWS, "--set", f"aversion={row['value']}", "--json").json
        assert row["first_stage"] == alone["first_stage"]
        assert row["objective"] == pytest.approx(
            (1 - row["value"]) * row["mean"] + row["value"] * row["cvar"]
        )
    assert rows[0]["mean"] > rows[2]["mean"] and rows[0]["cvar"] < rows[2]["cvar"]
    saved = csv.DictReader(Path("out/sweep.csv").read_text().splitlines())
    assert [float(row["order"]) for row in saved] == [row["first_stage"]["order"] for row in rows]


def test_a_sweep_goes_on_past_an_infeasible_value_but_stops_for_a_bad_one(command):
    run = command("analyze", CASES / "portfolio_limit.tss", "--sweep", "tail_limit=-1,0.03", "--json")
    assert (run.code, [row["status"] for row in run.json["sweep"]]) == (0, ["infeasible", "optimal"])
    assert command("solve", NEWS, "--sweep", "level=0.5,95").code == 2
