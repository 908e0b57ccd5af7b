"""Which lines to switch after each contingency, in what order, and how much load that saves.

python study.py --switches 2
python study.py --case case14.m --outage line:1,line:2 --outage generator:2
"""

import argparse
import csv
import sys
import tempfile
from dataclasses import dataclass, field
from functools import cache
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
from matpower import Outage, write_tables
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import tsslang

HERE = Path(__file__).parent
MODEL = next(HERE.glob("*.tss"))
Plan = frozenset[int]
"""The lines that are switched."""


def read(folder: Path, table: str) -> list[dict[str, str]]:
    with (folder / f"{table}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Grid:
    """The lines that a contingency leaves sound. Buses and lines are numbered."""

    def __init__(self, folder: Path, contingency: str) -> None:
        own = [row for row in read(folder, "contingencies") if row["contingency"] == contingency]
        lost, self.idle = ({int(r["element"]) for r in own if r["kind"] == k} for k in ("line", "open"))
        place = {int(row["bus"]): k for k, row in enumerate(read(folder, "buses"))}
        ends = {int(r["line"]): (place[int(r["from"])], place[int(r["to"])]) for r in read(folder, "lines")}
        self.size, self.ends = len(place), {line: pair for line, pair in ends.items() if line not in lost}

    def parts(self, plan: Plan) -> np.ndarray:
        """For each bus, the number of its connected part."""
        closed = [pair for line, pair in self.ends.items() if (line in plan) == (line in self.idle)]
        edges = (np.ones(len(closed)), np.array(closed, dtype=int).reshape(-1, 2).T)
        return connected_components(coo_array(edges, shape=(self.size, self.size)), directed=False)[1]

    def islands(self, plan: Plan) -> list[list[int]]:
        """The lines around each group of buses that the plan cuts off from buses it was joined to."""
        before, after = self.parts(Plan()), self.parts(plan)
        cut = {after[a] for a, b in self.ends.values() if before[a] == before[b] and after[a] != after[b]}
        return [
            [line for line, (a, b) in self.ends.items() if (after[a] == part) != (after[b] == part)]
            for part in sorted(cut)
        ]


@dataclass
class Study:
    """One contingency. `values` replace the model's parameters, and `options` go to tsslang."""

    folder: Path
    contingency: str
    values: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.grid = Grid(self.folder, self.contingency)
        self.values = {**self.values, "contingency": self.contingency}
        self.model = tsslang.load(MODEL, data=self.folder, set=self.values, **self.options)
        self.score = cache(self._score)

    def best_plan(self, *, mean_value: bool = False) -> Plan:
        """Solve, forbid any island that the plan makes, and solve again until it makes none."""
        values = {"spread": 0, "gusts": 0} if mean_value else {}
        sample = {"scenarios": 1} if mean_value else {}
        islands: list[list[int]] = []
        while True:
            result = tsslang.solve(self.model, set=values, **sample)
            if result.status != "optimal":
                raise ValueError(f"{self.contingency}: the solve ended with the status {result.status}")
            switch = result["switch"]
            plan = Plan(line for (line,), on in zip(switch.keys, switch.values, strict=True) if on > 0.5)
            if not (new := self.grid.islands(plan)):
                return plan
            islands += new
            ties = [(island, line) for island, lines in enumerate(islands) for line in lines]
            values |= {"Islands": list(range(len(islands))), "Ties": ties}

    def trimmed(self, plan: Plan) -> Plan:
        """Without the switches that gain nothing."""
        for line in sorted(plan):
            fewer = plan - {line}
            if not self.grid.islands(fewer) and self.score(fewer)[0] <= self.score(plan)[0] + 1e-6:
                return self.trimmed(fewer)
        return plan

    def _score(self, plan: Plan) -> tuple[float, float]:
        """The model's objective, and the mean load shed in MW."""
        score = tsslang.evaluate(self.model, {f"switch[{k}]": int(k in plan) for k in self.grid.ends})
        return (np.inf, np.inf) if score.objective is None else (score.objective, score.means["unmet"])

    def shed(self, plan: Plan) -> float:
        return self.score(plan)[1]

    def order(self, plan: Plan) -> tuple[int, ...]:
        """The order that sheds least on the way, and makes no island at any step."""

        def cost(order: tuple[int, ...]) -> tuple[int, float]:
            steps = [Plan(order[:done]) for done in range(1, len(order))]
            return sum(bool(self.grid.islands(step)) for step in steps), sum(map(self.shed, steps))

        return min(permutations(sorted(plan)), key=cost)

    def report(self) -> str:
        plan, naive = self.trimmed(self.best_plan()), self.best_plan(mean_value=True)
        lines = [f"{self.contingency}: {self.shed(Plan()):.2f} MW shed on average with no switching"]
        order = self.order(plan)
        for done, line in enumerate(order, 1):
            action = "close" if line in self.grid.idle else "open"
            lines.append(f"  {done}. {action} line {line}: {self.shed(Plan(order[:done])):.2f} MW")
        names = ", ".join(map(str, sorted(naive))) or "none"
        lines.append(f"  the mean-value plan (lines switched: {names}) sheds {self.shed(naive):.2f} MW")
        saved = round(self.shed(naive) - self.shed(plan), 6) + 0.0
        share = f" ({saved / self.shed(naive):.1%})" if 1e-6 < self.shed(naive) < np.inf else ""
        return "\n".join([*lines, f"  recovered against it: {saved:.2f} MW{share}"])


def outages(text: str) -> list[Outage]:
    parts = [part.strip().partition(":") for part in text.split(",")]
    if not all(kind in ("line", "generator") and number.isdecimal() for kind, _, number in parts):
        raise argparse.ArgumentTypeError(f"expected a list such as line:4,generator:2, but got {text!r}")
    return [(kind, int(number)) for kind, _, number in parts]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("contingencies", nargs="*", metavar="CONTINGENCY", help="which to study (default: all)")
    add("--data", type=Path, default=HERE, metavar="DIR", help="a folder of the model's tables")
    add("--case", type=Path, metavar="FILE", help="a MATPOWER case to use instead")
    add("--outage", type=outages, action="append", metavar="LIST", help="a contingency of that case")
    add("--switches", type=int, default=1, choices=range(6), help="how many lines may be switched")
    add("--scenarios", type=int, default=100, metavar="N")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="as in aversion=7 or renewable=2")
    arguments = parser.parse_args()
    if bool(arguments.case) != bool(arguments.outage):
        parser.error("--case and --outage go together")
    return arguments


def run(arguments: argparse.Namespace, folder: Path) -> None:
    if arguments.case:
        listed = {"+".join(f"{kind}{number}" for kind, number in lost): lost for lost in arguments.outage}
        write_tables(arguments.case, listed, folder)
    values = dict(text.partition("=")[::2] for text in arguments.set) | {"switches": arguments.switches}
    every = dict.fromkeys(row["contingency"] for row in read(folder, "contingencies"))
    for name in arguments.contingencies or every:
        print(Study(folder, name, values, {"scenarios": arguments.scenarios}).report(), flush=True)


def main() -> None:
    arguments = parse_arguments()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            run(arguments, Path(scratch) if arguments.case else arguments.data)
    except (tsslang.TssError, OSError, ValueError) as fault:
        sys.exit(f"error: {fault}")


if __name__ == "__main__":
    main()
