"""Trees and SDDP: the time to build, to solve, and to reach the bounds of a plain SDDP loop.

    python -m benchmarks.stages [build] [listed] [baseline] [converge] [workers] [--cap SECONDS]

Times are from loading to the answer, in one process. The baseline is `hydro/baseline.py` among the instances.
"""

from __future__ import annotations

import json
import math
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable

import tsslang
from benchmarks.harness import SHARED, arguments_of, instances_and_cap, print_header, print_row
from tsslang.backends.strategy import run
from tsslang.control.monitor import Event, Monitor, Progress
from tsslang.control.options import Options
from tsslang.forms.extensive import equivalent
from tsslang.reformulate import lower

HYDRO = SHARED / "planning" / "hydro"
MODEL = HYDRO / "hydro.tss"


def build(_: float) -> None:
    print_header("`hydro`, 3 stages", "Nodes", "Columns", "Time", "Memory")
    for outcomes in (82, 260):
        tracemalloc.start()
        began = time.monotonic()
        text = MODEL.read_text().replace("past[t], calendar[t], r]", "past[t], calendar[t], r] * wet[t]")
        text = text.replace("\nstage", "random wet[t in 2..T] at t ~ uniform(0.99, 1.01)\nstage")
        problem = tsslang.load(text=text, data=HYDRO, set={"T": 3}, scenarios=outcomes).problem
        program = equivalent(lower(problem)).program
        seconds, memory = time.monotonic() - began, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert problem.scenarios.tree
        nodes = sum(problem.scenarios.tree.sizes)
        print_row(
            [
                f"{outcomes} outcomes",
                f"{nodes:,}",
                f"{len(program):,}",
                f"{seconds:.2f} s",
                f"{memory / 1e6:.0f} MB",
            ]
        )


def listed(cap: float) -> None:
    print_header("Instance", "Status", "Objective or bound", "Method", "Time", "In the solvers")
    for name in ("hydro", "pltexpA4_16", "pltexpA6_6", "fxm4_16", "sgpf5y6", "pltexpA7_16"):
        if name == "hydro":
            result = tsslang.solve(MODEL, set={"T": 3}, time_limit=cap)
        else:
            result = tsslang.solve(arguments_of(name)[0], time_limit=cap, gap=1e-4)
        value = result.bound if result.objective is None else result.objective
        inside = result.statistics.get("solver_seconds", math.nan)
        print_row(
            [
                f"`{name}`",
                result.status,
                f"{value:.8g}",
                result.method,
                f"{result.seconds:.1f} s",
                f"{inside:.1f} s",
            ]
        )


def _seconds_to(bound: float, stages: int, cap: float, workers: int | None = None) -> float:
    def listen(event: Event) -> None:
        if isinstance(event, Progress) and (event.bound or 0) >= bound:
            reached.append(event.seconds)
            monitor.interrupt()

    reached, monitor = list[float](), Monitor(cap, listen)
    run.solve(
        tsslang.load(MODEL, set={"T": stages}).problem, Options(sampled_gap=0, workers=workers), monitor
    )
    return min(reached, default=math.nan)


def baseline(cap: float) -> None:
    print_header("`hydro`", "Bound", "Baseline", "tsslang")
    for stages, iterations in ((12, 300), (120, 100)):
        words = [sys.executable, str(HYDRO / "baseline.py"), str(stages), str(iterations)]
        plain = json.loads(subprocess.run(words, capture_output=True, check=True).stdout)
        ours = _seconds_to(plain["bound"], stages, cap)
        print_row([f"{stages} stages", f"{plain['bound']:.5g}", f"{plain['seconds']:.1f} s", f"{ours:.1f} s"])


def converge(cap: float) -> None:
    result = tsslang.solve(MODEL, time_limit=cap)
    print(result.status, result.bound, result.estimate, f"{result.seconds:.0f} s", result.statistics)


def workers(cap: float) -> None:
    print_header("Instance", "One worker", "Two")
    print_row(["`hydro`, 12 stages", *(f"{_seconds_to(2.0233e7, 12, cap, count):.1f} s" for count in (1, 2))])
    runs = (tsslang.solve(arguments_of("pltexpA6_6")[0], time_limit=cap, workers=count) for count in (1, 2))
    print_row(["`pltexpA6_6`", *(f"{result.seconds:.1f} s" for result in runs)])


def main() -> None:
    parts: dict[str, Callable[[float], None]] = {
        own.__name__: own for own in (build, listed, baseline, converge, workers)
    }
    arguments = instances_and_cap(__doc__, list(parts), 300)
    for name in arguments.instances:
        parts[name](arguments.cap)


if __name__ == "__main__":
    main()
