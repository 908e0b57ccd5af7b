"""The `solve` job, which the command and the Python API share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from ..control.options import Options
from ..control.outcome import Outcome
from ..results.result import Result
from .model import Model, Source
from .supervisor import Stopped, Supervisor

if TYPE_CHECKING:
    from ..results.base import Answer
    from ..results.folder import Folder
    from ..results.plans import Plan


def solve_model(
    model: Model | Source,
    options: Options,
    supervisor: Supervisor,
    start: Plan | None = None,
    folder: Folder | None = None,
) -> Result:
    """Each better solution is saved in `folder` as it is found."""
    try:
        loaded = supervisor.load(model)
    except Stopped:
        notes = ("stopped while the model was loading",)
        outcome = Outcome(supervisor.status, None, None, options.method, options.solver, notes)
        return Result(None, outcome, supervisor.seconds)
    problem = loaded.problem
    if start is not None:
        from ..results.plans import read_plan

        options = replace(options, start=read_plan(start, problem))
    if folder is None:
        return Result(problem, supervisor.solve(problem, options), supervisor.seconds)

    def keep(outcome: Outcome) -> bool:
        return save_interim(folder, lambda: Result(problem, outcome, supervisor.seconds), supervisor)

    result = Result(problem, supervisor.solve(problem, options, keep), supervisor.seconds)
    result.warnings += folder.warnings
    return result


def save_interim(folder: Folder, answer: Callable[[], Answer], supervisor: Supervisor) -> bool:
    """Save the answer so far. False if the folder is busy, so that it should be offered again."""
    if folder.busy:
        return False
    folder.keep(answer(), getattr(supervisor.display, "warn", lambda _: None))
    return True


@contextmanager
def one_cluster(options: Options, supervisor: Supervisor) -> Iterator[Options]:
    """Options under which the many solves of a job share a cluster, rather than each start or join one."""
    with ExitStack() as stack:
        if (cluster := options.cluster) is not None:
            from ..backends.workers.connect import standing

            with suppress(Stopped):
                client = supervisor.call(lambda: stack.enter_context(standing(cluster, options.workers)))
                options = replace(options, cluster=client)
        yield options
