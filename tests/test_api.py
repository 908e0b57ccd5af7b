import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import tsslang

FARMER = Path(__file__).parent / "cases" / "farmer.tss"
STOCK = """
set Goods = {"a", "b"}
param cost[Goods] = [1, 1]
scenarios {"low", "high"}
random need[Goods] = [[1, 2], [3, 4]]
stage 1 { var x[Goods] integer >= 0, <= 50 }
stage 2 { var spare[Goods] >= 0  constraint met[g in Goods]: x[g] - spare[g] == need[g] }
minimize sum(cost[g] * x[g] for g in Goods)
"""


def test_values_are_read_by_name():
    result = tsslang.solve(FARMER)
    assert result["plant"].array == pytest.approx([170, 80, 250])
    assert result["buy"].labels == (["good", "average", "bad"], ["wheat", "corn"])
    assert result["buy"]["corn"] == pytest.approx([0, 0, 48])
    assert float(result["planting"]) == pytest.approx(108900)
    assert result["buy"].table["scenario"] == ["good", "good", "average", "average", "bad", "bad"]
    assert "<td" in result._repr_html_() and "plant[wheat]" in result._repr_html_()
    with pytest.raises(KeyError, match="there are plant"):
        result["plants"]


@pytest.mark.parametrize(
    ("data", "objective"),
    [
        ({"cost": np.array([10, 100])}, 430),
        ({"cost": {"b": 100, "a": 10}}, 430),
        ({"need": np.array([[5, 1], [2, 7]])}, 12),
        ({"scenarios": {1: 0.2, 2: 0.3, 3: 0.5}, "need": np.array([[1, 1], [2, 9], [8, 3]])}, 17),
        ({"Goods": ["p"], "cost": [2], "need": [[4], [6]]}, 12),
    ],
)
def test_data_is_replaced(data, objective):
    assert tsslang.solve(tsslang.load(text=STOCK), set=data).objective == pytest.approx(objective)


def test_data_frames_go_in_and_come_out():
    pandas = pytest.importorskip("pandas")
    need = pandas.DataFrame({"scenario": ["high", "low"] * 2, "good": [*"aabb"], "need": [5, 1, 2, 7]})
    result = tsslang.solve(STOCK, set={"need": need, "cost": pandas.Series({"b": 100, "a": 10})})
    assert result.objective == pytest.approx(750)
    spare = pandas.DataFrame(result["spare"].table).groupby("scenario")["value"].sum()
    assert spare.to_dict() == pytest.approx({"low": 4, "high": 5})


def test_a_converted_model_has_the_same_optimum(tmp_path):
    written = tsslang.convert(FARMER, tmp_path / "farmer.smps")
    assert tsslang.solve(written.files[0]).objective == pytest.approx(-108390)


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match="timelimit"):
        tsslang.solve(FARMER, timelimit=3)


def test_twenty_models_in_one_process_and_from_two_threads(capfd):
    def solve(k):
        method, solver = ("extensive", "benders", "dual")[k % 3], ("highs", "scip")[k % 2]
        result = tsslang.solve(STOCK, set={"need": [[k, 2], [3, 2 * k]]}, method=method, solver=solver)
        return result.status, round(result.objective, 6)

    expected = [("optimal", max(k, 3) + max(2, 2 * k)) for k in range(20)]
    assert [*map(solve, range(20))] == expected
    with ThreadPoolExecutor(2) as pool:
        assert [*pool.map(solve, range(20))] == expected
    assert capfd.readouterr() == ("", "")


def test_a_small_solve_imports_nothing_heavy():
    heavy = {"cvxpy", "pyscipopt", "matplotlib", "distributed", "scipy.stats", "scipy.optimize", "pandas"}
    code = f"import sys, tsslang; tsslang.solve({str(FARMER)!r}); print(*sys.modules)"
    assert not heavy & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
