"""Planners' models on public data: plain `tsslang solve` beside the extensive form.

    python -m benchmarks.practice [--cap SECONDS] [MODEL ...]

Both get the same limit. A model may end in `@FOLDER`, the folder of its tables.
"""

from __future__ import annotations

from benchmarks.harness import (
    PLAIN,
    SHARED,
    Run,
    check_agreement,
    instances_and_cap,
    print_header,
    print_row,
    solve,
)

MODELS = [
    *(f"energy/expand.tss:hours={hours}" for hours in (672, 2184, 8760)),
    "energy/expand_yearcap.tss:hours=2184",
    *("supply/network.tss", "supply/network_penalty.tss"),
    *(f"netdes/netdes.tss@netdes/{name}" for name in ("30-20-L-01", "30-10-H-01")),
    *("wide.tss", "seats/big_m.tss", "cargo_10"),
]


def _plan(run: Run) -> str:
    return "no plan" if run.objective is None else f"{run.objective:.7g}"


def main() -> None:
    arguments = instances_and_cap(__doc__, MODELS, 30)
    print_header("Model", "Plan", "`auto`", "Plan", "Extensive form")
    for entry in arguments.instances:
        model, _, folder = entry.partition("@")
        data = ("--data", str(SHARED / "planning" / folder)) if folder else ()
        ours, plain = (solve(model, *data, *flags, limit=arguments.cap) for flags in ((), PLAIN))
        check_agreement(entry, [ours, plain])
        print_row([f"`{entry}`", _plan(ours), ours, _plan(plain), plain])


if __name__ == "__main__":
    main()
