"""The back end's entrances: describe how a Problem would be solved, solve it, or evaluate a plan on it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.diagnostics import error
from ...control.monitor import Halt, Monitor
from ...control.options import Options
from ...control.outcome import Outcome, Recourse, stopped
from ...forms.scaling import Scaling
from ...ir.arrays import Floats
from ...ir.problem import Problem
from ...ir.tolerances import ROUNDING
from ...reformulate import lower
from ...reformulate.fixing import feasibility_only, fix_plan
from ..context import Context
from ..recourse import RecourseOracle, Verdict
from ..workers import Workers, open_workers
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
        recourse = _recourse(fixed, options, monitor, workers, slack / units.unit)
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
    recourse = _recourse(fixed, context.options, context.monitor.silent(), context.workers)
    used = recourse.status == "optimal" and context.incumbent.offer(first, recourse.second)
    if not used and context.monitor.remaining > 0:
        context.log.note("the starting plan has no feasible recourse here, and is not used")


def _recourse(
    fixed: Problem, options: Options, monitor: Monitor, workers: Workers, slack: float = 0.0
) -> Recourse:
    """Scenario by scenario, unless something still couples them."""
    template, options = lower(fixed, cuts=options.cuts, keep_risk=True), replace(options, method="auto")
    count, width = len(fixed.scenarios), len(fixed.second)

    def unknown() -> Floats:
        return np.full((count, width), np.nan)

    if template.timing:
        return _on_tree(fixed, options, monitor, workers)
    if template.couplings or len(template.second.links):
        apart = _recourse(feasibility_only(fixed, coupled=False), options, monitor, workers)
        if apart.status != "optimal":
            return replace(apart, second=unknown())
        outcome = Verification(fixed, options, monitor, workers).outcome()
        second = unknown() if outcome.solution is None else outcome.solution.second
        return Recourse(outcome.status, second, apart.feasible)
    solver = plan(Structure(fixed, template, options)).solver
    oracle = RecourseOracle(Context.aside(fixed, options, monitor, solver, workers).precise(), template)
    with suppress(Halt):
        results = oracle.evaluate(np.zeros(len(template.first)), max(ROUNDING, slack), give_up=False)
        done, feasible = results.where(Verdict.SOLVED), ~results.where(Verdict.INFEASIBLE)
        second, whole = results.second[:, :width], fixed.columns.integer[fixed.second]
        second[:, whole], second[~done] = np.round(second[:, whole]), np.nan
        second += 0.0  # no negative zeros
        return Recourse(
            "optimal" if done.all() else "unbounded" if feasible.all() else "infeasible", second, feasible
        )
    return Recourse(stopped(monitor) or "limit", unknown(), np.zeros(count, dtype=bool))


def _on_tree(fixed: Problem, options: Options, monitor: Monitor, workers: Workers) -> Recourse:
    """The later stages together. A scenario is infeasible if its node of stage 2 has no feasible future."""
    scenarios = fixed.scenarios
    assert scenarios.tree
    outcome = Verification(fixed, options, monitor, workers, side=True).outcome()
    feasible, nodes = np.ones(len(scenarios), dtype=bool), scenarios.tree.nodes(2)
    for node in range(scenarios.tree.size(2)) if outcome.status == "infeasible" else ():
        part = replace(
            feasibility_only(fixed, coupled=False), scenarios=scenarios.take(np.flatnonzero(nodes == node))
        )
        status = Verification(part, options, monitor, workers, side=True).outcome().status
        feasible[nodes == node] = status != "infeasible"
    unknown = np.full((len(scenarios), len(fixed.second)), np.nan)
    return Recourse(
        stopped(monitor) or outcome.status, outcome.solution.second if outcome.solution else unknown, feasible
    )
