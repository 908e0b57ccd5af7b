import itertools
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import tsslang
from tests.backends.workers.rig import ROOT, Counter, Rig, occupy, until
from tests.test_batch import BEST, NEWSVENDOR, PRICES
from tsslang.backends.strategy import run
from tsslang.backends.workers import cluster, connect, demand, link, open_workers, placement, resident, roster
from tsslang.common.diagnostics import TssError
from tsslang.control.monitor import Halt, Improved, Monitor
from tsslang.control.options import Options

distributed = pytest.importorskip("distributed", reason="the extra tsslang[cluster] is not installed")

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these tests tell processes by their POSIX ids")

EVERY = dict.fromkeys(range(4))
SITES = """
    scenarios sample 24 seed 1
    random demand[1..5] ~ uniform(0, 20)
    stage 1 { var open[1..4] binary }
    stage 2 {
      var ship[1..4, 1..5] >= 0
      var short[1..5] >= 0
      constraint room[i in 1..4]: sum(ship[i, j] for j in 1..5) <= (15 + 3 * i) * open[i]
      constraint met[j in 1..5]: sum(ship[i, j] for i in 1..4) + short[j] >= demand[j]
      let running = sum((1 + i * j % 5) * ship[i, j] for i in 1..4, j in 1..5)
        + sum(9 * short[j] for j in 1..5)
    }
    minimize sum((40 + 9 * i) * open[i] for i in 1..4) + expect(running)
"""


@pytest.fixture(scope="module")
def shared_rig(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("cluster"))
    yield rig
    rig.close()


@pytest.fixture
def rig(shared_rig):
    return shared_rig.with_workers(2)


@pytest.fixture
def workers(rig):
    with open_workers(Options(cluster=rig.address)) as workers:
        yield workers


@pytest.fixture
def counters(workers):
    return workers.host([Counter(name).build for name in "abcd"])


def test_objects_are_sent_once_and_stay_and_a_call_is_one_message_a_worker(rig, counters, monkeypatch):
    messages, send, before = [], link.Link.call, Counter.sent
    monkeypatch.setattr(
        link.Link, "call", lambda self, message: messages.append(message) or send(self, message)
    )
    first = counters.call(Counter.count, EVERY, Monitor())
    assert [len(message.makers) for message in messages] == [2, 2]
    assert {process for *_, process in first} == {worker.pid for worker in rig.workers}
    second = counters.call(Counter.count, {3: "x", 0: "y", 2: "z"}, Monitor())
    assert second == [("d", "x", 2, first[3][3]), ("a", "y", 2, first[0][3]), ("c", "z", 2, first[2][3])]
    assert (len(messages), Counter.sent - before) == (4, 4)


def test_an_error_on_a_worker_arrives_as_it_is(counters):
    with pytest.raises(TssError, match="no such option"):
        counters.call(Counter.refuse, {1: "no such option"}, Monitor())
    assert counters.call(Counter.count, {1: None}, Monitor())[0][:3] == ("b", None, 1)


