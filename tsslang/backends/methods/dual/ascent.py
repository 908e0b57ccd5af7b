"""Maximise the Lagrangian dual in one node, by a proximal bundle method (Kiwiel, 1990).

repeat
    find the prices near the centre for which the blocks' known proposals promise the best bound
    stop if they promise little more than the centre has
    solve the subproblems at those prices; keep their proposals, and their bounds as cuts
    if the bound rose by a fair share of the promise, make the prices the centre
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....ir.arrays import Floats, Ints, totals
from ....ir.program import Rows
from ....ir.tolerances import ACCURACY, NOISE
from ...context import Context
from ...recourse import Results, Verdict
from ...search.heuristics.completion import Completion, Found
from ...search.tree import Node
from .blocks import COST, Blocks
from .bundle import UNUSED, Bundle, ProximalStep, proximal_step, tidied
from .cuts import LagrangianCuts, lagrangian_cuts
from .master import DualMaster
from .subproblems import LagrangianOracle

_WORTH = 0.005, 0.1
"""The share of a node's gap that a step must promise, at the root and at any other node."""

_REACH = 6
"""The first step's reach, as a multiple of the gap."""


@dataclass(frozen=True, eq=False)
class Inheritance:
    """What a node passes on to its children."""

    bundle: Bundle
    cuts: Rows
    centre: Floats


@dataclass(frozen=True, eq=False)
class DualProblem:
    """What all the nodes share."""

    context: Context
    layout: Blocks
    master: DualMaster
    subproblems: LagrangianOracle
    completion: Completion


