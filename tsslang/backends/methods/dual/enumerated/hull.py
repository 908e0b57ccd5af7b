"""The Lagrangian dual in a box: the first stage, and a mix of each block's choices."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .....ir.arrays import Floats
from .....ir.program import Program, Rows
from ....context import Context, Undecided
from ....solvers import Goal, State
from .choices import Choices
from .enumeration import Enumeration


@dataclass(frozen=True, eq=False)
class Hull:
    """Any solution costs at least `bound`, plus the `excess` of its choices. `weights` are the best mix."""

    bound: float
    plan: Floats
    weights: Floats
    excess: Floats


def solve_hull(context: Context, enumeration: Enumeration, first: Program, choices: Choices) -> Hull | float:
    """`first` has the box as its bounds. Without a solution, returns the bound alone."""
    program, weights = first.relaxed().with_columns(len(choices), lower=0)
    base = choices.cost[choices.starts]
    cost = np.append(first.cost, choices.cost - base[choices.place])
    mixes = Rows.of(len(base), [(choices.place, weights, 1.0)], 1, 1)
    program = replace(program, cost=cost, offset=first.offset + float(base.sum()))
    program = program.with_rows(mixes, _needs(enumeration, first, choices))
    answer = context.solver.solve(program, Goal(context.monitor, reduced=True), "repeated")
    if answer.state is State.UNBOUNDED:
        raise Undecided("the first stage has an improving ray")
    if answer.point is None or answer.reduced is None:
        return answer.bound
    plan, mix = np.split(answer.point, [len(first)])
    return Hull(answer.bound, plan, mix, answer.reduced[len(first) :])


def _needs(enumeration: Enumeration, first: Program, choices: Choices) -> Rows:
    """Each side is at least the mean of what a block's choices need of it."""
    tenders, least = enumeration.tenders, enumeration.sides(first.lower, first.upper)
    low, starts = choices.low, choices.starts
    floor, top = np.minimum.reduceat(low, starts), np.maximum.reduceat(low, starts)
    wanted = (top > least[choices.seen[starts]]) & (floor > -np.inf)
    row, sides = np.cumsum(wanted).reshape(wanted.shape) - 1, choices.seen[starts][wanted]
    choice, need = np.nonzero(wanted[choices.place])
    block = choices.place[choice]
    terms = [
        (np.arange(len(sides)), tenders[sides % len(tenders)], np.where(sides < len(tenders), 1.0, -1.0)),
        (row[block, need], len(first) + choice, floor[block, need] - low[choice, need]),
    ]
    return Rows.of(len(sides), terms, floor[wanted], np.inf)
