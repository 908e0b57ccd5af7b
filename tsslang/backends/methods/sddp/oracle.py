"""Solve many problems of one stage, shared among the workers.

A job carries the cuts that it needs, so a worker's share holds nothing that cannot be rebuilt. How the
problems are split depends on the model alone, and so the results do not depend on the workers.
"""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

import numpy as np

from ....control.monitor import Monitor
from ....control.tuning import Tuning
from ....ir.arrays import Floats, Ints, scramble
from ....ir.graph import Period, PolicyGraph
from ...solvers import Solver
from ...workers import Workers
from .batch import Batch, suits
from .cuts import Cuts, Future
from .form import Form
from .lagrangian import FreeState
from .subproblem import Solved, Subproblem

_MOST_SHARES, _SHARE_SIZE = 8, 2500
"""Each share loads every cut, so there are two, or one for each so many columns and nonzeros of a stage."""

_LEAST_JOB = 3000
"""The columns and nonzeros, over all its problems, that make a job worth handing to another worker."""

_ROUGH_STRIDE = 6
"""For rough cuts, one problem in so many is solved. That costs the bound almost nothing."""

_MOST_LOADED = 2000
"""The programs that a share keeps loaded. A tree can have one for each of very many nodes."""


class Need(IntEnum):
    """What to find. Without integers, a decision comes with its exact cut.

    For ROUGH cuts, a batch solves only a part of its problems, and bounds the others by their duals.
    """

    DECISION = 0
    ROUGH = 1
    STRENGTHENED = 2
    LAGRANGIAN = 3


@dataclass(frozen=True, eq=False)
class Job:
    stage: int
    cases: Ints
    states: Floats
    cuts: Mapping[int, Cuts]
    need: Need
    radius: float


