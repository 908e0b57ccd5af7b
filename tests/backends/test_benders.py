"""Benders against the extensive form, with enough scenarios for samples, groups, bunches and batches."""

import random

import pytest

import tsslang
from tests.backends.solving import assert_agrees, spy
from tsslang.backends.cutting.master import Master

LIMIT = "constraint calm: expect(send[1, 1]) <= 0.5"
RISKS = [
    "expect(cost)",
    "0.5 * expect(cost) + 0.5 * cvar(cost, 0.8)",
    "worst(cost)",
    "worst(cost, Near)",
    "0.2 * expect(cost) + worst(cost, Beliefs)",
    "worst(cost, Moved)",
]


def supply_model(seed):
    """Sites get capacity now and serve towns later. Each choice below turns on another path of the method."""
    pick = random.Random(seed).choice
    sites, towns = pick([(2, 2), (3, 3), (4, 6)])
    build = pick([">= 0", ">= 0, <= 4", "binary", "integer >= 0, <= 3", "integer >= 0"])
    whole = "" if build.startswith(">=") else pick(["", "", "integer"])
    count = pick([12, 12] if whole else [40, 130, 450])
    short = pick(
        ["50 * sum(lack[t] for t in Towns)", "4 * sum(lack[t]^2 for t in Towns)", "0", "0"][
            : 4 - 3 * (count > 200)
        ]
    )
    return f"""
        set Sites = 1..{sites}
        set Towns = 1..{towns}
        scenarios sample {count} seed {seed}
        random need[t in Towns] ~ {pick(["uniform(1, 3 + t)", "poisson(2)", "discrete([1, 4], [0.7, 0.3])"])}
        random luck[Sites] ~ discrete([1, 2], [0.5, 0.5])
        random belief[1..3] ~ uniform(0, 1)
        ambiguity Near = total_variation(0.1)
        ambiguity Beliefs = distributions(belief)
        ambiguity Moved = wasserstein(0.5, need)
        stage 1 {{ var build[Sites] {build} }}
        stage 2 {{
          var send[s in Sites, Towns] {whole} >= 0 {pick(["", "", ", <= 2 + 2 * luck[s]"])}
          var lack[Towns] >= 0 {", <= 0" if short == "0" else ""}
          constraint room[s in Sites]:
            sum({pick(["1", "1", "luck[s]"])} * send[s, t] for t in Towns)
              <= {pick(["9", "9", "7 * luck[s]"])} * build[s]
          constraint meet[t in Towns]: sum(send[s, t] for s in Sites) + lack[t] >= need[t]
          let cost = {short} + {pick(["0", "need[1]"])}
            + sum((1 + (3 * s + 5 * t) % 7) * {pick(["1", "1", "luck[s]"])} * send[s, t]
                  for s in Sites, t in Towns)
        }}
        {pick(["", "", "", "", LIMIT]) if count < 100 and not whole else ""}
        minimize sum((20 + 3 * s) * build[s] for s in Sites) + {pick(RISKS[: 6 if count < 200 else 5])}
    """


@pytest.mark.parametrize("seed", range(24))
def test_benders_agrees_with_the_extensive_form(seed):
    assert_agrees(tsslang.load(text=supply_model(seed)), "benders")


@pytest.mark.parametrize("seed", [1, 4, 7])
def test_a_full_pool_forgets_old_cuts_and_keeps_the_optimum(seed, monkeypatch):
    evictions = spy(monkeypatch, Master, "_evict")
    assert_agrees(
        tsslang.load(text=supply_model(seed)), "benders", tuning={"pool_entries": 0, "idle_solves": 1}
    )
    assert evictions


FARM = """
    set Crops = 1..3
    scenarios sample {count} seed 1
    random harvest[c in Crops] ~ uniform(c, 2 * c)
    stage 1 {{ var plant[Crops] >= 0  constraint land: sum(plant[c] for c in Crops) <= 100 }}
    stage 2 {{
      var sell[c in Crops] >= 0, <= 70 * c
      constraint have[c in Crops]: sell[c] <= harvest[c] * plant[c]
    }}
    maximize expect(sum(9 / c * sell[c] for c in Crops)) - sum((4 + c) * plant[c] for c in Crops)
"""


def test_the_result_is_the_same_for_any_number_of_workers():
    model = tsslang.load(text=FARM.format(count=3000))
    results = [tsslang.solve(model, method="benders", workers=count) for count in (1, 2, 5)]
    assert len({(result.objective, result.bound, *result.first_stage.values()) for result in results}) == 1


def test_a_limit_keeps_a_solution_and_a_true_bound():
    model = tsslang.load(text=FARM.format(count=90))
    best = tsslang.solve(model, method="extensive").objective
    stopped = tsslang.solve(model, method="benders", iteration_limit=1, gap=1e-9)
    assert stopped.status == "limit"
    assert stopped.objective <= best <= stopped.bound


def test_continuous_links_leave_the_gap_open_and_name_the_method():
    text = """
        set Parts = 1..6
        scenarios sample 300 seed 1
        random need[Parts] ~ uniform(0, 3)
        stage 1 { var stock[Parts] >= 0 }
        stage 2 {
          var boxes[Parts] integer >= 0
          constraint meet[p in Parts]: stock[p] + 2 * boxes[p] >= need[p]
        }
        minimize sum(stock[p] for p in Parts) + expect(sum(3 * boxes[p] for p in Parts))
    """
    result = tsslang.solve(text, method="benders")
    assert (result.status, result.method) == ("limit", "benders")
    assert result.bound < result.objective
    assert "`stock[1]`" in result.explanation[0].cause
    assert "--method dual" in result.explanation[0].hint
