"""Limits on measures by prices, against the extensive form."""

import random

import pytest

import tsslang
from tests.backends.solving import assert_own_work, solve

MODEL = """
    set Plants = 1..3
    scenarios sample {count} seed {seed}
    random load ~ uniform(4, 10)
    random wind ~ uniform(0, 1)
    stage 1 {{ var size[Plants] >= 0, <= 20 }}
    stage 2 {{
      var run[Plants] >= 0
      var shed >= 0
      constraint able[p in Plants]: run[p] <= (wind if p == 1 else 1) * size[p]
      constraint met: sum(run[p] for p in Plants) + shed >= load
      let cost = 2 * run[2] + 5 * run[3] + {short}
      let smoke = 3 * run[2] + run[3]
    }}
    {limits}
    {sense} {sign}(4 * size[1] + 3 * size[2] + 2 * size[3] + {risk})
"""


def limited_model(seed, count=150):
    generator = random.Random(seed)
    pick, between = generator.choice, generator.uniform
    limits = [
        f"constraint clean: expect(smoke) <= {between(2, 16):.2f}",
        f"constraint safe: cvar(shed, 0.9) <= {between(0.1, 3):.2f}",
        f"constraint used: expect(run[1]) >= {between(1, 4):.2f}",
        f"constraint sure: worst(shed) <= {between(1, 4):.2f} + 0.1 * size[3]",
    ]
    sense, sign = pick([("minimize", ""), ("maximize", "-")])
    return MODEL.format(
        count=count,
        seed=seed,
        short=pick(["12 * shed", "12 * shed", "12 * shed", "3 * shed^2"]),
        limits="\n".join(generator.sample(limits, pick([1, 1, 2]))),
        risk=pick(["expect(cost)", "0.5 * expect(cost) + 0.5 * cvar(cost, 0.7)"]),
        sense=sense,
        sign=sign,
    )


def plain(limits):
    words = {"short": "12 * shed", "risk": "expect(cost)", "sense": "minimize", "sign": ""}
    return tsslang.load(text=MODEL.format(count=100, seed=1, limits=limits, **words))


PRICED = {"tiny_size": 0}


@pytest.mark.parametrize("seed", range(10))
def test_prices_agree_with_the_extensive_form(seed):
    model = tsslang.load(text=limited_model(seed))
    ours, whole = (
        solve(model, method="benders", tuning=PRICED),
        tsslang.solve(model, method="extensive", gap=1e-7),
    )
    assert ours.status == whole.status == "optimal"
    low, high = sorted([ours.objective, ours.bound])
    assert low - 1e-5 <= whole.objective <= high + 1e-5
    assert_own_work(ours, "benders")


def test_a_limit_that_cannot_be_met_is_found_infeasible():
    model = plain("constraint clean: expect(smoke + shed) <= 0.01")
    assert solve(model, method="benders", tuning=PRICED).status == "infeasible"


def test_auto_prices_the_limits_of_a_large_model():
    model = plain("constraint clean: expect(smoke) <= 5")
    assert solve(model, tuning={"small_linear": 0}).method == "extensive"
    assert_own_work(solve(model, tuning={**PRICED, "small_linear": 0, "priced_size": 0}), "benders")
