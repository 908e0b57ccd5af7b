"""`tsslang solvers`."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict

from ..backends.solvers.registry import FREE
from ..backends.solvers.survey import Availability, survey
from ..common.text import printable
from .arguments import add_json_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    solvers = list(survey())
    if arguments.json:
        print(json.dumps({"solvers": [asdict(solver) for solver in solvers]}))
        return 0
    table = [
        ["solver", "usable", "integers", "cones", "cones+integers", "nonconvex", ""],
        *map(_cells, solvers),
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        print(
            printable(
                "  ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)).rstrip()
            )
        )
    print("\n`cuts` means that cones are approximated by linear cuts, which gives the same optimum.")
    print(f"`--solver auto` chooses among {', '.join(entry.name for entry in FREE)}.")
    return 0


def _cells(solver: Availability) -> list[str]:
    def yes(true: bool, otherwise: str = "no") -> str:
        return "yes" if true else otherwise

    abilities = ["?"] * 4
    if can := solver.can:
        both = yes(can.integer_cones, "cuts" if can.integers else "no")
        abilities = [yes(can.integers), yes(can.interior_point, "cuts"), both, yes(can.nonconvex)]
    return [solver.name, yes(solver.usable), *abilities, solver.remark]
