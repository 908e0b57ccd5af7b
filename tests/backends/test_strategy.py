"""What runs, in which order, and what happens when a method fails."""

import threading
from dataclasses import replace

import pytest

import tsslang
from tests.backends.solving import assert_own_work, noted, solve
from tsslang.backends.methods.extensive import Extensive
from tsslang.backends.strategy import run, steps
from tsslang.backends.verify.bounds import Bounds
from tsslang.control.monitor import Monitor
from tsslang.control.options import Options
from tsslang.forms import memory

MODEL = """
    set Parts = 1..{parts}
    scenarios sample {count} seed 1
    random need[Parts] ~ uniform(0, 3)
    stage 1 {{ var stock[Parts] {first} >= 0, <= 3 }}
    stage 2 {{ var buy[Parts] {second} >= 0  constraint meet[p in Parts]: stock[p] + 2 * buy[p] >= need[p] }}
    minimize sum(stock[p] for p in Parts) + expect(sum(5 * buy[p] for p in Parts))
"""


def model(count, parts=2, first="", second=""):
    return tsslang.load(text=MODEL.format(count=count, parts=parts, first=first, second=second))


@pytest.mark.parametrize(
    ("count", "second", "method"), [(20, "", "extensive"), (9000, "", "benders"), (300, "integer", "dual")]
)
def test_auto_chooses_by_structure_and_says_why(count, second, method):
    result = tsslang.solve(model(count, second=second), workers=1)
    assert (result.status, result.method) == ("optimal", method)
    assert_own_work(result, method)
    assert result.notes[0].startswith(f"chose {method} on highs: ")


def test_what_does_not_fit_is_decomposed_or_refused(monkeypatch):
    expected = tsslang.solve(model(100), method="extensive").objective
    monkeypatch.setattr(memory, "available", lambda: 1e5)
    result = tsslang.solve(model(100))
    assert result.method == "benders"
    assert result.objective == pytest.approx(expected, rel=1e-4)
    with pytest.raises(tsslang.TssError, match=r"would need about .* GB.*--method auto"):
        tsslang.solve(model(100), method="extensive")


def test_the_plan_is_described_before_it_runs():
    lines = run.describe(model(30).problem, Options(method="benders"))
    assert lines[-1] == (
        "the steps: benders by the L-shaped method for up to 400 iterations; then extensive, if a gap is left"
    )


def failing(fault):
    def step(*_):
        raise fault

    return step


@pytest.mark.parametrize(("method", "step"), [("benders", "lshaped"), ("dual", "dual")])
def test_the_extensive_form_rescues_a_failed_method_and_says_so(method, step, monkeypatch):
    expected = tsslang.solve(model(20), method="extensive").objective
    monkeypatch.setattr(steps, step, failing(tsslang.SolverError("it broke")))
    result = tsslang.solve(model(20), method=method)
    assert (result.status, result.method, result.proved_by) == ("optimal", method, "extensive")
    assert result.objective == pytest.approx(expected)
    assert f"{method} failed, so the extensive form goes on from there: it broke" in result.notes


def test_a_method_that_has_had_its_effort_hands_over():
    result = solve(model(90, parts=4), method="benders", gap=1e-7, tuning={"tiny_iterations": 1})
    assert (result.status, result.method, result.proved_by) == ("optimal", "benders", "extensive")
    assert "benders leaves a gap, so extensive goes on from there" in result.notes


@pytest.fixture(scope="module")
def raced():
    """A model on which two methods run side by side, and its optimum."""
    loaded = model(60, parts=20, first="integer")
    return loaded, pytest.approx(tsslang.solve(loaded, method="extensive").objective, rel=1e-4)


def race(loaded, monitor=None):
    return solve(loaded, monitor, {"head_start": 0, "tiny_size": 0}, workers=2)


def test_a_race_ends_with_the_optimum(raced):
    result = race(raced[0])
    assert "benders beside extensive" in result.notes[0]
    assert (result.status, result.objective) == ("optimal", raced[1])


@pytest.mark.parametrize(("broken", "other"), [("lshaped_in_turns", "extensive"), ("extensive", "benders")])
def test_a_solver_that_fails_in_a_race_leaves_it_to_the_other(raced, broken, other, monkeypatch):
    monkeypatch.setattr(steps, broken, failing(tsslang.SolverError("it broke")))
    result = race(raced[0])
    assert (result.status, result.objective, result.proved_by) == ("optimal", raced[1], other)
    assert noted(result, "benders failed") == (other == "extensive")


@pytest.mark.parametrize("broken", ["lshaped_in_turns", "extensive"])
def test_a_fault_in_a_race_reaches_the_caller_and_stops_the_other(raced, broken, monkeypatch):
    def wait(context, _):
        while True:
            context.monitor.check()
            threading.Event().wait(0.01)

    for step in ("lshaped_in_turns", "extensive"):
        monkeypatch.setattr(steps, step, failing(ZeroDivisionError()) if step == broken else wait)
    with pytest.raises(ZeroDivisionError):
        race(raced[0], Monitor(60))
    assert not [thread for thread in threading.enumerate() if thread.name == "tsslang race"]


def test_a_bound_that_fails_its_test_is_withdrawn(monkeypatch):
    def rejected(self, session, integer, goal):
        answer = session.solve(goal)
        goal.watch(answer.objective, answer.objective * (1 - 0.7e-4), None)
        return replace(answer, bound=0.0, corrected=True)

    monkeypatch.setattr(Extensive, "_generate_rows", rejected)
    result = solve(model(5, first="integer"))
    assert (result.status, result.bound) == ("limit", 0)


def test_a_solution_outlives_the_failure_of_every_method(monkeypatch):
    honest = steps.extensive

    def extensive(context, template):
        honest(replace(context, bounds=Bounds(context.incumbent, context.options)), template)
        raise tsslang.SolverError("it broke")

    expected = solve(model(5)).objective
    monkeypatch.setattr(steps, "extensive", extensive)
    result = solve(model(5))
    assert (result.status, result.objective) == ("limit", pytest.approx(expected))
    assert result.explanation[-1].cause == "it broke"


def test_a_fault_in_the_heuristics_is_told_and_ends_nothing(raced, monkeypatch):
    monkeypatch.setattr(steps, "heuristics", failing(MemoryError()))
    result = solve(raced[0], method="extensive", workers=2, tuning={"heuristics_after": 0})
    assert (result.status, result.objective) == ("optimal", raced[1])
    assert noted(result, "the heuristics failed")
