"""Transmission switching on the IEEE grids, beside Table 4.4 of Zhang's dissertation (Virginia Tech, 2021).

    python -m benchmarks.switching                   # one switch on 118 buses, and the 14-bus grid
    python -m benchmarks.switching two three --contingency C.5

Demand is drawn afresh, so the lines should match the dissertation's and the MW only roughly. VSS depends on
which of several equally good mean-value plans the solver returns.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

import tsslang
from benchmarks.harness import SHARED, print_header, print_row

MODEL = Path(__file__).parents[1] / "models" / "switching" / "switching.tss"
DATA = SHARED / "applications"

LARGE = ["C.1", "C.2", "C.3", "C.4", "C.5"]
SMALL = ["L1+L2", "L4+L7", "L2+L5", "L6+L18"]
STUDIES = {"one": (1, LARGE), "two": (2, LARGE), "three": (3, ["C.5"]), "small": (1, SMALL)}

SHED_BEFORE_REDISPATCH = {"C.3": 1296.2, "C.5": 247.0}
PUBLISHED = {
    ("C.3", 1): "51 or 64; 103 to 117 MW; VSS 0 to 0.2; 551 s and up",
    ("C.3", 2): "64, 112; 38 to 42 MW; VSS 3.8 to 5.6; 5443 s and up",
    ("C.5", 1): "154; 18 to 19 MW; VSS 0; 166 s and up",
    ("C.5", 2): "154, 161; 7.9 to 9.6 MW; VSS 6.2; 314 s and up",
}
"""The two risk-neutral instances with 200 scenarios."""


def study(grid: str, values: dict[str, Any], scenarios: int, seconds: float) -> tuple[list[str], float]:
    """The cells for the lines, load shed, VSS and time; and the load shed."""
    model = tsslang.load(MODEL, data=DATA / grid, set=values, scenarios=scenarios)
    result = tsslang.solve(model, time_limit=seconds)
    if result.objective is None or result.first_stage is None:
        return ["", "", "", f"{result.status} at {result.seconds:.1f} s"], float("nan")
    mean_value = tsslang.solve(model, set={"spread": 0, "gusts": 0}, scenarios=1, time_limit=seconds)
    naive = tsslang.evaluate(model, mean_value).objective if mean_value.status == "optimal" else None
    lines = [name[len("switch[") : -1] for name, value in result.first_stage.items() if value > 0.5]
    vss = "" if naive is None else f"{round(naive - result.objective, 2) + 0.0:.2f}"
    time = f"{result.seconds:.1f} s" + ("" if result.status == "optimal" else f", bound {result.bound}")
    return [", ".join(lines) or "none", f"{result.objective:.2f}", vss, time], result.objective


def large(cases: list[tuple[str, int]], seconds: float) -> None:
    print_header("118 buses", "Switches", "Lines", "Shed, MW", "VSS, MW", "Time", "Recovered", "Dissertation")
    for name, switches in cases:
        cells, shed = study("ieee118", {"contingency": name, "switches": switches}, 200, seconds)
        before = SHED_BEFORE_REDISPATCH.get(name)
        recovered = f"{1 - shed / before:.1%}" if before else ""
        print_row([name, switches, *cells, recovered, PUBLISHED.get((name, switches), "")])


def small(names: list[str], seconds: float) -> None:
    print_header("14 buses", "Scenarios", "Lines", "Shed, MW", "VSS, MW", "Time", "Dissertation")
    for name in names:
        for scenarios, published in ((100, "within 3 s"), (500, ""), (1000, "mostly within 50 s")):
            cells, _ = study("ieee14", {"contingency": name, "renewable": 2}, scenarios, seconds)
            print_row([name, scenarios, *cells, published])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--contingency", action="append", choices=LARGE + SMALL, help="may be repeated")
    parser.add_argument("--time-limit", type=float, default=600, metavar="S", help="for each solve")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"there is no study {unknown.pop()}; there are {', '.join(STUDIES)}")
    if not DATA.exists():
        sys.exit(f"this benchmark needs the grids in {DATA}")
    chosen = [STUDIES[name] for name in arguments.studies or ["one", "small"]]
    wanted = arguments.contingency or LARGE + SMALL
    cases = [(name, switches) for switches, names in chosen for name in names if name in wanted]
    if on_large := [case for case in cases if case[0] in LARGE]:
        large(on_large, arguments.time_limit)
        print()
    if on_small := [name for name, _ in cases if name in SMALL]:
        small(on_small, arguments.time_limit)


if __name__ == "__main__":
    main()
