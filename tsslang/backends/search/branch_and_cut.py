"""Branch and cut for a large linear program with few integers, as a relaxed extensive form is.

Nearly all the time goes to pivots there, so Gomory cuts at the root and a small search over warm solves beat
a general MIP solver. The open nodes are dealt to two sessions in a fixed order, so that the result is the
same for any number of threads.
"""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from ...control.monitor import Monitor
from ...control.options import Options
from ...control.tuning import Tuning
from ...ir.arrays import Floats
from ...ir.program import Program
from ...ir.tolerances import fractional
from ...reformulate.ranges import FEW, wide_integers
from ..cutting.gomory import cut_root
from ..solvers import Answer, Goal, Solver, State
from ..workers.threads import Threads
from .pseudocosts import Branch, Pseudocosts
from .tree import Node, Tree

_HALVES = 2

_SOLVE = 15
"""The pivots that a solve counts for, besides its own."""


def suits(program: Program, solver: Solver, tuning: Tuning) -> bool:
    """It needs a solver's bases, and leaves a user's own settings for the MIP solver in force."""
    size = len(program) + len(program.rows) + program.rows.matrix.nnz
    plain = solver.can.basis and not solver.options and not program.curves
    few = 0 < program.integer.sum() <= FEW
    return bool(plain and few and size > tuning.lean_size and not wide_integers(program).any())


def branch_and_cut(program: Program, solver: Solver, goal: Goal, options: Options) -> Answer:
    """As a solver's own search. It may end with a gap, if it does poorly or a linear program fails."""
    free = np.flatnonzero(program.lower < program.upper)
    fixed = np.where(program.lower < program.upper, 0.0, program.lower)

    def whole(point: Floats | None) -> Floats | None:
        if point is None:
            return None
        values = fixed.copy()
        values[free] = point
        return values

    def watch(objective: float, bound: float, point: Floats | None) -> None:
        if goal.watch:
            goal.watch(objective, bound, whole(point))

    reduced = program.restricted(free, fixed)
    own = replace(goal, watch=watch, start=None if goal.start is None else goal.start[free])
    with closing(Threads(options.workers)) as threads:
        answer = _search(reduced, solver, own, options.tuning, threads)
    return replace(answer, point=whole(answer.point))


def _search(program: Program, solver: Solver, goal: Goal, tuning: Tuning, threads: Threads) -> Answer:
    assert goal.watch
    program, root, basis = cut_root(program, solver, goal, tuning)
    if root.state is not State.OPTIMAL:
        return root
    columns, best = np.flatnonzero(program.integer), Answer(State.OPTIMAL)
    if goal.start is not None:
        best = Answer(State.OPTIMAL, float(program.cost @ goal.start) + program.offset, point=goal.start)
    halves = [_Half(program, solver, goal, tuning) for _ in range(_HALVES)]
    halves[0].tree.push(Node(program.lower[columns], program.upper[columns], root.bound, _Parent(basis)))
    hosted = threads.host([lambda half=half: half for half in halves])
    costs, bound, count, busy = Pseudocosts(len(columns)), root.bound, 0, True
    while busy and goal.monitor.remaining > 0 and (goal.nodes is None or count < goal.nodes):
        waiting = sorted(
            (node for half in halves for node in half.tree.take_all()), key=lambda node: node.bound
        )
        for place, half in enumerate(halves):
            half.best, half.costs = best, costs.fork()
            half.tree.replace(None, waiting[place::_HALVES])
        busy = any(hosted.call(_Half.work, dict.fromkeys(range(_HALVES), tuning.turn_pivots), goal.monitor))
        before, best = best, min((half.best for half in halves), key=lambda found: found.objective)
        costs.merge([half.costs for half in halves])
        count, bound = (
            sum(half.nodes for half in halves),
            min(best.objective, *(half.tree.bound for half in halves)),
        )
        goal.watch(best.objective, bound, None if best is before else best.point)
        if best.point is None:
            busy &= count < tuning.fruitless_nodes
        else:
            busy &= count < tuning.trial_nodes or best.objective - bound <= tuning.wide_gap * abs(
                best.objective
            )
    if bound == math.inf:
        return Answer(State.INFEASIBLE, bound=bound)
    stopped = goal.monitor.remaining <= 0 and not goal.met(best.objective, bound)
    return Answer(State.STOPPED if stopped else State.OPTIMAL, best.objective, bound, best.point)


@dataclass(frozen=True, eq=False)
class _Parent:
    """The parent's basis, and the branch that made a node."""

    basis: object
    branch: Branch | None = None


class _Half:
    """One session for node relaxations, and its share of the tree."""

    def __init__(self, program: Program, solver: Solver, goal: Goal, tuning: Tuning) -> None:
        self._session, self._goal = solver.open(program.relaxed(), "lean"), goal
        self._columns = np.flatnonzero(program.integer)
        self._room = tuning.stored_bases // (len(program) + len(program.rows))
        self._pivots, self._loaded = 0, object()
        self.best, self.costs, self.nodes = Answer(State.OPTIMAL), Pseudocosts(len(self._columns)), 0
        self.tree = Tree[_Parent](self._cutoff, plunge=0.5)

    def _cutoff(self) -> float:
        value, goal = self.best.objective, self._goal
        return value - max(goal.absolute, goal.gap * abs(value)) if value < math.inf else value

    def work(self, pivots: int, monitor: Monitor) -> bool:
        """Take a turn, and say whether nodes are left."""
        self._pivots = 0
        return self.tree.search(self._visit, more=lambda: self._pivots < pivots and monitor.remaining > 0)

    def _solve(self, node: Node[_Parent]) -> Answer:
        session = self._session
        if node.state.basis is not self._loaded:
            session.basis = node.state.basis
        session.set_bounds(self._columns, node.lower, node.upper)
        answer, self._loaded = session.solve(Goal(self._goal.monitor, reduced=True)), object()
        self._pivots += session.pivots + _SOLVE
        return answer

    def _visit(self, node: Node[_Parent]) -> Node[_Parent] | None:
        answer = self._solve(node)
        self.nodes += 1
        if node.state.branch:
            self.costs.learn(node.state.branch, answer.bound - node.bound)
        node.bound = max(node.bound, answer.bound)
        if answer.state is State.OPTIMAL and answer.point is not None and answer.reduced is not None:
            values = np.clip(answer.point[self._columns], node.lower, node.upper)
            if not fractional(values).any():
                self.best = min(self.best, answer, key=lambda found: found.objective)
            elif node.bound < self._cutoff():
                node.fix_by_reduced_costs(answer.reduced[self._columns], self.best.objective - answer.bound)
                return self._branch(node, values)
        self.tree.close(node)
        return None

    def _branch(self, node: Node[_Parent], values: Floats) -> Node[_Parent]:
        """Returns the child that promises to cost less."""
        basis = self._loaded = self._session.basis if len(self.tree) < self._room else None

        def child(branch: Branch) -> Node[_Parent]:
            return replace(node.branched(branch.place, branch.up, values), state=_Parent(basis, branch))

        branches = self.costs.cheaper_first(
            values, lambda branch: self._solve(child(branch)).bound - node.bound
        )
        cheap, dear = map(child, branches)
        self.tree.push(dear)
        return cheap
