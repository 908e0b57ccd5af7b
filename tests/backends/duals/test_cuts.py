"""With many scenarios the duals are mixed from cuts, and must still be those of the whole model."""

import numpy as np
import pytest

import tsslang
from tsslang.backends import duals

PLANTS = """
set I = 1..3
param price[I] = [3, 2, 1]
param fuel[I] = [1, 3, 7]
scenarios sample 300 seed 4
random need ~ poisson(9)
random more
param room
stage 1 {
  var build[I] >= 0
  var site binary
  constraint land: abs(build[1] - 1) + build[2] <= room + site
}
stage 2 {
  var make[I] >= 0
  var short >= 0
  constraint limit[i in I]: make[i] <= build[i]
  constraint met: sum(make[i] for i in I) + short >= need + more
  let cost = sum(fuel[i] * make[i] for i in I) + 30 * short
}
minimize site / 9 + sum(price[i] * build[i] for i in I) + """


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize("risk", ["expect(cost)", "0.7 * expect(cost) + 0.3 * cvar(cost, 0.8)"])
def test_the_mixed_duals_are_slopes_and_pay_for_the_plants(risk, method, monkeypatch):
    def solve(more=0.0, room=5.5, **options):
        given = {"more": np.zeros(300) + more, "room": room}
        return tsslang.solve(PLANTS + risk, set=given, workers=1, time_limit=60, **options)

    monkeypatch.delattr(duals, "by_extensive_form")
    result, exact = (
        solve(method=method, gap=1e-2, duals=True, fix={"site": 1}),
        {"gap": 1e-9, "method": "extensive"},
    )
    assert result.objective == pytest.approx(solve(**exact).objective)
    assert result.duals["limit"].array[:, 2].mean() == pytest.approx(-1)
    direction = np.random.default_rng(0).uniform(-1, 2, 300)
    slope = result.duals["met"].array @ direction / 300 + float(result.duals["land"])
    low, high = (
        solve(step * direction, 5.5 + step, **exact).objective - result.objective for step in (-0.01, 0.01)
    )
    assert -low / 0.01 - 1e-5 <= slope <= high / 0.01 + 1e-5
    assert result.duals["land"].array < -0.1
