"""Write a MATPOWER case as the tables of switching.tss.

Lines and generators are numbered from 1 in the file's order. A branch that is out of service becomes an
open line, and a generator that is out of service gets no capacity. Negative demand becomes a generator.
"""

import csv
import math
import re
from pathlib import Path

Matrix = list[list[float]]
Outage = tuple[str, int]
"""`line` or `generator`, and its number."""


def read_matrix(text: str, name: str, width: int) -> Matrix:
    """The rows of `mpc.NAME = [...]`, each of at least `width` numbers."""
    found = re.search(rf"\.{name}\s*=\s*\[([^\]]*)\]", text)
    if not found:
        raise ValueError(f"the case has no matrix mpc.{name}")
    rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", found[1])]
    try:
        matrix = [list(map(float, row)) for row in rows if row]
    except ValueError as fault:
        raise ValueError(f"mpc.{name} must hold plain numbers: {fault}") from None
    if not matrix or min(map(len, matrix)) < width:
        raise ValueError(f"each row of mpc.{name} needs at least {width} numbers")
    return matrix


def write_tables(case: Path, contingencies: dict[str, list[Outage]], folder: Path) -> None:
    text = re.sub(r"\.\.\..*\n", " ", re.sub(r"%.*", "", case.read_text("utf-8", "replace")))
    if re.search(r"\.(bus|gen|branch)\s*\(.*\)\s*=", text):
        raise ValueError("the case changes its matrices in code; run it through MATPOWER's savecase first")
    buses, units, branches = (read_matrix(text, *part) for part in (("bus", 3), ("gen", 9), ("branch", 11)))
    base = re.search(r"\.baseMVA\s*=\s*([\d.eE+]+)", text)
    scale = float(base[1]) / 100 if base else 1.0
    generators = [(int(row[0]), max(0.0, row[8]) if row[7] > 0 else 0.0) for row in units]
    generators += [(int(row[0]), -row[2]) for row in buses if row[2] < 0]
    lines = [_line(number, row, scale) for number, row in enumerate(branches, 1)]
    for kind, number in (outage for outages in contingencies.values() for outage in outages):
        if not 1 <= number <= len(lines if kind == "line" else units):
            raise ValueError(f"the case has no {kind} {number}")
    idle = [number for number, row in enumerate(branches, 1) if row[10] <= 0]
    states = [(name, *outage) for name, outages in contingencies.items() for outage in outages]
    states += [(name, "open", number) for name in contingencies for number in idle]
    tables = {
        "buses": [("bus", "demand"), *((int(row[0]), max(0.0, row[2])) for row in buses)],
        "generators": [("generator", "bus", "max"), *((g, *row) for g, row in enumerate(generators, 1))],
        "lines": [("line", "from", "to", "susceptance", "limit"), *lines],
        "contingencies": [("contingency", "kind", "element"), *states],
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)


def _line(number: int, row: list[float], scale: float) -> tuple[int, int, int, float, float]:
    """A rating of 0 means none: no angle drives more than 100 pi times the susceptance."""
    reactance, rating, tap = row[3], row[5], row[8] or 1.0
    if reactance == 0:
        raise ValueError(f"branch {number} has no reactance; merge its two buses")
    susceptance = scale / (reactance * tap)
    limit = rating if 0 < rating < math.inf else math.ceil(100 * math.pi * abs(susceptance))
    return number, int(row[0]), int(row[1]), susceptance, limit
