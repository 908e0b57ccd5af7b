"""Scenario cuts against --no-cuts, on the SCMIP families and the facility model.

    python -m benchmarks.scmip                       # one small instance of each kind
    python -m benchmarks.scmip SCMIP.25.50.5:1000 SCMIP.10.10.1:100:15
    python -m benchmarks.scmip --facility

An instance is FAMILY:SCENARIOS, and then the number of listed distributions if it is robust. A run without
cuts is stopped once it has taken the target's multiple of the run with them.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.instances import FAMILIES, write_listed_facility, write_scmip

FACILITY = Path(__file__).parents[2] / "shared" / "applications" / "facility.tss"
QUICK = ["SCMIP.5.10.5:500", "SCMIP.5.10.1:100", "SCMIP.10.25.3:50", "SCMIP.10.10.1:100:15"]
SPEEDUP, SLOWDOWN = 10, 5

Answer = dict[str, Any]


def solve(model: Path, seconds: float, *flags: str) -> Answer:
    command = [sys.executable, "-m", "tsslang", "solve", str(model), "--json", "--time-limit", str(seconds)]
    done = subprocess.run([*command, *flags], capture_output=True, text=True, check=False)
    if done.returncode not in (0, 4):
        sys.exit(f"{model.name} {' '.join(flags)} ended with code {done.returncode}:\n{done.stderr}")
    answer: Answer = json.loads(done.stdout)
    return answer


def timing(answer: Answer) -> str:
    if answer["status"] == "optimal":
        return f"{answer['seconds']:.1f} s"
    gap = "no gap known" if answer["gap"] is None else f"gap {answer['gap']:.2%}"
    return f"stopped at {answer['seconds']:.1f} s, {gap}"


def check_agreement(name: str, answers: list[Answer]) -> None:
    """Every run's bound must lie below every run's objective."""
    bound = max((a["bound"] for a in answers if a["bound"] is not None), default=-float("inf"))
    best = min((a["objective"] for a in answers if a["objective"] is not None), default=float("inf"))
    if bound > best + 1e-6 * max(1.0, abs(best)):
        sys.exit(f"{name}: the runs disagree, with a bound of {bound} and a solution of {best}")


def compare(instance: str, folder: Path, arguments: argparse.Namespace) -> list[str]:
    name, scenarios, listed = [*instance.split(":"), "0"][:3]
    family = FAMILIES[name]
    model = write_scmip(family, folder / name, arguments.seed)
    flags = ["--scenarios", scenarios, "--set", f"listed={listed}", "--method", arguments.method]
    cut = solve(model, arguments.time_limit, *flags)
    kind = f"p = {family.p}, {'network' if family.entries else 'identity'}"
    head = [instance, kind, f"{timing(cut)} ({cut['method']}, {cut['solver']})"]
    if cut["status"] != "optimal":
        return [*head, "", "", "unsolved", str(SPEEDUP)]
    most = SPEEDUP * cut["seconds"]
    plain = [solve(model, most, *flags, "--no-cuts", "--solver", solver) for solver in ("highs", "scip")]
    check_agreement(instance, [cut, *plain])
    solved = [answer["seconds"] for answer in plain if answer["status"] == "optimal"]
    ratio = f"{min(solved) / cut['seconds']:.1f}" if solved else f"over {SPEEDUP}"
    return [*head, *map(timing, plain), ratio, str(SPEEDUP)]


def facility(folder: Path, arguments: argparse.Namespace) -> None:
    if not FACILITY.exists():
        sys.exit(f"the facility benchmark needs {FACILITY}")
    flags = ["--data", str(FACILITY.parent), "--method", arguments.method]
    header("facility.tss", "Time", "Against risk-neutral", "Target")
    neutral = solve(FACILITY, arguments.time_limit, *flags)
    row("risk-neutral", timing(neutral), "1", "")
    for listed in (5, 25):
        model = write_listed_facility(FACILITY, folder, listed, arguments.seed)
        robust = solve(model, SLOWDOWN * neutral["seconds"], *flags)
        ratio = (
            f"{robust['seconds'] / neutral['seconds']:.1f}" if robust["status"] == "optimal" else "unsolved"
        )
        row(f"{listed} listed distributions", timing(robust), ratio, f"at most {SLOWDOWN}")
    for setting in ("large=4", "all_modules=1"):
        row(setting, timing(solve(FACILITY, arguments.time_limit, *flags, "--set", setting)), "", "solved")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def instance_name(text: str) -> str:
    name, *counts = text.split(":")
    if name not in FAMILIES or len(counts) not in (1, 2) or not all(map(str.isdecimal, counts)):
        raise argparse.ArgumentTypeError(f"expected FAMILY:SCENARIOS, with one of {', '.join(FAMILIES)}")
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("instances", nargs="*", type=instance_name, default=QUICK, metavar="INSTANCE")
    parser.add_argument("--facility", action="store_true", help="time the facility variants instead")
    parser.add_argument("--method", default="auto", help="for the runs with cuts and without")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--time-limit", type=float, default=300, metavar="S", help="for a run with cuts")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.facility:
            facility(Path(folder), arguments)
            return
        header("Instance", "Kind", "With cuts", "No cuts, HiGHS", "No cuts, SCIP", "Times faster", "Target")
        for instance in arguments.instances:
            row(*compare(instance, Path(folder), arguments))


if __name__ == "__main__":
    main()