def test_a_time_limit_and_an_interrupt_reach_a_running_call(counters, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_GRACE", 60)
    counters.call(Counter.count, EVERY, Monitor())
    started, monitor = tmp_path / "started", Monitor()
    assert counters.call(Counter.obey, {0: started}, Monitor(0.1)) == [False]
    with ThreadPoolExecutor() as thread:
        answer = thread.submit(counters.call, Counter.obey, {0: started}, monitor)
        until(started.exists)
        monitor.interrupt()
        assert answer.result() == [True]


def test_a_call_that_does_not_stop_is_abandoned(counters, tmp_path):
    counters.call(Counter.count, EVERY, Monitor())
    with pytest.raises(Halt):
        counters.call(Counter.ignore, {0: tmp_path / "release"}, Monitor(0.05))
    (tmp_path / "release").touch()
    assert counters.call(Counter.count, {0: None}, Monitor())[0][2] == 2


def test_workers_stop_when_the_run_goes_away(rig, tmp_path):
    started = tmp_path / "started"
    with ThreadPoolExecutor() as thread:
        with open_workers(Options(cluster=rig.address)) as workers:
            answer = thread.submit(
                workers.host([Counter("a").build]).call, Counter.obey, {0: started}, Monitor()
            )
            until(started.exists)
        until(lambda: not started.exists())
        assert isinstance(answer.exception(), Halt)


def test_a_given_client_is_left_open_and_clean_and_workers_caps_its_use(rig):
    with distributed.Client(rig.address, set_as_default=False) as client:
        with open_workers(Options(cluster=client, workers=1)) as workers:
            counters = workers.host([Counter(name).build for name in "abcd"])
            assert len({process for *_, process in counters.call(Counter.count, EVERY, Monitor())}) == 1
        until(lambda: not any(client.has_what().values()))
    with pytest.raises(TssError, match="client is closed"), open_workers(Options(cluster=client)):
        pass


def test_a_worker_with_another_version_is_refused(counters, monkeypatch):
    monkeypatch.setattr(link, "VERSION", "99")
    with pytest.raises(TssError, match=r"but this machine has 99 .*same version"):
        counters.call(Counter.count, EVERY, Monitor())


def test_the_objects_of_a_dead_worker_are_rebuilt_on_the_other(rig, workers, counters):
    before = counters.call(Counter.count, EVERY, Monitor())
    victim, survivor = rig.workers
    after = counters.call(Counter.kill, dict.fromkeys(EVERY, victim.pid), Monitor())
    victim.wait()
    assert after == [(name, None, 1 + (home == survivor.pid), survivor.pid) for name, *_, home in before]
    assert len(workers.notes) == 1 and "was lost, and others take its scenarios" in workers.notes[0]


@pytest.mark.parametrize("method", ["benders", "dual"])
def test_a_worker_killed_in_the_middle_of_a_run_leaves_the_optimum(rig, method, monkeypatch):
    problem, victim = tsslang.load(text=SITES).problem, rig.workers[0]
    alone = run.solve(problem, Options("extensive", gap=1e-6), Monitor())
    send, messages = link.Link.call, itertools.count(1)

    def call(self, message):
        answer = send(self, message)
        if next(messages) == 3:
            os.kill(victim.pid, signal.SIGKILL)
            victim.wait()
        return answer

    monkeypatch.setattr(link.Link, "call", call)
    outcome = run.solve(problem, Options(method, gap=1e-6, bundle=3, cluster=rig.address), Monitor())
    assert (outcome.status, outcome.method) == ("optimal", method)
    assert outcome.solution.objective == pytest.approx(alone.solution.objective, rel=2e-6)
    assert sum("was lost" in note for note in outcome.notes) == 1


def test_a_plan_is_scored_on_the_cluster_as_on_threads(rig):
    model, plan = tsslang.load(text=SITES), {f"open[{site}]": site % 2 for site in range(1, 5)}
    assert (
        tsslang.evaluate(model, plan, cluster=rig.address).objective
        == tsslang.evaluate(model, plan).objective
    )


def test_a_cluster_without_workers_and_then_without_a_scheduler(tmp_path, request, monkeypatch):
    rig = Rig(tmp_path)
    request.addfinalizer(rig.close)
    with open_workers(Options(cluster=rig.address)) as workers:
        counters = workers.host([Counter("a").build])
        with monkeypatch.context() as patch, pytest.raises(TssError, match=r"no worker.*dask worker"):
            patch.setattr(cluster, "PATIENCE", 0.1)
            counters.call(Counter.count, {0: None}, Monitor())
    found = []

    def kill_at_a_solution(event):
        if isinstance(event, Improved):
            found.append(event.solution)
            rig.scheduler.kill()

    options = Options("benders", cluster=rig.with_workers(1).address)
    outcome = run.solve(tsslang.load(text=SITES).problem, options, Monitor(listener=kill_at_a_solution))
    assert (outcome.status, outcome.solution) == ("limit", found[-1])
    assert "scheduler was lost, so the run ends with the best" in outcome.notes[-1]


def test_an_unreachable_scheduler_is_one_message_and_exit_code_2():
    script = "from tsslang.backends.workers import connect; connect.TIMEOUT = 0.2; "
    script += "import tsslang.cli; exit(tsslang.cli.main())"
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        words = ["solve", ROOT / "models" / "farmer.tss", "--cluster", address]
        done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    assert done.returncode == 2 and f"no Dask scheduler answers at {address}" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("given", ["", "locl", "127.0.0.1:port", "127.0.0.1:99999", "mail://127.0.0.1:1", 4])
def test_what_is_no_address_is_refused(given):
    with pytest.raises(TssError, match="give `local`, a scheduler's address"):
        open_workers(Options(cluster=given)).__enter__()


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(TssError, match="pip install distributed"):
        open_workers(Options(cluster="local")).__enter__()


def test_a_local_cluster_is_silent_and_leaves_no_process(capfd):
    with open_workers(Options(cluster="local", workers=2)) as workers:
        counters = workers.host([Counter(name).build for name in "abcd"])
        processes = {process for *_, process in counters.call(Counter.count, EVERY, Monitor())}
    assert len(processes - {os.getpid()}) == 2
    for process in processes:
        with pytest.raises(ProcessLookupError):
            os.kill(process, 0)
    assert capfd.readouterr() == ("", "")


def test_local_workers_end_with_a_script_that_has_no_main_guard_and_dies(tmp_path):
    (tmp_path / "script.py").write_text(f"""if True:
        import os, sys
        sys.path[:] = {sys.path!r}
        from tests.backends.workers.rig import Counter
        from tsslang.backends.strategy.run import Monitor, Options, open_workers
        with open_workers(Options(cluster="local", workers=1)) as workers:
            counters = workers.host([Counter("a").build])
            print(counters.call(Counter.count, {{0: 0}}, Monitor())[0][0], flush=True)
            os._exit(0)
    """)
    # The workers share the script's standard error, so it closes only when they have ended too.
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=120
    )
    assert (done.stdout, done.stderr) == ("a\n", "")


