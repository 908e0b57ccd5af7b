"""One session's turn at its share of the open nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ....control.monitor import Monitor
from ....ir.arrays import Floats
from ....ir.program import Program
from ...solvers import Answer, Goal, Solver, State
from ..pseudocosts import Branch, Pseudocosts
from ..tree import Node

_TURN, _SOLVE = 1500, 15
"""The pivots of a turn, and what a solve counts for besides its own."""

_STORED = 1e8
"""The bytes of bases that a share may hold."""


@dataclass(frozen=True, eq=False)
class Origin:
    """The parent's basis, and the branch that made a node. A dive that a turn cut short goes on first."""

    basis: object
    branch: Branch | None = None
    diving: bool = False


@dataclass(eq=False)
class Share:
    """`floor` is the least bound of the nodes that were closed."""

    nodes: list[Node[Origin]]
    costs: Pseudocosts
    best: Answer
    floor: float = math.inf
    solved: int = 0


class Lane:
    def __init__(self, program: Program, solver: Solver, goal: Goal) -> None:
        self._session, self._goal = solver.open(program.relaxed(), "lean"), goal
        self._columns = np.flatnonzero(program.integer)
        self._room = _STORED // (len(program) + len(program.rows))
        self._effort, self._at = 0, object()

    def work(self, share: Share, monitor: Monitor) -> Share:
        self._effort = 0
        while share.nodes and self._effort < _TURN and monitor.remaining > 0:
            node = min(share.nodes, key=lambda node: (not node.state.diving, node.bound))
            share.nodes.remove(node)
            if self._goal.met(share.best.objective, node.bound):
                share.floor = min(share.floor, node.bound)
            else:
                self._visit(node, share)
        return share

    def _solve(self, node: Node[Origin]) -> Answer:
        session = self._session
        if node.state.basis is not self._at:
            session.basis = node.state.basis
        session.set_bounds(self._columns, node.lower, node.upper)
        answer, self._at = session.solve(Goal(self._goal.monitor, reduced=True)), object()
        self._effort += session.pivots + _SOLVE
        return answer

    def _visit(self, node: Node[Origin], share: Share) -> None:
        answer = self._solve(node)
        if answer.state is State.STOPPED:
            share.nodes.append(node)
            return
        share.solved += 1
        if node.state.branch:
            share.costs.learn(node.state.branch, answer.bound - node.bound)
        node.bound = max(node.bound, answer.bound)
        if answer.point is not None and answer.reduced is not None:
            values = np.clip(answer.point[self._columns], node.lower, node.upper)
            if np.abs(values - np.round(values)).max() <= 1e-7:
                share.best = min(share.best, answer, key=lambda found: found.objective)
            elif not self._goal.met(share.best.objective, node.bound):
                node.narrow(answer.reduced[self._columns], share.best.objective - answer.bound)
                self._branch(node, values, share)
                return
        share.floor = min(share.floor, node.bound)

    def _branch(self, node: Node[Origin], values: Floats, share: Share) -> None:
        basis = self._at = self._session.basis if len(share.nodes) < self._room else None

        def child(branch: Branch) -> Node[Origin]:
            return replace(node.branched(branch.place, branch.up, values), state=Origin(basis, branch))

        places = np.flatnonzero(np.abs(values - np.round(values)) > 1e-7)
        branches = share.costs.choose(
            places, values, lambda branch: self._solve(child(branch)).bound - node.bound
        )
        cheap, dear = map(child, sorted(branches, key=share.costs.estimate))
        least = min((other.bound for other in share.nodes), default=node.bound)
        cheap.state = replace(cheap.state, diving=2 * node.bound <= least + share.best.objective)
        share.nodes += [cheap, dear]
