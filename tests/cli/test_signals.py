import json
import os
import signal
import time

import pytest

import tsslang

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

METHODS = ("extensive", "benders", "dual")


def assert_honest(answer, model):
    """An objective is that of the reported plan, and a bound is not above it."""
    if answer["objective"] is None:
        assert answer["first_stage"] is None and answer["gap"] is None
        return
    assert answer["objective"] >= tsslang.evaluate(model, answer).objective - 1e-6
    assert answer["bound"] is None or answer["bound"] <= answer["objective"]


@pytest.mark.parametrize(
    ("method", "solver", "stop"),
    [
        ("extensive", "highs", signal.SIGINT),
        ("extensive", "scip", signal.SIGTERM),
        ("benders", "auto", signal.SIGINT),
        ("dual", "auto", signal.SIGTERM),
    ],
)
def test_a_signal_ends_the_run_with_what_it_has(launch, endless, method, solver, stop):
    running = launch("solve", endless, "--json", "--method", method, "--solver", solver)
    running.await_message("stage 1 has")
    time.sleep(1)
    running.process.send_signal(stop)
    code, (answer,) = running.end()
    assert (code, answer["status"]) == (130, "interrupted")
    assert_honest(answer, endless)


@pytest.mark.parametrize("method", METHODS)
def test_the_time_limit_ends_the_run_with_what_it_has(launch, endless, method):
    code, (answer,) = launch("solve", endless, "--json", "--method", method, "--time-limit", 1).end()
    assert (code, answer["status"]) == (4, "limit")
    assert_honest(answer, endless)


def test_a_killed_run_leaves_a_plan_to_start_from(launch, endless, tmp_path):
    running = launch("solve", endless, "--method", "extensive", "--output", "out")
    saved = tmp_path / "out" / "result.json"
    for _ in range(1200):
        if saved.exists():
            break
        time.sleep(0.05)
    running.process.kill()
    running.process.wait()
    before = json.loads(saved.read_text())
    assert_honest(before, endless)
    running = launch(
        "solve", endless, "--method", "extensive", "--start", "out", "--output", "next", "--json"
    )
    for _ in range(1200):
        if (tmp_path / "next" / "result.json").exists():
            break
        time.sleep(0.05)
    running.process.send_signal(signal.SIGINT)
    _, (after,) = running.end()
    assert after["objective"] <= before["objective"] + 1e-6


def test_watch_solves_again_after_each_save_and_outlives_errors(launch, tmp_path):
    model, table = tmp_path / "m.tss", tmp_path / "need.csv"
    text = 'param need[1..1] from "need.csv"\nstage 1 { var x >= need[1] }\nminimize 2 * x\n'
    model.write_text(text)
    table.write_text("i,need\n1,3\n")
    running = launch("solve", model, "--watch", "--json")
    for path, saved in ((table, "i,need\n1,40\n"), (model, text + "?"), (model, text.replace("2 *", "5 *"))):
        running.await_message("watching")
        path.write_text(saved)
    running.await_message("watching")
    running.process.send_signal(signal.SIGINT)
    code, answers = running.end()
    assert (code, [answer["objective"] for answer in answers]) == (130, [6, 80, 200])
