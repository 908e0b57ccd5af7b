"""Badly scaled models are solved correctly, or end with the status `limit`."""

import itertools

import numpy as np
import pytest

import tsslang
from tests.backends.awkward import MODELS, stock
from tsslang.backends.strategy import run, steps
from tsslang.backends.strategy.attempt import Attempt
from tsslang.forms import scaling

WAYS = list(itertools.product(["extensive", "benders", "dual"], ["highs", "scip", "cvxpy"]))
BEYOND = ["a very rare scenario in a limit"]


def ways(names):
    """Each model takes its turn at a method and a solver. Decomposing lots is too slow for a test."""
    for place, name in enumerate(names):
        method, solver = WAYS[4 * place % len(WAYS)]
        yield name, "extensive" if name.startswith("lots") else method, solver


def solve(text, **options):
    return tsslang.solve(tsslang.load(text=text), gap=1e-6, workers=1, **options)


@pytest.mark.parametrize(
    ("name", "method", "solver"), [*ways(name for name in MODELS if name not in [*BEYOND, "costs of 1e21"])]
)
def test_the_optimum_is_found(name, method, solver):
    text, optimum = MODELS[name]
    result = solve(text, method=method, solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-5, abs=0))


@pytest.mark.parametrize("name", BEYOND)
def test_what_is_beyond_the_solvers_says_that_the_check_failed(name):
    text, optimum = MODELS[name]
    result = solve(text)
    assert result.status == "limit"
    assert "check" in result.explanation[0].cause and "too far apart" in result.explanation[0].hint
    assert result.bound is None or result.bound >= optimum


@pytest.mark.parametrize(("method", "solver"), WAYS)
@pytest.mark.parametrize("name", ["costs of 1e21", "sides of 1e12 for an integer"])
def test_numbers_at_the_edge_are_never_wrong(name, method, solver):
    text, optimum = MODELS[name]
    result = solve(text, method=method, solver=solver)
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert result.status == "optimal" or "the check failed" in result.explanation[0].cause


def test_runs_that_overlook_the_same_coefficient_do_not_confirm_each_other(monkeypatch):
    monkeypatch.setattr(scaling, "_VAST", np.inf)
    text, optimum = MODELS["sides of 1e12 for an integer"]
    assert solve(text).objective == pytest.approx(optimum, rel=1e-6)


@pytest.fixture
def searches(monkeypatch):
    """The solver of each run, in order."""
    solvers, attempt = [], Attempt.run
    monkeypatch.setattr(Attempt, "run", lambda self: solvers.append(self.plan.solver.name) or attempt(self))
    return solvers


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (stock(1, 3), ["highs"]),
        (MODELS["a row of 1e-10"], ["highs"]),
        (MODELS["big-M of 1e+09"], ["highs", "scip"]),
    ],
)
def test_only_numbers_that_scaling_leaves_far_apart_need_a_second_opinion(model, expected, searches):
    assert solve(model[0]).status == "optimal"
    assert searches == expected


def test_a_second_opinion_overrules_a_false_optimum(monkeypatch):
    text, optimum = MODELS["big-M of 1e+09"]
    honest, lied = steps.extensive, []

    def extensive(context, template):
        if lied:
            return honest(context, template)
        run._begin_from(context, np.ones(3))
        lied.append(context.incumbent.checked)
        return context.prove(context.incumbent.checked)

    monkeypatch.setattr(steps, "extensive", extensive)
    result = solve(text)
    assert lied and (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_a_start_and_a_score_are_in_the_models_own_units():
    text, optimum = MODELS["sides of 1e-9"]
    model = tsslang.load(text=text)
    assert tsslang.evaluate(model, {"order": 8e-9}).objective == pytest.approx(8 + 3 * (0.3 * 12 + 0.2 * 37))
    result = tsslang.solve(model, start={"order": 8e-9})
    assert (result.objective, result.first_stage["order"]) == pytest.approx((optimum, 20e-9), rel=1e-6, abs=0)
