import itertools
import math

import numpy as np
import pytest
from scipy import stats

from tests.compile.reading import compiled, errors, lets, value
from tsslang.common.keywords import SAMPLINGS


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ("normal(3, 2)", stats.norm(3, 2)),
        ("uniform(-1, 4)", stats.uniform(-1, 5)),
        ("lognormal(0.5, 0.3)", stats.lognorm(0.3, scale=math.exp(0.5))),
        ("exponential(4)", stats.expon(scale=4)),
        ("triangular(1, 2, 5)", stats.triang(0.25, 1, 4)),
        ("poisson(6.5)", stats.poisson(6.5)),
        ("discrete([k for k in 0..39], [1 / 40 for k in 0..39])", stats.randint(0, 40)),
        ("bernoulli(0.3)", stats.bernoulli(0.3)),
        ("discrete([0, 1, 2], [0.25, 0.5, 0.25])", stats.binom(2, 0.5)),
    ],
)
def test_a_latin_sample_is_within_one_stratum_of_its_distribution(law, reference):
    sample = np.sort(value("d", f"scenarios sample 1000 random d ~ {law}", sampling="latin"))
    assert (
        np.abs(np.searchsorted(sample, sample, "right") / 1000 - reference.cdf(sample)).max() <= 1e-3 + 1e-9
    )


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_draws_are_independent(sampling):
    text = """scenarios sample 2048 random a[1..2] ~ uniform(0, 1) random b ~ uniform(0, 1)
    let v = a[1] + a[2] + b"""
    table = compiled(text, sampling=sampling).scenarios.table[:, 1:]
    assert np.abs(np.corrcoef(table.T) - np.eye(3)).max() < 4 / math.sqrt(2048)


def test_earlier_draws_stay_when_a_parameter_or_scenarios_are_added():
    law = "random d[1..3] ~ normal(0, 1)"
    few = value("d[2]", f"scenarios sample 5 seed 7 {law}")
    assert value("d[2]", f"scenarios sample 9 seed 7 random c ~ uniform(0, 1) {law}")[:5] == few
    assert value("d[2]", f"scenarios sample 2 {law}", scenarios=5, seed=7) == few
    assert value("d[2]", f"scenarios sample 5 seed 7 {law}", seed=0) != few


def test_each_key_has_its_own_outcomes():
    law = "discrete([k for k in 0..n], [0 if k == 0 else 1 / n for k in 0..n])"
    text = f"scenarios sample 6 random d[n in 1..3] ~ {law} let v[n in 1..3] = d[n]"
    found = lets(compiled(text, sampling="latin"))
    assert [sorted(own) for own in found.values()] == [[1] * 6, [1, 1, 1, 2, 2, 2], [1, 1, 2, 2, 3, 3]]


ALL = """scenarios all param chance = 0.25
random a[k in 1..2] ~ discrete([k, 5], [chance, 1 - chance]) random b ~ bernoulli(0.1)
let v = 100 * a[1] + 10 * a[2] + b"""


def test_all_lists_every_combination_and_keeps_its_factors():
    problem = compiled(ALL)
    laws = [{1: 0.25, 5: 0.75}, {2: 0.25, 5: 0.75}, {0: 0.9, 1: 0.1}]
    combinations = list(itertools.product(*laws))
    assert lets(problem)["v"] == [100 * a + 10 * b + c for a, b, c in combinations]
    expected = [math.prod(law[own] for law, own in zip(laws, row, strict=True)) for row in combinations]
    assert problem.scenarios.probability == pytest.approx(expected)
    factors = problem.scenarios.factors
    assert [dict(zip(own.outcomes[:, 0], own.probability, strict=True)) for own in factors] == laws
    assert [own.draws.tolist() for own in factors] == [[1], [2], [3]]


def test_too_many_combinations_are_counted_but_not_listed(monkeypatch):
    text = "scenarios all random d[1..60] ~ discrete([1, 2, 3], [0.2, 0.3, 0.5]) let v[i in 1..60] = d[i]"
    scenarios = compiled(text).scenarios
    assert (scenarios.listed, scenarios.count, len(scenarios.factors)) == (False, 3**60, 60)
    sample = compiled(text, scenarios=7).scenarios
    assert (sample.listed, sample.sampled, len(sample)) == (True, True, 7)
    monkeypatch.setenv("TSSLANG_MAX_CELLS", "1000")
    wide = compiled("scenarios all random d[1..6] ~ bernoulli(0.5) let v[i in 1..20] = max(d[1], 1 / i)")
    assert (wide.scenarios.listed, wide.scenarios.count) == (False, 64)


def test_a_listed_distribution_is_sampled_by_its_probabilities():
    text = """scenarios {"a": 0.2, "b": 0.8, "c": 0} random d = [1, 2, 3] random w[1..1] = [[1], [3], [0]]
    ambiguity A = distributions(w) let v = d"""
    problem = compiled(text, scenarios=100, sampling="latin")
    sample = np.array(lets(problem)["v"])
    assert np.bincount(sample.astype(int)).tolist() == [0, 20, 80]
    weights = problem.ambiguities[0].draws.evaluate(problem.scenarios.table)[:, 0]
    assert weights @ sample / weights.sum() == pytest.approx(1.75)


def test_the_table_holds_only_draws_that_vary_and_are_used():
    text = """scenarios 1..3 random d = [1, 2, 4] random e = [5, 3, 1]
    random same = [7, 7, 7] random idle = [1, 2, 3]
    param cost[i in 1..50] = i * d + e / 2 + same
    stage 2 { var y[1..50] constraint c[i in 1..50]: cost[i] * y[i] >= d + e - max(0, round(d / 3)) }"""
    assert compiled(text).scenarios.table.T.tolist() == [[1, 1, 1], [1, 2, 4], [5, 3, 1], [0, 1, 1]]


def test_probabilities_near_one_are_rescaled():
    quiet, loud = (compiled(f"scenarios {{1: 0.5, 2: {own}}}") for own in (0.50005, 0.48))
    assert not quiet.warnings and "0.98" in loud.warnings[0].cause
    assert loud.scenarios.probability == pytest.approx([50 / 98, 48 / 98])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("scenarios {1: 1.5, 2: -0.5}", "negative"),
        ("scenarios {1: 0.5, 1: 0.5}", "twice"),
        ("scenarios {}", "no scenarios"),
        ("scenarios 5", "sample 5"),
        ("scenarios sample 2.5", "whole number"),
        ("scenarios sample 0 random d ~ normal(0, 1)", "1 or more"),
        ("scenarios 1..2 scenarios 1..3", "already"),
        ("random d ~ normal(0, 1)", "no scenarios yet"),
        ("scenarios all random d ~ normal(0, 1)", "sample N"),
        ("scenarios all random d ~ bernoulli(0.123) random e ~ bernoulli(expect(d))", "a measure"),
        ("scenarios all random d = [1, 2]", "discrete"),
    ],
)
def test_bad_scenarios(text, words):
    (fault,) = errors(text)
    assert words in fault.cause + fault.hint
