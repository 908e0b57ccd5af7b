"""Duals against finite differences of the optimum, on seeded random models.

The optimum is convex in the sides, so a dual must lie between the differences to its left and its right.
Each constraint is moved in a random direction over all its keys and scenarios at once: duals that are right
one by one, but do not fit together, fail that.
"""

from functools import cache

import numpy as np
import pytest

import tsslang

STEP = 1e-3
SHIFTS = {"budget": (), "room": (4, 3), "met": (4,), "mix": (4,), "band": (4,), "share": (4,), "limit": ()}
KINDS = {
    "linear": ("", "0", "expect(cost)"),
    "cvar": ("", "0", "0.5 * expect(cost) + 0.5 * cvar(cost, 0.6)"),
    "wasserstein": ("", "0", "worst(cost, Near)"),
    "kinks": ("", "abs(make[1] - 2) + max(make[2], make[3], 1)", "expect(cost)"),
    "quadratic": ("", "0.3 * make[1]^2 + norm([make[2], short])", "expect(cost)"),
    "integer": ("integer", "0", "expect(cost)"),
}


def model(seed, kind):
    draw = np.random.default_rng(seed)
    integer, curve, risk = KINDS[kind]

    def numbers(low, high, *shape):
        return draw.uniform(low, high, shape).round(2).tolist()

    def row(small, large, shift):
        return f"{small} <= {large} + {shift}" if draw.random() < 0.5 else f"{large} >= {small} + {shift}"

    met = ["sum(make[i] for i in I) + short + bought", "need"][:: draw.choice([1, -1])]
    band = ["1 + d_band", "make[1] + short", "2.5 + d_band"]
    sense = "minimize" if seed % 2 else "maximize -"
    used = "0.1 * make[1]^2 + make[2]" if kind == "quadratic" else "abs(make[2] - make[1] / 9)"
    return f"""
        set I = 1..3
        param price[I] = {numbers(0.5, 2, 3)}
        param fuel[I] = {numbers(0.1, 3, 3)}
        scenarios {{1: 0.1, 2: 0.2, 3: 0.3, 4: 0.4}}
        random need = {numbers(5, 12, 4)}
        random share_of[I] = {numbers(0.5, 1, 4, 3)}
        param d_budget  param d_limit
        random d_room[I]  random d_met  random d_mix  random d_band  random d_share
        ambiguity Near = wasserstein(0.3, need)
        stage 1 {{
          var build[I] >= 0
          var lots {integer} >= 0, <= 3
          constraint budget: {row("sum(build[i] for i in I)", "(7 + 1.7 * lots)", "d_budget")}
        }}
        stage 2 {{
          var make[I] >= 0
          var short >= 0
          var bought >= 0
          constraint room[i in I]: {row("make[i]", "share_of[i] * build[i]", "d_room[i]")}
          constraint met: {met[0]} == {met[1]} + d_met
          constraint mix: {row(used, "3", "d_mix")}
          constraint band: {" <= ".join(band) if draw.random() < 0.5 else " >= ".join(band[::-1])}
          constraint share: 0.2 * make[2] + d_share <= make[3] <= 2 * make[2] + 1 + d_share
          let cost = sum(fuel[i] * make[i] for i in I) + 9 * short + 15 * bought + {curve}
        }}
        constraint limit: {row("expect(make[3] + make[2])", "6.5", "d_limit")}
        {sense} (lots + sum(price[i] * build[i] for i in I) + {risk})"""


def solve(text, shifts=None, **options):
    values = {f"d_{name}": np.zeros(shape) + (shifts or {}).get(name, 0) for name, shape in SHIFTS.items()}
    result = tsslang.solve(text, set=values, workers=1, time_limit=60, **options)
    assert result.objective is not None
    return result


@cache
def differences(seed, kind, lots):
    """For each constraint, a direction, and the slopes of the optimum on its two sides."""
    text, draw = model(seed, kind), np.random.default_rng(seed)
    how = {"gap": 1e-9, "method": "extensive", "fix": {"lots": lots} if lots is not None else None}
    how |= {"solver": "cvxpy", "gap": 1e-7} if kind == "quadratic" else {}
    middle, found = solve(text, **how).objective, {}
    for name, shape in SHIFTS.items():
        direction = draw.uniform(-1, 1, shape)
        ends = [solve(text, {name: step * direction}, **how).objective for step in (-STEP, STEP)]
        found[name] = direction, sorted([(middle - ends[0]) / STEP, (ends[1] - middle) / STEP])
    return found


def check(seed, kind, **options):
    result = solve(model(seed, kind), duals=True, **options)
    assert result.duals, result.explanation
    probability, sizes = np.array([0.1, 0.2, 0.3, 0.4]), []
    lots = result.first_stage["lots"] if kind == "integer" else None
    for name, (direction, (low, high)) in differences(seed, kind, lots).items():
        moved = result.duals[name].array * direction
        slope = (probability @ moved).sum() if direction.ndim else moved
        assert low - 2e-4 <= slope <= high + 2e-4, name
        sizes.append(abs(slope) * (high - low < 0.01))
    assert max(sizes) > 0.05


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_model(kind):
    check(list(KINDS).index(kind), kind)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    "options", [{"method": "benders"}, {"method": "dual"}, {"solver": "scip"}, {"solver": "cvxpy"}], ids=str
)
def test_every_method_and_solver(seed, options):
    check(seed, "linear", **options)
