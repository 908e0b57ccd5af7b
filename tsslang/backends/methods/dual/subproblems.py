"""The Lagrangian subproblems: each block's cheapest proposal at given prices, within a box."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ....control.monitor import Monitor
from ....ir.arrays import Floats, Ints, join_ints
from ....ir.program import Curves, Program, Rows
from ...context import Context
from ...solvers import Answer, Goal, Session, Solver, State
from ...workers import Hosted
from .blocks import Block, Blocks

_SHARES = 32
"""The most shares into which the blocks are divided for the workers."""


@dataclass(frozen=True, eq=False)
class PriceRequest:
    """Some of a share's blocks, each with its prices and the error that its bound may have."""

    blocks: list[tuple[int, Floats, float]]
    lower: Floats
    upper: Floats
    nodes: int


@dataclass(frozen=True, eq=False)
class Reply:
    """No proposal in the box costs less than `bound`. Along `ray`, the proposal gets cheaper without end."""

    bound: float
    proposal: Floats | None = None
    ray: Floats | None = None


class BlockProblem:
    def __init__(self, block: Block, solver: Solver) -> None:
        self._block, self._solver, self._program = block, solver, block.program()
        self._session: Session | None = None

    def solve(self, prices: Floats, error: float, request: PriceRequest, monitor: Monitor) -> Reply:
        block, copies = self._block, self._block.piece.copies
        cost = prices @ block.forms
        scale = _scale(cost)
        lower, upper = np.array(self._program.lower), np.array(self._program.upper)
        lower[: len(copies)], upper[: len(copies)] = request.lower[copies], request.upper[copies]
        program = replace(self._program, cost=cost / scale, lower=lower, upper=upper)
        answer = self._open(program).solve(Goal(monitor, absolute=error / scale, nodes=request.nodes))
        if answer.state in (State.UNBOUNDED, State.FAILED):
            return self._recover(program, Goal(monitor, nodes=request.nodes))
        return Reply(answer.bound * scale + float(prices @ block.offsets), self._proposal(answer))

    def _open(self, program: Program) -> Session:
        """Only a session with curves is kept, for its tangents."""
        if self._session is None:
            session = self._solver.open(program, "repeated")
            self._session = session if program.curves else None
            return session
        columns = np.arange(len(program))
        self._session.set_costs(columns, program.cost)
        self._session.set_bounds(columns, program.lower, program.upper)
        return self._session

    def _proposal(self, answer: Answer) -> Floats | None:
        if answer.point is None:
            return None
        point = np.where(self._program.integer, np.round(answer.point), answer.point)
        return np.asarray(self._block.forms @ point + self._block.offsets)

    def _recover(self, program: Program, goal: Goal) -> Reply:
        """Any solution, and a ray if there is one."""
        self._session = None
        feasible = self._solver.solve(program.without_cost(), goal, "repeated")
        if feasible.state is State.INFEASIBLE:
            return Reply(math.inf)
        steepest = self._solver.solve(_directions(program), Goal(goal.monitor), "repeated")
        if steepest.point is None or steepest.objective >= 0:
            return Reply(-math.inf, self._proposal(feasible))
        return Reply(-math.inf, self._proposal(feasible), self._block.forms @ steepest.point)


def _scale(cost: Floats) -> float:
    """A divisor that brings costs to where a solver's absolute tolerances suit them."""
    largest = float(np.abs(cost).max(initial=0))
    return largest / 100 if largest else 1.0


def _directions(program: Program) -> Program:
    """The directions, in a unit box, in which every solution can move without end."""
    curves, rows = program.curves, program.rows
    lower, upper = -1.0 * np.isinf(program.lower), 1.0 * np.isinf(program.upper)
    held = join_ints([curves.squares[:, 1], curves.products.ravel()])
    lower[join_ints([held, curves.squares[:, 0]])] = upper[held] = 0
    sides = (np.where(np.isinf(side), side, 0.0) for side in (rows.lower, rows.upper))
    cones = Curves(curves.heads, curves.powers, curves.entries, curves.cone)
    return replace(program.relaxed(), lower=lower, upper=upper, rows=Rows(rows.matrix, *sides), curves=cones)


class BlockShare:
    def __init__(self, blocks: Sequence[Block], solver: Solver) -> None:
        self._subproblems = [BlockProblem(block, solver) for block in blocks]

    def solve(self, request: PriceRequest, monitor: Monitor) -> list[Reply]:
        replies: list[Reply] = []
        for place, prices, error in request.blocks:
            if monitor.remaining <= 0 or (replies and replies[-1].bound == math.inf):
                return replies + [Reply(-math.inf)] * (len(request.blocks) - len(replies))
            replies.append(self._subproblems[place].solve(prices, error, request, monitor))
        return replies


class LagrangianOracle:
    """All the blocks, shared among the workers."""

    def __init__(self, context: Context, layout: Blocks) -> None:
        self._context, self._layout = context, layout
        self._size = -(-len(layout) // _SHARES)

    @cached_property
    def _shares(self) -> Hosted[BlockShare]:
        blocks = [self._layout.block(place) for place in range(len(self._layout))]
        shares = [blocks[start : start + self._size] for start in range(0, len(blocks), self._size)]
        return self._context.workers.host([partial(BlockShare, own, self._context.solver) for own in shares])

    def solve(self, blocks: Ints, prices: Floats, lower: Floats, upper: Floats, error: float) -> list[Reply]:
        """`blocks` is sorted, and `error` is shared among all the blocks."""
        layout, requests = self._layout, dict[int, PriceRequest]()
        for block in blocks.tolist():
            share, place = divmod(block, self._size)
            own = prices[layout.starts[block] : layout.starts[block + 1]]
            request = requests.setdefault(
                share, PriceRequest([], lower, upper, self._context.tuning.block_nodes)
            )
            request.blocks.append((place, own, error * layout.weight[block]))
        self._context.log.scenario_solves += len(blocks)
        return [
            reply
            for own in self._shares.call(BlockShare.solve, requests, self._context.monitor)
            for reply in own
        ]
