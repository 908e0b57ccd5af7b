"""Duals that are known on paper or from a book, where they are written, and why there may be none."""

import json
from pathlib import Path

import numpy as np
import pytest

import tsslang
from tsslang.cli import main

ROOT = Path(__file__).parents[3]
ENERGY = ROOT.parent / "shared" / "planning" / "energy" / "expand.tss"
PEAK = """
scenarios {"low": 0.75, "high": 0.25, "never": 0}
random need = [4, 10, 1]
stage 1 { var size >= 0 }
stage 2 {
  var make >= 0
  constraint room: make <= size
  constraint met: need <= make
}
minimize FACTOR * (5 * size + expect(2 * make))
"""


def solve(model, **options):
    return tsslang.solve(model, duals=True, workers=1, time_limit=200, **options)


@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
@pytest.mark.parametrize("method", ["extensive", "benders", "dual"])
def test_the_peak_pays_for_the_capacity(method, factor):
    duals = solve(PEAK.replace("FACTOR", str(factor)), method=method).duals
    assert duals["room"].array / factor == pytest.approx([0, -20, np.nan], nan_ok=True)
    assert duals["met"].array / factor == pytest.approx([-2, -22, np.nan], nan_ok=True)


def test_the_farmers_land_in_the_json_the_tables_and_smps(tmp_path, capsys):
    assert (
        main(["solve", str(ROOT / "models/farmer.tss"), "--duals", "--json", "--output", str(tmp_path)]) == 0
    )
    assert json.loads(capsys.readouterr().out)["duals"] == {"land": pytest.approx(-275)}
    assert float((tmp_path / "land.dual.csv").read_text().split()[1]) == pytest.approx(-275)
    assert (tmp_path / "balance.dual.csv").read_text().startswith("scenario,Crops,value\n")
    tsslang.convert(ROOT / "models/farmer.tss", tmp_path / "f.smps")
    assert solve(tmp_path / "f.smps").duals["land"] == pytest.approx(-275)


def test_integers_are_held_in_products_and_in_logic():
    text = """
        stage 1 {
          var n integer >= 1, <= 3
          var x >= 0, <= 100
          constraint need: n * x >= 12
          var lot >= 0, <= 100
          constraint least: lot == 0 or lot >= 5
          constraint some: lot >= 7
        }
        minimize x + n + 2 * lot"""
    assert solve(text).to_dict()["duals"] == {
        "need": pytest.approx(1 / 3),
        "least": None,
        "some": pytest.approx(2),
    }


@pytest.mark.parametrize(
    ("text", "status", "why"),
    [
        ("var x >= 1, <= 4  var y >= 1, <= 4  constraint c: x * y == 5", "optimal", "nonconvex"),
        ("var x >= 1  constraint c: x <= 0", "infeasible", "there is no solution"),
        ("var x  constraint c: x <= 0", "unbounded", "unbounded"),
    ],
)
def test_where_there_are_none_it_says_why(text, status, why):
    result = solve(f"stage 1 {{ {text} }}\nminimize x")
    assert (result.status, result.duals, result.to_dict()["duals"]) == (status, None, None)
    assert (
        result.explanation[-1].cause.startswith("there are no duals") and why in result.explanation[-1].cause
    )


def test_each_plant_of_the_example_earns_its_annuity():
    result = solve(ROOT / "models/capacity/capacity.tss", method="benders")
    plants = np.genfromtxt(ROOT / "models/capacity/plants.csv", delimiter=",", skip_header=1)[:, 1:]
    weather = np.genfromtxt(ROOT / "models/capacity/weather.csv", delimiter=",", skip_header=1)[:, 3:]
    price, carbon = np.array(result.duals["balance"].table["value"]), -float(result.duals["clean"])
    assert carbon > 1
    for built, (annuity, fuel, emitted), usable in zip(
        result["build"], plants, [*weather.T, 1, 1], strict=True
    ):
        earned = (np.maximum(0, price - 8760 / 96 * (fuel + carbon * emitted)) * usable).sum() / 3
        assert earned == pytest.approx(annuity) if built > 1e-6 else earned <= annuity


@pytest.mark.parametrize("method", ["extensive", "sddp"])
def test_on_a_tree_a_dual_is_a_price_at_its_node(method):
    text = """
        scenarios all
        random need[t in 2..3] at t ~ discrete([1, 3], [0.5, 0.5])
        stage t in 1..3 {
          var buy[t] >= 0
          let stock[t] = (stock[t - 1] - need[t] if t > 1 else 0) + buy[t]
          constraint ok[t]: stock[t] >= 0
          constraint room[t if t == 1]: buy[t] <= 2
        }
        minimize expect(buy[1] + 5 * buy[2] + 4 * buy[3])"""
    result = solve(text, method=method)
    # A unit short at stage 2 costs 5 and saves 4 later. One left over saves 4 if the next need is high.
    assert result.duals["ok"][2].tolist() == pytest.approx([0, 0, 1, 1])
    assert result.to_dict()["duals"].keys() == {"ok[1]", "room[1]"}
    assert -4.5 - 1e-9 <= result.to_dict()["duals"]["room[1]"] - 1 <= -3.5 + 1e-9