class Share:
    """One worker's loaded programs."""

    def __init__(self, periods: Sequence[Period], solver: Solver, gap: float, tuning: Tuning) -> None:
        self._periods, self._solver, self._gap, self._tuning = periods, solver, gap, tuning
        self._memory = tuning.sddp_memory // sum(period.step.states for period in periods)
        self._batches: dict[tuple[int, int, int], Batch | None] = {}
        self._forms: dict[tuple[int, bool], Form] = {}
        self._loaded: dict[tuple[int, int, int, bool], Subproblem] = {}
        self._seconds = 0.0

    def solve(self, job: Job, monitor: Monitor) -> tuple[Solved, float]:
        """The answers, and the seconds spent in the solver."""
        period, self._seconds = self._periods[job.stage - 1], 0.0
        if not period.integer:
            return self._each(job, False, monitor), self._seconds
        solved = self._each(job, True, monitor)
        if job.need > Need.DECISION:
            self._with_cuts(job, solved, monitor)
        return solved, self._seconds

    def _form(self, stage: int, integer: bool) -> Form:
        if (stage, integer) not in self._forms:
            self._forms[stage, integer] = Form(self._periods[stage - 1], moved=not integer)
        return self._forms[stage, integer]

    def _subproblem(self, job: Job, case: int, integer: bool) -> Subproblem:
        form = self._form(job.stage, integer)
        node = int(form.period.step.state[case])
        key = job.stage, node, int(form.variant[case]), integer
        self._loaded[key] = found = self._loaded.pop(key, None) or Subproblem(
            form, case, self._solver, integer
        )
        if len(self._loaded) > _MOST_LOADED:
            del self._loaded[next(iter(self._loaded))]
        found.gap, found.seconds = self._gap, 0.0
        found.load(job.cuts[node])
        return found

    def _each(self, job: Job, integer: bool, monitor: Monitor) -> Solved:
        form, cases = self._form(job.stage, integer), job.cases
        groups = form.period.step.state[cases] * len(form.variant) + form.variant[cases]
        order = np.lexsort(
            (cases * (len(cases) > 4 * len(form.variant)), groups)
        )  # many states: case by case
        solved = Solved.blank(form.period, len(cases))
        for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            batch = None if integer else self._batch(job, form, int(cases[rows[0]]), len(rows))
            if batch and not batch.started and self._singly(job, rows[:1], solved, False, monitor):
                batch.start(
                    self._subproblem(job, int(cases[rows[0]]), False), cases[rows[:1]], job.states[rows[:1]]
                )
            if batch and batch.started:
                rows = self._together(job, batch, rows, solved)
            if len(rows):
                self._singly(job, rows, solved, integer, monitor)
        return solved

    def _together(self, job: Job, batch: Batch, rows: Ints, solved: Solved) -> Ints:
        """Fill in some rows by a batch, and give those that it could not solve."""
        started, step = time.perf_counter(), self._periods[job.stage - 1].step
        cuts, stride = job.cuts[int(step.state[job.cases[rows[0]]])], _ROUGH_STRIDE
        exact = np.ones(len(rows), dtype=bool)
        if job.need is Need.ROUGH and len(rows) >= stride * self._tuning.sddp_least_batch:
            exact = np.asarray(
                scramble(np.arange(len(rows)) + cuts.numbers.max(initial=0) * len(rows)) % stride == 0
            )
            exact[0] = True
        own, rest = rows[exact], rows[~exact]
        done, found = batch.solve(job.cases[own], job.states[own], cuts)
        solved.put(own[done], found)
        if len(rest):
            solved.put(rest, batch.estimate(job.cases[rest], job.states[rest]))
        self._seconds += time.perf_counter() - started
        return own[~done]

    def _singly(self, job: Job, rows: Ints, solved: Solved, integer: bool, monitor: Monitor) -> bool:
        """Fill in some rows by the solver. Says whether the last has a decision and a cut."""
        subproblem = self._subproblem(job, int(job.cases[rows[0]]), integer)
        solved.put(rows, subproblem.solve(job.cases[rows], job.states[rows], job.radius, monitor))
        self._seconds += subproblem.seconds
        return bool(solved.value[rows[-1]] < np.inf and solved.height[rows[-1]] > -np.inf)

    def _batch(self, job: Job, form: Form, case: int, count: int) -> Batch | None:
        """For many small linear programs, once their future has a bound."""
        node, final = int(form.period.step.state[case]), job.stage == len(self._periods)
        key = job.stage, node, int(form.variant[case])
        if not (final or job.cuts[node].bounded):
            return None
        if key not in self._batches and count >= self._tuning.sddp_least_batch:
            ours = self._solver.can.basis and not self._solver.options
            fit = ours and suits(form, self._tuning.sddp_batch_rows)
            self._batches[key] = Batch(form, case, final, self._memory) if fit else None
        return self._batches.get(key)

    def _with_cuts(self, job: Job, solved: Solved, monitor: Monitor) -> None:
        """Put cuts beside the integer decisions. A binary state that has none is cut off by itself."""
        relaxed, period = self._each(job, False, monitor), self._periods[job.stage - 1]
        body, incoming, proven = period.body, period.incoming, solved.height
        solved.height, solved.slope = relaxed.height, relaxed.slope
        binary = body.integer[incoming] & (body.upper.value[incoming] - body.lower.value[incoming] == 1)
        for row in np.flatnonzero(relaxed.value < np.inf):
            case, state = int(job.cases[row]), job.states[row]
            if solved.value[row] == np.inf:
                solved.height[row] = 1.0 if binary.all() else -np.inf
                solved.slope[row] = np.where(state > body.lower.value[incoming], 1.0, -1.0)
            elif not len(incoming):
                solved.height[row] = proven[row]
            elif -np.inf < relaxed.height[row] < proven[row] - self._gap * abs(proven[row]):
                subproblem = self._subproblem(job, case, True)
                solved.height[row], solved.slope[row] = FreeState(subproblem, case, state, monitor).best(
                    relaxed.slope[row], relaxed.height[row], proven[row], job.need is Need.LAGRANGIAN
                )
                self._seconds += subproblem.seconds


