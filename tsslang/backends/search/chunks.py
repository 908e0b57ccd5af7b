"""Solve a program whose columns fall into independent components, a chunk of them at a time.

A solver's work grows faster than the size, and with integers exponentially so, and chunks use every core.
"""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ...common.machine import cores
from ...forms.components import connected
from ...ir.arrays import Ints, totals
from ...ir.program import Program, Rows
from ..context import Context
from ..solvers import Answer, Goal, State

_GRAVEST = (State.INFEASIBLE, State.FAILED, State.UNBOUNDED, State.STOPPED, State.OPTIMAL)


def chunks_of(program: Program, size: int) -> tuple[Ints, Ints] | None:
    """The chunk of each row and column, unless one chunk would have most of the program."""
    if program.curves or program.rows.matrix.nnz < size:
        return None
    entries = program.rows.matrix.tocoo()
    rows, columns = connected(entries.row, entries.col, entries.shape, program.curves)
    sizes = totals(
        np.concatenate([rows, columns, rows[entries.row]]), 1.0, max(rows.max(), columns.max()) + 1
    )
    chunk = np.unique((np.cumsum(sizes) - sizes) // size, return_inverse=True)[1]
    return (chunk[rows], chunk[columns]) if 2 * sizes.max() <= sizes.sum() else None


def solve_in_chunks(context: Context, program: Program, chunks: tuple[Ints, Ints], goal: Goal) -> Answer:
    """Each chunk has the goal's gap, and under a time limit its share of the time that is left."""
    count, threads = int(max(part.max() for part in chunks)) + 1, context.options.workers or cores()
    rows, columns = (
        np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part, minlength=count))[:-1])
        for part in chunks
    )

    shared = goal.monitor.within(math.inf)

    def solve(place: int) -> Answer:
        own, held = columns[place], program.rows.take(rows[place])
        vectors = program.lower[own], program.upper[own], program.integer[own]
        part = Program(program.cost[own], 0.0, *vectors, Rows(held.matrix[:, own], held.lower, held.upper))
        share = min(1.0, threads / (count - place)) if part.integer.any() else 1.0
        monitor = shared.within(share * shared.remaining)
        start = None if goal.start is None else goal.start[own]
        answer = context.solver.solve(
            part, replace(goal, monitor=monitor, absolute=goal.absolute / count, start=start, watch=None)
        )
        if answer.state is State.INFEASIBLE:
            shared.interrupt()
        return answer

    with ThreadPoolExecutor(threads, "tsslang chunks") as executor:
        answers = list(executor.map(solve, range(count)))
    state = min((answer.state for answer in answers), key=_GRAVEST.index)
    bound = (
        math.inf if state is State.INFEASIBLE else program.offset + sum(answer.bound for answer in answers)
    )
    points = [answer.point for answer in answers if answer.point is not None]
    state = State.OPTIMAL if state is State.STOPPED and goal.monitor.remaining > 0 else state
    if len(points) < count:
        return Answer(state, bound=bound)
    point = np.zeros(len(program))
    point[np.concatenate(columns)] = np.concatenate(points)
    return Answer(state, program.offset + sum(answer.objective for answer in answers), bound, point)
