"""Branch and cut with mixing cuts, against enumeration and against the extensive form."""

from itertools import product
from random import Random

import numpy as np
import pytest

import tsslang
from tests.backends.solving import assert_agrees, noted, solve
from tsslang.backends.context import Context
from tsslang.backends.methods.chance.pool import MixingPool
from tsslang.backends.search.heuristics.safe_plan import offer_safe_plan
from tsslang.backends.solvers import Solver
from tsslang.backends.workers import open_workers
from tsslang.control.monitor import Monitor
from tsslang.control.options import Options
from tsslang.control.tuning import Tuning
from tsslang.reformulate import lower

MIXING = "with mixing cuts"


def network(seed):
    """Links are built in whole or in part. Every scenario must carry a little, and most of them all."""
    random, count = Random(seed), 12
    weights = [1] * count if seed % 2 else [random.randint(0, 3) for _ in range(count - 1)] + [2]
    arcs = [(a, b) for a, b in product(range(1, 5), repeat=2) if a != b]
    kind = ["binary", "integer >= 0, <= 3", ">= 0, <= 2"][seed % 3]
    limit = [
        "prob(all(got[k] >= need[k] for k in 2..4)) >= 0.7",
        "prob(max(need[k] - got[k] for k in 2..4) > 1) <= 0.25",
    ]
    return f"""set Arcs = {set(arcs)}
        param room[Arcs] = {{{", ".join(f"{arc}: {random.randint(8, 30)}" for arc in arcs)}}}
        param cost[Arcs] = {{{", ".join(f"{arc}: {random.randint(5, 40)}" for arc in arcs)}}}
        scenarios {{{", ".join(f"{k}: {w} / {sum(weights)}" for k, w in enumerate(weights))}}}
        random need[2..4] = {[[random.randint(2, 20) for _ in range(3)] for _ in range(count)]}
        stage 1 {{ var built[Arcs] {kind} }}
        stage 2 {{
          var flow[Arcs] >= 0
          var got[k in 2..4] >= {random.choice([0, 0.6])} * need[k], <= need[k]
          constraint fits[a in Arcs]: flow[a] <= room[a] * built[a]
          constraint kept[k in 2..4]:
            sum(flow[a, b] * ((b == k) - (a == k)) for (a, b) in Arcs) == got[k]
        }}
        constraint served: {random.choice(limit)}
        maximize -sum(cost[a] * built[a] for a in Arcs)"""


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_the_extensive_form(seed):
    assert noted(assert_agrees(network(seed), "benders"), MIXING)


def test_a_level_out_of_reach_is_infeasible():
    result = solve(network(0).replace("room[a] * built[a]", "0.3 * room[a] * built[a]"), method="benders")
    assert result.status == "infeasible" and noted(result, MIXING)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("maximize ", "maximize -expect(flow[1, 2]) "),
        ("room[a] * built[a]", "(room[a] + need[2]) * built[a]"),
        ("var flow[Arcs]", "var flow[Arcs] integer"),
    ],
)
def test_it_is_not_used_where_its_cuts_would_not_hold(old, new):
    result = solve(network(3).replace(old, new), tuning={"small_integer": 0})
    assert result.status == "optimal" and not noted(result, MIXING)


@pytest.mark.parametrize("seed", range(5))
def test_rounded_and_mixed_rows_cut_off_no_plan_that_meets_the_cuts(seed):
    generator, mass = np.random.default_rng(seed), 0.35
    probability = generator.dirichlet(np.ones(6))
    slopes, needs = generator.uniform(-0.3, 1, (4, 7)), generator.uniform(0.5, 2, (4, 6))
    slopes[:2] = np.abs(slopes[:2])
    pool, rows = MixingPool(probability, mass, np.ones(7, dtype=bool)), []
    pool.add(slopes, needs)
    for _ in range(30):
        point = generator.random(7) ** 2, generator.random(6)
        pool.round(*point, 10)
        rows += filter(None, [pool.separate(*point, 100)])
    assert len(pool) > 8
    for plan in map(np.array, product((0.0, 1.0), repeat=7)):
        failing = ((slopes @ plan)[:, None] < needs).any(axis=0)
        feasible = probability @ failing <= mass
        assert (pool.failing(plan) is not None) == feasible
        assert not feasible or all(
            np.all(own.matrix @ np.append(plan, failing) >= own.lower - 1e-9) for own in rows
        )


@pytest.mark.parametrize("seed", [0, 2])
def test_a_checked_plan_comes_before_any_search(seed):
    problem = tsslang.load(network(seed).replace("maximize ", "maximize -expect(flow[1, 2]) ")).problem
    options = Options(tuning=Tuning(small_integer=0), workers=1)
    with open_workers(options) as workers:
        context = Context.aside(problem, options, Monitor(), Solver("highs"), workers)
        offer_safe_plan(context, lower(problem))
    assert context.incumbent.solution is not None
