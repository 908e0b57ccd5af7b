import math
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from tsslang.backends.explain import infeasible
from tsslang.backends.explain.conflict import Conflict
from tsslang.backends.solvers import Solver
from tsslang.backends.strategy import run, steps
from tsslang.compile import Settings, compile_text
from tsslang.control.monitor import Monitor
from tsslang.control.options import Options
from tsslang.control.tuning import Tuning
from tsslang.forms import memory
from tsslang.ir.program import Program, Rows

WAYS = [
    ("extensive", "highs"),
    ("extensive", "scip"),
    ("extensive", "cvxpy"),
    ("benders", "highs"),
    ("dual", "highs"),
]
THREE = 'scenarios {"low", "mid", "high"} random r = [1, 2, 9]'
APART = f"""{THREE}
    stage 1 {{ var x >= 0, <= 100  var spare >= 0  constraint budget: x + spare <= 500 }}
    stage 2 {{
      var y >= -3.75, <= 3.75
      constraint met: x + y == r
    }}
    minimize x + expect(y)"""
LIMITED = f"""{THREE} ambiguity Near = wasserstein(1, r) stage 1 {{ var x >= 0, <= 2 }}
    stage 2 {{ var y constraint met: x + y >= r }}
    constraint loose: expect(y) <= 50 constraint safe: %s minimize x"""
LIMIT = "every scenario can be met, but not within the top-level constraints: these 3 conditions conflict"

CONFLICTS = {
    "two scenarios": (
        APART,
        [
            "no plan can meet scenarios `low`, `high` together: these 4 conditions conflict",
            "constraint `met`, in scenarios `low`, `high`",
            "the lower bound on `y`, in scenario `low`",
            "the upper bound on `y`, in scenario `high`",
        ],
    ),
    "the first stage": (
        f"""{THREE} stage 1 {{ var x[1..3] >= 0  constraint most: x[1] + x[3] <= 3
          constraint least[i in 1..3]: x[i] >= 2 }} stage 2 {{ var y >= r }} minimize expect(y)""",
        [
            "the first stage has no solution: these 3 conditions conflict",
            "constraint `most`",
            "constraints `least[1]`, `least[3]`",
        ],
    ),
    "integrality": (
        f"""{THREE} stage 1 {{ var x >= 0 }}
        stage 2 {{ var y integer >= 1 / r, <= (0.5 if r > 5 else 1) }} minimize x + expect(y)""",
        [
            "no plan can meet scenario `high`: these 3 conditions conflict",
            "the lower bound on `y`, in scenario `high`",
            "the upper bound on `y`, in scenario `high`",
            "the integrality of `y`, in scenario `high`",
        ],
    ),
    "a cone, where integrality is not to blame": (
        f"""{THREE} stage 1 {{ var x integer >= 3 }}
        stage 2 {{ var y >= r  constraint near: norm([x, y]) <= 9.2 }} minimize x + expect(y)""",
        [
            "no plan can meet scenario `high`: these 3 conditions conflict",
            "constraint `near`, in scenario `high`",
            "the lower bound on `x`",
            "the lower bound on `y`, in scenario `high`",
        ],
    ),
    "a limit on the mean": (
        LIMITED % "expect(y) <= 1.5",
        [LIMIT, "constraint `met`, in every scenario", "constraint `safe`", "the upper bound on `x`"],
    ),
    "a limit in a Wasserstein ball": (
        LIMITED % "worst(y, Near) <= 2.5",
        [LIMIT, "constraint `met`, in every scenario", "constraint `safe`", "the upper bound on `x`"],
    ),
    "tiny units": (
        f"""{THREE} stage 1 {{ var x <= 5e-9 }} stage 2 {{ constraint met: x >= 1e-9 * r }} minimize x""",
        [
            "no plan can meet scenario `high`: these 2 conditions conflict",
            "constraint `met`, in scenario `high`",
            "the upper bound on `x`",
        ],
    ),
}


