"""`tsslang solve` on the facility model, beside `--no-cuts`, which is stopped at the target ratio.

python -m benchmarks.facility
"""

from __future__ import annotations

from benchmarks.harness import check_agreement, print_header, print_row, solve, speedup

TARGET = 10


def main() -> None:
    cut = solve("facility.tss")
    plain = solve("facility.tss", "--no-cuts", limit=TARGET * cut.seconds)
    check_agreement("facility.tss", [cut, plain])
    print_header("Objective", "With cuts", "Method", "No cuts", "Faster", "Target")
    print_row([f"{cut.objective:.2f}", cut, cut.method, plain, speedup(cut, plain), f"{TARGET} times"])


if __name__ == "__main__":
    main()