def test_two_checkouts_of_one_version_differ_but_line_endings_do_not(tmp_path):
    prints = []
    for text in (b"a = 1\n", b"a = 1\r\n", b"a = 2\n"):
        (tmp_path / "module.py").write_bytes(text)
        prints.append(resident.fingerprint(tmp_path))
    assert prints[0] == prints[1] != prints[2]


def homes(counters):
    return [process for *_, process in counters.call(Counter.count, EVERY, Monitor())]


def test_a_busy_worker_is_left_out_until_it_is_free(rig, counters, tmp_path, monkeypatch):
    monkeypatch.setattr(roster, "BUSY", 0.3)
    started, release = tmp_path / "started", tmp_path / "release"
    with distributed.Client(rig.address, set_as_default=False) as other:
        task = other.submit(occupy, started, release)
        until(started.exists)
        assert len(set(homes(counters))) == 1
        release.touch()
        task.result()
    until(lambda: len(set(homes(counters))) == 2)
    assert sorted(homes(counters)) == sorted(2 * [worker.pid for worker in rig.workers])


def test_a_run_that_shares_gains_and_loses_workers_has_the_same_optimum(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(roster, "BUSY", 0.3)
    problem, started, release = tsslang.load(text=SITES).problem, tmp_path / "started", tmp_path / "release"
    call, calls, used = cluster._Remote.call, itertools.count(), []

    def eventful(self, method, jobs, monitor):
        results, number = call(self, method, jobs, monitor), next(calls)
        used.append({home.link.address for home in self._placement.homes.values()})
        if number == 0:
            release.touch()
            until(lambda: len(self._cluster.links(monitor)) == 2)
        if number == 1:
            rig.workers[0].kill()
            rig.workers[0].wait()
        return results

    monkeypatch.setattr(cluster._Remote, "call", eventful)
    with distributed.Client(rig.address, set_as_default=False) as other:
        task = other.submit(occupy, started, release)
        until(started.exists)
        outcome = run.solve(problem, Options("benders", gap=1e-6, cluster=rig.address), Monitor())
        del task
    alone = run.solve(problem, Options("extensive", gap=1e-6), Monitor())
    assert [len(addresses) for addresses in used[:3]] == [1, 2, 1]
    assert outcome.status == "optimal"
    assert outcome.solution.objective == pytest.approx(alone.solution.objective, rel=2e-6)


def in_process(**options):
    here = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(processes=False, threads_per_worker=1, **here, **options)


def test_a_run_is_not_idle_to_the_scheduler():
    with in_process(n_workers=1) as local, distributed.Client(local, set_as_default=False) as client:
        with open_workers(Options(cluster=client)) as workers:
            counters = workers.host([Counter(name).build for name in "abcd"])
            homes(counters)
            local.scheduler.idle_timeout = 0.01
            for _ in range(5):
                time.sleep(0.02)
                assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.check_idle()) is None
            local.scheduler.idle_timeout = None
        until(lambda: client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.check_idle()))


