import threading

import pytest

import tsslang
from tsslang.control.monitor import Chosen
from tsslang.control.options import Options
from tsslang.jobs.supervisor import Stopped, Supervisor


def test_a_step_that_never_returns_is_given_up_at_the_limit():
    release = threading.Event()
    supervisor = Supervisor(0.01)
    with pytest.raises(Stopped):
        supervisor.call(release.wait)
    release.set()
    assert supervisor.status == "limit"


def test_ctrl_c_while_waiting_becomes_an_interrupt():
    def press():
        raise KeyboardInterrupt

    release, supervisor = threading.Event(), Supervisor()
    with pytest.raises(Stopped):
        supervisor.call(release.wait, 0.0, press)
    release.set()
    assert supervisor.status == "interrupted"


def test_a_fault_reaches_the_caller():
    with pytest.raises(ZeroDivisionError, match="division"):
        Supervisor().call(lambda: 1 / 0)


def test_a_run_that_is_given_up_still_names_its_method_and_solver(monkeypatch):
    release, supervisor = threading.Event(), Supervisor()

    def hang(problem, options, monitor):
        monitor.send(Chosen("benders", "highs"))
        supervisor.interrupt()
        release.wait()

    monkeypatch.setattr("tsslang.backends.strategy.run.solve", hang)
    monkeypatch.setattr("tsslang.jobs.supervisor.GRACE", 0)
    outcome = supervisor.solve(tsslang.load(text="stage 1 { var x >= 0 }\nminimize x").problem, Options())
    release.set()
    assert (outcome.status, outcome.method, outcome.solver) == ("interrupted", "benders", "highs")
