"""The interior-point solver's settings for huge programs, on a least-squares model with a known optimum."""

import numpy as np
import pytest

import tsslang
from tests.backends.solving import solve
from tsslang.backends.solvers import clarabel

NEEDS = [3.0, 8.0, 4.0, 13.0]
MODEL = f"""
    scenarios 1..4
    random need = {NEEDS}
    stage 1 {{ var stock >= 0 }}
    stage 2 {{
      var miss <= 100
      constraint balance: stock + miss == need
    }}
    minimize expect(miss^2)
"""


@pytest.mark.parametrize(("light", "fails"), [(clarabel._LIGHT, False), ({"max_iter": 1}, True)])
def test_the_usual_settings_follow_if_the_light_ones_fail(light, fails, monkeypatch):
    tried, run = [], clarabel.Clarabel._run

    def watched(self, form, goal, options):
        tried.append(options)
        return run(self, form, goal, options)

    monkeypatch.setattr(clarabel, "_HUGE", 0)
    monkeypatch.setattr(clarabel, "_LIGHT", light)
    monkeypatch.setattr(clarabel.Clarabel, "_run", watched)
    result = solve(tsslang.load(text=MODEL), method="dual", gap=1e-6, tuning={"interior_from": 0})
    assert result.status == "optimal"
    assert (result.objective, result.bound) == pytest.approx([np.var(NEEDS)] * 2, rel=2e-6)
    assert tried[0] == light
    assert ({} in tried) == fails
