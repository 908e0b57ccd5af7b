"""A real scheduler and workers on loopback, and an object for them to hold."""

import json
import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from tsslang.common.diagnostics import error

ROOT = Path(__file__).parents[3]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition):
    """Wait for something that must happen, and give up if it hangs."""
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def occupy(started, release):
    """Another user's long task."""
    started.touch()
    until(release.exists)


class Rig:
    def __init__(self, folder, *flags):
        self.folder, self.workers = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file, *flags)
        self.address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]

    def _start(self, *words):
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
        environment = {**os.environ, "PYTHONPATH": str(ROOT)}
        return subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)

    def with_workers(self, count):
        from distributed import Client

        self.workers = [worker for worker in self.workers if worker.poll() is None]
        for _ in range(count - len(self.workers)):
            self.workers.append(self._start("worker", self.address, "--no-nanny", "--nthreads", "1"))
        with Client(self.address, set_as_default=False) as client:
            until(lambda: len(client.nthreads()) == count)
        return self

    def close(self):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()


class Counter:
    """It counts its calls, and how often this process has sent it."""

    sent = 0

    def __init__(self, name):
        self.name, self.calls = name, 0

    def __getstate__(self):
        Counter.sent += 1
        return vars(self)

    def build(self):
        return self

    def count(self, job, monitor):
        self.calls += 1
        return self.name, job, self.calls, os.getpid()

    def kill(self, process, monitor):
        if process == os.getpid():
            os.kill(process, signal.SIGKILL)
        return self.count(None, monitor)

    def refuse(self, cause, monitor):
        raise error(cause)

    def obey(self, started, monitor):
        started.touch()
        until(lambda: monitor.remaining <= 0)
        started.unlink()
        return monitor.deadline == math.inf

    def nap(self, seconds, monitor):
        time.sleep(seconds)
        return os.getpid()

    def lag(self, slow, monitor):
        return self.nap(0.2 if slow == os.getpid() else 0, monitor)

    def ignore(self, release, monitor):
        until(release.exists)
