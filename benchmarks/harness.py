"""Run the command on the public instances, each in its own process, and print the results as tables.

An instance is NAME, then any of `:n=SAMPLE`, `:fresh=SCENARIOS`, `:listed=DISTRIBUTIONS`, `:PARAMETER=VALUE`.
A parameter with one of those names is written `:set.n=VALUE`.
The public instances are read from the folder in TSSLANG_SHARED, by default `shared` beside the checkout.
"""

from __future__ import annotations

import argparse
import csv
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

SHARED = Path(os.environ.get("TSSLANG_SHARED", Path(__file__).parents[2] / "shared"))
PLAIN = ("--method", "extensive", "--no-cuts")
_SCRATCH = tempfile.TemporaryDirectory(prefix="tsslang-benchmark-")


@dataclass(frozen=True)
class Run:
    """`seconds` is for the whole process, and `memory` its peak in bytes."""

    status: str
    seconds: float
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    method: str = ""
    sense: str = "minimize"
    memory: float = 0.0
    cpu: float = 0.0
    statistics: dict[str, float] = field(default_factory=dict)

    @property
    def solved(self) -> bool:
        return self.status in ("optimal", "infeasible", "unbounded")

    def __str__(self) -> str:
        if self.solved:
            return f"{self.seconds:.1f} s"
        gap = "unsolved" if self.gap is None else f"gap {float(f'{100 * self.gap:.2g}'):g}%"
        return f"{gap} after {self.seconds:.0f} s" if self.status == "limit" else self.status


def arguments_of(instance: str) -> list[str]:
    """The model's path, and the flags that make the instance."""
    name, *pairs = instance.split(":")
    settings = dict(pair.split("=") for pair in pairs)
    found = [
        folder / name
        for folder in (Path(), *(SHARED / part for part in ("smps", "applications", "cases", "planning")))
    ]
    path = next((path for path in found if path.exists()), None)
    if path is None:
        sys.exit(f"{name} is not in {SHARED}; set TSSLANG_SHARED to the folder of the public instances")
    if path.is_dir():
        path = min(path.glob("*.sto*"), key=lambda file: len(file.name))
    if "fresh" in settings:
        path = _with_fresh_demand(path, int(settings.pop("fresh")))
    if "listed" in settings:
        from benchmarks.instances import write_listed_facility

        path = write_listed_facility(
            path, Path(tempfile.mkdtemp(dir=_SCRATCH.name)), int(settings.pop("listed"))
        )

        return [str(path), "--data", str(SHARED / "applications"), *_flags(settings)]
    return [str(path), *_flags(settings)]


def _flags(settings: dict[str, str]) -> list[str]:
    sample = ["--scenarios", settings.pop("n"), "--seed", "1"] if "n" in settings else []
    pairs = (f"{name.removeprefix('set.')}={value}" for name, value in settings.items())
    return [*sample, *(part for pair in pairs for part in ("--set", pair))]


def _with_fresh_demand(model: Path, count: int) -> Path:
    """A copy of a facility model whose demand is drawn anew: normal, with a deviation of 10 to 30%."""
    folder = Path(tempfile.mkdtemp(dir=_SCRATCH.name))
    shutil.copytree(model.parent / "cap41", folder / "cap41", copy_function=shutil.copyfile)
    with (folder / "cap41" / "customers.csv").open() as file:
        customers = [(row["customer"], float(row["demand"])) for row in csv.DictReader(file)]
    usual, generator = np.array([mean for _, mean in customers]), np.random.default_rng(1)
    draws = generator.normal(usual, usual * generator.uniform(0.1, 0.3, len(usual)), (count, len(usual)))
    with (folder / "cap41" / "demand.csv").open("w", newline="") as file:
        rows = ([place, *row] for place, row in enumerate(draws.clip(0).round(2).tolist(), 1))
        csv.writer(file).writerows([["scenario", *(name for name, _ in customers)], *rows])
    return Path(shutil.copyfile(model, folder / model.name))


def solve(instance: str, *flags: str, limit: float = 1200, checkout: Path | None = None) -> Run:
    """With the code of `checkout`, if that is given."""
    environment = {**os.environ, "PYTHONPATH": str(checkout.resolve())} if checkout else None
    command = [
        sys.executable,
        *["-P"] * bool(checkout),
        "-m",
        "tsslang",
        "solve",
        *arguments_of(instance),
        "--json",
        *flags,
    ]
    started = time.perf_counter()
    with subprocess.Popen(
        [*command, "--time-limit", f"{limit:.1f}"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
    ) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - started
    if process.returncode not in (0, 3, 4):
        return Run("refused" if process.returncode == 2 else "failed", seconds)
    answer = json.loads(output)
    fields = {name: answer[name] for name in ("objective", "bound", "gap", "method", "sense", "statistics")}
    return Run(
        answer["status"],
        seconds,
        **fields,
        memory=usage.ru_maxrss * 1024,
        cpu=usage.ru_utime + usage.ru_stime,
    )


def check_agreement(instance: str, runs: Iterable[Run]) -> None:
    """No run's bound may pass any run's objective."""
    runs = list(runs)
    sign = -1 if any(run.sense == "maximize" for run in runs) else 1
    best = min((sign * run.objective for run in runs if run.objective is not None), default=math.inf)
    bound = max((sign * run.bound for run in runs if run.bound is not None), default=-math.inf)
    if bound > best + 1e-6 * max(1.0, abs(best)):
        sys.exit(
            f"{instance}: the runs disagree, with a bound of {sign * bound} and a solution of {sign * best}"
        )


def speedup(fast: Run, slow: Run) -> str:
    if not fast.solved:
        return "-"
    return f"{'' if slow.solved else 'over '}{slow.seconds / fast.seconds:.3g} times"


def instances_and_cap(description: str | None, instances: list[str], cap: float) -> argparse.Namespace:
    """The arguments of a benchmark that runs beside the extensive form."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("instances", nargs="*", default=instances)
    add("--cap", type=float, default=cap, help="the most seconds for an extensive form; 0 skips it")
    return parser.parse_args()


def print_header(*titles: str) -> None:
    print_row(titles)
    print_row(["---"] * len(titles))


def print_row(cells: Sequence[object]) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
