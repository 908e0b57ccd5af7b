"""What more workers would gain, predicted from a trace on one thread, and the prediction against real runs.

    python -m benchmarks.workers [INSTANCE...] [--method M] [--rounds N] [--check]

Results do not depend on the workers, so runs that stop after the same number of rounds do the same work.
"""

from __future__ import annotations

import argparse
import pickle
import statistics
import sys
import time
from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from unittest.mock import patch

import tsslang
from benchmarks.harness import arguments_of, print_header, print_row
from tsslang.backends.strategy import run
from tsslang.backends.workers import open_workers, threads
from tsslang.control.monitor import Monitor
from tsslang.control.options import METHODS, Options
from tsslang.ir.problem import Problem

INSTANCES = ("sslp_10_50_2000", "ssn:n=20000")
PREDICTED = (32, 256)


@dataclass
class Trace:
    """Processor time on one thread. A round is one call to the workers: the seconds of each share in it."""

    seconds: float = 0.0
    bound: float | None = None
    rounds: list[dict[int, float]] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)

    @property
    def work(self) -> float:
        return sum(sum(shares.values()) for shares in self.rounds)

    @property
    def master(self) -> float:
        return self.seconds - self.work


@dataclass(frozen=True)
class Network:
    """A round waits `latency`, and the master spends `message` on each worker and `byte` on what travels."""

    latency: float
    message: float
    byte: float


def trace(problem: Problem, options: Options) -> Trace:
    traced, call, aside = Trace(), threads._Local.call, [0.0]

    def timed(self, method, jobs, monitor):
        results, seconds = [], {}
        for place, job in jobs.items():
            started = time.thread_time()
            results += call(self, method, {place: job}, monitor)
            seconds[place] = time.thread_time() - started
        started = time.thread_time()
        traced.rounds.append(seconds)
        traced.sizes.append(len(pickle.dumps((dict(jobs), results), -1)))
        aside[0] += time.thread_time() - started
        return results

    with patch.object(threads._Local, "call", timed):
        started = time.thread_time()
        traced.bound = run.solve(problem, replace(options, workers=1), Monitor()).bound
        traced.seconds = time.thread_time() - started - aside[0]
    return traced


def measure_network() -> Network:
    """From calls that do no work, to one worker of a local cluster."""
    with open_workers(Options(cluster="local", workers=1)) as workers:
        echo = workers.host([dict])  # `{}.get(payload, monitor)` does next to nothing

        def cost(size: int) -> tuple[float, float]:
            samples = []
            for _ in range(60):
                wall, processor = time.perf_counter(), time.process_time()
                echo.call(dict.get, {0: bytes(size)}, Monitor())
                samples.append((time.perf_counter() - wall, time.process_time() - processor))
            return tuple(map(statistics.median, zip(*samples, strict=True)))

        (wall, small), (_, large) = cost(1), cost(10**6)
    return Network(max(0.0, wall - small), small, max(0.0, large - small) / 10**6)


def predict(traced: Trace, network: Network, workers: int) -> float:
    """The master and its messages are serial, and each round waits for the worker with the most to do."""
    seconds = traced.master + network.byte * sum(traced.sizes)
    for shares in traced.rounds:
        loads = Counter()
        for place, spent in shares.items():
            loads[place % workers] += spent
        seconds += network.latency + network.message * len(loads) + max(loads.values(), default=0.0)
    return seconds


def ceiling(traced: Trace, workers: int) -> float:
    """The time if messages were free, balance perfect, and the master wholly hidden behind the workers."""
    rounds = (max([sum(shares.values()) / workers, *shares.values()]) for shares in traced.rounds)
    return max(traced.master, sum(rounds))


def real(problem: Problem, options: Options, bound: float | None) -> float:
    """Start-up is left out: the clock starts once every worker has joined."""
    with open_workers(options) as workers, patch.object(run, "open_workers", lambda _: nullcontext(workers)):
        workers.threads(Monitor())
        started = time.perf_counter()
        if (reached := run.solve(problem, options, Monitor()).bound) != bound:
            sys.exit(f"the bounds differ: {bound} on one thread, and {reached}")
        return time.perf_counter() - started


def _load(instance: str) -> Problem:
    path, *flags = arguments_of(instance)
    pairs = list(zip(flags[::2], flags[1::2], strict=True))
    values = dict(value.split("=") for flag, value in pairs if flag == "--set")
    sample = {flag[2:]: int(value) for flag, value in pairs if flag in ("--scenarios", "--seed")}
    return tsslang.load(path, **sample, **({"set": values} if values else {})).problem


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.workers", description=__doc__.splitlines()[0])
    parser.add_argument("instances", nargs="*", default=INSTANCES, metavar="INSTANCE")
    parser.add_argument("--method", choices=METHODS[2:], default="benders")
    parser.add_argument("--rounds", type=int, default=0, metavar="N", help="stop after N iterations")
    parser.add_argument(
        "--check", action="store_true", help="also run on 2 threads, and 1 and 2 Dask workers"
    )
    arguments = parser.parse_args()
    options, network = Options(arguments.method, iteration_limit=arguments.rounds or None), measure_network()
    print(
        f"A round's latency is {1e3 * network.latency:.1f} ms, a message {1e3 * network.message:.1f} ms, "
        f"and a megabyte {1e9 * network.byte:.1f} ms.\n"
    )
    gains = [f"Predicted gain of {count}" for count in PREDICTED]
    checks = ["2 threads", *(f"{count} Dask: predicted, real" for count in (1, 2))] * arguments.check
    print_header("Instance", "Rounds", "Shares", "Master", "Scenarios", *gains, "Ceiling for 32", *checks)
    for instance in arguments.instances:
        problem = _load(instance)
        traced = trace(problem, options)
        cells = [len(traced.rounds), max(map(len, traced.rounds), default=0)]
        cells += [f"{seconds:.1f} s" for seconds in (traced.master, traced.work)]
        times = [*(predict(traced, network, count) for count in PREDICTED), ceiling(traced, 32)]
        cells += [f"{traced.seconds / seconds:.1f}" for seconds in times]
        if arguments.check:
            cells.append(f"{real(problem, replace(options, workers=2), traced.bound):.1f} s")
            for count in (1, 2):
                seconds = real(problem, replace(options, workers=count, cluster="local"), traced.bound)
                cells.append(f"{predict(traced, network, count):.1f} s, {seconds:.1f} s")
        print_row([f"`{instance}`", *cells])


if __name__ == "__main__":
    main()
