"""Our own branch and cut, against enumeration and SCIP. Its size threshold is lowered to reach it."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import optimize, sparse

import tsslang
from tsslang.backends.methods import benders, extensive
from tsslang.backends.methods.benders import bundles
from tsslang.backends.methods.benders.decomposition import Decomposition
from tsslang.backends.methods.benders.plans import Plans
from tsslang.backends.search import branchcut
from tsslang.backends.search.branchcut import lane
from tsslang.backends.solvers import Goal, Solver, State
from tsslang.control.monitor import Monitor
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
    answer = branchcut.branch_and_cut(program, HIGHS, Goal(Monitor()))
    assert answer.state is (State.OPTIMAL if best < math.inf else State.INFEASIBLE)
    assert (answer.objective, answer.bound) == pytest.approx((best, best), abs=1e-5)


def test_cuts_raise_the_bound_and_remove_no_solution():
    raised = 0
    for program in map(mixed_program, range(8)):
        tighter, root, _ = branchcut.cut_root(program, HIGHS, Goal(Monitor()))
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
    answer = branchcut.branch_and_cut(program, HIGHS, replace(Goal(Monitor()), start=best.point))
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


@pytest.fixture
def searches(monkeypatch):
    """The programs that the extensive form gives to our search."""
    programs = []

    def search(program, *rest):
        programs.append(program)
        return branchcut.branch_and_cut(program, *rest)

    monkeypatch.setattr(branchcut, "_LARGE", 0)
    monkeypatch.setattr(extensive, "branch_and_cut", search)
    return programs


@pytest.mark.parametrize("seed", range(3))
def test_auto_searches_one_tree_without_dominated_columns(seed, searches):
    result = tsslang.solve(sites(seed), gap=1e-6)
    best = tsslang.solve(sites(seed), method="extensive", solver="scip", gap=1e-6).objective
    assert (result.status, result.method) == ("optimal", "extensive")
    assert result.objective == pytest.approx(best, rel=3e-6)
    assert (searches[0].lower == searches[0].upper).sum() >= 6 * 20


def test_the_result_is_the_same_for_any_number_of_workers(searches):
    results = [tsslang.solve(sites(3), workers=count, gap=0.01) for count in (1, 2, 5)]
    assert len(searches) == 3
    assert len({(result.objective, result.bound, *result.first_stage.values()) for result in results}) == 1


@pytest.mark.parametrize("seed", range(3))
def test_bundles_alone_bound_the_optimum(seed, searches, monkeypatch):
    def only_bundles(context, template):
        parts = Decomposition(context, template)
        parts.descent.run(1e-4)
        plans = Plans(context, template, parts.master, parts.oracle, parts.descent)
        plans.converge(np.ones(len(parts.master.program)))
        bundles.bound_by_bundles(context, template, parts.oracle, plans)

    monkeypatch.setattr(bundles, "_SIZE", 1_000)
    monkeypatch.setattr(benders, "solve_by_benders", only_bundles)
    result = tsslang.solve(sites(seed), method="benders")
    best = tsslang.solve(sites(seed), method="extensive", solver="scip", gap=1e-6).objective
    assert 0.7 * best <= result.bound <= best + 1e-6 <= result.objective + 1e-3


def test_the_solver_goes_on_where_our_search_leaves_a_wide_gap(monkeypatch):
    answers = []

    def search(*arguments):
        answers.append(branchcut.branch_and_cut(*arguments))
        return answers[-1]

    for name, value in {"_LARGE": 0, "_FEW_NODES": 0, "_WIDE": 0.0}.items():
        monkeypatch.setattr(branchcut, name, value)
    monkeypatch.setattr(lane, "_TURN", 1)
    monkeypatch.setattr(extensive, "branch_and_cut", search)
    model = sites(0)
    ours, theirs = (tsslang.solve(model, method="extensive", solver=name) for name in ("highs", "scip"))
    assert answers[0].objective - answers[0].bound > 1e-3 * theirs.objective
    assert ours.status == "optimal"
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-4)
