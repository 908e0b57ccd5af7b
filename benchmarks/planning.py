"""Textbook planning models with made-up data: plain `tsslang solve` beside the extensive form.

    python -m benchmarks.planning [--cap SECONDS] [MODEL ...]

Both get the same limit.
"""

from __future__ import annotations

from benchmarks.harness import PLAIN, check_agreement, instances_and_cap, print_header, print_row, solve
from benchmarks.instances import MODELS

FOLDER = MODELS / "planning"


def main() -> None:
    arguments = instances_and_cap(__doc__, sorted(path.stem for path in FOLDER.glob("*.tss")), 30)
    print_header("Model", "Objective", "Method", "`auto`", "Extensive form")
    for name in arguments.instances:
        path = str(FOLDER / f"{name}.tss")
        ours, plain = (solve(path, *flags, limit=arguments.cap) for flags in ((), PLAIN))
        check_agreement(name, [ours, plain])
        objective = "-" if ours.objective is None else f"{ours.objective:.6g}"
        print_row([f"`{name}`", objective, ours.method, ours, plain])


if __name__ == "__main__":
    main()
