"""A seeded slice of the long run: every method, solver and --no-cuts against the oracle."""

import itertools

import pytest

from tests.differential.compare import METHODS, SOLVERS, answer, disagreement, pair, runs
from tests.differential.generator import generate
from tests.differential.oracle import optimum
from tests.differential.writer import write

SETTINGS = list(itertools.product(SOLVERS, (True, False)))
ITERATIONS = 10
"""Where dual decomposition must branch on continuous variables, it stops here, and must only be valid."""


def chosen(model, seed):
    """Each method under one setting, so that six seeds in a row take them all; and one equivalent form."""
    every = runs(model, seed)
    turn = {method: SETTINGS[(seed + 2 * k) % len(SETTINGS)] for k, method in enumerate(METHODS)}
    others = [run for run in every if run.form != "plain"]
    plain = [run for run in every if run.form == "plain" and (run.solver, run.cuts) == turn[run.method]]
    return [*plain, others[seed % len(others)]]


@pytest.mark.parametrize("seed", range(14))
def test_answers_match_the_oracle(seed):
    model = generate(seed)
    best = optimum(model)
    for run in chosen(model, seed):
        brief = run.method == "dual" and model.continuous_links
        found = answer(write(model, run.style), run, 300, ITERATIONS if brief else None)
        fault = disagreement(model, best, run, found)
        assert fault is None or (brief and fault.startswith("limit")), f"{run}: {fault}"


@pytest.mark.parametrize("seed", range(100, 152))
def test_other_units_change_no_answer(seed):
    model = generate(seed)
    run = pair(model, seed)[1]
    brief = run.method == "dual" and model.continuous_links
    found = answer(write(model, run.style), run, 300, ITERATIONS if brief else None)
    fault = disagreement(model, optimum(model), run, found)
    assert fault is None or (brief and fault.startswith("limit")), f"{run}: {fault}"


@pytest.mark.parametrize("seed", [7610, 20207, 63952])
def test_rounding_in_presolve_cuts_off_no_nonconvex_optimum(seed):
    model = generate(seed)
    best = optimum(model)
    for run in runs(model, seed, ["extensive"], ["scip"]):
        assert disagreement(model, best, run, answer(write(model, run.style), run, 300)) is None, run
