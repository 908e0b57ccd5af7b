"""Dual decomposition against enumeration and the extensive form."""

import itertools
import pickle
import random
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from tsslang.backends.methods.dual.blocks import Blocks
from tsslang.backends.methods.dual.enumerated import enumerate_recourse
from tsslang.backends.methods.dual.subproblems import BlockShare, PriceRequest
from tsslang.backends.solvers import Solver
from tsslang.backends.strategy.run import solve
from tsslang.compile import compile_file, compile_text
from tsslang.control.monitor import Improved, Monitor, Progress
from tsslang.control.options import Options
from tsslang.control.tuning import Tuning
from tsslang.reformulate import lower

CASES = Path(__file__).parents[1] / "cases"


def dual(model, monitor=None, **options):
    problem = compile_file(model) if isinstance(model, Path) else compile_text(model)
    return solve(problem, Options(**{"method": "dual", "gap": 1e-6, **options}), monitor or Monitor())


def noted(outcome, words):
    return any(words in note for note in outcome.notes)


def check_against_extensive(text, proved_by=("dual",), **options):
    """Returns the outcome, once it and every bound on the way agree with the extensive form."""
    expected, outcome = dual(text, method="extensive", cuts=False), dual(text, **options)
    assert (expected.status, outcome.status) == ("optimal", "optimal")
    assert outcome.proved_by in proved_by and not noted(outcome, "fail")
    best = expected.solution.objective
    assert outcome.solution.objective == pytest.approx(best, rel=2 * options.get("gap", 1e-6), abs=1e-5)
    bounds = [step.bound for step in outcome.history if step.bound is not None]
    assert max(*bounds, outcome.statistics["root_bound"]) <= best + 1e-6 * (1 + abs(best))
    return outcome


def assignment(seed, objective="expect(late)", more="", count=6):
    """Continuous capacities that tasks of random sizes are assigned to."""
    rng = random.Random(seed)
    sizes = [[round(rng.uniform(0.4, 1.4), 2) for _ in range(2)] for _ in range(count)]
    fees = [[rng.randint(1, 6) for _ in range(2)] for _ in range(2)]
    return f"""
        scenarios 1..{count}
        random size[1..2] = {sizes}
        param fee[1..2, 1..2] = {fees}
        stage 1 {{
          var room[1..2] >= 0
          var open[1..2] binary
          constraint opened[i in 1..2]: room[i] <= 2 * open[i]
        }}
        stage 2 {{
          var put[1..2, 1..2] binary
          var lost[1..2] binary
          constraint placed[j in 1..2]: sum(put[i, j] for i in 1..2) + lost[j] == 1
          constraint fits[i in 1..2]: sum(size[j] * put[i, j] for j in 1..2) <= room[i]
          let missed = sum(lost[j] for j in 1..2)
          let late = sum(fee[i, j] * put[i, j] for i in 1..2, j in 1..2) + 22 * missed
        }}
        {more}
        minimize sum(9 * room[i] + 2 * open[i] for i in 1..2) + {objective}
    """


def knapsack_dual_bound():
    """The Lagrangian dual of duality_gap.tss: each scenario mixes its solutions to one common plan."""
    plans = np.array(list(itertools.product(range(6), repeat=2)))
    takes = np.array(list(itertools.product((0, 1), repeat=4)))
    gains, loads = takes @ [16, 19, 23, 28], takes @ np.array([[2, 3, 4, 5], [6, 1, 3, 2]]).T
    rooms = list(itertools.product([5, 7.5, 10, 12.5, 15], repeat=2))
    values = [gains[(loads <= room - plan).all(axis=1)].max() / 25 for room in rooms for plan in plans]
    mixes = np.kron(np.eye(25), np.vstack([plans.T, np.ones(36)]))
    matrix = np.hstack([np.tile(-np.eye(3, 2), (25, 1)), mixes])
    return -linprog(-np.array([1.5, 4, *values]), A_eq=matrix, b_eq=np.tile([0, 0, 1], 25)).fun


@pytest.mark.parametrize("bundle", [1, None])
def test_the_root_bound_is_the_lagrangian_dual_and_branching_closes_its_gap(bundle):
    outcome = dual(CASES / "duality_gap.tss", bundle=bundle)
    assert noted(outcome, "list their solutions") == (bundle is None)
    assert outcome.statistics["root_bound"] == pytest.approx(knapsack_dual_bound(), abs=0.01)
    assert outcome.statistics["nodes"] > 1
    assert (outcome.solution.objective, outcome.bound) == pytest.approx((60.2, 60.2))


def test_bundling_tightens_the_root_bound():
    outcome = dual(CASES / "duality_gap.tss", bundle=5)
    assert noted(outcome, "5 Lagrangian subproblems, each 5 scenarios")
    assert 60.2 - 1e-6 <= outcome.statistics["root_bound"] < knapsack_dual_bound() - 0.1


