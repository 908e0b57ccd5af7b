"""One thread against two, and against two Dask workers; then the cost of a round, and what it predicts.

    python -m benchmarks.workers [INSTANCE...] [--method M] [--rounds N]

Results do not depend on the workers, so runs that stop after the same number of rounds do the same work.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections import Counter
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from unittest.mock import patch

import tsslang
from benchmarks.harness import arguments_of, print_header, print_row
from tsslang.backends.strategy import run
from tsslang.backends.workers import cluster, open_workers, threads
from tsslang.control.monitor import Monitor
from tsslang.control.options import Options
from tsslang.ir.problem import Problem

INSTANCES = ("sslp_10_50_2000", "ssn:n=5000")
PREDICTED = (32, 256)


@dataclass
class Timing:
    """`rounds` has the seconds of each shard in each call to the workers, where there is one thread."""

    seconds: float = 0.0
    bound: float | None = None
    rounds: list[dict[int, float]] = field(default_factory=list)
    messages: int = 0
    in_transit: float = 0.0

    @property
    def work(self) -> float:
        return sum(sum(shards.values()) for shards in self.rounds)


def _by_shard(timing: Timing):
    call = threads._Local.call

    def timed(self, method, jobs, monitor):
        results, seconds = [], {}
        for place, job in jobs.items():
            started = time.perf_counter()
            results += call(self, method, {place: job}, monitor)
            seconds[place] = time.perf_counter() - started
        timing.rounds.append(seconds)
        return results

    return patch.object(threads._Local, "call", timed)


def _by_message(timing: Timing, stack: ExitStack) -> None:
    """A call is in transit for as long as it takes beyond the time of its slowest worker."""
    call, gather = cluster._Remote.call, cluster._Remote._gather

    def timed(*arguments):
        started = time.perf_counter()
        results = call(*arguments)
        timing.in_transit += time.perf_counter() - started
        return results

    def counted(*arguments):
        replies = gather(*arguments)
        timing.messages += len(replies)
        timing.in_transit -= max(reply.seconds for reply in replies)
        return replies

    stack.enter_context(patch.multiple(cluster._Remote, call=timed, _gather=counted))


def measure(problem: Problem, options: Options) -> Timing:
    """Start-up is left out: the clock starts once every worker has joined."""
    timing = Timing()
    with ExitStack() as stack:
        workers = stack.enter_context(open_workers(options))
        stack.enter_context(patch.object(run, "open_workers", lambda _: nullcontext(workers)))
        if isinstance(workers, cluster.Cluster):
            workers.links(Monitor())
            _by_message(timing, stack)
        elif options.workers == 1:
            stack.enter_context(_by_shard(timing))
        started = time.perf_counter()
        timing.bound = run.solve(problem, options, Monitor()).bound
        timing.seconds = time.perf_counter() - started
    return timing


def predict(alone: Timing, message: float, workers: int) -> float:
    """The master and the messages are serial, and each round waits for the worker with the most to do."""
    seconds = alone.seconds - alone.work
    for shards in alone.rounds:
        loads = Counter()
        for place, spent in shards.items():
            loads[place % workers] += spent
        seconds += message * len(loads) + max(loads.values(), default=0.0)
    return seconds


def _load(instance: str) -> Problem:
    path, *flags = arguments_of(instance)
    pairs = list(zip(flags[::2], flags[1::2], strict=True))
    values = dict(value.split("=") for flag, value in pairs if flag == "--set")
    sample = {flag[2:]: int(value) for flag, value in pairs if flag in ("--scenarios", "--seed")}
    return tsslang.load(path, **sample, **({"set": values} if values else {})).problem


def _print_rounds(timings: dict[str, tuple[Timing, Timing]]) -> None:
    predictions = (f"Predicted for {count} workers" for count in (2, *PREDICTED))
    print_header("Instance", "Rounds", "Shards", "Serial master", "A message", "Scenario work", *predictions)
    for instance, (alone, dask) in timings.items():
        count, message = len(alone.rounds), dask.in_transit / dask.messages
        parts = (alone.seconds - alone.work) / count, message, alone.work / count
        gains = (alone.seconds / predict(alone, message, workers) for workers in (2, *PREDICTED))
        cells = [*(f"{1000 * part:,.1f} ms" for part in parts), *(f"{gain:.1f} times" for gain in gains)]
        print_row([f"`{instance}`", count, max(map(len, alone.rounds)), *cells])


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.workers", description=__doc__.splitlines()[0])
    parser.add_argument("instances", nargs="*", default=INSTANCES, metavar="INSTANCE")
    parser.add_argument("--method", choices=["benders", "dual"], default="benders")
    parser.add_argument("--rounds", type=int, default=0, metavar="N", help="stop after N iterations")
    arguments = parser.parse_args()
    options = Options(arguments.method, iteration_limit=arguments.rounds or None, workers=2)
    problems, timings = {instance: _load(instance) for instance in arguments.instances}, {}
    titles = "Gain (at least 1.6)", "2 Dask workers", "Beside 2 threads (at most 1.25)"
    print_header("Instance", "1 thread", "2 threads", *titles)
    for instance, problem in problems.items():
        ways = replace(options, workers=1), options, replace(options, cluster="local")
        alone, pair, dask = (measure(problem, way) for way in ways)
        if not alone.bound == pair.bound == dask.bound:
            sys.exit(f"{instance}: the bounds differ: {alone.bound}, {pair.bound} and {dask.bound}")
        times = [f"{timing.seconds:.1f} s" for timing in (alone, pair, dask)]
        ratios = f"{alone.seconds / pair.seconds:.2f}", f"{dask.seconds / pair.seconds:.2f}"
        print_row([f"`{instance}`", *times[:2], ratios[0], times[2], ratios[1]])
        timings[instance] = alone, dask
    print()
    _print_rounds(timings)


if __name__ == "__main__":
    main()