def solve(text, method="auto", solver="auto", **tuning):
    problem = compile_text(text, "model.tss", Settings())
    return run.solve(problem, Options(method, solver, workers=1, tuning=Tuning(**tuning)), Monitor(60))


def causes(outcome):
    return [reason.cause for reason in outcome.explanation]


@pytest.mark.parametrize(("method", "solver"), WAYS)
@pytest.mark.parametrize("name", CONFLICTS)
def test_the_conflict_is_named(name, method, solver):
    text, expected = CONFLICTS[name]
    outcome = solve(text, method, solver)
    assert (outcome.status, causes(outcome)) == ("infeasible", expected)


def test_each_member_has_its_line():
    assert [reason.span.line for reason in solve(APART).explanation[1:]] == [5, 4, 4]


def test_a_nonconvex_conflict():
    outcome = solve("stage 1 { var x >= -1, <= 2 constraint far: x^2 >= 5 } minimize x")
    assert causes(outcome)[1:] == ["constraint `far`", "the lower bound on `x`", "the upper bound on `x`"]


def test_a_few_scenarios_are_found_where_the_extensive_form_does_not_fit(monkeypatch):
    draws = random.Random(1).sample(range(2000), 2000)
    text = f"""scenarios {set(range(2000))} random r = {draws} stage 1 {{ var x }}
        stage 2 {{ var y >= 0, <= 1998.5 constraint met: x + y == r }} minimize expect(y)"""
    monkeypatch.setattr(memory, "available", lambda: 100_000)
    ends = sorted([draws.index(0), draws.index(1999)])
    assert causes(solve(text))[0].startswith(f"no plan can meet scenarios `{ends[0]}`, `{ends[1]}` together")


def test_a_search_that_gives_up_says_so():
    outcome = solve(LIMITED % "expect(y) <= 1.5", conflict_size=1)
    assert outcome.status == "infeasible"
    assert "gave up" in causes(outcome)[0] and "`safe` may be the cause" in causes(outcome)[2]


def test_a_set_that_may_not_be_minimal_says_so(monkeypatch):
    monkeypatch.setattr(
        infeasible, "Conflict", lambda program, solver, _: Conflict(program, solver, Monitor(0))
    )
    outcome = solve(APART)
    assert "cut short" in outcome.explanation[0].hint and "constraint `budget`" in causes(outcome)


def test_a_false_claim_of_no_solution_is_not_believed(monkeypatch):
    honest, lies = steps.extensive, [math.inf]
    monkeypatch.setattr(
        steps, "extensive", lambda context, form: context.prove(lies.pop()) if lies else honest(context, form)
    )
    outcome = solve(APART.replace("3.75", "4"))
    assert (outcome.status, outcome.solution.objective) == ("optimal", pytest.approx(4))


@pytest.mark.parametrize("seed", range(6))
def test_a_random_conflict_is_irreducible(seed):
    draw = np.random.default_rng(seed)
    matrix, sides = draw.integers(-3, 4, (30, 6)), draw.integers(-4, 3, 30).astype(float)
    rows = Rows.of(30, [(np.arange(30)[:, None], np.arange(6), matrix)], -np.inf, sides)
    program = Program(np.zeros(6), 0.0, np.zeros(6), np.ones(6), np.zeros(6, bool), rows)
    conflict = Conflict(program, Solver("highs"), Monitor())
    if seed % 2:
        conflict.follow_duals(np.ones(48, bool))
        assert conflict.held.sum() <= 7
    conflict.shrink(np.arange(48))
    every, ends = np.vstack([matrix, -np.eye(6), np.eye(6)]), np.concatenate([sides, np.zeros(6), np.ones(6)])
    held = np.flatnonzero(conflict.held)

    def feasible(chosen):
        return linprog(np.zeros(6), every[chosen], ends[chosen], bounds=(None, None)).success

    assert not feasible(held) and all(feasible(held[held != one]) for one in held)
