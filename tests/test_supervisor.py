import threading

import pytest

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
