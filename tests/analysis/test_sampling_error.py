import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tsslang
from tsslang.analysis.sampling_error import Estimate

NEWSVENDOR = """
scenarios sample 60
random d ~ uniform(0, 100)
stage 1 { var x >= 0, <= 100 }
stage 2 { var sold <= d  constraint stock: sold <= x  let profit = 5 * sold - 2 * x }
"""
SMPS = Path(__file__).parents[3] / "shared" / "smps"


def profit(x):
    """The true mean profit, which is largest at 60, with 90."""
    return 5 * (x - x * x / 200) - 2 * x


def test_an_estimate_is_students_interval():
    values = [3.0, 4.5, 1.0, 7.0]
    estimate = Estimate.of(values, 0.9)
    assert (estimate.low, estimate.high) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval(0.9)
    )


def test_the_intervals_cover_at_about_their_stated_rate():
    """At 60% confidence, 40 trials tell an interval that is too wide as well as one that is too narrow."""
    trials, hits = 40, np.zeros(3)
    for seed in range(trials):
        model = NEWSVENDOR + "maximize expect(profit)"
        analysis = tsslang.analyze(
            model, seed=seed, replications=3, fresh_scenarios=200, confidence=0.6, workers=1
        )
        found, true = analysis.sampling_error, profit(analysis.result.first_stage["x"])
        hits += [
            found.plan.low <= true <= found.plan.high,
            found.optimum[0] <= 90 <= found.optimum[1],
            90 - true <= found.gap[1],
        ]
    least, most = stats.binom.interval(0.99, trials, 0.6)
    assert least <= hits[0] <= most
    assert least <= hits[1] < trials and least <= hits[2]


def test_cvar_is_bracketed_and_a_worst_case_is_not_called_a_bound():
    """The worst half of the profits has the mean 3x - x^2 / 20, which is largest at 30, with 45."""
    found = tsslang.analyze(NEWSVENDOR + "minimize cvar(-profit, 0.5)", sampling="latin").sampling_error
    assert found.rigorous and -46 < found.optimum[0] <= -45 <= found.optimum[1] < -44
    found = tsslang.analyze(NEWSVENDOR + "minimize worst(-profit)", replications=2, fresh_scenarios=50)
    assert not found.sampling_error.rigorous


def test_a_plan_that_fails_on_fresh_scenarios_has_no_finite_value():
    text = """scenarios sample 9  random d ~ uniform(0, 1)
        stage 1 { var x }  stage 2 { constraint c: x >= d }  minimize x"""
    analysis = tsslang.analyze(text, replications=2, sampling="latin")
    found = analysis.sampling_error
    assert found.optimum[0] < 1 and found.optimum[1] == math.inf
    assert found.infeasibility == pytest.approx(1 - analysis.objective, abs=0.002)
    assert analysis.to_dict()["sampling_error"]["optimum"][1] is None


@pytest.mark.parametrize("options", [{"replications": 1}, {"confidence": 95}, {"fresh_scenarios": 0}])
def test_bad_settings_are_refused(options):
    with pytest.raises(tsslang.TssError, match=str(*options.values())):
        tsslang.analyze(NEWSVENDOR + "maximize expect(profit)", **options)


@pytest.mark.skipif(not SMPS.exists(), reason="the public SMPS instances are absent")
def test_lands3_meets_the_interval_of_linderoth_shapiro_and_wright():
    instance = next((SMPS / "lands3").glob("*.sto*"))
    low, high = tsslang.analyze(instance, scenarios=200, sampling="latin").sampling_error.optimum
    assert 225 < low <= 225.629 and 225.60 <= high < 226.2
