"""Run a policy along paths."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ....control.monitor import Halt, Monitor
from ....ir.arrays import Floats, Ints
from ....ir.problem import Problem
from .passes import Passes, Visits
from .subproblem import Solved

_FIRST_BATCH = 16


@dataclass(frozen=True, eq=False)
class Run:
    """For each path that was run: `second`, its `cost`, and the stage in which it `failed`, or 0.

    `visits` are those of the paths that did not fail, in each stage but the last.
    """

    second: Floats
    cost: Floats
    failed: Ints
    visits: list[Visits]


def run_paths(passes: Passes, problem: Problem, root: Solved, cases: Sequence[Ints], monitor: Monitor) -> Run:
    """In batches that double, until time is up. `cases` holds each stage's case on every path."""
    periods, total = passes.graph.periods, len(cases[0])
    second, cost = np.zeros((total, len(problem.second))), np.full(total, root.cost[0])
    failed, done = np.zeros(total, np.int64), 0
    states = [
        np.repeat(root.state, total, axis=0),
        *(np.zeros((total, len(own.outgoing))) for own in periods[1:]),
    ]
    with suppress(Halt):
        while done < total:
            rows = np.arange(done, end := min(total, max(_FIRST_BATCH, 2 * done)))
            for stage, period in enumerate(periods[1:], 2):
                solved = passes.decide(stage, cases[stage - 1][rows], states[stage - 2][rows], monitor)
                second[rows[:, None], np.searchsorted(problem.second, period.variables)] = solved.point
                states[stage - 1][rows] = solved.state
                cost[rows] += solved.cost
                failed[rows[solved.value == np.inf]] = stage
                rows = rows[solved.value < np.inf]
            done = end
    kept = np.flatnonzero(failed[:done] == 0)
    visits = [
        Visits(own.step.state[case[kept]], state[kept])
        for own, case, state in zip(periods, cases, states, strict=True)
    ]
    return Run(second[:done], cost[:done], failed[:done], visits[:-1])


def on_paths(problem: Problem, outcomes: Sequence[Ints]) -> Problem:
    """The problem on equally likely paths of its process. They are a sample, and no tree."""
    count = len(outcomes[0])
    paths = problem.scenarios.with_paths(outcomes, np.full(count, 1 / max(1, count)))
    return replace(problem, scenarios=replace(paths, tree=None, process=None, factors=()))
