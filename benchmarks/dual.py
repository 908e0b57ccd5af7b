"""Dual decomposition beside the plain extensive form on the better of HiGHS and SCIP.

    python -m benchmarks.dual [--cap SECONDS] [INSTANCE...]

Each extensive form is stopped at the target ratio, or where there is none, at 10 times the dual's time.
"""

from __future__ import annotations

import math

from benchmarks.harness import (
    PLAIN,
    Run,
    check_agreement,
    instances_and_cap,
    print_header,
    print_row,
    solve,
    speedup,
)

WORK = {
    "quadratic_facility.tss": (20, "20 times; about 30 s"),
    "quadratic_facility.tss:m=16:set.n=50": (20, "20 times; about 30 s"),
    "quadratic_facility.tss:fresh=600": (0, "at most 8 times that of 100 scenarios"),
    "quadratic_facility.tss:m=16:set.n=50:fresh=600": (0, "at most 8 times that of 100 scenarios"),
    "dcap233_200": (10, "0.1% in about 60 s"),
    "dcap332_200": (10, "0.1% in about 60 s"),
    "dcap233_500": (10, "a smaller gap in 300 s"),
    "dcap342_500": (10, "a smaller gap in 300 s"),
    "sslp_5_25_100": (3, "no slower"),
    "farmer_qc1": (3, "-105093.33"),
    "farmer_qc3": (3, "28546.667"),
}


def _rank(run: Run) -> tuple[bool, float]:
    return not run.solved, run.seconds if run.solved else math.inf if run.gap is None else run.gap


def main() -> None:
    arguments = instances_and_cap(__doc__, list(WORK), 300)
    print_header("Instance", "Objective", "Root bound", "Nodes", "Dual", "Extensive form", "Faster", "Target")
    for instance in arguments.instances:
        ratio, target = WORK.get(instance, (10, "-"))
        ours = solve(instance, "--method", "dual", limit=300)
        limit = min(arguments.cap, 1.05 * ratio * ours.seconds)
        plain = {
            name: solve(instance, *PLAIN, "--solver", name, limit=limit)
            for name in ("highs", "scip")
            if limit
        }
        check_agreement(instance, [ours, *plain.values()])
        beside = ["-", "-"]
        if plain:
            name = min(plain, key=lambda name: _rank(plain[name]))
            beside = [f"{plain[name]} ({name})", speedup(ours, plain[name])]
        figures = ours.objective, ours.statistics.get("root_bound"), ours.statistics.get("nodes")
        shown = ["-" if figure is None else f"{figure:.9g}" for figure in figures]
        print_row([f"`{instance}`", *shown, ours, *beside, target])


if __name__ == "__main__":
    main()
