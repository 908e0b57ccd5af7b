"""Few large scenarios: the level method, budgets, and rows as bounds. And an extensive form in chunks."""

import random

import numpy as np
import pytest
from scipy import optimize, sparse

import tsslang
from tests.backends.solving import assert_agrees, solve, spy
from tsslang.backends.methods import extensive
from tsslang.backends.methods.benders import level
from tsslang.backends.solvers import Goal, Solver, State
from tsslang.control.monitor import Monitor
from tsslang.ir.program import Program, Rows

LARGE = {"large_scenario": 1, "bounds_from": 1}


def reservoir(seed):
    """A tank and two pumps are sized now, and run through a day of uncertain use and prices."""
    pick = random.Random(seed).choice
    limit = pick(["", "", "expect(drawn) <= 30", "cvar(drawn, 0.5) <= 45", "worst(drawn) <= 50"])
    return f"""
        set Hours = 1..24
        scenarios sample 4 seed {seed}
        random use[Hours] ~ uniform(1, 9)
        random price[Hours] ~ uniform(1, 3)
        stage 1 {{ var tank >= 0  var well {pick([">= 0", ">= 1, <= 9"])}  var main >= 0 }}
        stage 2 {{
          var held[Hours] >= 0
          var pumped[Hours] >= 0
          var bought[Hours] >= 0
          var short[Hours] >= 0 {pick(["", ", <= 0"])}
          constraint room[h in Hours]: held[h] <= tank
          constraint lift[h in Hours]: {pick(["pumped[h] <= well", "-2 * pumped[h] >= -2 * well"])}
          constraint pipe[h in Hours]: bought[h] <= main
          constraint flow[h in Hours]:
            held[h] == held[h - 1 if h > 1 else 24] + pumped[h] + bought[h] + short[h] - use[h]
          let drawn = sum(pumped[h] for h in Hours)
          let cost = sum(price[h] * bought[h] + 0.2 * pumped[h] + 30 * short[h] for h in Hours)
            - {pick([0, 900])}
        }}
        {limit and f"constraint aquifer: {limit}"}
        minimize tank + 9 * well + 4 * main + {pick(["expect(cost)", "expect(cost) + cvar(cost, 0.6)"])}
    """


@pytest.mark.parametrize("seed", range(12))
def test_the_level_method_agrees_with_the_extensive_form(seed, monkeypatch):
    steps = spy(monkeypatch, level, "project")
    assert_agrees(tsslang.load(text=reservoir(seed)), "benders", tuning=LARGE)
    assert sum(step is not None for step in steps) > 5


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("seed", range(6))
def test_rows_that_became_bounds_keep_their_duals(seed, solver):
    rng = np.random.default_rng(seed)
    matrix = np.vstack(
        [rng.normal(size=(2, 4)), np.diag(rng.uniform(1, 2, 4)), -np.eye(4), 3 * np.eye(4)[:2]]
    )
    cost, side, every = rng.normal(size=4), rng.uniform(1, 4, len(matrix)), np.arange(len(matrix))
    endless, rows = np.full(4, np.inf), Rows(sparse.csr_array(matrix), np.full(len(side), -np.inf), 2 * side)
    session = Solver(solver).open_with_bounds(Program(cost, 0.0, -endless, endless, endless < 0, rows))
    session.solve(Goal(Monitor()))
    session.set_sides(every, rows.lower, side)
    answer, best = (
        session.solve(Goal(Monitor(), duals=True)),
        optimize.linprog(cost, matrix, side, bounds=(None, None)),
    )
    assert (answer.objective, answer.bound) == pytest.approx((best.fun, best.fun))
    assert answer.duals == pytest.approx(best.ineqlin.marginals, abs=1e-9)
    session.set_sides(every[2:3], rows.lower[:1], np.array([-99.0]))
    assert session.solve(Goal(Monitor())).state is State.INFEASIBLE


ARTICLES = """
    set Articles = 1..{count}
    scenarios sample 5
    random need[Articles] ~ uniform(0, 9)
    stage 1 {{ var stock[Articles] {kind} >= 0, <= {most} }}
    stage 2 {{ var late[Articles] >= 0, <= 5  constraint met[a in Articles]: stock[a] + late[a] >= need[a] }}
    minimize 7 + sum(stock[a] for a in Articles) + expect(3 * sum(late[a] for a in Articles))
"""


@pytest.mark.parametrize("kind", ["", "integer"])
def test_independent_articles_are_solved_in_chunks(kind, monkeypatch):
    answers, model = (
        spy(monkeypatch, extensive, "solve_in_chunks"),
        tsslang.load(text=ARTICLES.format(count=25, kind=kind, most=9)),
    )
    need = model.problem.scenarios.table[:, 1:26]
    stocks = np.arange(10)[:, None] + 0 * need[0] if kind else np.vstack([need, need.max(axis=0) - 5]).clip(0)
    late = (need[:, None] - stocks).clip(0)
    best = (
        7 + np.where(late.max(axis=0) <= 5 + 1e-9, stocks + 3 * late.mean(axis=0), np.inf).min(axis=0).sum()
    )
    result = solve(model, method="extensive", gap=1e-7, tuning={"chunk_size": 50})
    assert [result.objective, answers[0].objective, answers[0].bound] == pytest.approx([best] * 3)


def test_one_chunk_without_a_solution_makes_the_model_infeasible():
    assert solve(ARTICLES.format(count=25, kind="", most=1), tuning={"chunk_size": 50}).status == "infeasible"


def test_auto_does_not_decompose_a_wide_first_stage():
    result = solve(ARTICLES.format(count=450, kind="", most=9), tuning={"small_linear": 0})
    assert result.notes[0] == "chose extensive on highs: the first stage is wide, and the scenarios are few"
