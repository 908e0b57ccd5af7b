"""Our own branch and cut, against enumeration and SCIP. Its size threshold is lowered to reach it."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import optimize, sparse

import tsslang
from tests.backends.solving import assert_own_work, solve, spy
from tsslang.backends.context import Context
from tsslang.backends.cutting.gomory import cut_root
from tsslang.backends.search import mip
from tsslang.backends.search.branch_and_cut import branch_and_cut
from tsslang.backends.solvers import Goal, Solver, State
from tsslang.backends.strategy import turns
from tsslang.control.monitor import Monitor
from tsslang.control.options import Options
from tsslang.control.tuning import Tuning
from tsslang.ir.program import Program, Rows

HIGHS, WHOLE = Solver("highs"), 4


def mixed_program(seed):
    """Four integers of three values each, with ranged, one-sided and equality rows."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-4, 6, (6, 9)) * (rng.random((6, 9)) < 0.7) * rng.choice([1, 0.37, 12], (6, 1))
    lower = np.append(rng.integers(-1, 1, WHOLE), rng.choice([0.0, -1.5], 5))
    upper = lower + np.append([2] * WHOLE, rng.uniform(0.5, 3, 5))
    middle = matrix @ rng.uniform(lower, upper)
    rows = Rows(
        sparse.csr_array(matrix),
        middle - rng.choice([0, 1, np.inf], 6, p=[0.2, 0.4, 0.4]),
        middle + rng.choice([0, 2, np.inf], 6, p=[0.3, 0.4, 0.3]),
    )
    return Program(rng.normal(size=9), 3.0, lower, upper, np.arange(9) < WHOLE, rows)


def enumerated(program, cost):
    """The least of a cost over every setting of the integers."""
    rows, least = program.rows, math.inf
    for steps in product(range(3), repeat=WHOLE):
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[:WHOLE] = upper[:WHOLE] = program.lower[:WHOLE] + steps
        found = optimize.milp(cost, bounds=(lower, upper), constraints=(rows.matrix, rows.lower, rows.upper))
        least = min(least, found.fun if found.success else math.inf)
    return least


@pytest.mark.parametrize("seed", range(16))
def test_the_search_finds_the_enumerated_optimum(seed):
    program = mixed_program(seed)
    best = enumerated(program, program.cost) + program.offset
    answer = branch_and_cut(program, HIGHS, Goal(Monitor()), Options())
    assert answer.state is (State.OPTIMAL if best < math.inf else State.INFEASIBLE)
    assert (answer.objective, answer.bound) == pytest.approx((best, best), abs=1e-5)


def test_cuts_raise_the_bound_and_remove_no_solution():
    raised = 0
    for program in map(mixed_program, range(8)):
        tighter, root, _ = cut_root(program, HIGHS, Goal(Monitor()), Tuning())
        raised += root.bound > HIGHS.solve(program.relaxed(), Goal(Monitor())).bound + 1e-3
        for row in range(len(program.rows), len(tighter.rows)):
            assert (
                enumerated(program, tighter.rows.matrix[[row]].toarray()[0]) >= tighter.rows.lower[row] - 1e-7
            )
    assert raised >= 4


def test_a_start_and_fixed_columns_keep_their_places():
    program = mixed_program(1)
    best = HIGHS.solve(program, Goal(Monitor()))
    program = program.fixed(np.array([0, 6]), best.point[[0, 6]])
    answer = branch_and_cut(program, HIGHS, replace(Goal(Monitor()), start=best.point), Options())
    assert answer.point == pytest.approx(best.point, abs=1e-6)


SITES = """
    set Sites = 1..18
    set Towns = 1..7
    scenarios sample {count} seed {seed}
    random need[t in Towns] ~ uniform(2, 6 + t)
    stage 1 {{
      var open[Sites] binary
      var stock[Sites] >= 0
      constraint room[s in Sites]: stock[s] <= (9 + (7 * s) % 11) * open[s]
    }}
    stage 2 {{
      var send[Sites, Towns] >= 0
      var lack[Towns] >= 0
      constraint have[s in Sites]: sum(send[s, t] for t in Towns) <= stock[s]
      constraint meet[t in Towns]: sum(send[s, t] for s in Sites) + lack[t] >= need[t]
      let cost = 14 * sum(lack[t] for t in Towns)
        + sum((1 + (3 * s * t + 5 * t + {seed}) % 19) * send[s, t] for s in Sites, t in Towns)
    }}
    minimize sum((20 + (5 * s) % 13) * open[s] + stock[s] for s in Sites) + {risk}
"""
RISKS = ["expect(cost)", "0.5 * expect(cost) + 0.5 * cvar(cost, 0.8)", "worst(cost)"]


def sites(seed, count=6):
    return tsslang.load(text=SITES.format(seed=seed, count=count, risk=RISKS[seed % 3]))


LEAN = {"lean_size": 0}


def best(model):
    return tsslang.solve(model, method="extensive", solver="scip", gap=1e-6).objective


@pytest.mark.parametrize("seed", range(3))
def test_auto_searches_one_tree_without_dominated_columns(seed, monkeypatch):
    programs, searches = spy(monkeypatch, mip, "without_dominated"), spy(monkeypatch, mip, "branch_and_cut")
    result = solve(sites(seed), gap=1e-6, tuning=LEAN)
    assert (result.status, result.method) == ("optimal", "extensive")
    assert [result.objective, searches[0].bound] == pytest.approx([best(sites(seed))] * 2, rel=3e-6)
    assert (programs[0].lower == programs[0].upper).sum() >= 6 * 20


def test_the_result_is_the_same_for_any_number_of_workers(monkeypatch):
    searches = spy(monkeypatch, mip, "branch_and_cut")
    results = [solve(sites(3), workers=count, gap=0.01, tuning=LEAN) for count in (1, 2, 5)]
    assert len(searches) == 3
    assert len({(result.objective, result.bound, *result.first_stage.values()) for result in results}) == 1


@pytest.mark.parametrize("seed", range(3))
def test_bundles_alone_bound_the_optimum(seed, monkeypatch):
    proven, bound_by_bundles = [], turns.bound_by_bundles

    def watched(context, template, recourse, plans):
        plans.converge(np.ones(len(plans.root.region.centre)))
        with monkeypatch.context() as patch:
            patch.setattr(Context, "prove", lambda _, bound: proven.append(bound))
            bound_by_bundles(context, template, recourse, plans)

    monkeypatch.setattr(turns, "bound_by_bundles", watched)
    result = solve(
        sites(seed),
        method="benders",
        tuning={**LEAN, "bundle_size": 1_000, "tiny_size": 0, "bundle_after": 0},
    )
    optimum = best(sites(seed))
    assert 0.7 * optimum <= proven[0] <= optimum + 1e-6
    assert result.objective == pytest.approx(optimum, rel=1e-4)
    assert_own_work(result, "benders")


def test_the_solver_goes_on_where_our_search_leaves_a_wide_gap(monkeypatch):
    answers = spy(monkeypatch, mip, "branch_and_cut")
    tuning = {**LEAN, "trial_nodes": 0, "wide_gap": 0.0, "turn_pivots": 1}
    ours, optimum = solve(sites(0), method="extensive", tuning=tuning), best(sites(0))
    assert answers[0].objective - answers[0].bound > 1e-3 * optimum
    assert (ours.status, ours.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))
