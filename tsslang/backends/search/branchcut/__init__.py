"""Branch and cut for a large linear program with few integers, as a relaxed extensive form is.

Nearly all the time goes to pivots there, so a small search over warm solves beats a general MIP solver.
"""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from ....ir.arrays import Floats, Ints
from ....ir.program import Program, Rows
from ....reformulate.ranges import FEW, wide_integers
from ...solvers import Answer, Goal, Solver, State
from ...workers.threads import Threads
from ..pseudocosts import Pseudocosts
from ..tree import Node
from .dominated import without_dominated
from .gomory import cut_root
from .lane import Lane, Origin, Share

__all__ = ["branch_and_cut", "cut_root", "suits", "without_dominated"]

_LARGE = 50_000

_LANES = 2
"""The search is dealt to this many sessions, however many threads there are, so its result is the same."""

_FRUITLESS = 2_000
"""The nodes without any solution after which the search gives up."""

_FEW_NODES, _WIDE = 200, 0.1
"""It also gives up if so many nodes leave this relative gap, for a MIP solver has more kinds of cuts."""


def suits(program: Program, solver: Solver) -> bool:
    """It needs HiGHS's bases, and leaves a user's own settings for the MIP solver in force."""
    size = len(program) + len(program.rows) + program.rows.matrix.nnz
    plain = solver.name == "highs" and not solver.options and not program.curves
    few = 0 < program.integer.sum() <= FEW
    return bool(plain and few and size > _LARGE and not wide_integers(program).any())


def branch_and_cut(program: Program, solver: Solver, goal: Goal, threads: int | None = None) -> Answer:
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

    start = None if goal.start is None else goal.start[free]
    with closing(Threads(threads)) as workers:
        answer = _search(
            _without(program, free, fixed), solver, replace(goal, watch=watch, start=start), workers
        )
    return replace(answer, point=whole(answer.point))


def _without(program: Program, free: Ints, fixed: Floats) -> Program:
    rows, shift = program.rows, program.rows.matrix @ fixed
    return Program(
        program.cost[free],
        program.offset + float(program.cost @ fixed),
        program.lower[free],
        program.upper[free],
        program.integer[free],
        Rows(rows.matrix[:, free], rows.lower - shift, rows.upper - shift),
    )


def _search(program: Program, solver: Solver, goal: Goal, workers: Threads) -> Answer:
    assert goal.watch
    program, root, basis = cut_root(program, solver, goal)
    if root.state is not State.OPTIMAL:
        return root
    columns, best = np.flatnonzero(program.integer), Answer(State.OPTIMAL)
    if goal.start is not None:
        best = Answer(State.OPTIMAL, float(program.cost @ goal.start) + program.offset, point=goal.start)
    lanes = workers.host([lambda: Lane(program, solver, goal)] * _LANES)
    nodes = [Node(program.lower[columns], program.upper[columns], root.bound, Origin(basis))]
    costs, floor, count, busy = Pseudocosts(len(columns)), math.inf, 0, True
    while busy and goal.monitor.remaining > 0 and (goal.nodes is None or count < goal.nodes):
        shares = {at: Share(nodes[at::_LANES], costs.fork(), best) for at in range(_LANES)}
        shares = dict(enumerate(lanes.call(Lane.work, shares, goal.monitor)))
        nodes = sorted(
            (node for share in shares.values() for node in share.nodes), key=lambda node: node.bound
        )
        before, best = best, min((share.best for share in shares.values()), key=lambda found: found.objective)
        costs.merge([share.costs for share in shares.values()])
        floor = min(floor, *(share.floor for share in shares.values()))
        count += sum(share.solved for share in shares.values())
        bound = min(floor, best.objective, nodes[0].bound if nodes else math.inf)
        goal.watch(best.objective, bound, None if best is before else best.point)
        busy = any(share.solved for share in shares.values()) or any(node.state.diving for node in nodes)
        if best.point is None:
            busy &= count < _FRUITLESS
        else:
            busy &= count < _FEW_NODES or best.objective - bound <= _WIDE * abs(best.objective)
    bound = min([floor, best.objective, *(node.bound for node in nodes)])
    if bound == math.inf:
        return Answer(State.INFEASIBLE, bound=bound)
    stopped = goal.monitor.remaining <= 0 and not goal.met(best.objective, bound)
    return Answer(State.STOPPED if stopped else State.OPTIMAL, best.objective, bound, best.point)