@pytest.mark.parametrize(("seed", "solver"), list(enumerate(["highs"] * 6 + ["scip", "cvxpy"])))
def test_listed_subproblems_agree_with_the_extensive_form(seed, solver):
    outcome = check_against_extensive(assignment(seed, count=8), solver=solver)
    assert noted(outcome, "list their solutions")


@pytest.mark.parametrize("seed", range(2))
def test_branching_on_continuous_columns_closes_the_gap(seed):
    outcome = check_against_extensive(assignment(seed), bundle=1, gap=1e-4)
    assert outcome.statistics["root_bound"] < outcome.bound - 0.01


@pytest.mark.parametrize("bundle", [None, 1])
def test_links_that_are_needed_from_both_sides(bundle):
    text = """
        scenarios 1..4
        random aim = [0.3, 1.45, 2.8, 4.1]
        stage 1 {
          var x
        }
        stage 2 {
          var y integer >= -6, <= 6
          var excused binary
          constraint under: x + y - aim <= 0.2 + 9 * excused
          constraint over: x + y - aim >= -0.2 - 9 * excused
        }
        minimize 0.9 * x + expect(y + 5 * excused)
    """
    check_against_extensive(text, bundle=bundle, gap=1e-4)


@pytest.mark.parametrize(
    ("objective", "more"),
    [
        ("0.5 * expect(late) + 0.5 * cvar(late, 0.7)", ""),
        ("worst(late)", ""),
        ("worst(late, Near)", "ambiguity Near = total_variation(0.2)"),
        ("worst(late, Near)", "ambiguity Near = wasserstein(0.15, size)"),
        ("expect(late) + 3 * cvar(missed, 0.5)", ""),
        ("expect(late)", "constraint served: expect(missed) <= 0.3"),
    ],
)
def test_risk_and_limits(objective, more):
    outcome = check_against_extensive(
        assignment(3, objective, more, count=4), ("dual", "extensive" * bool("constraint" in more)), gap=1e-4
    )
    assert outcome.statistics["iterations"] > 0


def test_scenarios_that_agree_only_when_relaxed_are_infeasible():
    text = """
        scenarios 1..2
        random shift = [0, 0.5]
        stage 1 {
          var x >= 0, <= 3
        }
        stage 2 {
          var y integer >= 0, <= 3
          constraint near: -0.1 <= x - y - shift <= 0.1
        }
        minimize x + expect(y)
    """
    assert [dual(text, bundle=bundle).status for bundle in (None, 1)] == ["infeasible"] * 2


def test_a_subproblem_with_a_ray_does_not_make_the_model_unbounded():
    text = """
        scenarios 1..3
        random harvest = [8.5, 12.2, 20.7]
        random price = [0, 1, 9]
        stage 1 {
          var promise
          var care >= 0, <= 1
        }
        stage 2 {
          var short >= 0
          var yield >= 0, <= 1
          constraint delivered: promise - short <= harvest + yield * care
        }
        minimize care - 3 * promise + expect((1 + price) * short)
    """
    outcome = check_against_extensive(text, gap=1e-4)
    assert not noted(outcome, "extensive form decides")


def test_a_ray_that_all_scenarios_share_is_unbounded():
    text = (CASES / "unbounded.tss").read_text().replace("var y >= 0", "var y integer >= 0")
    assert dual(text).status == "unbounded"


PERIODS = """
    scenarios sample 3 seed 1
    random worth[1..2, 1..40] ~ uniform(1, 9)
    stage 1 {
      var room[1..2] >= 0, <= 30
    }
    stage 2 {
      var take[1..2, 1..40] binary
      constraint fits[t in 1..2]: sum((1 + i % 3) * take[t, i] for i in 1..40) <= room[t]
      constraint apart[t in 1..2, i in 1..39]: take[t, i] + take[t, i + 1] <= 1
      constraint spaced[t in 1..2, i in 1..38]: take[t, i] + take[t, i + 2] <= 1
    }
    minimize 3 * (room[1] + room[2]) - expect(sum(worth[t, i] * take[t, i] for t in 1..2, i in 1..40))
"""


def test_independent_pieces_get_their_own_subproblems():
    outcome = check_against_extensive(PERIODS, bundle=1, gap=1e-3)
    assert noted(outcome, "6 Lagrangian subproblems, each one of 2 independent pieces")


def test_long_lists_and_continuous_recourse_are_left_to_a_solver():
    for text in (PERIODS, assignment(0).replace("var lost[1..2] binary", "var lost[1..2] >= 0")):
        assert enumerate_recourse(lower(compile_text(text), keep_risk=True), Tuning()) is None


