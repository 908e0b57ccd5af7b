"""The back end's entrances: describe how a Problem would be solved, solve it, or evaluate a plan on it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...common.diagnostics import error
from ...control.monitor import Halt, Monitor
from ...control.options import Options
from ...control.outcome import Outcome, Recourse
from ...forms.scaling import Scaling
from ...ir.arrays import Floats
from ...ir.problem import Problem
from ...reformulate import lower
from ...reformulate.fixing import fix_plan
from ..context import Context
from ..workers import open_workers
from .fixed_plan import best_recourse
from .plan import plan
from .structure import Structure
from .verification import Verification


def describe(problem: Problem, options: Options) -> list[str]:
    """The reformulations and the plan that `solve` would use."""
    if problem.stages and not problem.scenarios.listed:
        from .policies import describe_unlisted

        return describe_unlisted(problem, options)
    problem = Scaling.suited(problem).problem
    chosen = plan(Structure(problem, lower(problem, cuts=options.cuts, keep_risk=True), options))
    lines = [*chosen.steps[0].template.notes]
    if problem.scenarios.listed:
        lines += filter(None, [chosen.reason, f"the steps: {chosen}" * (len(chosen.steps) > 1)])
    return lines


def solve(problem: Problem, options: Options, monitor: Monitor) -> Outcome:
    if problem.stages and not problem.scenarios.listed:
        from .policies import train

        with open_workers(options) as workers:
            return train(problem, options, monitor, workers)
    _refuse_unlisted(problem)

    def begin(context: Context, scaling: Scaling) -> None:
        if options.start is not None:
            _begin_from(context, options.start / scaling.first)

    with open_workers(options) as workers:
        return Verification(problem, options, monitor, workers, begin).outcome()


def evaluate_plan(
    problem: Problem, first: Floats, options: Options, monitor: Monitor, slack: float = 0.0
) -> Recourse:
    """The best second stage for a plan that meets the first stage's constraints.

    An integer search may stop within `slack` of a scenario's optimum.
    """
    _refuse_unlisted(problem)
    units = Scaling.suited(problem)
    with open_workers(options) as workers:
        fixed = fix_plan(units.problem, first / units.first)
        recourse = best_recourse(fixed, options, monitor, workers, slack / units.unit)
    if np.any(units.second != 1):
        recourse.second[...] *= units.second
    return recourse


def evaluate_policy(
    problem: Problem,
    policy: Mapping[str, Any],
    paths: Problem | int | None,
    options: Options,
    monitor: Monitor,
) -> Outcome | None:
    """A saved policy on so many fresh paths, or on those of another Problem. None if time is up."""
    from .policies import run_policy

    with open_workers(options) as workers, suppress(Halt):
        return run_policy(problem, policy, paths, options, monitor, workers)
    return None


def _refuse_unlisted(problem: Problem) -> None:
    scenarios = problem.scenarios
    if problem.stages and not scenarios.listed:
        cause = "the tree is too large to list, so a first-stage plan alone cannot be scored on it"
        raise error(cause, scenarios.span, "give the folder that `solve --output` wrote, with its policy")
    if not scenarios.listed:
        many = (
            "is continuous"
            if scenarios.count is None
            else f"has about 1e{math.log10(scenarios.count):.0f} scenarios"
        )
        raise error(
            f"the distribution {many}: too many to list", scenarios.span, "sample it with --scenarios N"
        )


def _begin_from(context: Context, first: Floats) -> None:
    fixed = fix_plan(context.incumbent.problem, first)
    recourse = best_recourse(fixed, context.options, context.monitor.silent(), context.workers)
    used = recourse.status == "optimal" and context.incumbent.offer(first, recourse.second)
    if not used and context.monitor.remaining > 0:
        context.log.note("the starting plan has no feasible recourse here, and is not used")
