import csv
import json
import re
from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "cases"
FARMER = CASES / "farmer.tss"


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_json_is_the_only_thing_on_standard_output(launch):
    code, (answer,) = launch(
        "solve", FARMER, "--json", "--solver", "highs", "--solver-option", "output_flag=true"
    ).end()
    assert (code, answer["status"], answer["sense"], answer["scenarios"]) == (0, "optimal", "minimize", 3)
    assert (answer["objective"], answer["bound"]) == pytest.approx((-108390, -108390))
    assert answer["first_stage"] == pytest.approx(
        {"plant[wheat]": 170, "plant[corn]": 80, "plant[beets]": 250}
    )


def test_the_plan_is_printed_by_name_in_plain_lines(command):
    run = command("solve", FARMER)
    assert re.search(r"objective +-108390\n", run.out) and re.search(r"plant\[corn\] +80\n", run.out)
    assert "3 scenarios" in run.err and "\x1b" not in run.out + run.err


@pytest.mark.parametrize(
    ("name", "status"), [("infeasible_scenario", "infeasible"), ("unbounded", "unbounded")]
)
def test_no_optimum_is_exit_code_3_with_nulls(command, name, status):
    run = command("solve", CASES / f"{name}.tss", "--json")
    assert (run.code, run.json["status"], run.json["objective"], run.json["gap"]) == (3, status, None, None)


@pytest.mark.parametrize("model", sorted((CASES / "bad").glob("*.tss")), ids=lambda path: path.stem)
def test_a_bad_model_is_blamed_on_its_line(command, model):
    line, text = re.match(r"# line (\d+): (.*)", model.read_text()).groups()
    run = command("solve", model, "--json")
    assert (run.code, run.out) == (2, "")
    assert f"{model.name}:{line}:" in run.err and text.lower() in run.err.lower()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--method", "simplex"], "extensive"),
        (["--gap", "nan"], "gap"),
        (["--time-limit", "-1"], "time limit"),
        (["--scenarios", "0"], "1 or more"),
        (["--set", "nothing=1"], "nothing"),
        (["--set", "weather"], "NAME=VALUE"),
        (["--solver-option", "a=1"], "--solver"),
        (["--start", "absent.json"], "no such file"),
        (["--output", FARMER], "it is a file"),
        (["--report", FARMER], "the model reads that file"),
        (["--report", "."], "it is a folder"),
        (["--sweep", "a=1", "--sweep", "b=1"], "one parameter"),
    ],
)
def test_a_bad_flag_is_exit_code_2(command, flags, said):
    run = command("solve", FARMER, *flags)
    assert (run.code, run.out) == (2, "") and said in run.err


def test_each_measure_is_reported_with_its_distribution(command):
    """With 65 ordered, the profits are -59, 165, 365 and 365; the worst quarter is storm and 0.15 of rain."""
    Path("plan.csv").write_text("order,65\n")
    mean, tail = command("evaluate", CASES / "newsvendor_risk.tss", "--plan", "plan.csv", "--json").json[
        "measures"
    ]
    assert mean["value"] == pytest.approx(-5.9 + 33 + 0.7 * 365)
    assert (tail["value"], tail["value_at_risk"]) == pytest.approx((0.4 * 59 - 0.6 * 165, -165))
    assert tail["distribution"] == pytest.approx({"storm": 0.4, "rain": 0.6})


def test_the_worst_case_distribution_is_printed(command):
    run = command("solve", CASES / "robust_stock.tss", "--set", "w_variation=1")
    assert re.search(r"distribution of worst\(loss, Near\)\n(.*\n){1,4} +meteor +0.15 +0 ", run.out)


def test_output_holds_every_value_by_scenario(command):
    command("solve", FARMER, "--output", "out")
    assert json.loads(Path("out/result.json").read_text())["objective"] == pytest.approx(-108390)
    bought = {(scenario, crop): float(value) for scenario, crop, value in table("out/buy.csv")[1:]}
    assert len(bought) == 6 and bought["bad", "corn"] == pytest.approx(48)
    profits = [-float(row[2]) for row in table("out/scenarios.csv")[1:]]
    assert profits == pytest.approx([167000, 109350, 48820])


@pytest.mark.parametrize("path", ["x.csv", ".\\x.csv"])
def test_output_drops_its_old_tables_and_spares_the_models(command, path):
    Path("x.csv").write_text("i,need\n1,3\n")
    Path("m.tss").write_text(f'param need[1..1] from "{path}" stage 1 {{ var x >= need[1] }} minimize x')
    command("solve", FARMER, "--output", ".")
    command("solve", "m.tss", "--output", ".")
    assert table("x.csv") == [["i", "need"], ["1", "3"]] and table("x-2.csv") == [["value"], ["3.0"]]
    assert not Path("plant.csv").exists()


def test_labels_stay_text(command):
    Path("m.tss").write_text(
        'set S = {"=1+1", "[red]a", "b,c"} stage 1 { var x[S] >= 1 } minimize sum(x[s] for s in S)'
    )
    assert "x[[red]a]" in command("solve", "m.tss", "--output", "out").out
    assert [row[0] for row in table("out/x.csv")[1:]] == ["'=1+1", "[red]a", "b,c"]
    assert command("evaluate", "m.tss", "--plan", "out", "--json").json["objective"] == 3


def test_check_gives_sizes(command):
    sizes = command("check", FARMER, "--json").json["sizes"]
    assert [sizes[stage]["variables"] for stage in ("first_stage", "second_stage")] == [3, 5]
    assert command("check", CASES / "bad" / "too_many_scenarios.tss").code == 0