class Ascent:
    """Raises `node.bound`, of which `bound` is the dual's part. `others` is the bound outside the node."""

    def __init__(self, dual: DualProblem, node: Node[Inheritance], others: float) -> None:
        self._dual, self._layout, self._context = dual, dual.layout, dual.context
        self._bounds = dual.context.bounds
        self._node, self._box, self._others = node, (node.lower, node.upper), others
        self._cuts = LagrangianCuts(dual.context, dual.layout, dual.master, self._box, node.state.cuts)
        self._centre, self._reach, self._value = node.state.centre, 0.0, -math.inf
        self.bound = node.bound
        self.bundle = node.state.bundle.within(*self._box)

    @property
    def inheritance(self) -> Inheritance:
        return Inheritance(self.bundle, self._cuts.kept(2 * len(self._layout)), self._centre)

    @property
    def _done(self) -> bool:
        return self._node.bound >= self._bounds.cutoff

    @property
    def _gap(self) -> float:
        """What the bound still lacks, or a guess at it."""
        upper, bound = self._bounds.upper, self._node.bound
        size = 1.0 + min((abs(value) for value in (upper, bound) if math.isfinite(value)), default=0.0)
        return min(upper - bound, size) if math.isfinite(upper - bound) else 0.05 * size

    @property
    def _worth(self) -> float:
        return max(0.05 * self._bounds.tolerance, _WORTH[self._node.depth > 0] * self._gap)

    def run(self) -> ProximalStep | None:
        """Returns the last step, whose weights are those of `bundle`, if the node is still open."""
        if not self._begin():
            return None
        tuning = self._context.tuning
        for count in range(tuning.node_ascent if self._node.depth else tuning.root_ascent):
            step = self._step()
            if step is None or step.promise - self._value <= self._worth:
                break
            self._context.iterate()
            self._move(step)
            if not self._done and self._bounds.upper == math.inf and count % 4 == 3:
                self._separate(step)
            if not self._done:
                self._round(step, due=count % 3 == 0 and not self._node.depth)
            if self._done:
                return None
        else:
            step = self._step()
        if step is not None:
            self._suggest(step)
        return None if self._done else step

    def _begin(self) -> bool:
        """Give every block a proposal, and say if the node is still open."""
        self._prove()
        lacking = np.flatnonzero(self.bundle.cheapest(self._centre) == np.inf)
        blocks = lacking if self._node.depth else np.arange(len(self._layout))
        if len(blocks) and not self._done:
            self._context.iterate()
            self._ask(blocks, tidied(self._layout, self._centre), self._worth)
        return not self._done and bool(np.all(self.bundle.cheapest(self._centre) < np.inf))

    def _step(self) -> ProximalStep | None:
        """The next step. It is lengthened while it promises too little, so that a short one ends nothing."""
        self._reach = reach = self._reach or _REACH * self._gap
        step = None
        for factor in (1, 8, 64, 1024):
            monitor, master = self._context.monitor, self._dual.master
            longer = proximal_step(master, self._box, self.bundle, self._centre, reach * factor, monitor)
            self._context.monitor.check()
            step = longer or step
            if longer and longer.promise - self._value > self._worth:
                self._reach = reach * factor
                break
        return step

    def _move(self, step: ProximalStep) -> None:
        """Solve the subproblems at the step's prices, and take a serious or a null step."""
        before, promised = self._value, step.promise - self._value
        expected = self.bundle.cheapest(step.prices).sum()
        self.bundle = self.bundle.aged(step.weights)
        error = 0.2 * max(self._worth, 0.5 * min(promised, self._gap))
        bounds = self._ask(np.arange(len(self._layout)), step.prices, error)
        if not np.isfinite(bounds).all():
            return
        value = step.promise + float(bounds.sum() - expected)
        ratio = (value - before) / promised if promised < math.inf else 0.3
        if ratio > 0.05 and value >= self._value - 0.01 * self._worth:
            self._centre, self._value = step.prices, value
        self._reach *= 2.5 if ratio > 0.6 else 0.6 if ratio < -0.5 else 1.0

    def _separate(self, step: ProximalStep) -> None:
        """Price the disagreement alone, which proves it if the blocks cannot agree."""
        layout = self._layout
        prices = np.where(layout.kind == COST, 0.0, step.prices)
        if (largest := np.abs(prices / layout.weight[layout.owner]).max()) > 0:
            self._ask(np.arange(len(layout)), prices / largest, 10 * ACCURACY)

    def _ask(self, blocks: Ints, prices: Floats, error: float) -> Floats:
        """Solve some subproblems, keep their proposals and cuts, and return their bounds."""
        layout, known = self._layout, self.bundle.cheapest(prices)
        replies = self._dual.subproblems.solve(blocks, prices, *self._box, error)
        proposals, rays = {}, {}
        for block, reply in zip(blocks, replies, strict=True):
            if reply.ray is not None:
                rays[block] = reply.ray
            if reply.proposal is not None:
                cost = prices[layout.starts[block] : layout.starts[block + 1]] @ reply.proposal
                if cost < known[block] - NOISE * abs(cost):
                    proposals[block] = reply.proposal
        for found in (proposals, rays):
            self.bundle = self.bundle.plus(np.array([*found], np.int64), [*found.values()], found is rays)
        bounds = np.minimum([reply.bound for reply in replies], known[blocks])
        if bounds.max() == math.inf:
            self._node.bound = math.inf
        else:
            self._cuts.add(lagrangian_cuts(layout, blocks, prices, bounds))
            self._prove()
        self._context.monitor.check()
        return bounds

    def _prove(self) -> None:
        """The mix of the cuts' prices that gives a better bound is also a better centre."""
        bound, prices = self._cuts.solve()
        if prices is not None and bound > self._value + 0.01 * self._worth:
            self._value = bound
            self._centre = prices if bound > self.bound + 0.01 * self._worth else self._centre
        self.bound = max(self.bound, bound)
        self._raise(bound)

    def _raise(self, bound: float) -> None:
        self._node.bound = max(self._node.bound, bound)
        self._context.prove(min(self._node.bound, self._others))

    def _round(self, step: ProximalStep, due: bool) -> None:
        """An integer master proves more with the same cuts, and its solution is a good candidate."""
        if self._layout.template.whole[self._layout.template.second.links].any():
            answer = self._cuts.solve_whole(step.plan)
            self._raise(answer.bound)
            if answer.point is not None and not self._done:
                self._consider(answer.point[: len(step.plan)])
        if due and not self._done:
            self._consider(step.plan)

    def _suggest(self, step: ProximalStep) -> None:
        """Try the mean of the scenarios' plans, the likeliest of them, and their extremes."""
        layout, bundle = self._layout, self.bundle
        used = (
            layout.copied[bundle.proposals.indices] & ((step.weights > 10 * UNUSED) & ~bundle.ray)[bundle.row]
        )
        columns, values = layout.target[bundle.proposals.indices[used]], bundle.proposals.data[used]
        rows = bundle.row[used]
        points = [step.plan]
        if len(rows):
            distance = totals(rows, np.abs(values - step.plan[columns]), len(bundle.owner))
            nearest = rows == rows[np.argmin(distance[rows])]
            points += [step.plan.copy() for _ in range(3)]
            points[1][columns[nearest]] = values[nearest]
            np.maximum.at(points[2], columns, values)
            np.minimum.at(points[3], columns, values)
        for point in points:
            if not self._done:
                self._consider(point)
        self.bundle = bundle

    def _consider(self, point: Floats) -> None:
        """Try a plan near a point, unless the cuts rule it out. A solution is a proposal of every block."""
        layout, completion, upper = self._layout, self._dual.completion, self._bounds.upper
        if (plan := completion.plan_near(point)) is None:
            return
        floors, inside = None, np.all((self._node.lower <= plan) & (plan <= self._node.upper))
        if inside and not layout.template.couplings and upper < math.inf:
            least = self._cuts.at(plan)
            if least.bound >= upper:
                return
            if least.point is not None and layout.settled.any():
                costs = least.point[layout.target[layout.settled]].reshape(-1, len(layout.pieces))
                floors = np.repeat(costs.sum(axis=1), np.diff(layout.edges))
        if (
            found := completion.evaluate(plan)
            if floors is None
            else self._evaluate_while_hopeful(plan, floors)
        ):
            self.bundle = self.bundle.plus(np.arange(len(layout)), [layout.proposals(*found)]).within(
                *self._box
            )

    def _evaluate_while_hopeful(self, plan: Floats, floors: Floats) -> Found | None:
        """`floors` are least costs that hold in the mean of each block, so batches are of whole blocks."""
        template, edges = self._layout.template, self._layout.edges
        first = float(template.first.cost @ plan) + template.first.offset

        def hopeless(results: Results) -> bool:
            costs = np.where(results.where(Verdict.SOLVED), results.cost, floors)
            return bool(first + template.scenarios.probability @ costs > self._bounds.upper)

        stops = np.unique(
            edges[np.ceil(np.array([0.125, 0.25, 0.5, 0.75, 1]) * (len(edges) - 1)).astype(np.int64)]
        )
        return self._dual.completion.evaluate(plan, np.split(np.arange(len(floors)), stops[:-1]), hopeless)
