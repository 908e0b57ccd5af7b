"""A Pyomo model for each scenario of an SMPS triple that tsslang wrote.

mpi-sppy's own reader parses the core again for each scenario and takes no varying cost.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pyomo.environ as pyo
from mpisppy.utils.sputils import attach_root_node
from pyomo.core.expr import LinearExpression

SIDE = "RHS"


class Triple:
    def __init__(self, listing: Path) -> None:
        self.kinds: dict[str, str] = {}
        self.rows: dict[str, dict[str, float]] = defaultdict(dict)
        self.bounds: dict[str, list[float]] = {}
        self.integers: set[str] = set()
        self.probability: dict[str, float] = {}
        self.changes: dict[str, dict[str, dict[str, float]]] = {}
        self._read_core(listing.with_suffix(".cor"))
        self._read_stoch(listing.with_suffix(".sto"))
        _, (_, (second, *_)) = _lines(listing.with_suffix(".tim"))
        self.first = list(self.bounds)[: list(self.bounds).index(second)]

    def model(self, scenario: str) -> pyo.ConcreteModel:
        model = pyo.ConcreteModel(scenario)
        model.x = pyo.Var(range(len(self.bounds)))
        columns = dict(zip(self.bounds, model.x.values(), strict=True))
        for name, column in columns.items():
            column.bounds = self.bounds[name]
            if name in self.integers:
                column.domain = pyo.Binary if self.bounds[name] == [0, 1] else pyo.Integers
        model.rows = pyo.ConstraintList()
        for row, kind in self.kinds.items():
            entries = self.rows[row] | self.changes[scenario].get(row, {})
            side = entries.pop(SIDE, 0.0)
            body = LinearExpression([value * columns[name] for name, value in entries.items() if value])
            if kind == "N":
                model.cost = pyo.Objective(expr=body - side)
            elif abs(side) < 1e20 and (body.nargs() or side):
                model.rows.add(body == side if kind == "E" else body <= side if kind == "L" else body >= side)
        attach_root_node(model, 0, [columns[name] for name in self.first])
        model._mpisppy_probability = self.probability[scenario]
        return model

    def _read_core(self, path: Path) -> None:
        integer = False
        for section, fields in _lines(path):
            if section == "ROWS":
                self.kinds[fields[1]] = fields[0]
            elif fields[1] == "'MARKER'":
                integer = fields[2] == "'INTORG'"
            elif section == "BOUNDS":
                self._bound(fields[0], self.bounds[fields[2]], float(fields[3]) if fields[3:] else math.inf)
            else:
                self.rows[fields[1]][fields[0]] = float(fields[2])
                if section == "COLUMNS":
                    self.bounds[fields[0]] = [0, math.inf]
                    self.integers.update(fields[:1] if integer else ())

    @staticmethod
    def _bound(kind: str, bounds: list[float], value: float) -> None:
        if kind in ("LO", "FX", "MI", "FR"):
            bounds[0] = -math.inf if kind in ("MI", "FR") else value
        if kind in ("UP", "FX"):
            bounds[1] = value

    def _read_stoch(self, path: Path) -> None:
        changes: dict[str, dict[str, float]] = {}
        for _, fields in _lines(path):
            if len(fields) == 5:
                self.probability[fields[1]] = float(fields[3])
                changes = self.changes[fields[1]] = {}
            else:
                changes.setdefault(fields[1], {})[fields[0]] = float(fields[2])


def _lines(path: Path) -> Iterator[tuple[str, list[str]]]:
    """The section and the fields of each line of data."""
    section = ""
    for line in path.read_text(encoding="utf-8").splitlines():
        if line.startswith(" "):
            yield section, line.split()
        else:
            section = line.split()[0]
