"""The `solve` job, which the command and the Python API share."""

from __future__ import annotations

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from .backends.options import Options
from .backends.outcome import Outcome
from .keywords import FilePath
from .model import Model, Source
from .results.result import Result
from .supervisor import Stopped, Supervisor

if TYPE_CHECKING:
    from .results.folder import Folder
    from .results.plans import Plan


def solve_model(
    model: Model | Source,
    options: Options,
    supervisor: Supervisor,
    start: Plan | None = None,
    output: FilePath | None = None,
) -> Result:
    try:
        loaded = supervisor.load(model)
    except Stopped:
        notes = ("stopped while the model was loading",)
        outcome = Outcome(supervisor.status, None, None, options.method, options.solver, notes)
        return Result(None, outcome, supervisor.seconds)
    problem = loaded.problem
    if start is not None:
        from .results.plans import read_plan

        options = replace(options, start=read_plan(start, problem))
    if output is None:
        return Result(problem, supervisor.solve(problem, options), supervisor.seconds)
    folder = output_folder(output, loaded.source)

    def keep(outcome: Outcome) -> bool:
        if ready := time.monotonic() >= folder.busy_until:
            folder.keep(Result(problem, outcome, supervisor.seconds))
        return ready

    result = Result(problem, supervisor.solve(problem, options, keep), supervisor.seconds)
    if result.solution is not None or not supervisor.stopped:  # else an earlier run's plan is worth more
        folder.save(result, result)
    return result


def output_folder(output: FilePath, source: Source) -> Folder:
    from .results.folder import Folder

    return Folder(Path(output), source.files())
