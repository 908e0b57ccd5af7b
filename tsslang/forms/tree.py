"""The extensive form over the nodes of a tree: each column and row once for each node of its stage."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse

from ..ir.arrays import Floats, Ints, chunks, join_floats, join_ints
from ..ir.linear import Values
from ..ir.program import Curves, Program, Rows
from ..ir.risk import NestedTail
from ..ir.template import Template, tiled
from ..ir.tree import ScenarioTree


@dataclass(frozen=True, eq=False)
class Copies:
    """The numbering of copies: from `start`, by stage, then by node, then by the items of that stage."""

    tree: ScenarioTree
    stages: Ints
    start: int

    @cached_property
    def groups(self) -> list[tuple[int, Ints, int]]:
        """Each stage that has items, those items, and the number of its first copy."""
        found, start = [], self.start
        for stage in np.unique(self.stages).tolist():
            found.append((stage, np.flatnonzero(self.stages == stage), start))
            start += len(found[-1][1]) * self.tree.size(stage)
        return found

    def before(self, stage: int) -> int:
        """The number of the first copy of this stage or a later one."""
        return self.start + int(np.array([0, *self.tree.sizes])[self.stages[self.stages < stage]].sum())

    def __len__(self) -> int:
        return self.before(self.tree.stages + 1) - self.start

    def owners(self) -> Iterator[tuple[int, int]]:
        """For each copy in turn, the first scenario that sees it, and its item."""
        for stage, items, _ in self.groups:
            yield from product(self.tree.members(stage).tolist(), items.tolist())

    @cached_property
    def by_scenario(self) -> Ints:
        """Scenarios by items: the copy that each scenario sees."""
        copies = np.empty((self.tree.size(self.tree.stages), len(self.stages)), np.int64)
        for stage, items, start in self.groups:
            copies[:, items] = np.add.outer(
                start + self.tree.nodes(stage) * len(items), np.arange(len(items))
            )
        return copies


def layout(template: Template) -> tuple[Copies, Copies] | None:
    """The copies of the later columns and rows, unless there are only two stages."""
    tree, timing, first = template.scenarios.tree, template.timing, template.first
    if tree is None or timing is None:
        return None
    return Copies(tree, timing.columns, len(first)), Copies(tree, timing.rows, len(first.rows))


def over_nodes(template: Template, weights: Floats, columns: Copies, rows: Copies) -> Program:
    """All stages, with each scenario's cost times its weight, and no couplings."""
    first, second, table = template.first, template.second, template.scenarios.table
    width = len(first) + len(columns)
    cost = node_costs(template, weights, columns)
    cost[: len(first)] = first.cost
    whole = (np.tile(second.integer[own], columns.tree.size(stage)) for stage, own, _ in columns.groups)
    parts = (_rows(template, columns, stage, own, width) for stage, own, _ in rows.groups)
    return Program(
        cost,
        first.offset + float(weights @ second.offset.evaluate(table)[:, 0]),
        join_floats([first.lower, _tightest(second.lower, table, columns, np.maximum)]),
        join_floats([first.upper, _tightest(second.upper, table, columns, np.minimum)]),
        np.concatenate([first.integer, *whole]),
        Rows.stack([first.rows, *parts], width),
        first.curves + _curves(second.curves, columns),
    )


def node_costs(template: Template, weights: Floats, columns: Copies) -> Floats:
    """The cost of each copy: the weighted sum of its costs in the scenarios that share it."""
    body, table, tree = template.second.cost, template.scenarios.table, columns.tree
    costs = [np.zeros(columns.start)]
    for stage, own, _ in columns.groups:
        part = body.take(own)
        draws, place = np.unique(part.draw, return_inverse=True)
        scenarios = np.arange(len(table))
        sums = sparse.csr_array((weights, (tree.nodes(stage), scenarios))) @ table[:, draws]
        factors = sparse.csr_array((part.value, (part.row, place)), shape=(len(own), len(draws)))
        costs.append(np.asarray(factors @ sums.T).T.ravel())
    return join_floats(costs)


