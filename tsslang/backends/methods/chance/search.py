"""The tree over the master problem, with its rows taken from the pool as they are broken."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import count

import numpy as np
from scipy import sparse

from ....ir.arrays import Floats, join_floats, join_ints, marked
from ....ir.program import Program, Rows
from ....ir.risk import spare
from ....ir.template import Template
from ....ir.tolerances import fractional
from ...context import Context, Undecided
from ...search.pseudocosts import Branch, Pseudocosts
from ...search.tree import Node, Tree
from ...solvers import Answer, Goal, State
from .scenarios import Shortfalls

_Node = Node[Branch | None]


class ChanceSearch:
    """A node is a box of the first stage's integers and of z, and knows the branch that made it."""

    def __init__(self, context: Context, template: Template, mass: float) -> None:
        self._context, self._template, self._scenarios = (
            context,
            template,
            Shortfalls(context, template, mass),
        )
        self._pool, self._width = self._scenarios.pool, len(template.first)
        self._master = master = _master(template, mass)
        self._columns = np.flatnonzero(master.integer)
        self._places = join_ints([self._scenarios.links, np.arange(self._width, len(master))])
        self._session, self._costs = (
            context.solver.open(master.relaxed(), "lean"),
            Pseudocosts(len(self._columns)),
        )
        self._idle, self._visits = np.zeros(0, dtype=np.int64), 0
        self._tuning, self._mass = context.tuning, spare(mass)
        root = _Node(master.lower[self._columns], master.upper[self._columns], -math.inf, None)
        self._tree = Tree(lambda: context.bounds.cutoff, root, plunge=0.5)

    def run(self) -> None:
        context = self._context
        context.iterate()
        self._tree.search(self._visit, lambda bound: context.prove(min(bound, context.bounds.upper)))

    def _solve(self, node: _Node | None) -> Answer:
        if node:
            self._session.set_bounds(self._columns, node.lower, node.upper)
        answer = self._session.solve(Goal(self._context.monitor, duals=True, reduced=True))
        if answer.state is State.UNBOUNDED:
            raise Undecided("the master problem has an improving ray")
        self._context.monitor.check()
        return answer

    def _parts(self, point: Floats) -> tuple[Floats, Floats]:
        return point[self._scenarios.links], point[self._width :]

    def _add(self, rows: Rows) -> None:
        matrix = rows.matrix
        moved = sparse.csr_array(
            (matrix.data, self._places[matrix.indices], matrix.indptr), (len(rows), len(self._master))
        )
        self._session.add_rows(replace(rows, matrix=moved))
        self._idle = np.append(self._idle, np.zeros(len(rows), dtype=np.int64))

    def _age(self, answer: Answer) -> None:
        """Rows that have long been idle go back to the pool."""
        height, most = len(self._master.rows), self._tuning.idle_solves
        assert answer.duals is not None
        self._idle = np.where(answer.duals[height:] == 0, self._idle + 1, 0)
        if self._idle.max(initial=0) > 2 * most:
            self._session.drop_rows(height + np.flatnonzero(self._idle > most))
            self._idle = self._idle[self._idle <= most]

    def _visit(self, node: _Node) -> _Node | None:
        context = self._context
        context.count_node()
        answer = self._solve(node)
        if node.state:
            self._costs.learn(node.state, answer.bound - node.bound)
        if (values := self._tighten(node, answer)) is None:
            self._tree.close(node)
            return None
        self._visits += 1
        if self._visits & (self._visits - 1) == 0:  # ever more rarely
            self._dive(replace(node, depth=node.depth + self._tuning.chance_depth + 1), values)
        return self._branch(node, values)

    def _tighten(self, node: _Node, answer: Answer) -> Floats | None:
        """Add rows while that pays. Gives the fractional values, or None if nothing is left to search."""
        bounds, last = self._context.bounds, None
        for rounds in count():
            node.bound, point = max(node.bound, answer.bound), answer.point
            if point is None or node.bound >= bounds.cutoff:
                return None
            values = np.clip(point[self._columns], node.lower, node.upper)
            stuck = last is not None and np.array_equal(point, last)  # within the solver's tolerance
            rows = None if stuck else self._separate(node, point, values, rounds)
            if rows is None:
                break
            if not node.depth and rounds < self._tuning.root_steps:
                self._age(answer)
            self._add(rows)
            answer, last = self._solve(None), point
        if node.bound >= bounds.cutoff or not fractional(values).any():
            return None
        assert answer.reduced is not None
        self._age(answer)
        node.fix_by_reduced_costs(answer.reduced[self._columns], bounds.upper - answer.bound)
        return values

    def _separate(self, node: _Node, point: Floats, values: Floats, rounds: int) -> Rows | None:
        """Rows that the point breaks: from the pool, the scenarios, or rounding. A plan is checked."""
        pool, tuning, (plan, given_up) = self._pool, self._tuning, self._parts(point)
        margin = tuning.chance_margin if node.depth else tuning.rough_gap
        if not fractional(values[self._columns < self._width]).any():
            if (rows := pool.separate(plan, given_up, tuning.chance_rows)) is not None:
                return rows
            if self._scenarios.check(self._template.rounded(point[: self._width])):
                return None
            if not fractional(values).any():
                return pool.separate(plan, given_up, tuning.chance_rows)
        if rounds >= (tuning.chance_rounds if node.depth else tuning.root_steps):
            return None
        rows = pool.separate(plan, given_up, tuning.chance_rows, margin)
        if rows is None and node.depth <= tuning.chance_depth:
            if 2 * node.depth <= tuning.chance_depth:
                order = pool.hardest(plan)
                self._scenarios.cut(point[: self._width], order[given_up[order] < 0.5][: tuning.chance_batch])
            pool.round(plan, given_up, 2 * tuning.chance_rows)
            rows = pool.separate(plan, given_up, tuning.chance_rows, margin)
        return rows

    def _dive(self, node: _Node, values: Floats | None) -> None:
        """Look for a plan: round its integers up one by one, then give up the scenarios of largest z."""
        early, probability = self._columns < self._width, self._template.scenarios.probability
        while values is not None:
            if len(places := np.flatnonzero(fractional(values) & early)):
                node = node.branched(int(places[np.argmax(values[places] % 1)]), True, values)
            else:
                order = np.argsort(-values[~early], kind="stable")
                chosen = marked(order[np.cumsum(probability[order]) <= self._mass], len(order))
                lower, upper = (join_floats([ends[early], chosen]) for ends in (node.lower, node.upper))
                node = replace(node, lower=lower, upper=upper)
            values = self._tighten(node, self._solve(node))

    def _branch(self, node: _Node, values: Floats) -> _Node:
        """Returns the child that promises to cost less."""

        def child(branch: Branch) -> _Node:
            return replace(node.branched(branch.place, branch.up, values), state=branch)

        branches = self._costs.cheaper_first(
            values, lambda branch: self._solve(child(branch)).bound - node.bound
        )
        cheap, dear = map(child, branches)
        self._tree.push(dear)
        return cheap


def _master(template: Template, mass: float) -> Program:
    """The first stage, and then a binary for each scenario, of which at most the mass are 1."""
    probability = template.scenarios.probability
    program, given_up = template.first.with_columns(
        len(probability), lower=0, upper=probability <= spare(mass)
    )
    weights, most = probability / probability.max(), spare(mass) / probability.max()
    budget = Rows.of(
        1, [(0, given_up, weights)], -np.inf, most if fractional(weights).any() else math.floor(most)
    )
    return replace(program, integer=program.integer | marked(given_up, len(program))).with_rows(budget)
