"""Write a seeded SCMIP instance, or the facility model under listed distributions.

    python -m benchmarks.instances SCMIP.25.50.5 DIR
    tsslang solve DIR/scmip.tss --scenarios 500 --seed 1 --set listed=5

The families are those of Tables 3.1 to 3.3 in Zhang's dissertation (Virginia Tech, 2021). As printed, its
recipe gives unbounded or infeasible instances, so three things differ: cone weights are not negative; every
row leads from an odd node to an even one, which leaves no cycle; and where y is bounded by 100, T is drawn
from [-10, 10] rather than [-100, 100].
"""

from __future__ import annotations

import argparse
import csv
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

MODELS = Path(__file__).parent / "models"


@dataclass(frozen=True)
class Family:
    """`nodes` and `entries` count for each cone. With no `entries`, E is the identity."""

    p: int
    needs: int
    first: int
    rows: int
    nodes: int
    entries: int | None = None
    cones: int = 1

    @property
    def name(self) -> str:
        return f"SCMIP.{self.first}.{self.nodes}.{self.cones}"


_TABLE_1 = [(10, 25, 20, 50, 25), (25, 50, 40, 100, 50), (75, 100, 50, 150, 70), (50, 5, 2, 10, 3)]
_TABLE_2 = [
    *[(1, 5, 30, 125), (1, 10, 60, 500), (1, 15, 60, 675), (1, 20, 60, 800), (50, 240, 5, 120)],
    *[(5, 5, 5, 10), (5, 10, 10, 10)],
]
_TABLE_3 = [
    *[(1, 5, 30, 125, 100), (1, 10, 60, 500, 300), (1, 15, 60, 675, 400), (50, 240, 5, 120, 100)],
    *[(5, 10, 10, 25, 10), (5, 10, 20, 50, 25), (5, 10, 20, 75, 35), (10, 25, 20, 50, 25)],
    (10, 25, 20, 100, 80),
]
FAMILIES = {
    family.name: family
    for family in [
        *(Family(1, *sizes, cones=5) for sizes in _TABLE_1),
        *(Family(2, *sizes) for sizes in _TABLE_2),
        *(Family(2, *sizes, cones=3) for sizes in _TABLE_3),
    ]
}


def write_scmip(family: Family, folder: Path, seed: int = 1) -> Path:
    """Write the model and its fixed tables, and return its path. The model draws its own scenarios."""
    rng = random.Random(f"{family.name} {seed}")
    folder.mkdir(parents=True, exist_ok=True)
    first, needs = range(1, family.first + 1), range(1, family.needs + 1)
    _write(folder / "costs.csv", ["first", "c"], [(k, round(rng.uniform(0, 10), 4)) for k in first])
    _write(folder / "needs.csv", ["need", "b"], [(n, round(rng.uniform(0, 100), 4)) for n in needs])
    supplies = [(n, k, round(rng.uniform(0, 100), 4)) for n in needs for k in first]
    _write(folder / "supplies.csv", ["need", "first", "A"], supplies)
    _write_graph(family, folder, rng)
    text = (MODELS / f"scmip_{'network' if family.entries else 'identity'}.tss").read_text("utf-8")
    text = text.replace("param p = 1", f"param p = {family.p}").replace("seed 1", f"seed {seed}")
    (folder / "scmip.tss").write_text(text, "utf-8")
    return folder / "scmip.tss"


def write_listed_facility(original: Path, folder: Path, listed: int, seed: int = 1) -> Path:
    """The facility model of 100 scenarios under random distributions. Its data stays with `original`."""
    rng = random.Random(seed)
    weights = ",\n  ".join(str([rng.randint(0, 10000) for _ in range(listed)]) for _ in range(100))
    ambiguity = f"random belief[1..{listed}] = [\n  {weights},\n]\nambiguity Listed = distributions(belief)\n"
    text = original.read_text("utf-8").replace("stage 1 {", f"{ambiguity}\nstage 1 {{")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"facility_{listed}.tss"
    path.write_text(text.replace("expect(late)", "worst(late, Listed)"), "utf-8")
    return path


def _write_graph(family: Family, folder: Path, rng: random.Random) -> None:
    """One graph gives W and E: entries join two nodes of one cone, and rows join any two."""
    nodes = range(1, family.cones * family.nodes + 1)
    cones = {j + 1: nodes[j * family.nodes : (j + 1) * family.nodes] for j in range(family.cones)}
    _write(folder / "nodes.csv", ["node", "cone"], [(n, j) for j, own in cones.items() for n in own])
    rows = _edges(nodes[::2], nodes[1::2], family.rows, rng)
    _write(folder / "rows.csv", ["row", "above", "below"], [(i, *edge) for i, edge in enumerate(rows, 1)])
    if family.entries:
        edges = [(j, *edge) for j, own in cones.items() for edge in _edges(own, own, family.entries, rng)]
        entries = [(e, *edge) for e, edge in enumerate(edges, 1)]
        _write(folder / "entries.csv", ["entry", "cone", "plus", "minus"], entries)


def _edges(tails: range, heads: range, count: int, rng: random.Random) -> list[tuple[int, int]]:
    edges: dict[frozenset[int], tuple[int, int]] = {}
    while len(edges) < count:
        tail, head = rng.choice(tails), rng.choice(heads)
        if tail != head:
            edges[frozenset((tail, head))] = tail, head
    return list(edges.values())


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.instances", description="Write an SCMIP instance.")
    parser.add_argument("family", choices=FAMILIES, metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--seed", type=int, default=1, metavar="K")
    arguments = parser.parse_args()
    print(write_scmip(FAMILIES[arguments.family], arguments.folder, arguments.seed))


if __name__ == "__main__":
    main()
