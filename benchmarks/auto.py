"""`--method auto` beside each method that it could have chosen.

    python -m benchmarks.auto [--limit SECONDS] [INSTANCE...]

Auto is *close* when it takes at most twice the best method's time plus one second. So a named method
only needs to run for half of auto's time: if none ends by then, auto is close.
"""

from __future__ import annotations

import argparse
import csv

from benchmarks.harness import SHARED, check_agreement, print_header, print_row, solve


def instances() -> list[str]:
    with (SHARED / "smps" / "manifest.csv").open() as file:
        sampled = {row["name"]: not row["scenarios"].isdigit() for row in csv.DictReader(file)}
    with (SHARED / "cases" / "expected.csv").open() as file:
        cases = [":".join([row["model"], *row["set"].split()]) for row in csv.DictReader(file)]
    applications = sorted(path.name for path in (SHARED / "applications").glob("*.tss"))
    return [
        *(f"{name}:n=1000" if endless else name for name, endless in sampled.items()),
        *cases,
        *applications,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("instances", nargs="*")
    parser.add_argument("--limit", type=float, default=60)
    arguments = parser.parse_args()
    print_header("Instance", "Objective", "Auto", "Its method", "Twice as fast")
    close = total = unsolved = 0
    for instance in arguments.instances or instances():
        auto = solve(instance, limit=arguments.limit)
        if auto.status == "refused":
            continue
        allowed = (auto.seconds - 1) / 2
        methods = [name for name in ("extensive", "benders", "dual") if name != auto.method and allowed > 0.3]
        others = {name: solve(instance, "--method", name, limit=allowed) for name in methods}
        check_agreement(instance, [auto, *others.values()])
        better = [f"{name}, {run}" for name, run in others.items() if run.solved and run.seconds < allowed]
        close, total, unsolved = close + (not better), total + 1, unsolved + (not auto.solved)
        print_row([f"`{instance}`", auto.objective, auto, auto.method, "; ".join(better) or "none"])
    print(f"\nAuto is close on {close} of {total} instances; it leaves {unsolved} unsolved at the limit.")


if __name__ == "__main__":
    main()
