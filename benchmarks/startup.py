"""The whole process of `tsslang solve` on the farmer, beside importing its three libraries."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FARMER = str(Path(__file__).parents[1] / "models" / "farmer.tss")
ROUNDS = 9
RUNS = {
    '`python -c "import numpy, scipy.sparse, highspy"`': (["-c", "import numpy, scipy.sparse, highspy"], ""),
    "`tsslang solve farmer.tss`": (["-m", "tsslang", "solve", FARMER], "at most 2"),
    "`tsslang solve farmer.tss --json`": (["-m", "tsslang", "solve", FARMER, "--json"], "at most 2"),
    "`tsslang --help`": (["-m", "tsslang", "--help"], ""),
}


def seconds(words: list[str], cache: str) -> float:
    """With bytecode kept in `cache`, as an installed package keeps it."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
    started = time.perf_counter()
    subprocess.run([sys.executable, *words], check=True, capture_output=True, env=environment)
    return time.perf_counter() - started


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        rounds = [[seconds(words, cache) for words, _ in RUNS.values()] for _ in range(1 + ROUNDS)][1:]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print(f"| Process | Seconds, median of {ROUNDS} | Ratio | Target |\n| --- | --- | --- | --- |")
    for (name, (_, target)), median in zip(RUNS.items(), medians, strict=True):
        print(f"| {name} | {median:.3f} | {median / medians[0]:.2f} | {target} |")


if __name__ == "__main__":
    main()
