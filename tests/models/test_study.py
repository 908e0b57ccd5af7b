"""The switching model and its script, against a power flow for each plan that is written out here."""

import importlib
import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import tsslang

FOLDER = Path(__file__).parents[2] / "models" / "switching"

CASE = """function mpc = triangle
mpc.baseMVA = 100;
mpc.bus = [ % number type Pd
  10 3 0 0;
  20 1 40 0; 30 1 150 0
  40 1 -5 0;
];
mpc.gen = [
  10 0 0 0 0 1 100 1 300 0;
  20 0 0 0 0 1 100 0 999 0;
];
mpc.branch = [
  10, 20, 0, 0.1, 0, 200, 0, 0, 0, 0, 1;
  20 30 0 0.05 0 20 0 0 2 0 1;
  10 30 0 0.1 0 ...
    0 0 0 0 0 1;
  30 40 0 0.1 0 50 0 0 0 0 1;
  10 30 0 0.1 0 10 0 0 0 0 0;
];
"""


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module("study")


def table(name, folder=FOLDER):
    return np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)


def least_shed(closed, demand, most, wind=(0, 0, 0)):
    """The columns are angles, power and load shed."""
    lines, buses = table("lines"), np.eye(8)
    across = buses[lines[:, 1].astype(int) - 1] - buses[lines[:, 2].astype(int) - 1]
    flow = (100 * lines[:, 3] * closed)[:, None] * across
    at = buses[table("generators")[:, 1].astype(int) - 1].T
    rows = np.c_[np.vstack([flow, -flow, across, -across]), np.zeros((52, 11))]
    sides = np.r_[np.tile(1.25 * lines[:, 4], 2), np.full(26, 0.6)]
    bounds = [(None, None)] * 8 + [(0, top) for top in (*most, *demand)]
    balance = np.c_[-across.T @ flow, at, buses]
    found = linprog(np.r_[np.zeros(11), np.ones(8)], rows, sides, balance, demand - at @ wind, bounds)
    return found.fun if found.success else np.inf


def closed_after(plan):
    """Line 13 starts open."""
    return np.array([(line in plan) == (line == 13) for line in range(1, 14)])


@pytest.mark.parametrize(("aversion", "renewable"), [(0, 0), (7, 2)])
def test_the_best_switch_is_that_of_enumeration(aversion, renewable):
    rng = np.random.default_rng(1)
    surprise, weather = rng.normal(size=(4, 8)), rng.uniform(-0.5, 0.5, 4)
    demands, green = table("buses")[:, 1] * (1 + 0.2 * surprise), np.array([0, 40 * bool(renewable), 0])

    def objective(plan):
        most = np.array([260, 80, 0]) - green
        draws = zip(demands, weather, strict=True)
        shed = [least_shed(closed_after(plan), demand, most, green * (0.5 + w)) for demand, w in draws]
        return np.mean(shed) + (aversion * max(shed) if aversion else 0)

    values = {"contingency": "C.2", "aversion": aversion, "renewable": renewable}
    values |= {"surprise": surprise, "weather": weather}
    result = tsslang.solve(FOLDER / "switching.tss", scenarios=4, set=values, gap=1e-7)
    assert result.objective == pytest.approx(min(objective({line}) for line in range(14)), rel=1e-6)


def test_switches_come_in_the_order_that_sheds_least(study):
    demand = table("buses")[:, 1]
    outage = study.Study(FOLDER, "C.2", {"spread": 0, "switches": 3}, {"scenarios": 1})

    def on_the_way(order):
        return sum(least_shed(closed_after(order[:done]), demand, [260, 80, 0]) for done in (1, 2))

    best = min(map(on_the_way, itertools.permutations([3, 7, 13])))
    assert on_the_way(outage.order(frozenset([3, 7, 13]))) == pytest.approx(best)


def test_a_plan_that_makes_an_island_is_rejected(study, tmp_path):
    """The angle limit across the lost line 4 halves the flow to bus 2, unless bus 3 is cut off."""
    tables = {
        "buses": "bus,demand\n1,0\n2,100\n3,0\n4,0",
        "generators": "generator,bus,max\n1,1,200",
        "lines": "line,from,to,susceptance,limit\n1,1,4,1,99\n2,4,2,1,99\n3,2,3,1,99\n4,1,3,1,99",
        "contingencies": "contingency,kind,element\nC.1,line,4",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    outage = study.Study(tmp_path, "C.1", {"spread": 0}, {"scenarios": 1})
    assert tsslang.solve(outage.model).first_stage["switch[3]"] == 1
    assert outage.best_plan() == frozenset()


def test_a_matpower_case_becomes_tables(study, tmp_path):
    (tmp_path / "case.m").write_text(CASE)
    study.write_tables(tmp_path / "case.m", {"a": [("line", 4)]}, tmp_path)
    assert table("buses", tmp_path).tolist() == [[10, 0], [20, 40], [30, 150], [40, 0]]
    assert table("generators", tmp_path).tolist() == [[1, 10, 300], [2, 20, 0], [3, 40, 5]]
    assert table("lines", tmp_path)[1:3].tolist() == [[2, 20, 30, 10, 20], [3, 10, 30, 10, 3142]]
    assert (tmp_path / "contingencies.csv").read_text().split()[1:] == ["a,line,4", "a,open,5"]
    with pytest.raises(ValueError, match="no generator 3"):
        study.write_tables(tmp_path / "case.m", {"a": [("generator", 3)]}, tmp_path)


def test_the_script_studies_a_matpower_case(tmp_path):
    """Once the weak line 2 is open, nothing limits the flow to either load."""
    (tmp_path / "case.m").write_text(CASE.replace("40 1 -5", "40 1 0"))
    words = ["--case", tmp_path / "case.m", "--outage", "line:4", "--scenarios", "5", "--switches", "2"]
    done = subprocess.run([sys.executable, FOLDER / "study.py", *words], capture_output=True, text=True)
    assert "  1. open line 2: 0.00 MW\n  the mean-value plan" in done.stdout, done.stderr
