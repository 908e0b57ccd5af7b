"""What the written files hold."""

import csv
import gzip
import math

import numpy as np
import pytest

import tsslang
from tests.formats.smps import samples
from tests.formats.smps.optima import highs_optimum, optimum, scip_optimum
from tsslang.formats.convert import convert
from tsslang.formats.smps import read_smps


def write(text, target, **options):
    problem = tsslang.load(text=text, **options).problem
    return problem, convert(problem, target, from_smps=False)


def stall(uncertainty, demand="d", price="4", more=""):
    return f"""
    {uncertainty}
    stage 1 {{ var buy >= 0, <= 50 }}
    stage 2 {{
      var sell >= 0
      constraint stock: sell <= buy
      constraint demand: sell <= {demand}
      {more}
    }}
    maximize expect({price} * sell) - buy
    """


TWO = """
scenarios all
random d ~ discrete([10, 30], [0.25, 0.75])
random e ~ discrete([2, 3, 5], [0.5, 0.25, 0.25])
"""


@pytest.mark.parametrize(
    ("text", "section"),
    [
        (stall(TWO, price="e"), "INDEP"),
        (stall(TWO, demand="2 * d + e"), "INDEP"),
        (stall(TWO, demand="d", price="d / 10", more="constraint c: e * sell <= 100"), "BLOCKS"),
        (stall(TWO, demand="max(d, 12)", price="sqrt(e)"), "INDEP"),
        (stall(TWO, demand="d * e"), "SCENARIOS"),
        (stall(TWO, demand="20", price="(d + e)"), "SCENARIOS"),
        (stall("scenarios sample 7 random d ~ lognormal(3, 1)"), "SCENARIOS"),
        (stall("scenarios {1, 2} random d = [inf, 10]"), "SCENARIOS"),
        (stall(TWO) + "constraint safe: worst(buy - sell) <= 3", "INDEP"),
        (stall("param d = 20"), "SCENARIOS"),
        ("stage 1 { var x >= 2 } minimize x + 1", "SCENARIOS"),
        ("scenarios {1, 2} random d = [1, 3] stage 2 { var y >= d } minimize expect(y + d)", "SCENARIOS"),
    ],
)
def test_the_distribution_keeps_its_form(tmp_path, text, section):
    problem, _ = write(text, tmp_path / "a.smps")
    assert (tmp_path / "a.sto").read_text().split()[2] == section
    assert optimum(read_smps([tmp_path / "a.smps"])) == pytest.approx(optimum(problem))
    assert scip_optimum(tmp_path / "a.smps") == pytest.approx(optimum(problem))


def test_too_many_scenarios_are_written_as_independent_draws(tmp_path):
    text = """
    scenarios all
    random d[1..40] ~ discrete([1.5, 2, 4], [0.25, 0.5, 0.25])
    stage 1 { var x[1..40] >= 0 }
    stage 2 { var y[i in 1..40] integer <= d[i] constraint c[i in 1..40]: y[i] <= x[i] }
    minimize sum(x[i] - 2 * expect(y[i]) for i in 1..40)
    """
    write(text, tmp_path / "a.smps")
    back = read_smps([tmp_path / "a.smps"])
    assert back.scenarios.count == 3**40
    assert back.columns.integer[back.second].all()
    with pytest.raises(tsslang.TssError, match="--scenarios"):
        write(text, tmp_path / "a.mps")


def test_continuous_draws_stay_continuous(tmp_path):
    laws = samples.stoch("INDEP NORMAL", " RHS DEMAND 20 9", "INDEP UNIFORM", " SELL COST -8 -4")
    problem = samples.read(tmp_path, sto=laws, cor=samples.core_with("RANGES", " RNG DEMAND 100"))
    convert(problem, tmp_path / "a.smps", from_smps=True)
    back = read_smps([tmp_path / "a.smps"]).scenarios.factors
    assert [(law.family, law.parameters) for law in back] == [("normal", (20, 3)), ("uniform", (-8, -4))]
    sampled = [read_smps([tmp_path / name], scenarios=20) for name in ("stall", "a.smps")]
    assert optimum(sampled[1]) == pytest.approx(optimum(sampled[0]))


