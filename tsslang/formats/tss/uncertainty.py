"""The statements that declare the scenarios and the random numbers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...ir.arrays import Floats
from ...ir.linear import CONSTANT, Linear
from ...ir.problem import Kind, Problem
from ...ir.scenarios import Discrete, Scenarios
from ...ir.tree import ScenarioTree
from ..spelling import exact
from .script import Script, identifier, labels, literal, numbers

SAMPLE = 1000
"""The size of the sample that a model with a continuous draw starts with."""

_MOST_INLINE = 200


class Uncertainty:
    """`draws[d]` is the expression for draw d."""

    def __init__(self, problem: Problem, script: Script) -> None:
        self._script = script
        titles = _titles(problem)
        wanted = [
            identifier(titles.get(draw, "unused")) for draw in range(1, problem.scenarios.table.shape[1])
        ]
        self.draws = ["1", *map(script.names.one, wanted)]
        self._indexes = script.names.one("k"), script.names.one("e")
        self._known = problem.scenarios.known
        self.lines = list(self._statements(problem.scenarios))

    def _at(self, draw: int) -> str:
        return "" if self._known is None else f" at {self._known[draw]}"

    def _statements(self, scenarios: Scenarios) -> Iterator[str]:
        factors = scenarios.independent
        blocks = [factor for factor in factors if isinstance(factor, Discrete) and len(factor.draws) > 1]
        if scenarios.listed and (not factors or (len(factors) == len(blocks) == 1 and not scenarios.tree)):
            yield from self._listed(scenarios)
            yield from self._nodes(scenarios)
            return
        discrete = all(isinstance(factor, Discrete) for factor in factors)
        yield "scenarios all" if discrete else f"scenarios sample {SAMPLE}"
        for place, factor in enumerate(factors, 1):
            if not isinstance(factor, Discrete):
                parameters = ", ".join(map(exact, factor.parameters))
                law = f"{factor.family}({parameters})"
                yield f"random {self.draws[factor.draw]}{self._at(factor.draw)} ~ {law}"
            elif len(factor.draws) == 1 and np.isfinite(factor.outcomes).all() and _fits(factor):
                law = f"discrete({numbers(factor.outcomes[:, 0])}, {numbers(factor.probability)})"
                yield f"random {self.draws[factor.draws[0]]}{self._at(factor.draws[0])} ~ {law}"
            elif len(factor.draws):
                yield from self._block(self._script.names.one(f"block{place}"), factor)

    def _listed(self, scenarios: Scenarios) -> Iterator[str]:
        names, table = labels(list(map(str, scenarios.labels))), scenarios.table[:, 1:]
        if scenarios.table.size <= _MOST_INLINE:
            pairs = zip(names, scenarios.probability, strict=True)
            yield f"scenarios {{{', '.join(f'{literal(name)}: {exact(chance)}' for name, chance in pairs)}}}"
            yield from (
                f"random {self.draws[draw]}{self._at(draw)} = {numbers(values)}"
                for draw, values in enumerate(table.T, 1)
            )
            return
        entries = labels(self.draws[1:])
        rows = _rows(names, scenarios.probability, table)
        source = self._script.table("scenarios", ["scenario", "probability", *entries], rows)
        yield f"scenarios {source}"
        if entries:
            members, data = map(self._script.names.one, ("Varying", "varying"))
            yield f"set {members} = {{{', '.join(map(literal, entries))}}}"
            if self._known is None:
                yield f"random {data}[{members}] {source}"
            else:
                known, e = self._script.names.one("known"), self._indexes[1]
                yield f"param {known}[{members}] = {numbers(self._known[1:])}"
                yield f"random {data}[{e} in {members}] at {known}[{e}] {source}"
            self.draws[1:] = [f"{data}[{literal(entry)}]" for entry in entries]

    def _nodes(self, scenarios: Scenarios) -> Iterator[str]:
        """Data that tells a tree's nodes apart, where its numbers do not."""
        tree, known = scenarios.tree, scenarios.known
        if tree is None or known is None:
            return
        if ScenarioTree.from_data(scenarios.table, known, tree.stages).sizes != tree.sizes:
            middle, k = range(2, tree.stages), self._indexes[0]
            names = labels(list(map(str, scenarios.labels)))
            rows = ([name, t, int(tree.nodes(t)[row]) + 1] for row, name in enumerate(names) for t in middle)
            node = self._script.names.one("node")
            source = self._script.table("nodes", ["scenario", k, node], rows)
            yield f"random {node}[{k} in 2..{tree.stages - 1}] at {k} {source}"

    def _block(self, name: str, block: Discrete) -> Iterator[str]:
        """One draw picks the outcome, and every number of the block follows it."""
        one, count = self._script.names.one, len(block.probability)
        k, e = self._indexes
        outcomes, members, chance, values = (
            one(f"{name}_{word}") for word in ("outcomes", "entries", "probability", "values")
        )
        entries, pick = labels([self.draws[draw] for draw in block.draws]), one(f"{name}_outcome")
        yield ""
        yield f"set {outcomes} = 1..{count}"
        yield f"set {members} = {{{', '.join(map(literal, entries))}}}"
        if _fits(block):
            yield f"param {chance}[{outcomes}] = {numbers(block.probability)}"
            yield f"param {values}[{outcomes}, {members}] = [{', '.join(map(numbers, block.outcomes))}]"
        else:
            table, keys = self._script.table, list(map(str, range(1, count + 1)))
            source = table(chance, ["outcome", "probability"], _rows(keys, block.probability))
            yield f"param {chance}[{outcomes}] {source}"
            source = table(values, ["outcome", *entries], _rows(keys, block.outcomes))
            yield f"param {values}[{outcomes}, {members}] {source}"
        law = f"discrete([{k} for {k} in {outcomes}], [{chance}[{k}] for {k} in {outcomes}])"
        yield f"random {pick}{self._at(block.draws[0])} ~ {law}"
        yield f"param {name}[{e} in {members}] = {values}[{pick}, {e}]"
        yield ""
        for draw, entry in zip(block.draws, entries, strict=True):
            self.draws[draw] = f"{name}[{literal(entry)}]"


