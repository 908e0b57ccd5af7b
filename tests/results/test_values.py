"""A result's values by scenario, in pandas and xarray, and as a plan again."""

import datetime

import pandas as pd
import pytest

import tsslang

MODEL = """
set Days = {"13/01/2025", "02/01/2025"}
scenarios {"s1", "s2"}
random need[Days] = [[1, 2], [3, 4]]
stage 1 {
  var stock[Days] >= 0
  var spare >= 7
}
stage 2 {
  constraint met[d in Days]: stock[d] >= need[d]
  let gain[d in Days] = 10 * need[d]
  let total = sum(need[d] for d in Days)
  let clash[k in {"s2", "x"}] = total + (k == "x")
}
minimize spare + sum(stock[d] for d in Days)
"""


@pytest.fixture(scope="module")
def result():
    return tsslang.solve(MODEL, workers=1)


def test_a_scenario_is_found_unless_a_key_has_its_name(result):
    gain = result["gain"]
    assert gain["s2"].array.tolist() == gain.scenario("s2").array.tolist() == [30, 40]
    assert (gain["s1"]["02/01/2025"], gain["s2", "02/01/2025"], result["total"]["s2"]) == (20, 40, 7)
    assert (result["clash"]["s2"].tolist(), result["clash"].scenario("s2")["x"]) == ([3, 7], 8)
    with pytest.raises(KeyError, match="no member or scenario 's11'; did you mean 's1'"):
        gain["s11"]
    with pytest.raises(KeyError, match="no scenario 3; there are 's1', 's2'"):
        gain.scenario(3)


def test_a_date_finds_its_label(result):
    assert result["stock"][datetime.date(2025, 1, 2)] == result["stock"][pd.Timestamp("2025-01-02")] == 4


def test_pandas_and_xarray(result):
    series, array = result["gain"].to_pandas(), result["gain"].to_xarray()
    assert (series.name, series.index.names, series["s2", "13/01/2025"]) == ("gain", ["scenario", "Days"], 30)
    assert (array.dims, float(array.sel(scenario="s1", Days="02/01/2025"))) == (("scenario", "Days"), 20)
    assert result["stock"].to_pandas().to_dict() == {"13/01/2025": 3, "02/01/2025": 4}
    assert (result["spare"].to_pandas().tolist(), float(result["spare"].to_xarray())) == ([7], 7)


def test_values_are_plans(result):
    stock, spare = result["stock"], result["spare"]
    for plan, expected in [
        (pd.Series(result.first_stage) + 1, 17),
        ({"stock": stock, "spare": spare}, 14),
        ({"stock": stock.to_pandas() * 2, "spare": spare.to_pandas()}, 21),
        ([stock.to_xarray() + 1, spare.to_xarray()], 16),
    ]:
        assert tsslang.evaluate(MODEL, plan, workers=1).objective == pytest.approx(expected)
    alone = MODEL.replace("var spare >= 7", "let spare = 7")
    for plan in (stock, stock.to_pandas(), stock.to_pandas().rename(None)):
        assert tsslang.evaluate(alone, plan, workers=1).objective == pytest.approx(14)