class Oracle:
    """The stages' problems under the present cuts. `futures[t - 1][n]` holds those of node n of stage t.

    `radius` bounds the columns of a problem that the cuts leave unbounded, and `boxed` counts those.
    `batched` says that all stages are small enough to be solved in batches.
    """

    def __init__(
        self, graph: PolicyGraph, solver: Solver, workers: Workers, gap: float, tuning: Tuning
    ) -> None:
        self.graph, self.periods = graph, graph.periods
        self.futures = [
            [Future(len(own.outgoing), own is graph.periods[-1]) for _ in range(own.step.states)]
            for own in graph.periods
        ]
        self._shares = min(_MOST_SHARES, max(2, max(own.body.size for own in graph.periods) // _SHARE_SIZE))
        self._hosted = workers.host([partial(Share, graph.periods, solver, gap, tuning)] * self._shares)
        self.batched = solver.can.basis and all(_is_small(own, tuning) for own in graph.periods)
        self._least_jobs = [_least_job(own, tuning) for own in graph.periods]
        self._ranges = [_ranges(own) for own in graph.periods]
        self.radius, self.boxed, self.solves, self.solver_seconds = _largest_number(graph) * 10, 0, 0, 0.0

    def solve(self, stage: int, cases: Ints, states: Floats, need: Need, monitor: Monitor) -> Solved:
        """Raises Halt when time is up."""
        monitor.check()
        period, futures = self.periods[stage - 1], self.futures[stage - 1]
        nodes, count = period.step.state[cases], min(self._shares, len(cases) // self._least_jobs[stage - 1])
        count //= _ROUGH_STRIDE if need is Need.ROUGH and self.batched else 1
        parts = np.array_split(np.arange(len(cases)), max(1, count))
        jobs = {}
        for place, rows in enumerate(parts):
            cuts = {node: futures[node].selected for node in np.unique(nodes[rows]).tolist()}
            jobs[place] = Job(stage, cases[rows], states[rows], cuts, need, self.radius)
        solved = Solved.blank(period, len(cases))
        for rows, (part, seconds) in zip(parts, self._hosted.call(Share.solve, jobs, monitor), strict=True):
            solved.put(rows, part)
            self.solver_seconds += seconds
        feasible = solved.value < np.inf
        self.solves += len(cases)
        self.boxed += int(np.count_nonzero(feasible & (solved.height == -np.inf)))
        myopic = [node for job in jobs.values() for node in job.cuts if not futures[node].bounded]
        if myopic:
            solved.height[feasible & np.isin(nodes, myopic)] = -np.inf
        solved.state = np.clip(solved.state, *self._ranges[stage - 1])
        if (whole := period.body.integer[period.outgoing]).any():
            solved.state[:, whole] = np.round(solved.state[:, whole])
        return solved


def _is_small(period: Period, tuning: Tuning) -> bool:
    linear = not (period.integer or period.body.curves)
    return linear and period.body.height + len(period.outgoing) <= tuning.sddp_batch_rows


def _least_job(period: Period, tuning: Tuning) -> int:
    """The fewest problems that are worth handing to another worker."""
    if period.integer or period.body.curves:
        return 1
    if _is_small(period, tuning):
        return tuning.sddp_batch_job
    return max(1, _LEAST_JOB // period.body.size)


def _ranges(period: Period) -> tuple[Floats, Floats]:
    """The bounds of the outgoing state, over all cases."""
    lower, upper = (
        side.take(period.outgoing).evaluate(period.table) for side in (period.body.lower, period.body.upper)
    )
    return lower.min(axis=0), upper.max(axis=0)


def _largest_number(graph: PolicyGraph) -> float:
    largest = 1.0
    for period in graph.periods:
        body, reach = period.body, np.abs(period.table).max(axis=0)
        for side in (body.lower, body.upper, body.row_lower, body.row_upper):
            sizes = np.abs(side.value) * reach[side.draw]
            largest = max(largest, sizes.max(where=np.isfinite(sizes), initial=0.0))
    return largest
