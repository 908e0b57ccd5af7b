"""Benders beside the plain extensive form on HiGHS, which is stopped at the target ratio.

    python -m benchmarks.benders [--cap SECONDS] [INSTANCE...]

"In solvers" is the share of all busy time, over both workers and the master, that the solvers' own runs take.
"""

from __future__ import annotations

from benchmarks.harness import (
    PLAIN,
    check_agreement,
    instances_and_cap,
    print_header,
    print_row,
    solve,
    speedup,
)

WORK = {
    "sslp_10_50_1000": (60, "60 times; about 20 s"),
    "sslp_10_50_2000": (0, "at most 2.5 times the above"),
    "sslp_15_45_15": (30, "30 times"),
    "storm:n=1000": (25, "25 times"),
    "ssn:n=1000": (25, "25 times"),
    "20term:n=1000": (10, "10 times"),
    "lands3": (0, "about 20 s, under 2 GB"),
    "4node": (25, "25 times"),
    "switching.tss": (100, "100 times; about 5 s"),
    "switching.tss:aversion=7": (100, "100 times; about 5 s"),
    "switching.tss:switches=2": (0, "about 60 s"),
    "switching.tss:switches=2:aversion=7": (0, "about 60 s"),
    "switching.tss:switches=2:contingency=C.3": (0, "about 60 s"),
    "switching.tss:switches=2:contingency=C.3:aversion=7": (0, "about 60 s"),
    "facility.tss:fresh=1000": (0, "0.1% in 300 s"),
    "smkp_1": (1, "a smaller gap in 240 s"),
}
LIMITS = {"smkp_1": 240}


def main() -> None:
    arguments = instances_and_cap(__doc__, list(WORK), 1200)
    print_header(
        "Instance", "Objective", "Benders", "Memory", "In solvers", "Extensive form", "Faster", "Target"
    )
    for instance in arguments.instances:
        ratio, target = WORK.get(instance, (10, "-"))
        ours = solve(instance, "--method", "benders", limit=LIMITS.get(instance, 300))
        limit = min(arguments.cap, 1.05 * ratio * ours.seconds)
        plain = solve(instance, *PLAIN, "--solver", "highs", limit=limit) if limit else None
        check_agreement(instance, filter(None, (ours, plain)))
        share = f"{ours.statistics.get('solver_seconds', 0) / max(ours.cpu, 1e-9):.0%}"
        beside = [plain, speedup(ours, plain)] if plain else ["-", "-"]
        objective = "-" if ours.objective is None else f"{ours.objective:.8g}"
        print_row([f"`{instance}`", objective, ours, f"{ours.memory / 1e6:.0f} MB", share, *beside, target])


if __name__ == "__main__":
    main()
