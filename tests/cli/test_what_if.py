"""`--fix` and `--drop`, on a model whose every plan can be costed on paper."""

import pytest

import tsslang

DEPOTS = """
set Sites = {"East", "West"}
param rent[Sites] = [10, 14]
scenarios {"low", "high"}
random demand = [4, 12]
stage 1 {
  var open[Sites] binary
  constraint one: sum(open[s] for s in Sites) <= 1
}
stage 2 {
  var ship[Sites] >= 0
  var short >= 0
  constraint room[s in Sites]: ship[s] <= 8 * open[s]
  constraint met: sum(ship[s] for s in Sites) + short >= demand
}
minimize sum(rent[s] * open[s] for s in Sites) + expect(9 * short)
"""


@pytest.fixture
def solve(command, tmp_path):
    (tmp_path / "m.tss").write_text(DEPOTS)
    return lambda *words, model="m.tss": command("solve", model, "--json", "--workers", 1, *words)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([], 10 + 18),
        (["--fix", "open[West]=1"], 14 + 18),
        (["--fix", 'open["West"] = 1', "--method", "benders"], 14 + 18),
        (["--fix", "open=0"], 9 * 8),
        (["--drop", "one"], 24),
        (["--drop", "room[West]"], 0),
        (["--drop", "room", "--drop", "one", "--fix", "open[East]=1", "--fix", "open[West]=1"], 24),
    ],
)
def test_what_if(solve, words, expected):
    assert solve(*words).json["objective"] == pytest.approx(expected)


def test_an_smps_instance_takes_them_too(solve, command):
    command("convert", "m.tss", "m.smps")
    assert solve("--drop", "one", "--fix", "open[East]=0", model="m.smps").json["objective"] == pytest.approx(
        32
    )


@pytest.mark.parametrize("fixed", [["open=1"], ["open[West]=0.5"], ["open[West]=2"]])
def test_an_infeasible_value_is_named(solve, fixed):
    done = solve("--fix", *fixed)
    assert done.code == 3 and "--fix open[West]=" in str(done.json["explanation"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--fix", "open[Est]=1"], "did you mean `open[East]`?"),
        (["--fix", "ship[East]=1"], "`ship` is not of the first stage"),
        (["--fix", "open[East]=yes"], "not a finite number"),
        (["--drop", "rooms"], "did you mean `room`?"),
        (["--drop", "room[Wet]"], "did you mean `room[West]`?"),
    ],
)
def test_a_wrong_name_gets_a_near_one(solve, words, message):
    done = solve(*words)
    assert done.code == 2 and message in done.err


def test_python_takes_the_same():
    model = tsslang.load(text=DEPOTS)
    assert tsslang.solve(model, fix={"open": {"West": 1}}, drop=["one"]).objective == pytest.approx(24)
    assert tsslang.solve(model).objective == pytest.approx(28)