def test_an_adaptive_cluster_grows_with_the_work_and_gets_its_workers_back(monkeypatch):
    monkeypatch.setattr(demand, "_MEMORY", 1.0)
    monkeypatch.setattr(roster, "_REFRESH", 0.05)
    with in_process(n_workers=0) as local, distributed.Client(local, set_as_default=False) as client:
        local.adapt(minimum=0, maximum=3, interval="50ms", wait_count=2)
        with open_workers(Options(cluster=client)) as workers:
            counters = workers.host([Counter(name).build for name in "abcd"])

            def spread():
                counters.call(Counter.nap, dict.fromkeys(EVERY, 0.1), Monitor())
                return len({home.link for home in counters._placement.homes.values()})

            until(lambda: spread() == 3)
            until(lambda: len(client.nthreads()) <= 1)
            assert len(homes(counters)) == 4
        until(lambda: not client.nthreads())


def test_a_worker_is_given_back_when_the_scheduler_wants_to_retire_it(rig, workers, counters):
    homes(counters)
    with distributed.Client(rig.address, set_as_default=False) as client:
        address = min(client.nthreads())
        until(lambda: client.retire_workers([address]))
    until(lambda: any(worker.poll() is not None for worker in rig.workers))
    assert len(set(homes(counters))) == 1
    assert workers.notes == [
        f"the worker at {address} was given back to the cluster, and others take its scenarios"
    ]


def test_a_sweep_starts_one_local_cluster(monkeypatch):
    start, started = connect._start, []
    monkeypatch.setattr(connect, "_start", lambda *given: started.append(1) or start(*given))
    model = tsslang.load(text=SITES)
    swept = tsslang.sweep(model, "scenarios", [4, 6], method="benders", cluster="local", workers=1)
    assert (swept.status, started) == ("optimal", [1])


def test_a_sweep_is_solved_on_the_workers(rig, monkeypatch):
    solve, here = run.solve, []
    monkeypatch.setattr(run, "solve", lambda *given: here.append(1) or solve(*given))
    swept = tsslang.sweep(NEWSVENDOR, "price", PRICES, cluster=rig.address)
    assert [answer.objective for answer in swept.answers] == pytest.approx(BEST)
    assert len(here) == 1


def test_the_job_of_a_lost_worker_goes_to_another(rig, workers):
    victim, survivor = rig.workers
    done = dict(workers.each(Counter("a").kill, [victim.pid] * 5, Monitor()))
    victim.wait()
    assert {place: process for place, (*_, process) in done.items()} == dict.fromkeys(range(5), survivor.pid)


@pytest.mark.parametrize(("balance", "kept"), [(False, 2), (True, 1)])
def test_only_on_request_a_slow_worker_gives_up_objects(rig, balance, kept, monkeypatch):
    monkeypatch.setattr(placement, "_WINDOW", 0.1)
    slow = rig.workers[0].pid
    with open_workers(Options(cluster=rig.address, balance=balance)) as workers:
        counters = workers.host([Counter(name).build for name in "abcd"])
        assert counters.call(Counter.lag, dict.fromkeys(EVERY, slow), Monitor()).count(slow) == 2
        assert homes(counters).count(slow) == kept


def test_moving_an_object_at_every_round_leaves_the_optimum(rig, monkeypatch):
    moves = []
    monkeypatch.setattr(
        placement.Placement, "balance", lambda self: moves.append(self._move(0, self.links[len(moves) % 2]))
    )
    model = tsslang.load(text=SITES)
    balanced = tsslang.solve(model, method="benders", gap=1e-6, cluster=rig.address, balance=True)
    assert len(moves) > 2 and balanced.status == "optimal"
    assert balanced.objective == pytest.approx(
        tsslang.solve(model, method="extensive", gap=1e-6).objective, rel=2e-6
    )
