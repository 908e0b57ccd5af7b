"""Integer recourse in parts that each see one amount, against enumeration and the extensive form."""

import itertools
import random

import numpy as np
import pytest

import tsslang
from tests.backends.solving import assert_own_work

TRUCKS = """
    set Routes = 1..2
    scenarios 1..40
    random load[Routes] = 0
    stage 1 { var own[Routes] >= 0  constraint fleet: own[1] + own[2] <= 70 }
    stage 2 {
      var hired[Routes] integer >= 0
      constraint carried[r in Routes]: own[r] + 15 * hired[r] >= load[r]
    }
    minimize 2 * own[1] + 3 * own[2] + expect(70 * hired[1] + 90 * hired[2])
"""


def test_simple_integer_recourse_needs_no_bounds_and_few_nodes():
    load = np.random.default_rng(0).uniform(20, 70, (40, 2))
    steps = []
    for route, (rent, hire) in enumerate([(2, 70), (3, 90)]):
        own = np.append(0, np.subtract.outer(load[:, route], 15 * np.arange(5)).clip(0))
        hired = np.ceil(np.subtract.outer(load[:, route], own) / 15 - 1e-9).clip(0)
        steps.append(zip(own, rent * own + hire * hired.mean(axis=0), strict=True))
    best = min(a + b for (x, a), (y, b) in itertools.product(*steps) if x + y <= 70)
    result = tsslang.solve(tsslang.load(text=TRUCKS, set={"load": load}), method="dual", gap=1e-8)
    assert (result.objective, result.bound) == pytest.approx((best, best))
    assert_own_work(result, "dual")
    assert "2 Lagrangian subproblems are small enough to list their solutions" in result.notes


def stairs_model(seed):
    """Parts need more of their amount, or less, or both; some amounts are bounded, and some parts are."""
    pick = random.Random(seed).choice
    row = pick(
        [
            "x[r] + 3 * y[r] + 5 * z[r] >= d[r]",
            "x[r] + 3 * y[r] + 5 * z[r] >= d[r]",
            "x[r] - 2 * y[r] - w[r] * z[r] <= d[r] - 6",
            "2 * y[r] + 3 * z[r] <= x[r] + d[r]",
            "d[r] <= x[r] + 3 * y[r] - 2 * z[r] <= d[r] + 2",
        ]
    )
    return f"""
        set R = 1..{pick([1, 2, 3])}
        scenarios sample {pick([1, 4, 7])} seed {seed}
        random d[R] ~ {pick(["uniform(1, 12)", "poisson(6)"])}
        random w[R] ~ discrete([1, 3], [0.5, 0.5])
        stage 1 {{
          var x[R] {pick(["", "", "integer"])} {pick([">= 0", ">= -3, <= 9", ">= 1, <= 5"])}
          constraint all: sum(x[r] for r in R) <= {pick([8, 20])}
        }}
        stage 2 {{
          var y[R] integer >= {pick([0, 0, -1])} {pick(["", "", ", <= 2"])}
          var z[r in R] integer >= 0 {pick(["", ", <= w[r]", ", <= 0"])}
          constraint part[r in R]: {row}
        }}
        minimize sum({pick([1.5, 0.4, -1])} * x[r] for r in R)
          + expect(sum({pick([5, 5, 0, -4])} * y[r]
                       + {pick(["7", "3 * w[r]", "(w[r] - 2)"])} * z[r] for r in R))
    """


@pytest.mark.parametrize("seed", range(30))
def test_staircases_agree_with_the_extensive_form(seed):
    model = tsslang.load(text=stairs_model(seed))
    ours, whole = (tsslang.solve(model, method=method, gap=1e-7) for method in ("dual", "extensive"))
    assert ours.status == whole.status
    if whole.status == "optimal":
        assert (ours.objective, ours.bound) == pytest.approx((whole.objective, whole.bound), abs=1e-5)
        assert_own_work(ours, "dual")
