from pathlib import Path

import pytest

FARMER = Path(__file__).parents[1] / "cases" / "farmer.tss"

TERMS = """
set I = 1..9
scenarios {"low", "high"}
random d = [2, 5]
ambiguity Near = total_variation(0.1)
stage 1 {
  var x[I] integer >= 0, <= 4
  var on binary
  constraint each[i in I]: 1 <= x[i] + i <= 12
}
stage 2 {
  var y <= d
  constraint cone: norm([y - d, 2 * x[1]], 3) + abs(y) <= 9
  constraint curve: (y + 1)^2 + max(y, d) <= 50 + on
}
constraint safe: worst(y, Near) + cvar(y, 0.9) <= 3
minimize expect(d * y)
"""


def test_the_rows_of_a_constraint_in_one_scenario(command):
    shown = command("show", FARMER, "--constraint", "balance", "--scenario", "bad", "--json").json
    assert shown["scenario"] == "bad"
    assert shown["constraints"] == [
        "balance[wheat]: 2 * plant[wheat] + buy[wheat] - sell[wheat] >= 200",
        "balance[corn]: 2.4 * plant[corn] + buy[corn] - sell[corn] >= 240",
        "balance[beets]: 16 * plant[beets] - sell[beets] >= 0",
    ]


@pytest.mark.parametrize("name", ["balance[beets]", 'balance[ "beets" ]'])
def test_one_row_in_the_first_scenario(command, name):
    shown = command("show", FARMER, "-c", name).out
    assert "scenario good" in shown and "24 * plant[beets]" in shown and "wheat" not in shown


def test_terms_bounds_and_measures_are_spelt_out(command):
    Path("m.tss").write_text(TERMS)
    shown = command("show", "m.tss", "--scenario", "high", "--json").json
    assert shown["objective"] == ["minimize expect(5 * y)"]
    assert shown["variables"][-3:] == [
        "stage 1: 0 <= x[9] <= 4, integer",
        "stage 1: on binary",
        "stage 2: y <= 5",
    ]
    assert shown["constraints"][-4:] == [
        "each[9]: -8 <= x[9] <= 3",
        "cone: norm([y - 5, 2 * x[1]], 3) + abs(y) <= 9",
        "curve: -on + (y + 1)^2 + max(y, 5) <= 50",
        "safe: worst(y, Near) + cvar(y, 0.9) <= 3",
    ]


def test_an_overview_gives_the_first_rows_and_all_gives_the_rest(command):
    Path("m.tss").write_text(TERMS)
    brief, whole = command("show", "m.tss").out, command("show", "m.tss", "--all").out
    assert "... and 6 more of each" in brief and "each[9]" not in brief
    assert "each[9]" in whole and "more of" not in whole


def test_the_reformulations_follow_the_options(command):
    model = FARMER.with_name("small_facility.tss")
    cut, plain = (command("show", model, "--json", *flags).json for flags in ([], ["--no-cuts"]))
    assert cut["reformulations"] == command("check", model, "--json").json["structure"]
    assert cut["reformulations"] != plain["reformulations"]


def test_a_model_that_the_solver_would_refuse_is_still_shown(command):
    shown = command("show", FARMER.with_name("nonconvex_pricing.tss"), "--solver", "highs")
    assert shown.code == 0 and "`solve` would refuse" in shown.out


def test_shared_terms_do_not_spell_out_for_ever(command):
    lets = "\n".join(f"let a{k + 1} = max(a{k}, 2 * a{k} + 1)" for k in range(60))
    Path("m.tss").write_text(f"stage 1 {{ var a0 >= 0 {lets} }} minimize a60")
    line = next(line for line in command("show", "m.tss").out.splitlines() if "minimize" in line)
    assert line.endswith("...") and len(line) < 300


def test_labels_stay_text(command):
    Path("t.csv").write_text("k\n[red]a\x1b[2J\n")
    Path("m.tss").write_text('set S from "t.csv" stage 1 { var x[S] >= 0 } minimize sum(x[s] for s in S)')
    assert "x[[red]a\\x1b[2J] >= 0" in command("show", "m.tss").out


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (["-c", "balanse"], "did you mean `balance`?"),
        (["-c", "balance[corm]"], "did you mean `balance[corn]`?"),
        (["--scenario", "2"], "there are good, average, bad"),
    ],
)
def test_an_unknown_name_is_refused(command, words, hint):
    refused = command("show", FARMER, *words)
    assert refused.code == 2 and hint in refused.err
