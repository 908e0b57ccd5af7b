"""Each example solves, and agrees with a value that is found another way."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import tsslang

MODELS = {path.stem: path for path in sorted((Path(__file__).parents[2] / "models").rglob("*.tss"))}
PUBLIC = Path(__file__).parents[3] / "shared" / "applications"
public = pytest.mark.skipif(not PUBLIC.exists(), reason="needs the public data of the applications")


@pytest.mark.parametrize("name", MODELS)
def test_an_example_solves_as_it_stands(name):
    result = tsslang.solve(MODELS[name])
    assert (result.status, result.warnings) == ("optimal", ())


@pytest.mark.parametrize("name", ["server_location", "facility", "robust_facility", "quadratic_facility"])
def test_the_default_agrees_with_the_model_as_written(name):
    model = tsslang.load(MODELS[name], scenarios=3)
    written = tsslang.solve(model, method="extensive", solver="scip", no_cuts=True)
    assert written.status == "optimal"
    assert tsslang.solve(model).objective == pytest.approx(written.objective, rel=2e-4)


def test_the_farmer_has_the_published_optimum():
    assert tsslang.solve(MODELS["farmer"]).objective == pytest.approx(-108390)


def test_the_newsvendor_orders_the_critical_fractile():
    demand = np.random.default_rng(1).uniform(50, 150, 100)
    result = tsslang.solve(MODELS["newsvendor"], scenarios=100, set={"demand": demand}, gap=1e-9)
    assert result.first_stage["order"] == pytest.approx(np.sort(demand)[int(100 * (8 - 3) / (8 - 1))])


def test_the_portfolio_matches_the_textbook_program():
    gain = np.random.default_rng(1).normal([1, 3, 5, 7, 11, 2], [0, 4, 12, 16, 35, 14], (60, 6))
    rows = np.vstack([np.c_[-gain, -np.ones(60), -np.eye(60)], np.r_[np.zeros(6), 1, np.full(60, 1 / 3)]])
    bounds = [(0, 1)] * 6 + [(None, None)] + [(0, None)] * 60
    cost, invested = np.r_[-gain.mean(axis=0), np.zeros(61)], [np.r_[np.ones(6), np.zeros(61)]]
    best = linprog(cost, rows, np.r_[np.zeros(60), 10], invested, [1], bounds)
    text = MODELS["portfolio"].read_text("utf-8").replace("param gain", "random gain")
    result = tsslang.solve(tsslang.load(text=text, scenarios=60, set={"gain": gain}), gap=1e-9)
    assert result.objective == pytest.approx(-best.fun)


@public
@pytest.mark.parametrize("name", ["facility", "robust_facility", "quadratic_facility"])
def test_the_facility_models_read_the_public_data(name):
    model = tsslang.load(MODELS[name], data=PUBLIC / "cap41", scenarios=2)
    assert len(model.problem.second) == 16 * 50 + 16 * (name == "quadratic_facility")


@public
def test_switching_gives_the_reference_value_on_118_buses():
    grid = PUBLIC / "ieee118"
    usual = np.loadtxt(grid / "buses.csv", delimiter=",", skiprows=1)[:, 1]
    demand = np.loadtxt(grid / "demand.csv", delimiter=",", skiprows=1)[:, 1:]
    surprise = (demand / np.where(usual > 0, usual, 1) - 1) / 0.2
    values = {"contingency": "C.5", "surprise": surprise}
    plan = {f"switch[{line}]": int(line == 154) for line in range(1, 187) if line not in (12, 152)}
    score = tsslang.evaluate(MODELS["switching"], plan, data=grid, scenarios=200, set=values)
    assert score.objective == pytest.approx(12.673236, rel=1e-6)


def test_the_buying_plan_sees_the_weekly_demand_of_its_orders():
    orders = pd.read_csv(MODELS["buying"].with_name("orders.csv"), parse_dates=["Order Date"], dayfirst=True)
    weeks = orders["Order Date"].dt.isocalendar().week
    weekly = orders.pivot_table("Quantity", weeks, "SKU", "sum", fill_value=0)
    result = tsslang.solve(MODELS["buying"], set={"room": 1e4}, gap=1e-9)
    for _, (product, _, cost, price, _) in pd.read_csv(MODELS["buying"].with_name("products.csv")).iterrows():
        fractile = (price - cost) / (price - 0.4 * cost)
        assert result["buy"][product] == np.quantile(weekly[product], fractile, method="inverted_cdf")


def test_one_regions_service_level_is_a_quantile_of_its_demand():
    shocks = np.random.default_rng(1).normal(size=(100, 5))
    settings = {"together": 0, "each": 0.9, "season": np.zeros(100), "local": shocks}
    result = tsslang.solve(MODELS["service_level"], scenarios=100, set=settings)
    assert result["stock"]["north"] == pytest.approx(120 * np.exp(0.1 * np.sort(shocks[:, 0])[89]))