def _tightest(bounds: Values, table: Floats, columns: Copies, tighter: np.ufunc) -> Floats:
    """A bound that a pass has derived in each scenario holds in all that share the column."""
    parts = []
    for stage, own, _ in columns.groups:
        values = bounds.take(own).evaluate(table[columns.tree.members(stage)])
        if stage < columns.tree.stages and len(random := np.flatnonzero(bounds.draw[own])):
            tight = values[:, random]
            for rows in chunks(len(table), len(random)):
                tighter.at(
                    tight, columns.tree.nodes(stage)[rows], bounds.take(own[random]).evaluate(table[rows])
                )
            values[:, random] = tight
        parts.append(values.ravel())
    return join_floats(parts)


def _rows(template: Template, columns: Copies, stage: int, own: Ints, width: int) -> Rows:
    second, members = template.second, columns.tree.members(stage)
    table, link = template.scenarios.table[members], second.link.take(own)
    matrix = tiled(second.matrix.take(own), table, second.width, len(table) * second.width)
    node, column = np.divmod(matrix.indices, max(1, second.width))
    shape = matrix.shape[0], width
    matrix = sparse.csr_array((matrix.data, columns.by_scenario[members[node], column], matrix.indptr), shape)
    matrix.sort_indices()
    shift = link.evaluate(table)
    lower, upper = (side.take(own).evaluate(table) - shift for side in (second.row_lower, second.row_upper))
    return Rows(matrix + tiled(link, table, 0, width), lower.ravel(), upper.ravel())


def _curves(curves: Curves, columns: Copies) -> Curves:
    found, width = Curves(), len(columns.stages)
    heads = join_ints([curves.heads, curves.squares[:, 0], curves.products[:, 0]])
    for stage in np.unique(columns.stages[heads]).tolist():
        own = _of_stage(curves, columns.stages, stage).tiled(columns.tree.members(stage) * width)
        found += own.renumbered(columns.by_scenario.ravel())
    return found


def _of_stage(curves: Curves, stages: Ints, stage: int) -> Curves:
    """The curves whose heads are of this stage. Their entries may be the heads of others."""
    cones = stages[curves.heads] == stage
    squares, entries = stages[curves.squares[:, 0]] == stage, cones[curves.cone]
    return Curves(
        curves.heads[cones],
        curves.powers[cones],
        curves.entries[entries],
        (np.cumsum(cones) - 1)[curves.cone[entries]],
        curves.squares[squares],
        curves.whole[squares],
        curves.products[stages[curves.products[:, 0]] == stage],
    )


def nested_values(program: Program, outcomes: Ints, measure: NestedTail) -> tuple[Program, list[Ints]]:
    """Add a column for each node that is at least its nested value, and give these by stage.

    With children c: V >= (1 - w) E[V_c] + w (t + E[e_c] / (1 - a)), where e_c >= V_c - t and e_c >= 0.
    """
    tree, values, added = measure.tree, [outcomes], []
    for stage in range(tree.stages, 1, -1):
        parents, chance = tree.parents[stage - 2], tree.conditional(stage, measure.probability)
        nodes, children = np.arange(tree.size(stage - 1)), np.arange(len(parents))
        program, own = program.with_columns(len(nodes))
        program, threshold = program.with_columns(len(nodes))
        program, excess = program.with_columns(len(children), lower=0)
        above = [(children, excess, 1.0), (children, threshold[parents], 1.0), (children, values[-1], -1.0)]
        mixed = [
            (nodes, own, 1.0),
            (nodes, threshold, -measure.weight),
            (parents, values[-1], (measure.weight - 1) * chance),
            (parents, excess, -measure.weight / (1 - measure.level) * chance),
        ]
        added += [Rows.of(len(children), above, 0, np.inf), Rows.of(len(nodes), mixed, 0, np.inf)]
        values.append(own)
    return program.with_rows(*added), values[::-1]