def _rows(keys: list[str], *columns: Floats) -> Iterator[list[object]]:
    return ([key, *row.tolist()] for key, row in zip(keys, np.column_stack(columns), strict=True))


def _fits(factor: Discrete) -> bool:
    return factor.outcomes.size <= _MOST_INLINE


def _titles(problem: Problem) -> dict[int, str]:
    """A name for each draw, after the place where it stands."""
    columns, constraints = problem.columns, problem.constraints
    titles: dict[int, str] = {}
    for body, names in (
        (constraints.body, constraints.names),
        (problem.expressions.body, problem.expressions.names),
    ):
        for row, column, draw in _varying(body):
            place = names.title(row)
            titles[draw] = (
                f"rhs_{place}" if column == CONSTANT else f"{columns.names.title(column)}_in_{place}"
            )
    grouped = np.flatnonzero(np.isin(columns.kind[columns.owner], [Kind.HOLDS, Kind.MAX]))
    for _, column, draw in _varying(columns.arguments.take(grouped)):
        titles[draw] = "rhs_in_group" if column == CONSTANT else f"{columns.names.title(column)}_in_group"
    for _, column, draw in _varying(
        columns.arguments.take(np.flatnonzero(columns.kind[columns.owner] == Kind.EXPECT))
    ):
        titles[draw] = "cost_constant" if column == CONSTANT else f"cost_{columns.names.title(column)}"
    for row in np.flatnonzero(constraints.lower.draw | constraints.upper.draw).tolist():
        low, high = constraints.lower.draw[row], constraints.upper.draw[row]
        ranged = low != high and np.isfinite(constraints.upper.value[row] - constraints.lower.value[row])
        titles[int(low or high)] = f"{'range' if ranged else 'rhs'}_{constraints.names.title(row)}"
    for word, bound in (("lower", columns.lower), ("upper", columns.upper)):
        titles |= {
            int(bound.draw[c]): f"{word}_{columns.names.title(c)}"
            for c in np.flatnonzero(bound.draw).tolist()
        }
    return titles


def _varying(body: Linear) -> Iterator[tuple[int, int, int]]:
    body = body.where(body.draw != 0)
    return zip(body.row.tolist(), body.column.tolist(), body.draw.tolist(), strict=True)
