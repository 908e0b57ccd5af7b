"""Scenario cuts against --no-cuts, on the SCMIP families and the facility model.

    python -m benchmarks.scmip                       # one small instance of each kind
    python -m benchmarks.scmip SCMIP.25.50.5:1000 SCMIP.10.10.1:100:15
    python -m benchmarks.scmip --facility

An instance is FAMILY:SCENARIOS, and then the number of listed distributions if it is robust. A run without
cuts is stopped once it has taken the target's multiple of the run with them.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from benchmarks.harness import check_agreement, print_header, print_row, solve, speedup
from benchmarks.instances import FAMILIES, write_scmip

QUICK = ["SCMIP.5.10.5:500", "SCMIP.5.10.1:100", "SCMIP.10.25.3:50", "SCMIP.10.10.1:100:15"]
SPEEDUP, SLOWDOWN = 10, 5


def compare(instance: str, folder: Path, arguments: argparse.Namespace) -> list[object]:
    name, scenarios, listed = [*instance.split(":"), "0"][:3]
    family = FAMILIES[name]
    model = str(write_scmip(family, folder / name, arguments.seed))
    flags = ["--scenarios", scenarios, "--set", f"listed={listed}", "--method", arguments.method]
    cut = solve(model, *flags, limit=arguments.time_limit)
    head = [instance, f"p = {family.p}, {'network' if family.entries else 'identity'}", cut, cut.method]
    if not cut.solved:
        return [*head, "", "", "-", f"{SPEEDUP} times"]
    most = SPEEDUP * cut.seconds
    plain = [solve(model, *flags, "--no-cuts", "--solver", name, limit=most) for name in ("highs", "scip")]
    check_agreement(instance, [cut, *plain])
    ended = [run for run in plain if run.solved or run.status == "limit"]
    better = min(ended, key=lambda run: (not run.solved, run.seconds), default=None)
    return [*head, *plain, speedup(cut, better) if better else "-", f"{SPEEDUP} times"]


def facility(arguments: argparse.Namespace) -> None:
    flags = ["--method", arguments.method]
    neutral = solve("facility.tss", *flags, limit=arguments.time_limit)
    print_header("facility.tss", "Time", "Against risk-neutral", "Target")
    print_row(["risk-neutral", neutral, "", ""])
    for listed in (5, 25):
        robust = solve(f"facility.tss:listed={listed}", *flags, limit=SLOWDOWN * neutral.seconds)
        ratio = f"{robust.seconds / neutral.seconds:.1f} times" if robust.solved and neutral.solved else "-"
        print_row([f"{listed} listed distributions", robust, ratio, f"at most {SLOWDOWN} times"])
    for setting in ("large=4", "all_modules=1"):
        run = solve(f"facility.tss:{setting}", *flags, limit=arguments.time_limit)
        print_row([setting, run, "", "the default gap"])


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
    if arguments.facility:
        facility(arguments)
        return
    print_header("Instance", "Kind", "Cuts", "Method", "No cuts, HiGHS", "No cuts, SCIP", "Faster", "Target")
    with tempfile.TemporaryDirectory() as folder:
        for instance in arguments.instances:
            print_row(compare(instance, Path(folder), arguments))


if __name__ == "__main__":
    main()
