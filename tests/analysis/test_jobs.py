"""VSS, EVPI and the risk-neutral plan of small newsvendors, against enumeration."""

import math
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import tsslang

DEMAND, CHANCE = np.array([1.0, 3.0, 6.0]), np.array([0.25, 0.5, 0.25])
MODEL = """
scenarios {1: 0.25, 2: 0.5, 3: 0.25}
random d = [1, 3, 6]
ambiguity Near = total_variation(0.25)
stage 1 { var x integer >= 0, <= 6  let f = 2 * x }
stage 2 { var short >= 0  constraint met: short >= d - x  let q = 5 * short }
"""


def mean(values):
    return CHANCE @ values


def cvar(values, level=0.6):
    return min(t + mean(np.maximum(0, values - t)) / (1 - level) for t in values)


def near(values):
    return 0.25 * values.max() + 0.75 * cvar(values, 0.25)


def parts(x):
    return 2.0 * np.asarray(x) * np.ones(3), 5 * np.maximum(0, DEMAND - x)


def limited(value, holds):
    return value if holds else math.inf


# The text, and the objective to minimise when the first-stage cost may differ between scenarios.
OBJECTIVES = {
    "minimize f + expect(q)": lambda f, q: mean(f + q),
    "maximize -f + expect(-q)": lambda f, q: mean(f + q),
    "minimize f + 0.5 * expect(q) + 0.5 * cvar(q, 0.6)": lambda f, q: (mean(f + q) + cvar(f + q)) / 2,
    "maximize -f + expect(-q) - 3 * cvar(q, 0.6)": lambda f, q: mean(f / 4 + q) + 3 * cvar(f / 4 + q),
    "minimize f + expect(q) + cvar(f + q, 0.6)": lambda f, q: mean(f + q) + cvar(f + q),
    "minimize f + worst(q)": lambda f, q: max(f + q),
    "minimize f + worst(q, Near)": lambda f, q: near(f + q),
    "minimize max(f + expect(q), cvar(q, 0.6) - 1)": lambda f, q: max(mean(f + q), cvar(q) - 1),
    "constraint c: f + cvar(q, 0.6) <= 12  minimize 3 * f + expect(q)": lambda f, q: limited(
        mean(3 * f + q), cvar(f + q) <= 12 + 1e-9
    ),
    "constraint c: expect(q) <= 2  minimize f": lambda f, q: limited(mean(f), mean(q) <= 2),
}


@pytest.mark.parametrize("text", OBJECTIVES)
def test_the_figures_match_enumeration(text):
    def value(x):
        return OBJECTIVES[text](*parts(x))

    analysis = tsslang.analyze(MODEL + text, gap=1e-9)
    best, foreseen = min(map(value, range(7))), min(map(value, product(range(7), repeat=3)))
    assert analysis.status == "optimal" and not analysis.explanation
    assert abs(analysis.objective) == pytest.approx(best)
    assert abs(analysis.wait_and_see) == pytest.approx(foreseen)
    assert analysis.evpi == pytest.approx(best - foreseen, abs=1e-6)
    assert analysis.vss == pytest.approx(value(analysis.mean_value.score.first_stage["x"]) - best, abs=1e-6)
    assert (analysis.risk_neutral is not None) == ("cvar" in text or "worst" in text)


def test_the_risk_neutral_plan_has_the_best_mean():
    analysis = tsslang.analyze(MODEL + "minimize f + cvar(q, 0.6)")
    means = [mean(sum(parts(x))) for x in range(7)]
    neutral = analysis.risk_neutral.score
    assert (neutral.first_stage["x"], neutral.distribution.mean) == pytest.approx(
        (np.argmin(means), min(means))
    )
    assert neutral.objective == pytest.approx(cvar(sum(parts(np.argmin(means)))))
    assert analysis.objective < neutral.objective and analysis.distribution.mean > min(means)


def test_the_risk_neutral_plan_may_break_a_limit():
    analysis = tsslang.analyze(MODEL + "constraint calm: worst(q) <= 5  minimize f + expect(q)")
    neutral = analysis.risk_neutral.score
    assert (neutral.status, neutral.infeasibility, neutral.first_stage) == ("infeasible", 0, {"x": 3})
    assert "`calm`" in neutral.explanation[0].cause
    assert neutral.distribution.mean == pytest.approx(mean(sum(parts(3))))


def test_a_mean_value_model_may_have_no_plan():
    analysis = tsslang.analyze("""
        scenarios {1, 2} random came = [0, 1]
        stage 1 { var x binary } stage 2 { var y binary constraint a: y == came constraint b: y <= x }
        minimize x + expect(y)""")
    assert (analysis.mean_value.status, analysis.vss, analysis.evpi) == ("infeasible", None, 0.5)


def test_foresight_may_be_unbounded():
    text = "scenarios {1, 2} random g = [-2, 1]\nstage 1 { var x >= 0 } maximize expect(g * x)"
    assert tsslang.analyze(text).evpi == math.inf


def test_smps_gives_the_farmers_figures():
    instance = Path(__file__).parents[3] / "shared" / "smps" / "farmer_pysp"
    if not instance.exists():
        pytest.skip("the public SMPS instances are absent")
    analysis = tsslang.analyze(next(instance.glob("*.sto")))
    assert (analysis.vss, analysis.evpi) == pytest.approx((1150, 7015.56), abs=0.01)
