"""The solves of a sweep or an analysis run side by side, and give what they give one after another."""

import threading

import pytest

import tsslang
from tsslang.backends.strategy import run
from tsslang.jobs import batch

NEWSVENDOR = """
    param price = 3
    param items = 1
    scenarios 1..4
    random demand = [10, 20, 30, 40]
    stage 1 { var order[1..items] >= 0 }
    stage 2 {
      var sold >= 0, <= demand
      constraint stock: sold <= order[1]
    }
    maximize expect(price * sold) - order[1]
"""
PRICES = [1.5, 2.5, 3, 5]
BEST = [max(sum(price * min(d, x) for d in (10, 20, 30, 40)) / 4 - x for x in range(41)) for price in PRICES]


@pytest.fixture
def threads(monkeypatch):
    """The kind of thread that each solve ran on."""
    solve, seen = run.solve, []

    def watched(*given):
        seen.append(threading.current_thread().name.partition("_")[0])
        return solve(*given)

    monkeypatch.setattr(run, "solve", watched)
    return seen


@pytest.mark.parametrize(("options", "spread"), [({}, 3), ({"workers": 1}, 0), ({"method": "benders"}, 0)])
def test_a_sweep_of_extensive_forms_is_spread_over_threads(threads, options, spread):
    swept = tsslang.sweep(NEWSVENDOR, "price", PRICES, **{"workers": 2, **options})
    assert [answer.objective for answer in swept.answers] == pytest.approx(BEST, rel=1e-4)
    assert (len(threads), threads.count("tsslang-worker")) == (4, spread)


def test_problems_of_other_sizes_or_beyond_the_memory_are_solved_in_turn(threads, monkeypatch):
    tsslang.sweep(NEWSVENDOR, "items", [1, 2, 100], workers=2)
    monkeypatch.setattr(batch, "memory", lambda: 1000)
    tsslang.sweep(NEWSVENDOR, "price", PRICES, workers=2)
    assert set(threads) == {"tsslang step"}


def test_a_solve_that_fails_on_a_worker_is_done_again_in_its_turn(monkeypatch):
    monkeypatch.setattr(batch, "_solve_whole", lambda *_: 1 / 0)
    swept = tsslang.sweep(NEWSVENDOR, "price", PRICES, workers=2)
    assert [answer.objective for answer in swept.answers] == pytest.approx(BEST)


def test_an_interrupt_reaches_the_solves_that_run_ahead(monkeypatch):
    from tsslang.analysis.sweep import sweep_model
    from tsslang.control.options import Options
    from tsslang.jobs.model import Source
    from tsslang.jobs.solving import solve_model
    from tsslang.jobs.supervisor import Supervisor

    solve, supervisor, left = run.solve, Supervisor(), []

    def interrupted(problem, options, monitor):
        if threading.current_thread().name.startswith("tsslang-worker"):
            supervisor.interrupt()
            left.append(monitor.remaining)
        return solve(problem, options, monitor)

    monkeypatch.setattr(run, "solve", interrupted)
    swept = sweep_model(Source(text=NEWSVENDOR), "price", PRICES, solve_model, Options(workers=2), supervisor)
    assert swept.status == "interrupted" and swept.answers[0].objective == pytest.approx(BEST[0])
    assert left and set(left) == {0}


def test_replications_give_the_same_interval_side_by_side(threads):
    text = NEWSVENDOR.replace("scenarios 1..4", "scenarios sample 8").replace(
        "= [10, 20, 30, 40]", "~ uniform(9, 40)"
    )
    effort = {"replications": 4, "fresh_scenarios": 40}
    alone = tsslang.analyze(text, workers=1, **effort).sampling_error
    assert "tsslang-worker" not in threads
    assert tsslang.analyze(text, workers=2, **effort).sampling_error.to_dict() == alone.to_dict()
    assert threads.count("tsslang-worker") == 3
