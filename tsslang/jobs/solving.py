"""The `solve` job, which the command and the Python API share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ..common.diagnostics import Diagnostic, SolverError, error
from ..control.monitor import Halt
from ..control.options import Options
from ..control.outcome import Outcome
from ..ir.problem import Problem
from ..ir.tolerances import ROUNDING
from ..results.duals import Duals
from ..results.result import Result
from .model import Model, Source
from .supervisor import Stopped, Supervisor

if TYPE_CHECKING:
    from ..results.base import JobAnswer
    from ..results.folder import Folder
    from ..results.plans import Plan


def solve_model(
    model: Model | Source,
    options: Options,
    supervisor: Supervisor,
    start: Plan | None = None,
    folder: Folder | None = None,
    duals: bool = False,
) -> Result:
    """Each better solution is saved in `folder` as it is found."""
    try:
        problem = supervisor.load(model).problem
        if problem.stages and not problem.scenarios.listed:
            from ..backends.strategy.policies import for_method

            problem = supervisor.call(partial(for_method, problem, options))
    except Stopped:
        notes = ("stopped while the model was loading",)
        outcome = Outcome(supervisor.status, None, None, options.method, options.solver, notes)
        return Result(None, outcome, supervisor.seconds)
    if start is not None:
        from ..results.plans import read_plan
        from ..results.policies import saved_policy

        policy = saved_policy(start)
        if policy and (options.method == "sddp" or problem.stages):
            options = replace(options, policy=policy)
        elif problem.scenarios.listed or not problem.stages:
            options = replace(options, start=read_plan(start, problem))
        else:
            hint = "give the folder that `solve --output` wrote, or its policy.json"
            raise error(
                "a tree that is too large to list goes on from a policy, and this start has none", hint=hint
            )

    def keep(outcome: Outcome) -> bool:
        assert folder
        return save_interim(folder, lambda: Result(problem, outcome, supervisor.seconds), supervisor)

    outcome = supervisor.solve(problem, options, keep if folder else None)
    if duals:
        if folder and outcome.solution:
            keep(outcome)
        result = _with_duals(problem, outcome, options, supervisor)
    else:
        result = Result(problem, outcome, supervisor.seconds)
    result.warnings += folder.warnings if folder else ()
    return result


def _with_duals(problem: Problem, outcome: Outcome, options: Options, supervisor: Supervisor) -> Result:
    """Without duals the result stands as it is, and says why it has none."""
    from ..backends.duals import NoDuals, find_duals

    try:
        if not problem.scenarios.listed:
            raise NoDuals("the tree is too large to list")
        if (found := outcome.solution) is None or outcome.status == "unbounded":
            raise NoDuals(
                "the model is unbounded" if outcome.status == "unbounded" else "there is no solution"
            )
        supervisor.check()
        multipliers, solution = supervisor.monitored(partial(find_duals, problem, found, options), options)
    except (NoDuals, Stopped, Halt, SolverError) as reason:
        why = Diagnostic(f"there are no duals: {str(reason) or 'the run was stopped before they were found'}")
        return Result(problem, replace(outcome, explanation=(*outcome.explanation, why)), supervisor.seconds)
    bound = outcome.bound
    if bound is not None and 0 < problem.sign * (bound - solution.objective) <= ROUNDING * abs(bound):
        bound = solution.objective
    result = Result(problem, replace(outcome, solution=solution, bound=bound), supervisor.seconds)
    result.duals = Duals(problem, multipliers)
    return result


def save_interim(folder: Folder, answer: Callable[[], JobAnswer], supervisor: Supervisor) -> bool:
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
