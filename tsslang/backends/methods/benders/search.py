"""An integer first stage in one tree over the warm master problem.

A point whose links are all integers has a known recourse cost once it is tried. So it leaves its node
and waits in the tree as a *candidate*, and each time that it has the least bound it is tried more finely:
on group means, on the relaxed scenarios, and last on the scenarios with their integers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ....ir.arrays import Floats, Ints
from ....ir.template import Template
from ....reformulate.ranges import Propagator
from ...search.pseudocosts import Branch, Pseudocosts
from ...search.tree import Node, Tree
from ...solvers import Answer, State
from ..context import Context
from .master import Master
from .oracle import Oracle
from .plans import Level, Plans

_ROUNDS = 6

_HARVEST = 200
"""After so many nodes, and each time that they grow by half, the most promising plan is made a solution."""


@dataclass(frozen=True, eq=False)
class _Origin:
    """The branch that made a node, or the point of a candidate."""

    branch: Branch | None = None
    point: Floats | None = None


class Search:
    """Nodes are boxes on `columns`, the first-stage columns that are integers in every solution.

    If `sounding`, the scenarios are now and then solved at fractional plans too.
    """

    def __init__(
        self, context: Context, template: Template, master: Master, oracle: Oracle, plans: Plans
    ) -> None:
        self._ledger, self._template = context.ledger, template
        self._master, self._oracle, self._plans = master, oracle, plans
        first = template.first
        self._columns = columns = np.flatnonzero(template.whole)
        self._propagator = Propagator(first)
        self._narrow, self._linked = np.isin(columns, plans.narrow), np.isin(columns, master.links)
        self.sounding, self._probed, self._pause = plans.smooth, 0, 8
        self._costs, self._harvest = Pseudocosts(len(columns)), self._ledger.nodes + _HARVEST
        root = Node(first.lower[columns], first.upper[columns], plans.root.bound, _Origin())
        self._tree, self._unresolved = Tree(self._ledger, root), math.inf

    @property
    def bound(self) -> float:
        return self._tree.bound

    def run(self, nodes: float = math.inf) -> bool:
        """Until nothing more can be proven, or the run has this many nodes. Says whether it can go on."""
        ledger, tree = self._ledger, self._tree
        while not ledger.closed and (node := tree.take()):
            if node.bound >= self._unresolved or ledger.nodes >= nodes:
                tree.push(node)
                return node.bound < self._unresolved
            diving: Node[_Origin] | None = node
            deepest = node.depth + 3 * len(self._columns) + 20
            while diving:
                ledger.check_limits()
                if ledger.nodes >= self._harvest and self._plans.cheap:
                    self._harvest = 3 * ledger.nodes // 2
                    self._plans.follow_favourite()
                diving = self._visit(diving) if diving.state.point is None else self._try_candidate(diving)
                if diving and (diving.depth > deepest or not self._worth_diving(diving)):
                    tree.push(diving)
                    break
        return False

    def _worth_diving(self, node: Node[_Origin]) -> bool:
        least, cutoff = min(self._tree.next_bound, node.bound), self._ledger.cutoff
        return node.bound < cutoff and (cutoff == math.inf or node.bound <= least + 0.3 * (cutoff - least))

    def _box(self, node: Node[_Origin]) -> tuple[Floats, Floats]:
        lower, upper = np.array(self._master.program.lower), np.array(self._master.program.upper)
        lower[self._columns], upper[self._columns] = node.lower, node.upper
        return lower, upper

    def _visit(self, node: Node[_Origin]) -> Node[_Origin] | None:
        """Solve a node. Returns what to go on with: the node again, or one of its children."""
        ledger, master, origin = self._ledger, self._master, node.state
        ledger.nodes += 1
        answer = self._solve(node)
        if origin.branch:
            self._costs.learn(origin.branch, answer.bound - node.bound)
        node.state, node.bound = _Origin(), max(node.bound, answer.bound)
        if answer.state is State.UNBOUNDED:
            self._plans.descend(*self._box(node), self._plans.root.centre)
            return node
        if answer.point is None or node.bound >= ledger.cutoff:
            return node
        self._fix_by_reduced_costs(node, answer)
        values = np.clip(answer.point[self._columns], node.lower, node.upper)
        off = np.abs(values - np.round(values)) > 1e-6
        if (off & self._narrow).any():
            if self.sounding and self._sound(answer):
                return node
            return self._branch(node, values, np.flatnonzero(off & self._narrow))
        if (
            master.recall(answer.point)
            or self._recut(answer)
            or (self._plans.smooth and self._plans.converge(answer.point))
        ):
            return node
        if off.any():
            return self._branch(node, values, np.flatnonzero(off))
        point = answer.point.copy()
        point[self._columns] = np.round(values) + 0.0
        return self._try_point(node, point)

    def _solve(self, node: Node[_Origin]) -> Answer:
        """A smooth cost needs new cuts at every node, or branching seems to gain nothing."""
        for _ in range(_ROUNDS if self._plans.smooth else 1):
            answer = self._master.solve(*self._box(node), thorough=False, reduced=True)
            if answer.point is None or answer.bound >= self._ledger.cutoff:
                break
            if not (self._plans.smooth and self._recut(answer)):
                break
        return answer

    def _recut(self, answer: Answer) -> bool:
        """Whether earlier solves show that a node's solution costs noticeably more than it seems to."""
        assert answer.point is not None
        added = self._master.added
        return self._oracle.recollect(answer.point) > self._noticeable(answer) and self._master.added > added

    def _noticeable(self, answer: Answer) -> float:
        ledger = self._ledger
        room = ledger.upper - answer.bound if ledger.upper < math.inf else 0.0
        return answer.bound + max(0.2 * ledger.tolerance, 0.01 * room)

    def _sound(self, answer: Answer) -> bool:
        """Now and then solve the scenarios at a fractional plan: the more often, the more that reveals."""
        assert answer.point is not None
        ledger = self._ledger
        if ledger.nodes < self._probed + self._pause or ledger.upper == math.inf:
            return False
        ledger.iterate()
        revealed = self._oracle.fine(answer.point, ledger.cutoff).bound > self._noticeable(answer)
        self._probed, self._pause = ledger.nodes, max(4, self._pause // 2) if revealed else 2 * self._pause
        return revealed

    def _fix_by_reduced_costs(self, node: Node[_Origin], answer: Answer) -> None:
        """Drop the values that cannot beat the best solution."""
        room = self._ledger.upper - answer.bound
        if room < math.inf and answer.reduced is not None and not self._master.program.curves:
            self._tree.close(replace(node, bound=self._ledger.upper))
            node.narrow(answer.reduced[self._columns], room)

    def _branch(self, node: Node[_Origin], values: Floats, places: Ints) -> Node[_Origin]:
        def child(branch: Branch) -> Node[_Origin]:
            return replace(node.branched(branch.place, branch.up, values), state=_Origin(branch))

        down, up = self._costs.choose(
            places, values, lambda branch: self._solve(child(branch)).bound - node.bound
        )
        near, far = (up, down) if down.distance >= 0.3 else (down, up)
        self._tree.push(child(far))
        return child(near)

    def _try_point(self, node: Node[_Origin], point: Floats) -> Node[_Origin] | None:
        """The node's solution is whole: cut it off, or else set it apart as a candidate."""
        record, ledger = self._plans.record(point), self._ledger
        if self._plans.discrete:
            self._propagate(node)
            if np.all((node.lower == node.upper)[self._linked]):
                return self._candidate(node, point)
        value = self._plans.bound(point)
        if record.level < Level.FINE and value < ledger.cutoff:
            if record.level > Level.NEW and node.bound > self._tree.next_bound and not self._impatient:
                self._tree.push(node)
                return None
            self._plans.advance(point)
            return node
        if self._plans.discrete:
            return self._set_apart(node, point)
        while Level.FINE <= record.level < Level.EXACT and self._plans.bound(point) < ledger.cutoff:
            self._plans.advance(point)
        if node.bound < ledger.cutoff:
            self._unresolved = min(self._unresolved, node.bound)
        self._tree.close(node)
        return None

    def _propagate(self, node: Node[_Origin]) -> None:
        size, (lower, upper) = len(self._template.first), self._box(node)
        lower, upper = self._propagator.tighten(lower[:size], upper[:size], rounds=1)
        node.lower, node.upper = np.ceil(lower[self._columns] - 1e-6), np.floor(upper[self._columns] + 1e-6)

    def _set_apart(self, node: Node[_Origin], point: Floats) -> Node[_Origin] | None:
        """Split the node into the point's links and boxes that hold all the other values."""
        values = point[self._columns]
        loose = np.flatnonzero(self._linked & (node.lower < node.upper))
        for place in loose[np.argsort(values[loose] == node.lower[loose], kind="stable")]:
            if node.lower[place] < values[place]:
                self._tree.push(node.child(place, upper=values[place] - 1))
            if node.upper[place] > values[place]:
                self._tree.push(node.child(place, lower=values[place] + 1))
            moved = node.lower[place] < values[place]
            node = node.child(place, values[place], values[place])
            if moved:
                self._propagate(node)
        return self._candidate(node, point)

    def _candidate(self, node: Node[_Origin], point: Floats) -> Node[_Origin]:
        bound = self._plans.bound(point)
        return replace(node, bound=max(node.bound, bound), state=_Origin(point=point))

    def _try_candidate(self, node: Node[_Origin]) -> Node[_Origin] | None:
        point, ledger, tree = node.state.point, self._ledger, self._tree
        assert point is not None
        record = self._plans.record(point)
        if record.level is Level.EXACT:
            tree.close(self._candidate(node, point))
        elif record.level > Level.NEW and node.bound > tree.next_bound and not self._impatient:
            tree.push(node)
        else:
            if self._candidate(node, point).bound < ledger.cutoff:
                self._plans.advance(point)
            return self._candidate(node, point)
        return None

    @property
    def _impatient(self) -> bool:
        """Whether to finish a candidate out of turn, so that there is a solution to report."""
        ledger = self._ledger
        if ledger.upper < math.inf:
            return False
        late = ledger.monitor.remaining < 2 * ledger.monitor.seconds
        return self._plans.cheap or late or ledger.nodes > 5000 or self._plans.passes >= 12
