"""A plan's limits on fresh scenarios, against the closed form for normal gains."""

import numpy as np
import pytest
from scipy.stats import norm

import tsslang

PORTFOLIO = """
param most = 2
param cap = 1
set Assets = 1..30
scenarios sample 60
random gain[a in Assets] ~ normal(1 + a / 10, 6 + a / 2)
stage 1 {
  var share[Assets] >= 0
  constraint budget: sum(share[a] for a in Assets) <= cap
}
stage 2 { let total = sum(gain[a] * share[a] for a in Assets) }
constraint safe: cvar(-total, 0.9) <= most
maximize expect(total)
"""


@pytest.mark.parametrize(("most", "verdict"), [(2, "broken"), (500, "holds")])
def test_a_limit_is_measured_on_fresh_scenarios(most, verdict):
    analysis = tsslang.analyze(PORTFOLIO, set={"most": most}, replications=5, confidence=0.999, workers=1)
    share, assets = analysis.result["share"].array, np.arange(1, 31)
    mean, deviation = share @ (1 + assets / 10), np.linalg.norm(share * (6 + assets / 2))
    true = deviation * norm.pdf(norm.ppf(0.9)) / 0.1 - mean
    fields = analysis.to_dict()["sampling_error"]
    (limit,) = fields["limits"]
    assert (limit["name"], limit["relation"], limit["limit"], limit["verdict"]) == (
        "safe",
        "<=",
        most,
        verdict,
    )
    assert limit["low"] < true < limit["high"] and limit["mean"] == pytest.approx(true, rel=0.15)
    assert (fields["gap"] == [None, None]) == (fields["optimum"][0] is None) == (verdict == "broken")
    assert analysis.sections()[-1].rows[0][-1] == verdict