def test_numbers_read_back_exactly_and_only_varying_ones_are_listed(tmp_path):
    text = stall("scenarios sample 30 random d ~ normal(20, 3) random same = 0 * d + 1 / 3", price="same")
    problem, _ = write(text, tmp_path / "a.smps")
    back = read_smps([tmp_path / "a.smps"])
    sides = [
        p.constraints.upper.evaluate(p.scenarios.table) - p.constraints.body.evaluate(p.scenarios.table)
        for p in (problem, back)
    ]
    assert np.array_equal(sides[0][:, -1], sides[1][:, -1])
    assert np.array_equal(back.scenarios.probability, problem.scenarios.probability)
    assert back.columns.arguments.value.tolist() == [1 / 3]
    assert len((tmp_path / "a.sto").read_text().splitlines()) == 3 + 2 * 30


LABELS = ["a b", "a_b", "é", "e", "東", "西", "=SUM(A1)", "x\u2028ENDATA", "$1", "w" * 300, "w" * 301]
AWKWARD = f"""
set S = {{{", ".join(f'"{label}"' for label in LABELS)}}}
param weight[S] = {list(range(1, len(LABELS) + 1))}
scenarios {{"ROOT", "@ 1"}}
random d = [1, 3]
stage 1 {{ var x[S] >= 0 var RHS >= 1 var inflow >= 2 var end >= 3 var e1 integer >= 4 }}
stage 2 {{
  var rhs_x >= 0
  constraint objective[s in S]: x[s] + d * rhs_x >= weight[s] * d
  constraint OBJ: rhs_x <= d
}}
minimize sum(x[s] for s in S) + RHS + inflow + end + e1 + expect(d * rhs_x)
"""


@pytest.mark.parametrize("name", ["a.smps", "a.mps", "a.lp"])
def test_names_are_legal_and_distinct(tmp_path, name):
    problem, _ = write(AWKWARD, tmp_path / name)
    assert scip_optimum(tmp_path / name) == pytest.approx(optimum(problem))
    if name != "a.smps":
        assert highs_optimum(tmp_path / name) == pytest.approx(optimum(problem))


def test_the_table_maps_names_back(tmp_path):
    problem, _ = write(AWKWARD, tmp_path / "a.smps")
    with open(tmp_path / "a.smps.names.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    original = {row["name"]: row["original"] for row in rows if row["kind"] == "column"}
    back = read_smps([tmp_path / "a.smps"])
    names = [original[back.columns.names.title(column)] for column in back.first]
    assert names == [problem.columns.names.title(c).replace("\u2028", "\\u2028") for c in problem.first]
    assert not any(cell.startswith(("=", "@")) for row in rows for cell in row.values())


def test_a_convex_objective_stays_a_quadratic_program(tmp_path):
    """HiGHS takes no quadratic rows. The least mean square distance is the variance."""
    text = "scenarios {1, 2} random d = [1, 5] stage 1 { var x } minimize expect((x - d)^2)"
    for name in ("a.mps", "a.lp"):
        write(text, tmp_path / name)
        assert highs_optimum(tmp_path / name) == pytest.approx(4, abs=1e-5)


def test_a_bound_that_readers_take_for_infinity_is_reported(tmp_path):
    _, done = write("stage 1 { var x >= 0, <= 1e25 } minimize x", tmp_path / "a.smps")
    assert "`x` has a side or bound of 1e20" in done.warnings[-1].cause
    assert read_smps([tmp_path / "a.smps"]).columns.upper.value[0] == math.inf


def test_crossed_bounds_stay_infeasible(tmp_path):
    convert(
        samples.read(tmp_path, cor=samples.core_with(" LO B SELL 0", " UP B SELL -1")),
        tmp_path / "a.mps",
        from_smps=True,
    )
    assert scip_optimum(tmp_path / "a.mps") == "infeasible"


def test_gzip(tmp_path):
    for name in ("a.mps", "a.mps.gz"):
        convert(samples.read(tmp_path), tmp_path / name, from_smps=True)
    assert gzip.decompress((tmp_path / "a.mps.gz").read_bytes()) == (tmp_path / "a.mps").read_bytes()


def test_the_extensive_form_has_a_limit(tmp_path, monkeypatch):
    problem = read_smps([samples.write(tmp_path)], scenarios=100)
    monkeypatch.setenv("TSSLANG_MAX_NONZEROS", "200")
    with pytest.raises(tsslang.TssError, match="the extensive form has"):
        convert(problem, tmp_path / "a.mps", from_smps=True)
