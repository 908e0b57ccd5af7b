"""Branch on the first stage's integers, and then on the tenders."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .....ir.arrays import Floats, Ints, totals
from .....ir.tolerances import FEASIBILITY, INTEGRALITY, NOISE, ROUNDING, fractional
from .....reformulate.ranges import Propagator
from ....context import Context
from ....search.tree import Node, Tree
from ....solvers import Goal
from ..root import report_root
from .choices import SLACK, Choices
from .enumeration import Enumeration
from .hull import Hull, solve_hull


@dataclass(frozen=True, eq=False)
class _Open:
    """The numbers of the choices that are still open, and the cost of the blocks that have only one."""

    numbers: Ints
    blocks: int
    settled: float = 0.0


class EnumeratedSearch:
    def __init__(self, context: Context, enumeration: Enumeration) -> None:
        self._context, self._bounds, self._enumeration = context, context.bounds, enumeration
        first, every = enumeration.first, _Open(enumeration.choices.number, enumeration.blocks)
        self._propagator = Propagator(first)
        self._tree = Tree(
            lambda: self._bounds.cutoff, Node(first.lower, first.upper, self._bounds.lower, every)
        )

    def run(self) -> None:
        count = self._enumeration.blocks
        self._context.log.note(f"{count:,} Lagrangian subproblems are small enough to list their solutions")
        self._tree.search(self._visit, self._context.prove)

    def _visit(self, node: Node[_Open]) -> None:
        self._context.iterate()
        self._context.count_node()
        self._tree.replace(node, self._bound_and_branch(node))
        if not node.depth:
            report_root(self._context, node.bound)

    def _bound_and_branch(self, node: Node[_Open]) -> list[Node[_Open]]:
        context, bounds, first = self._context, self._bounds, self._enumeration.first
        if (choices := self._narrow(node)) is None:
            node.bound = math.inf
            return []
        first = replace(first, lower=node.lower, upper=node.upper, offset=first.offset + node.state.settled)
        hull = solve_hull(self._context, self._enumeration, first, choices)
        node.bound = max(node.bound, hull.bound if isinstance(hull, Hull) else hull)
        if not isinstance(hull, Hull):
            context.monitor.check()
            return []
        if node.bound < bounds.cutoff:
            self._try(hull.plan)
        if node.bound >= bounds.cutoff:
            return []
        kept = hull.bound + hull.excess < bounds.cutoff
        if not kept.all():
            self._tree.close(replace(node, bound=hull.bound + float(hull.excess[~kept].min())))
            node.state = replace(node.state, numbers=choices.number[kept])
        return self._on_integers(node, hull) or self._on_tenders(node, choices, hull)

    def _narrow(self, node: Node[_Open]) -> Choices | None:
        """Shrink the box to what the choices need, and the choices to the box. None if nothing is left."""
        enumeration, state = self._enumeration, node.state
        choices, tenders, integer = (
            enumeration.choices.take(state.numbers),
            enumeration.tenders,
            enumeration.first.integer,
        )
        for _ in range(2):
            if len(choices.starts) < state.blocks:
                return None
            least = enumeration.sides(node.lower, node.upper)
            if len(choices):
                np.maximum.at(
                    least, choices.seen[choices.starts], np.minimum.reduceat(choices.low, choices.starts)
                )
            lower, upper = np.array(node.lower), np.array(node.upper)
            lower[tenders], upper[tenders] = least[: len(tenders)], -least[len(tenders) :]
            lower, upper = self._propagator.tighten(lower, upper, 2)
            lower[integer], upper[integer] = (
                np.ceil(lower[integer] - INTEGRALITY),
                np.floor(upper[integer] + INTEGRALITY),
            )
            if np.any(lower > upper + FEASIBILITY):
                return None
            node.lower, node.upper = np.minimum(lower, upper), upper
            choices = choices.take(choices.met(enumeration.sides(node.upper, node.lower)))
        if len(choices.starts) < state.blocks:
            return None
        least = enumeration.sides(node.lower, node.upper)
        choices = choices.raised(least).undominated()
        alone = (choices.counts == 1)[choices.place] & choices.met(least)
        settled = state.settled + float(choices.cost[alone].sum())
        node.state = _Open(choices.number[~alone], state.blocks - int(alone.sum()), settled)
        return choices.take(~alone)

    def _try(self, point: Floats) -> None:
        """Take the best choices at a point's tenders, and then the best plan for those choices."""
        context, bounds, enumeration, first = (
            self._context,
            self._bounds,
            self._enumeration,
            self._enumeration.first,
        )
        choices, tenders = enumeration.choices, enumeration.tenders
        chosen = choices.cheapest(enumeration.sides(point, point))
        if chosen.max() == len(choices):
            return
        own = choices.take(chosen)
        if first.cost @ point + first.offset + own.cost.sum() >= bounds.upper + bounds.tolerance:
            return
        least = enumeration.sides(first.lower, first.upper)
        np.maximum.at(least, own.seen, own.low)
        lower, upper = np.array(first.lower), np.array(first.upper)
        lower[tenders], upper[tenders] = least[: len(tenders)], -least[len(tenders) :]
        program = replace(first, lower=np.minimum(lower, upper), upper=upper)
        answer = self._context.solver.solve(program, Goal(context.monitor, nodes=50), "repeated")
        if answer.point is not None and answer.objective + own.cost.sum() < bounds.upper:
            plan = enumeration.template.rounded(answer.point[: len(enumeration.template.first)])
            context.incumbent.offer(plan, enumeration.second(chosen))

    def _on_integers(self, node: Node[_Open], hull: Hull) -> list[Node[_Open]]:
        first = self._enumeration.first
        off = np.abs(hull.plan - np.round(hull.plan)) * (first.integer & fractional(hull.plan))
        if not off.any():
            return []
        column = int(np.argmax(off * (INTEGRALITY + np.abs(first.cost))))
        at = math.floor(hull.plan[column])
        return [node.child(column, upper=at), node.child(column, lower=at + 1)]

    def _on_tenders(self, node: Node[_Open], choices: Choices, hull: Hull) -> list[Node[_Open]]:
        """Split a side at what some choice needs. Below that, no choice that needs as much is open."""
        enumeration = self._enumeration
        sides = enumeration.sides(hull.plan, hull.plan)
        short = (choices.low > sides[choices.seen] + SLACK) & (hull.weights > ROUNDING)[:, None]
        if not short.any():
            return []
        dearest = 2 * (choices.cost.max() - choices.cost.min()) + self._bounds.tolerance + choices.cost.max()
        true = np.append(choices.cost, dearest)[choices.cheapest(sides)]
        gains = hull.weights * np.maximum(true[choices.place] - choices.cost, NOISE)
        choice, need = np.nonzero(short)
        shares, seen = gains[choice] / short.sum(axis=1)[choice], choices.seen[choice, need]
        side = int(np.argmax(totals(seen, shares, len(sides))))
        needs, shares = choices.low[choice, need][seen == side], shares[seen == side]
        order = np.argsort(needs)
        at = float(needs[order[np.searchsorted(np.cumsum(shares[order]), shares.sum() / 2)]])
        barred = ((choices.seen == side) & (choices.low >= at)).any(axis=1)
        column, negated = (
            int(enumeration.tenders[side % len(enumeration.tenders)]),
            side >= len(enumeration.tenders),
        )
        above = node.child(column, upper=-at) if negated else node.child(column, lower=at)
        below = node.child(column, lower=-at) if negated else node.child(column, upper=at)
        below.state = replace(node.state, numbers=np.setdiff1d(node.state.numbers, choices.number[barred]))
        return [below, above]
