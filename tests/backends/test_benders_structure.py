"""What Benders gains from a model's structure: independent parts, tails, and a hard first stage."""

import random

import numpy as np
import pytest

import tsslang
from tests.backends.solving import assert_agrees, spy
from tsslang.backends.methods.benders.master_mip import MasterMip
from tsslang.backends.recourse.parts import Parts
from tsslang.control.tuning import Tuning
from tsslang.reformulate import lower


def regions_model(seed):
    """Regions share only a budget. One cost is random but sees no decision, and one part sees no plan."""
    pick = random.Random(seed).choice
    build = pick([">= 0", ">= 0, <= 4", "binary", "integer >= 0, <= 3", "integer >= 0"])
    whole = "" if build.startswith(">=") else pick(["", "", "integer"])
    count, regions = 12 if whole else pick([40, 130, 450]), pick([2, 3, 5])
    return f"""
        set Regions = 1..{regions}
        set Kinds = 1..{pick([1, 2])}
        scenarios sample {count} seed {seed}
        random need[r in Regions] ~ {pick(["uniform(1, 3 + r)", "poisson(2)"])}
        random luck[Regions] ~ discrete([1, 2], [0.5, 0.5])
        stage 1 {{
          var build[Regions, Kinds] {build}
          constraint budget: sum(build[r, k] for r in Regions, k in Kinds) <= {pick([regions, 20])}
        }}
        stage 2 {{
          var make[Regions, Kinds] {whole} >= 0
          var lack[r in Regions] >= 0 {pick(["", "", ", <= max(0, need[r] - 2)"])}
          var fee >= luck[1]
          constraint room[r in Regions, k in Kinds]:
            {pick(["1", "1", "luck[r]"])} * make[r, k] <= {pick(["7", "7", "6 * luck[r]"])} * build[r, k]
          constraint meet[r in Regions]: sum(make[r, k] for k in Kinds) + lack[r] >= need[r]
          let cost = 3 * fee - 20 * need[1] + sum((9 + r) * lack[r] for r in Regions)
            + sum((1 + (3 * r + 5 * k) % 4) * {pick(["1", "1", "luck[r]"])} * make[r, k]
                  for r in Regions, k in Kinds)
        }}
        minimize sum((12 + 3 * r - 2 * k) * build[r, k] for r in Regions, k in Kinds)
          + {pick(["expect(cost)", "expect(cost)", "expect(cost) + cvar(cost, 0.8)", "worst(cost)"])}
    """


@pytest.mark.parametrize("seed", range(20))
def test_cuts_on_parts_agree_with_the_extensive_form(seed):
    assert_agrees(tsslang.load(text=regions_model(seed)), "benders")


STALLS = """
    set Goods = 1..{goods}
    scenarios sample {count} seed 3
    random demand[g in Goods] ~ uniform(g, 10 + 2 * g)
    ambiguity Near = total_variation(0.15)
    stage 1 {{ var order[Goods] >= 0 }}
    stage 2 {{
      var sell[g in Goods] >= 0, <= demand[g]
      constraint stock[g in Goods]: sell[g] <= order[g]
      {shared}
      let loss = sum(3 * order[g] - 10 * sell[g] for g in Goods)
    }}
    minimize {risk}
"""


def stalls(goods, count, risk="expect(loss)", shared=""):
    return tsslang.load(text=STALLS.format(goods=goods, count=count, risk=risk, shared=shared))


@pytest.mark.parametrize(
    ("shared", "count"),
    [
        ("", 6),
        ("constraint till: sell[1] + sell[2] <= 9", 5),
        ("constraint till: sell[1] <= order[2]", 5),
        ("constraint till: sum(sell[g] for g in 1..5) <= 30", 1),
    ],
)
def test_parts_share_no_row_and_no_link_and_none_has_most(shared, count):
    assert Parts(lower(stalls(6, 5, shared=shared).problem), Tuning()).count == count


def test_independent_newsvendors_order_their_quantiles_in_few_steps():
    demand = np.random.default_rng(1).uniform(1, 50, (501, 40))
    model = tsslang.load(
        text=STALLS.format(goods=40, count=501, risk="expect(loss)", shared="")
        .replace("scenarios sample 501 seed 3", "scenarios 1..501")
        .replace("~ uniform(g, 10 + 2 * g)", "= 1"),
        set={"demand": demand},
    )
    result = tsslang.solve(model, method="benders", gap=1e-9)
    assert result["order"].array == pytest.approx(np.sort(demand, axis=0)[350])
    assert result.statistics["iterations"] < 30


@pytest.mark.parametrize(
    "risk",
    [
        "cvar(loss, 0.9)",
        "expect(loss) + cvar(loss, 0.5) + 2 * cvar(loss, 0.99)",
        "worst(loss)",
        "worst(loss, Near)",
    ],
)
def test_cuts_on_the_tails_of_groups_agree_with_the_extensive_form(risk):
    assert_agrees(stalls(6, 900, risk), "benders")


LOTS = """
    set Items = 1..{items}
    set Weeks = 1..4
    scenarios sample 60 seed 2
    random demand[i in Items, t in Weeks] ~ poisson(5 + (i * 3 + t * 7) % 9)
    stage 1 {{ var open[Items, Weeks] binary {plan} }}
    stage 2 {{
      {recourse}
      var stock[Items, Weeks] >= 0
      var lost[Items, Weeks] >= 0
      constraint flow[i in Items, t in Weeks]:
        stock[i, t] - lost[i, t] == (stock[i, t - 1] if t > 1 else 0) + make[i, t] - demand[i, t]
    }}
    minimize sum((20 + 5 * i) * open[i, t] for i in Items, t in Weeks)
      + expect(sum(stock[i, t] + 6 * lost[i, t] for i in Items, t in Weeks))
"""
MAKE = """
    var make[Items, Weeks] >= 0
    constraint set_up[i in Items, t in Weeks]: make[i, t] <= 40 * open[i, t]
"""


@pytest.mark.parametrize(("items", "early"), [(1, True), (2, True), (2, False)])
def test_turns_of_the_mip_solver_keep_the_optimum(monkeypatch, items, early):
    found = spy(monkeypatch, MasterMip, "_solve")
    text = LOTS.format(items=items, plan=MAKE * early, recourse=MAKE * (not early))
    tuning = {"tiny_size": 0, "many_links": 1, "tree_turn": 0, "dense_tree_turn": 1, "bundle_after": 0}
    assert_agrees(tsslang.load(text=text), "benders", tuning=tuning)
    assert any(found)
