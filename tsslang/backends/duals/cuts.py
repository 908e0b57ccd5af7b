"""Duals from optimality cuts, for models with many small scenarios.

The L-shaped method is run in a box around the solution until its gap is rounding error, and each cut keeps
the scenarios' duals that it was made of. The master's duals then say how to mix them: scenario s gets
`sum(weight[k] * duals[k, s])` over its cuts k. That is a feasible dual of the extensive form whose value
is the master's, so it is optimal (Dantzig and Wolfe, 1960).
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...ir.arrays import Floats
from ...ir.problem import Problem
from ...ir.program import Rows
from ...ir.template import Template
from ...ir.tolerances import NOISE, ROUNDING
from ..context import Context
from ..recourse import RecourseOracle, Request, Results
from ..solvers import Answer, Goal, State
from .optimum import Optimum, reach

_GROUPS = 200
"""Each group of scenarios has cuts of its own. More would make the master slower than the scenarios."""

_ITERATIONS, _PATIENCE = 200, 8
"""The most iterations, and those after which a cut without weight is forgotten, with its duals."""

_BOX = 3e-3
"""The first box, as a share of the plan."""


@dataclass(eq=False)
class _Cut:
    """`duals` are those of the `scenarios`, each times its weight in the cut."""

    scenarios: slice
    duals: Floats
    idle: int = 0


def suits_cuts(problem: Problem, template: Template, least: int) -> bool:
    links, second = template.second.links, template.second
    linear = not (template.curved or template.couplings or template.timing or second.integer.any())
    own = not (links >= len(problem.first)).any() and not template.first.integer[len(problem.first) :].any()
    whole = problem.columns.integer[problem.first]
    moving = np.count_nonzero(~whole[links]) if own else 0
    held = not problem.columns.integer[problem.second].any()
    return bool(linear and own and held and len(template.scenarios) >= max(least, moving))


class CutDuals:
    def __init__(self, context: Context, problem: Problem, template: Template, plan: Floats) -> None:
        self._context, self._template, self._links = context, template, template.second.links
        self._oracle = RecourseOracle(context, template)
        count, whole = len(template.scenarios), np.flatnonzero(problem.columns.integer[problem.first])
        groups = min(count, _GROUPS) if template.risk.neutral else 1
        self._edges = np.linspace(0, count, groups + 1).astype(np.int64)
        self._first = template.first.fixed(whole, plan[whole])
        master, self._epigraph = self._first.with_columns(groups, cost=1 / groups)
        self._master = context.solver.open(master, "repeated")
        self._cuts: list[_Cut] = []
        self._plan = np.zeros(len(self._first))
        self._plan[: len(plan)] = plan

    def optimum(self) -> Optimum | None:
        """None if a plan in the box has no recourse in some scenario, or the gap does not close."""
        links, point, share = self._links, self._plan, _BOX
        least, most, step = self._first.lower[links], self._first.upper[links], reach(point[links])
        best, centre, answer, walled = np.inf, point, None, True
        for _ in range(_ITERATIONS):
            if (results := self._recourse(point)) is None:
                return None
            weights = self._template.risk.weights(results.cost)
            value = float(self._first.cost @ point + self._first.offset + weights @ results.cost)
            slack = ROUNDING * (np.abs(self._first.cost) @ np.abs(point) + weights @ np.abs(results.cost))
            if answer and value < best - slack and walled:
                share *= 3
            if answer is None or value < best:  # the start has no values for the first stage's helpers
                best, centre = value if answer else np.inf, point
            self._add_cuts(point, results, weights)
            while True:
                lower = np.maximum(least, centre[links] - share * step)
                upper = np.minimum(most, centre[links] + share * step)
                self._master.set_bounds(links, lower, upper)
                answer = self._master.solve(Goal(self._context.monitor, duals=True, reduced=True))
                if answer.state is not State.OPTIMAL or answer.point is None or answer.reduced is None:
                    return None
                price = answer.reduced[links] * (np.abs(answer.reduced[links]) * step > slack + NOISE)
                walled = bool(np.any((price > 0) & (lower > least) | (price < 0) & (upper < most)))
                if answer.objective < best - slack:
                    break
                if not walled:
                    return self._mixed(centre, answer)
                share *= 10
            self._forget(answer)
            point = answer.point[: len(self._first)]
        return None

    def _recourse(self, plan: Floats, values: bool = False) -> Results | None:
        request = Request(np.arange(len(self._template.scenarios)), plan, values=values, duals=not values)
        results = self._oracle.solve(request)
        return results if results.complete else None

    def _add_cuts(self, point: Floats, results: Results, weights: Floats) -> None:
        starts, groups = self._edges[:-1], np.arange(len(self._epigraph))
        weights = weights * len(groups)
        slopes = np.add.reduceat(weights[:, None] * results.subgradients, starts)
        sides = np.add.reduceat(weights * results.cost, starts) - slopes @ point[self._links]
        terms = [(groups, self._epigraph, 1.0), (groups[:, None], self._links, -slopes)]
        self._master.add_rows(Rows.of(len(groups), terms, sides, np.inf))
        for start, end in pairwise(self._edges):
            self._cuts.append(_Cut(slice(start, end), weights[start:end, None] * results.duals[start:end]))

    def _weights(self, answer: Answer) -> Floats:
        assert answer.duals is not None
        return answer.duals[len(self._first.rows) :]

    def _forget(self, answer: Answer) -> None:
        for cut, weight in zip(self._cuts, self._weights(answer), strict=True):
            cut.idle = 0 if weight else cut.idle + 1
        if stale := [place for place, cut in enumerate(self._cuts) if cut.idle > _PATIENCE]:
            self._master.drop_rows(len(self._first.rows) + np.array(stale))
            self._cuts = [cut for cut in self._cuts if cut.idle <= _PATIENCE]

    def _mixed(self, plan: Floats, answer: Answer) -> Optimum | None:
        assert answer.duals is not None
        probability = self._template.scenarios.probability
        duals = np.zeros((len(probability), self._template.second.height))
        for cut, weight in zip(self._cuts, self._weights(answer), strict=True):
            if weight:
                duals[cut.scenarios] += weight * cut.duals
        duals /= np.where(probability > 0, probability, np.nan)[:, None]
        results = self._recourse(plan, values=True)
        first = answer.duals[: len(self._first.rows)]
        return None if results is None else Optimum(plan, results.second, first, duals)