def test_a_share_survives_pickling():
    template = lower(compile_text(assignment(0)), keep_risk=True)
    block = Blocks(template, 2, Tuning()).block(1)
    order = PriceRequest(
        [(0, np.array([9, 9, 2, 2, 1.0]), 1e-9)], template.first.lower, template.first.upper, 100
    )
    sent = pickle.loads(pickle.dumps(([block], Solver("highs"))))
    (reply,) = pickle.loads(pickle.dumps(BlockShare(*sent).solve(order, Monitor())))
    assert reply.bound == pytest.approx(order.blocks[0][1] @ reply.proposal)


def test_the_number_of_workers_changes_nothing():
    one, two = (dual(assignment(1), bundle=1, workers=workers, iteration_limit=8) for workers in (1, 2))
    assert (one.bound, one.solution.objective) == (two.bound, two.solution.objective)


@pytest.mark.parametrize("bundle", [None, 1])
def test_a_limit_or_an_interrupt_keeps_a_solution_and_a_valid_bound(bundle):
    def listen(event):
        if isinstance(event, Improved) or (isinstance(event, Progress) and event.objective is not None):
            monitor.interrupt()

    monitor = Monitor(listener=listen)
    limited = dual(CASES / "duality_gap.tss", bundle=bundle, iteration_limit=2)
    interrupted = dual(CASES / "duality_gap.tss", monitor, bundle=bundle)
    assert (limited.status, limited.statistics["iterations"], interrupted.status) == (
        "limit",
        2,
        "interrupted",
    )
    assert limited.solution.objective <= 60.2 + 1e-9 < limited.bound
    assert interrupted.solution.objective <= 60.2 + 1e-9


def test_large_quadratic_recourse_is_closed_by_rounding_the_relaxation():
    text = """
        scenarios sample 400 seed 1
        random demand[1..6] ~ uniform(200, 400)
        stage 1 {
          var modules[1..3] integer >= 0, <= 3
          var bought[1..3] >= 0
        }
        stage 2 {
          var ship[1..3, 1..6] integer >= 0
          constraint served[j in 1..6]: sum(ship[i, j] for i in 1..3) >= demand[j]
          constraint stock[i in 1..3]: sum(ship[i, j] for j in 1..6) <= 300 * modules[i] + bought[i]
        }
        minimize sum(700 * modules[i] + 4 * bought[i] for i in 1..3)
          + expect(sum((1 + i * j % 4) * ship[i, j]^2 for i in 1..3, j in 1..6))
    """
    outcome = dual(text, gap=1e-4)
    relaxed = dual(text.replace(" integer ", " "), method="extensive", solver="cvxpy")
    assert (outcome.status, outcome.statistics["scenario_solves"]) == ("optimal", 0)
    assert relaxed.bound <= outcome.bound <= outcome.solution.objective <= 1.01 * relaxed.solution.objective


def integer_recourse(seed):
    """Any mix of senses, links and first-stage types, over a few bounded integers."""
    rng = random.Random(seed)

    def draws(low, high):
        return [round(rng.uniform(low, high), rng.choice([0, 1, 2])) for _ in range(4)]

    def form(name, numbers):
        return " + ".join(f"{rng.choice(numbers)} * {name}{i}" for i in range(3))

    kinds = ["integer >= -2, <= 3", ">= 0, <= 2.5", ">= 0, <= 2.5", ">= -1", "binary", ""]
    senses = ["{0} <= h{1} + 2", "{0} >= h{1} - 2", "h{1} - 1.5 <= {0} <= h{1} + 1", "{0} == h{1}"]
    rows = [
        rng.choices(senses, [4, 4, 3, 1])[0].format(
            f"{form('y', [0, 0, 1, -1, 2.5, 'w'])} + {form('x', [0, 0, 0, 1, -1, 0.5])}", i
        )
        for i in range(3)
    ]
    return "\n".join(
        [
            "scenarios {1: 0.5, 2: 0.3, 3: 0.2, 4: 0}" if seed % 3 else "scenarios 1..4",
            *(f"random {name} = {draws(-2, 2)}" for name in ("h0", "h1", "h2", "w", "q")),
            f"random top = {draws(0, 3)}",
            "stage 1 {",
            *(f"var x{i} {rng.choice(kinds)}" for i in range(3)),
            f"constraint early: {form('x', [0, 1, -1])} <= 3",
            "}\nstage 2 {",
            *(f"var y{i} integer >= -2, <= {rng.choice(['top', 2])}" for i in range(3)),
            *(f"constraint r{i}: {row}" for i, row in enumerate(rows)),
            "}",
            f"minimize {form('x', [0.5, 1, -1, 2])} + expect(q + {form('y', [1, -2, 3, 'q'])})",
        ]
    )


@pytest.mark.parametrize("seed", range(20))
def test_random_listed_models_agree_with_the_extensive_form(seed):
    text = integer_recourse(seed)
    expected, outcome = dual(text, method="extensive", cuts=False), dual(text, cuts=seed % 2 == 0)
    assert outcome.status == expected.status
    if expected.solution:
        assert outcome.solution.objective == pytest.approx(expected.solution.objective, abs=1e-4)
