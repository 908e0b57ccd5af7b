"""The farmer in a Wasserstein ball: rows made as needed, beside a row for every pair of scenarios.

    python -m benchmarks.wasserstein [SCENARIOS]

Both use the extensive form on HiGHS. All pairs run in a child process, which is stopped at the target ratio.
"""

from __future__ import annotations

import multiprocessing
import sys
import time
from pathlib import Path

import numpy as np

import tsslang
from benchmarks.harness import print_header, print_row, solve
from tsslang.backends.solvers import Goal, Solver
from tsslang.control.monitor import Monitor
from tsslang.forms.extensive import equivalent
from tsslang.reformulate import lower

MODEL = Path(__file__).parent / "models" / "wasserstein_farmer.tss"
TARGET = 10


def all_pairs(count: int, expected: float) -> None:
    form = equivalent(lower(tsslang.load(MODEL, scenarios=count, seed=1).problem, keep_risk=True))
    rows = form.pairs[0].rows(*np.divmod(np.arange(count * count), count))
    objective = Solver("highs").solve(form.program.with_rows(rows), Goal(Monitor())).objective
    sys.exit(abs(objective - expected) > 1e-4 * abs(expected))


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 2000
    ours = solve(f"{MODEL}:n={count}", "--method", "extensive", "--solver", "highs")
    child = multiprocessing.get_context("spawn").Process(target=all_pairs, args=(count, ours.objective))
    started = time.perf_counter()
    child.start()
    child.join(1.2 * TARGET * ours.seconds)
    seconds, stopped = time.perf_counter() - started, child.is_alive()
    child.kill()
    if not stopped and child.exitcode:
        sys.exit("all pairs failed, or gave another optimum")
    print_header("Scenarios", "Rows as needed", "Memory", "All pairs", "Faster", "Target")
    pairs = f"{'unsolved after ' * stopped}{seconds:.0f} s"
    ratio = f"{'over ' * stopped}{seconds / ours.seconds:.0f} times"
    print_row([count, ours, f"{ours.memory / 1e6:.0f} MB", pairs, ratio, f"{TARGET} times, under 1 GB"])


if __name__ == "__main__":
    main()
