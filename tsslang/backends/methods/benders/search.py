"""Branch and Benders cut: an integer first stage in one tree over the warm master problem.

A point whose links are all integers has a known recourse cost once it is tried. So it is split off from its
node, and no row has to exclude it. It waits in the tree as a *candidate*, and each time that it has the
least bound it is tried more finely: on group means, on the relaxed scenarios, and last with their integers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ....ir.arrays import Floats, Ints
from ....ir.template import Template
from ....ir.tolerances import INTEGRALITY, fractional
from ....reformulate.ranges import Propagator
from ...context import Context
from ...cutting.master import Master
from ...search.pseudocosts import Branch, Pseudocosts
from ...search.tree import Node, Tree
from ...solvers import Answer, State
from .plans import IntegerPlans, Tried
from .separation import Separator

_RECUTS = 6
"""The most times that a node is solved again with remembered cuts."""

_IMPATIENT_NODES, _IMPATIENT_PASSES = 5_000, 12
"""The nodes, or the passes over all scenarios, after which a run must have a solution."""


@dataclass(frozen=True, eq=False)
class _NodeState:
    """The branch that made a node, or the point of a candidate."""

    branch: Branch | None = None
    point: Floats | None = None


class BendersSearch:
    """Nodes are boxes on the first-stage columns that are integers in every solution.

    If `cutting_fractional`, the scenarios are now and then solved at fractional plans too.
    """

    def __init__(
        self, context: Context, template: Template, master: Master, separator: Separator, plans: IntegerPlans
    ) -> None:
        self._context, self._bounds, self._log, self._template = (
            context,
            context.bounds,
            context.log,
            template,
        )
        self._master, self._separator, self._plans = master, separator, plans
        first = template.first
        self._columns = columns = np.flatnonzero(template.whole)
        self._propagator, self._costs = Propagator(first), Pseudocosts(len(columns))
        self._narrow, self._linked = np.isin(columns, plans.narrow), np.isin(columns, master.links)
        self.cutting_fractional, self._last_cut, self._pause = plans.mixed, 0, 8
        self._next_solution = self._log.nodes + context.tuning.heuristic_nodes
        root = Node(first.lower[columns], first.upper[columns], plans.root.bound, _NodeState())
        self._tree = Tree(lambda: self._bounds.cutoff, root, plunge=0.3)

    @property
    def bound(self) -> float:
        return self._tree.bound

    def run(self, nodes: float = math.inf) -> bool:
        """Until nothing more can be proven, or for about so many nodes. Says whether it can go on."""
        bounds, tree, last = self._bounds, self._tree, self._log.nodes + nodes

        def more() -> bool:
            return not bounds.closed and (self._log.nodes < last or tree.plunging)

        return tree.search(self._visit, self._context.prove, more) and not bounds.closed

    def _visit(self, node: Node[_NodeState]) -> Node[_NodeState] | None:
        self._context.monitor.check()
        if self._log.nodes >= self._next_solution and self._template.easy_recourse:
            self._next_solution = 3 * self._log.nodes // 2
            self._plans.finish_most_promising()
        return self._bound_and_branch(node) if node.state.point is None else self._try_candidate(node)

    def _box(self, node: Node[_NodeState]) -> tuple[Floats, Floats]:
        lower, upper = np.array(self._master.program.lower), np.array(self._master.program.upper)
        lower[self._columns], upper[self._columns] = node.lower, node.upper
        return lower, upper

    def _bound_and_branch(self, node: Node[_NodeState]) -> Node[_NodeState] | None:
        """Returns what to go on with: a child, or the node again if it got new cuts or is to be closed."""
        plans, origin = self._plans, node.state
        self._context.count_node()
        answer = self._solve(node)
        if origin.branch:
            self._costs.learn(origin.branch, answer.bound - node.bound)
        node.state, node.bound = _NodeState(), max(node.bound, answer.bound)
        if answer.state is State.UNBOUNDED:
            plans.solve_box(*self._box(node), plans.root.region.centre)
            return node
        if answer.point is None or node.bound >= self._bounds.cutoff:
            return node
        self._fix_by_reduced_costs(node, answer)
        values = np.clip(answer.point[self._columns], node.lower, node.upper)
        off = fractional(values)
        if (off & self._narrow).any():
            if self.cutting_fractional and self._cut_fractional(answer):
                return node
            return self._branch(node, values, np.flatnonzero(off & self._narrow))
        if (
            self._master.recall(answer.point)
            or self._recut(answer)
            or (plans.mixed and plans.converge(answer.point))
        ):
            return node
        if off.any():
            return self._branch(node, values, np.flatnonzero(off))
        point = answer.point.copy()
        point[self._columns] = np.round(values) + 0.0
        return self._try_point(node, point)

    def _solve(self, node: Node[_NodeState]) -> Answer:
        """The node relaxation. With mixed links it needs new cuts, or branching seems to gain nothing."""
        for _ in range(_RECUTS if self._plans.mixed else 1):
            answer = self._master.solve(*self._box(node), thorough=False, reduced=True)
            if answer.point is None or answer.bound >= self._bounds.cutoff:
                break
            if not (self._plans.mixed and self._recut(answer)):
                break
        return answer

    def _recut(self, answer: Answer) -> bool:
        """Whether remembered cuts show that a node's solution costs noticeably more than it seems to."""
        assert answer.point is not None
        added = self._master.added
        return (
            self._separator.from_memory(answer.point) > self._noticeable(answer)
            and self._master.added > added
        )

    def _noticeable(self, answer: Answer) -> float:
        bounds = self._bounds
        room = bounds.upper - answer.bound if bounds.upper < math.inf else 0.0
        return answer.bound + max(0.2 * bounds.tolerance, 0.01 * room)

    def _cut_fractional(self, answer: Answer) -> bool:
        """Now and then solve the scenarios at a fractional plan: the more often, the more that reveals."""
        assert answer.point is not None
        if self._log.nodes < self._last_cut + self._pause or self._bounds.upper == math.inf:
            return False
        self._context.iterate()
        revealed = self._separator.cut(answer.point, self._bounds.cutoff).bound > self._noticeable(answer)
        self._last_cut, self._pause = (
            self._log.nodes,
            max(4, self._pause // 2) if revealed else 2 * self._pause,
        )
        return revealed

    def _fix_by_reduced_costs(self, node: Node[_NodeState], answer: Answer) -> None:
        upper = self._bounds.upper
        if upper < math.inf and answer.reduced is not None and not self._master.program.curves:
            self._tree.close(replace(node, bound=upper))  # what is dropped has at least that bound
            node.fix_by_reduced_costs(answer.reduced[self._columns], upper - answer.bound)

    def _branch(self, node: Node[_NodeState], values: Floats, places: Ints) -> Node[_NodeState]:
        def child(branch: Branch) -> Node[_NodeState]:
            return replace(node.branched(branch.place, branch.up, values), state=_NodeState(branch))

        down, up = self._costs.choose(
            places, values, lambda branch: self._solve(child(branch)).bound - node.bound
        )
        near, far = (up, down) if down.distance >= 0.3 else (down, up)
        self._tree.push(child(far))
        return child(near)

    def _try_point(self, node: Node[_NodeState], point: Floats) -> Node[_NodeState] | None:
        """The node's solution is whole: cut it off, or else set it apart as a candidate."""
        plans, record, bounds = self._plans, self._plans.record(point), self._bounds
        if plans.discrete:
            self._propagate(node)
            if np.all((node.lower == node.upper)[self._linked]):
                return self._candidate(node, point)
        if record.tried < Tried.RELAXED and plans.bound(point) < bounds.cutoff:
            if self._can_wait(node, record.tried):
                self._tree.push(node)
                return None
            plans.advance(point)
            return node
        if plans.discrete:
            return self._set_apart(node, point)
        while Tried.RELAXED <= record.tried < Tried.EXACTLY and plans.bound(point) < bounds.cutoff:
            plans.advance(point)
        self._tree.close(node)  # with continuous links, cuts can prove no more of it
        return None

    def _propagate(self, node: Node[_NodeState]) -> None:
        size, (lower, upper) = len(self._template.first), self._box(node)
        lower, upper = self._propagator.tighten(lower[:size], upper[:size], rounds=1)
        node.lower = np.ceil(lower[self._columns] - INTEGRALITY)
        node.upper = np.floor(upper[self._columns] + INTEGRALITY)

    def _set_apart(self, node: Node[_NodeState], point: Floats) -> Node[_NodeState] | None:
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

    def _candidate(self, node: Node[_NodeState], point: Floats) -> Node[_NodeState]:
        return replace(node, bound=max(node.bound, self._plans.bound(point)), state=_NodeState(point=point))

    def _try_candidate(self, node: Node[_NodeState]) -> Node[_NodeState] | None:
        point = node.state.point
        assert point is not None
        tried = self._plans.record(point).tried
        if tried is Tried.EXACTLY:
            self._tree.close(self._candidate(node, point))
        elif self._can_wait(node, tried):
            self._tree.push(node)
        else:
            if self._candidate(node, point).bound < self._bounds.cutoff:
                self._plans.advance(point)
            return self._candidate(node, point)
        return None

    def _can_wait(self, node: Node[_NodeState], tried: Tried) -> bool:
        """A plan is tried more finely only in its turn, unless a solution to report is cheap or overdue."""
        if tried is Tried.NOT or node.bound <= self._tree.next_bound:
            return False
        monitor = self._context.monitor
        overdue = self._log.nodes > _IMPATIENT_NODES or self._plans.passes >= _IMPATIENT_PASSES
        overdue |= monitor.remaining < 2 * monitor.seconds
        return self._bounds.upper < math.inf or not (self._template.easy_recourse or overdue)
