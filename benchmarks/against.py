"""This checkout beside another one, each instance by both in turn.

    git worktree add ../before COMMIT
    python -m benchmarks.against ../before [--limit SECONDS] [INSTANCE...]

An instance may end in `@METHOD`. The ratio is this checkout's time over the other's.
"""

from __future__ import annotations

import argparse
import statistics
from pathlib import Path

from benchmarks.harness import check_agreement, print_header, print_row, solve
from benchmarks.planning import FOLDER

PLANNING = "appointments capacity network newsvendor portfolio reserves staffing warehouses"
INSTANCES = [
    *(f"{name}@benders" for name in ("sslp_10_50_1000", "sslp_15_45_15", "lands3", "4node")),
    *(f"{name}:n=1000@benders" for name in ("storm", "ssn", "20term")),
    *("switching.tss", "switching.tss:switches=2:aversion=7", "facility.tss", "quadratic_facility.tss"),
    *(f"{name}@dual" for name in ("dcap233_200", "dcap342_500", "sslp_5_25_100", "farmer_qc3")),
    *(str(FOLDER / f"{name}.tss") for name in PLANNING.split()),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("instances", nargs="*", default=INSTANCES)
    parser.add_argument("--limit", type=float, default=60)
    arguments, ratios = parser.parse_intermixed_args(), []
    print_header("Instance", "Other", "This", "Ratio", "Of CPU time")
    for entry in arguments.instances:
        instance, _, method = entry.partition("@")
        theirs, ours = (
            solve(instance, "--method", method or "auto", limit=arguments.limit, checkout=checkout)
            for checkout in (arguments.other, Path(__file__).parents[1])
        )
        check_agreement(instance, [theirs, ours])
        ratios.append(ours.seconds / theirs.seconds)
        cpu = ours.cpu / theirs.cpu if theirs.cpu else 1.0
        print_row([f"`{Path(instance).name}`", theirs, ours, f"{ratios[-1]:.2f}", f"{cpu:.2f}"])
    print(f"geometric mean {statistics.geometric_mean(ratios):.2f}, largest {max(ratios):.2f}")


if __name__ == "__main__":
    main()
