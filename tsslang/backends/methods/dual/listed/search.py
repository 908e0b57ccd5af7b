"""Branch on the first stage's integers, and then on the tenders."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .....ir.arrays import Floats, Ints, totals
from .....reformulate.ranges import Propagator
from ....search.tree import Node, Tree
from ....solvers import Goal
from ...context import Context, rounded
from ..progress import Patience, report_root
from .catalogue import Catalogue
from .choices import SLACK, Choices
from .hull import Hull, solve_hull

_PATIENCE = 200


@dataclass(frozen=True, eq=False)
class _Open:
    """The numbers of the choices that are still open, and the cost of the blocks that have only one."""

    numbers: Ints
    blocks: int
    settled: float = 0.0


class ListedSearch:
    def __init__(self, context: Context, catalogue: Catalogue) -> None:
        self._context, self._ledger, self._catalogue = context, context.ledger, catalogue
        first, every = catalogue.first, _Open(catalogue.choices.number, catalogue.blocks)
        self._propagator = Propagator(first)
        self._tree = Tree(self._ledger, Node(first.lower, first.upper, self._ledger.bound, every))

    def run(self) -> None:
        ledger, tree = self._ledger, self._tree
        ledger.note(
            f"{self._catalogue.blocks:,} Lagrangian subproblems are small enough to list their solutions"
        )
        patience = Patience(ledger, self._catalogue.template, _PATIENCE)
        while (node := tree.take()) and patience.lasts():
            ledger.iterate()
            ledger.nodes += 1
            children = self._visit(node)
            if not node.depth:
                report_root(ledger, node.bound)
            for child in children:
                tree.push(child)
            if not children:
                tree.close(node)

    def _visit(self, node: Node[_Open]) -> list[Node[_Open]]:
        ledger, first = self._ledger, self._catalogue.first
        if (choices := self._narrow(node)) is None:
            node.bound = math.inf
            return []
        first = replace(first, lower=node.lower, upper=node.upper, offset=first.offset + node.state.settled)
        hull = solve_hull(self._context, self._catalogue, first, choices)
        node.bound = max(node.bound, hull.bound if isinstance(hull, Hull) else hull)
        if not isinstance(hull, Hull):
            ledger.check_limits()
            return []
        if node.bound < ledger.cutoff:
            self._try(hull.plan)
        if node.bound >= ledger.cutoff:
            return []
        kept = hull.bound + hull.excess < ledger.cutoff
        if not kept.all():
            self._tree.close(replace(node, bound=hull.bound + float(hull.excess[~kept].min())))
            node.state = replace(node.state, numbers=choices.number[kept])
        return self._on_integers(node, hull) or self._on_tenders(node, choices, hull)

    def _narrow(self, node: Node[_Open]) -> Choices | None:
        """Shrink the box to what the choices need, and the choices to the box. None if nothing is left."""
        catalogue, state = self._catalogue, node.state
        choices, tenders, integer = (
            catalogue.choices.take(state.numbers),
            catalogue.tenders,
            catalogue.first.integer,
        )
        for _ in range(2):
            if len(choices.starts) < state.blocks:
                return None
            least = catalogue.sides(node.lower, node.upper)
            if len(choices):
                np.maximum.at(
                    least, choices.seen[choices.starts], np.minimum.reduceat(choices.low, choices.starts)
                )
            lower, upper = np.array(node.lower), np.array(node.upper)
            lower[tenders], upper[tenders] = least[: len(tenders)], -least[len(tenders) :]
            lower, upper = self._propagator.tighten(lower, upper, 2)
            lower[integer], upper[integer] = np.ceil(lower[integer] - 1e-6), np.floor(upper[integer] + 1e-6)
            if np.any(lower > upper + 1e-6):
                return None
            node.lower, node.upper = np.minimum(lower, upper), upper
            choices = choices.take(choices.met(catalogue.sides(node.upper, node.lower)))
        if len(choices.starts) < state.blocks:
            return None
        least = catalogue.sides(node.lower, node.upper)
        choices = choices.raised(least).undominated()
        alone = (choices.counts == 1)[choices.place] & choices.met(least)
        settled = state.settled + float(choices.cost[alone].sum())
        node.state = _Open(choices.number[~alone], state.blocks - int(alone.sum()), settled)
        return choices.take(~alone)

    def _try(self, point: Floats) -> None:
        """Take the best choices at a point's tenders, and then the best plan for those choices."""
        catalogue, ledger, first = self._catalogue, self._ledger, self._catalogue.first
        choices, tenders = catalogue.choices, catalogue.tenders
        chosen = choices.cheapest(catalogue.sides(point, point))
        if chosen.max() == len(choices):
            return
        own = choices.take(chosen)
        if first.cost @ point + first.offset + own.cost.sum() >= ledger.upper + ledger.tolerance:
            return
        least = catalogue.sides(first.lower, first.upper)
        np.maximum.at(least, own.seen, own.low)
        lower, upper = np.array(first.lower), np.array(first.upper)
        lower[tenders], upper[tenders] = least[: len(tenders)], -least[len(tenders) :]
        program = replace(first, lower=np.minimum(lower, upper), upper=upper)
        answer = self._context.solver.solve(program, Goal(ledger.monitor, nodes=50), "repeated")
        if answer.point is not None and answer.objective + own.cost.sum() < ledger.upper:
            plan = rounded(catalogue.template, answer.point[: len(catalogue.template.first)])
            ledger.offer(plan, catalogue.second(chosen))

    def _on_integers(self, node: Node[_Open], hull: Hull) -> list[Node[_Open]]:
        first = self._catalogue.first
        off = np.abs(hull.plan - np.round(hull.plan)) * first.integer
        if off.max() <= 1e-7:
            return []
        column = int(np.argmax((off > 1e-7) * off * (1e-6 + np.abs(first.cost))))
        at = math.floor(hull.plan[column])
        return [node.child(column, upper=at), node.child(column, lower=at + 1)]

    def _on_tenders(self, node: Node[_Open], choices: Choices, hull: Hull) -> list[Node[_Open]]:
        """Split a side at what some choice needs. Below that, no choice that needs as much is open."""
        catalogue = self._catalogue
        sides = catalogue.sides(hull.plan, hull.plan)
        short = (choices.low > sides[choices.seen] + SLACK) & (hull.weights > 1e-9)[:, None]
        if not short.any():
            return []
        dearest = 2 * (choices.cost.max() - choices.cost.min()) + self._ledger.tolerance + choices.cost.max()
        true = np.append(choices.cost, dearest)[choices.cheapest(sides)]
        gains = hull.weights * np.maximum(true[choices.place] - choices.cost, 1e-12)
        choice, need = np.nonzero(short)
        shares, seen = gains[choice] / short.sum(axis=1)[choice], choices.seen[choice, need]
        side = int(np.argmax(totals(seen, shares, len(sides))))
        needs, shares = choices.low[choice, need][seen == side], shares[seen == side]
        order = np.argsort(needs)
        at = float(needs[order[np.searchsorted(np.cumsum(shares[order]), shares.sum() / 2)]])
        barred = ((choices.seen == side) & (choices.low >= at)).any(axis=1)
        column, negated = (
            int(catalogue.tenders[side % len(catalogue.tenders)]),
            side >= len(catalogue.tenders),
        )
        above = node.child(column, upper=-at) if negated else node.child(column, lower=at)
        below = node.child(column, lower=-at) if negated else node.child(column, upper=at)
        below.state = replace(node.state, numbers=np.setdiff1d(node.state.numbers, choices.number[barred]))
        return [below, above]
