"""Solve the many similar problems of a sweep or an analysis side by side, each whole on one worker.

The job still asks for one outcome after another, so what it prints and saves does not change.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import replace

from ..backends.solvers import silenced
from ..backends.strategy import run
from ..backends.workers import open_workers
from ..common.machine import cores, memory
from ..control.monitor import Monitor, Note
from ..control.options import Options
from ..control.outcome import Outcome
from ..ir.problem import Problem
from .supervisor import Supervisor

_SIMILAR = 4
"""A problem with up to this many times the variables of the first is expected to be solved as that was."""

_BYTES = 10_000
"""A generous guess at the memory that an extensive form needs for each of its variables."""

_POLL = 0.05


@contextmanager
def side_by_side(problems: Sequence[Problem], supervisor: Supervisor) -> Iterator[None]:
    """Within it, solving the first problem starts the others, if that would use the workers better."""
    batch, before = _Batch(problems, supervisor), supervisor.solve_with
    supervisor.solve_with = batch.solve
    try:
        yield
    finally:
        supervisor.solve_with = before
        batch.close()


class _Batch:
    def __init__(self, problems: Sequence[Problem], supervisor: Supervisor) -> None:
        self._problems, self._supervisor, self._closed = problems, supervisor, False
        self._outcomes: dict[Problem, Future[Outcome | None]] = {}
        self._thread: threading.Thread | None = None

    def close(self) -> None:
        self._closed = True
        if self._thread:
            self._thread.join(0 if self._supervisor.stopped else 1.0)

    def solve(self, problem: Problem, options: Options, monitor: Monitor) -> Outcome:
        if (coming := self._outcomes.pop(problem, None)) and (outcome := self._awaited(coming)):
            for note in outcome.notes:
                monitor.send(Note(note))
            stopped = outcome.status == "limit" and self._supervisor.stopped
            return replace(outcome, status=self._supervisor.status) if stopped else outcome
        outcome = run.solve(problem, options, monitor)
        if problem is self._problems[0] and self._suits(outcome, options):
            self._outcomes = {later: Future() for later in self._problems[1:]}
            arguments = dict(self._outcomes), options, outcome.method == "extensive"
            self._thread = threading.Thread(target=self._spread, args=arguments, name="tsslang batch")
            self._thread.start()
        return outcome

    def _awaited(self, coming: Future[Outcome | None]) -> Outcome | None:
        while not (wait([coming], _POLL).done or self._closed):
            pass
        return coming.result() if coming.done() else None

    def _suits(self, first: Outcome, options: Options) -> bool:
        """On threads only the extensive form gains, since a decomposition already uses them all."""
        sizes = [len(each.first) + len(each.second) * len(each.scenarios) for each in self._problems]
        if len(sizes) < 3 or max(sizes) > _SIMILAR * sizes[0] or options.start is not None or self._closed:
            return False
        threads = options.workers or cores()
        fits = threads * max(sizes) * _BYTES < memory()
        return options.cluster is not None or (first.method == "extensive" and threads > 1 and fits)

    def _spread(
        self, outcomes: dict[Problem, Future[Outcome | None]], options: Options, serial: bool
    ) -> None:
        """An outcome of None leaves the problem to be solved in its turn, where any error is raised."""
        monitor = Monitor().until(lambda: self._closed or self._supervisor.stopped)
        alone = options if options.cluster is None else replace(options, cluster=None, workers=1)
        try:
            with suppress(Exception), silenced(options.solver_options), open_workers(options) as workers:
                if serial or len(outcomes) >= workers.threads(monitor):
                    futures, jobs = list(outcomes.values()), [(problem, alone) for problem in outcomes]
                    for place, outcome in workers.each(_solve_whole, jobs, monitor):
                        futures[place].set_result(outcome)
        finally:
            for future in outcomes.values():
                if not future.done():
                    future.set_result(None)


def _solve_whole(job: tuple[Problem, Options], monitor: Monitor) -> Outcome | None:
    """On a clock of its own, since some methods pace themselves by the time that they have used."""
    if monitor.remaining <= 0:
        return None
    with silenced(job[1].solver_options):
        return run.solve(*job, Monitor().until(lambda: monitor.remaining <= 0))
