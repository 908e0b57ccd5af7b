"""Large neighbourhood search: free some of the plan's integers, hold the others, and solve what is left.

A *region* frees the integers nearest to a random one in the graph of the model's rows, which finds one
product, period or place. A *kernel* frees those on which the incumbent and the relaxation disagree (RINS:
Danna, Rothberg and Le Pape, 2005). Either grows while it is solved in time, and shrinks when it is not.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ....forms.components import recourse_components
from ....forms.extensive import equivalent, side_by_side
from ....ir.arrays import Bools, Floats, Ints, marked
from ....ir.template import Template
from ...context import Context
from ...solvers import Goal, State
from .repair import Repair
from .starts import search_goal


class Neighbourhoods:
    """For a linear model whose extensive form has all its rows, and whose first stage has integers."""

    def __init__(self, context: Context, template: Template) -> None:
        self._context, self._template, self._form = context, template, equivalent(template)
        self._program, self._repair = self._form.program, Repair(context, self._form)
        self._integers, self._random = np.flatnonzero(template.first.integer), np.random.default_rng(0)
        self._sizes = dict.fromkeys((self._region, self._kernel), float(context.tuning.neighbourhood))
        self._components, self._turn = recourse_components(template.second), 0
        self._point: Floats | None = None
        self._value = np.inf

    def improve(self) -> bool:
        """Search one neighbourhood of the incumbent, and say whether that gave a better one."""
        context, before = self._context, self._context.incumbent.checked
        self._turn += 1
        kind = self._kernel if self._turn % 3 == 0 else self._region
        if (point := self._incumbent()) is None:
            return False
        free = np.flatnonzero(kind(point, min(int(self._sizes[kind]), len(self._integers))))
        goal = replace(search_goal(context), gap=context.bounds.gap, start=point[free])
        answer = context.solver.solve(self._program.restricted(free, point), goal)
        self._sizes[kind] = float(
            np.clip(
                self._sizes[kind] * (1.3 if answer.state is State.OPTIMAL else 0.7), 2, len(self._integers)
            )
        )
        if answer.point is not None and answer.objective < before - 0.1 * context.bounds.tolerance:
            point = point.copy()
            point[free] = answer.point
            self._repair.offer(self._program, point, context.monitor)
        if improved := context.incumbent.checked < before:
            self._point, self._value = point, float(self._program.cost @ point) + self._program.offset
        return improved

    def _incumbent(self) -> Floats | None:
        """As a point of the extensive form."""
        context, best = self._context, self._context.incumbent.solution
        if best is not None and context.incumbent.checked < self._value - 0.1 * context.bounds.tolerance:
            answer = context.solver.solve(
                self._form.at_integers(self._program, best), context.goal(0.1), "lean"
            )
            self._point, self._value = answer.point, min(answer.objective, context.incumbent.checked)
            if answer.point is not None:
                self._repair.offer(self._program, answer.point, context.monitor)
        return self._point

    @cached_property
    def _graph(self) -> sparse.csr_array:
        """One scenario's columns and rows. The fuller a row or column, the longer the way through it."""
        template = self._template
        one = template.under(template.scenarios.take(np.array([np.argmax(template.scenarios.probability)])))
        entries = side_by_side(one, np.ones(1)).rows.matrix.tocoo()
        width, size = entries.shape[1], sum(entries.shape)
        lengths = np.log1p(np.bincount(entries.row)[entries.row]) + np.log1p(
            np.bincount(entries.col)[entries.col]
        )
        return sparse.csr_array((lengths**2, (entries.col, width + entries.row)), (size, size))

    def _region(self, point: Floats, size: int) -> Bools:
        from scipy.sparse.csgraph import dijkstra

        integers, graph = self._integers, self._graph.copy()
        graph.data *= self._random.uniform(0.7, 1.4, graph.nnz)
        used = integers[np.abs(point[integers]) > 0.5]
        seed = self._random.choice(used if len(used) and self._random.random() < 0.7 else integers)
        distance = dijkstra(graph, directed=False, indices=seed)[: len(self._template.first)]
        nearest = integers[np.argsort(distance[integers], kind="stable")[:size]]
        amounts = ~self._template.first.integer & self._touching(nearest)
        return self._with_recourse(marked(nearest, len(distance)) | amounts)

    def _touching(self, columns: Ints) -> Bools:
        """First-stage columns that are no link, or share a row or a recourse component with these."""
        template, size = self._template, len(self._template.first)
        rows, link = abs(template.first.rows.matrix), template.second.link.variable
        beside = (
            marked(columns, size)
            | (rows.T @ (rows @ marked(columns, size) > 0) > 0) & ~template.first.integer
        )
        parts = self._components[0][link.row]
        return ~marked(template.second.links, size) | marked(
            link.column[np.isin(parts, parts[beside[link.column]])], size
        )

    @cached_property
    def _relaxed(self) -> Floats | None:
        return self._context.solver.solve(self._program.relaxed(), Goal(self._context.monitor)).point

    def _kernel(self, point: Floats, size: int) -> Bools:
        integers, first = self._integers, self._template.first
        if self._relaxed is None:
            return self._region(point, size)
        disagreement = (
            np.abs(point[integers] - self._relaxed[integers]) + 0.01
        ) ** 0.5 * self._random.uniform(0.3, 1, len(integers))
        return self._with_recourse(
            marked(integers[np.argsort(-disagreement)[:size]], len(first)) | ~first.integer
        )

    def _with_recourse(self, first: Bools) -> Bools:
        """These columns, the recourse components that see any of them or no link, and the measures'."""
        link, (rows, columns) = self._template.second.link.variable, self._components
        held = np.setdiff1d(rows[link.row], rows[link.row[first[link.column]]])
        free = np.ones(len(self._program), dtype=bool)
        free[: len(first)], free[self._form.scenario_columns[:, np.isin(columns, held)]] = first, False
        return free
