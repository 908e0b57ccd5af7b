"""Chance constraints with `prob`, beside the same model written by hand with a plain big-M.

    python -m benchmarks.chance [--cap SECONDS] [INSTANCE ...]

The hand-written model is solved as an extensive form on HiGHS. The tables of `seats` and of the networks are
read from `planning/` in the folder of public instances.
"""

from __future__ import annotations

from benchmarks.harness import (
    PLAIN,
    SHARED,
    check_agreement,
    instances_and_cap,
    print_header,
    print_row,
    solve,
    speedup,
)
from benchmarks.instances import MODELS

DATA = SHARED / "planning"
INSTANCES = {
    "transport": ("transport",),
    "transport-3000": ("transport", "--scenarios", "3000"),
    "seats": ("seats", "--data", str(DATA / "seats")),
    **{
        name: ("network", "--data", str(DATA / "reliable_network" / name))
        for name in ("r04-9-64", "r07-9-64", "r04-7-256")
    },
}


def main() -> None:
    arguments = instances_and_cap(__doc__, list(INSTANCES), 120)
    print_header("Instance", "Objective", "With `prob`", "Memory", "By hand", "Faster")
    for name in arguments.instances:
        model, *flags = INSTANCES[name]
        ours = solve(str(MODELS / "chance" / f"{model}.tss"), *flags, limit=max(60, arguments.cap))
        objective = "-" if ours.objective is None else f"{ours.objective:.6g}"
        cells = [f"`{name}`", objective, ours, f"{ours.memory / 1e9:.2f} GB", "-", "-"]
        if arguments.cap:
            path = str(MODELS / "chance" / f"{model}_big_m.tss")
            plain = solve(path, *flags, *PLAIN, "--solver", "highs", limit=arguments.cap)
            check_agreement(name, [ours, plain])
            cells[-2:] = plain, speedup(ours, plain)
        print_row(cells)


if __name__ == "__main__":
    main()
