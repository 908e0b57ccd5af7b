"""The `analyze` and `evaluate` jobs, which the command and the Python API share."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..common.diagnostics import Diagnostic, TssError, error
from ..common.keywords import FilePath
from ..control.options import Options
from ..control.outcome import Outcome, Status
from ..ir.evaluate import Evaluation
from ..ir.problem import Problem
from ..jobs.model import Model, Source
from ..jobs.solving import one_cluster, solve_model
from ..jobs.supervisor import Stopped, Supervisor
from ..results.distribution import tail_level
from ..results.plans import Plan, read_plan
from ..results.policies import saved_policy
from ..results.result import Result
from .findings import Alternative, Analysis
from .foresight import wait_and_see
from .holdout import Holdout, split
from .sampling_error import Effort, measure_sampling_error
from .score import Score, score_plan, score_policy, unscored
from .variants import is_risk_averse, mean_value, risk_neutral


def evaluate_model(
    model: Model | Source,
    plan: Plan,
    level: float | None,
    options: Options,
    supervisor: Supervisor,
    paths: int | FilePath | None = None,
) -> Score:
    """A saved policy is run if the tree is unlisted, or on `paths`: a number of fresh ones, or a table."""
    if level is not None and not 0 <= level < 1:
        raise error(f"the level is {level}, but must be from 0 to below 1", hint="0.95 is 95%")
    problem = None
    try:
        loaded = supervisor.load(model)
        problem, policy = loaded.problem, saved_policy(plan)
        if policy and (paths is not None or (problem.stages and not problem.scenarios.listed)):
            return score_policy(loaded, policy, paths, options, supervisor, level)
        if paths is not None:
            raise error(
                "--paths needs a policy, and this is only a plan",
                hint="save one with `solve --method sddp --output DIR`",
            )
        return score_plan(problem, read_plan(plan, problem), options, supervisor, level)
    except Stopped:
        return unscored(problem, supervisor.status, supervisor)


def analyze_model(
    model: Model | Source,
    effort: Effort,
    options: Options,
    supervisor: Supervisor,
    holdout: float | None = None,
) -> Analysis:
    """If the job is stopped, the Analysis has the parts that were done."""
    unseen = None
    if holdout is not None:
        if not 0 < holdout < 1:
            raise error(f"the share to hold out is {holdout}, but must be between 0 and 1", hint="0.3 is 30%")
        try:
            model, unseen = supervisor.call(partial(split, model, holdout))
        except Stopped:
            return Analysis(
                Result(None, Outcome(supervisor.status, None, None, "auto", "auto"), supervisor.seconds)
            )
    with one_cluster(options, supervisor) as shared:
        return _analyze(model, effort, shared, supervisor, unseen)


def _held_out(analysis: Analysis, unseen: Problem, options: Options, supervisor: Supervisor) -> Holdout:
    def score(name: str, plan: Result) -> Score:
        supervisor.step(f"scoring the {name} plan on the scenarios held out")
        return score_plan(unseen, read_plan(plan, unseen), options, supervisor)

    best = score("optimal", analysis.result)
    return Holdout(
        len(unseen.scenarios), best, {name: score(name, own) for name, own in analysis.alternatives.items()}
    )


def _analyze(
    model: Model | Source, effort: Effort, options: Options, supervisor: Supervisor, unseen: Problem | None
) -> Analysis:
    if isinstance(model, Source) and model.options.get("reduce"):
        with suppress(Stopped):
            model = supervisor.call(model.load)
    result = solve_model(model, options, supervisor)
    analysis = Analysis(result)
    if result.problem is None or result.solution is None or result.status == "unbounded":
        return analysis
    if result.objective is None:
        cause = "EVPI and VSS need a tree that can be listed"
        analysis.explanation += (
            Diagnostic(cause, None, "use fewer stages, or fewer --scenarios", "warning"),
        )
        return analysis
    source = model.source if isinstance(model, Model) else model
    try:
        _compare(analysis, result.problem, options, supervisor)
        if unseen:
            analysis.holdout = _held_out(analysis, unseen, options, supervisor)
        if isinstance(model, Model) and model.unreduced:
            supervisor.step("scoring the plan on all the scenarios")
            analysis.unreduced = score_plan(model.unreduced, result.solution.first, options, supervisor)
        if result.problem.scenarios.sampled and effort.replications:
            loaded = Model(source, result.problem)
            analysis.sampling_error = measure_sampling_error(loaded, result, effort, options, supervisor)
    except Stopped:
        analysis.status = supervisor.status
    except TssError as fault:  # another sample, say, may give a term the wrong curvature
        cause = "the analysis is incomplete, since a variant or another sample of the model was refused"
        analysis.explanation += (Diagnostic(cause), *fault.diagnostics)
    analysis.seconds = supervisor.seconds
    return analysis


def _compare(analysis: Analysis, problem: Problem, options: Options, supervisor: Supervisor) -> None:
    def note(status: Status) -> None:
        if status == "limit":
            analysis.status = "limit"

    def alternative(name: str, simpler: Problem, its_options: Options) -> Alternative:
        supervisor.step(f"solving the {name} model")
        outcome = supervisor.solve(simpler, its_options)
        supervisor.check()
        note(outcome.status)
        if outcome.solution is None or outcome.status == "unbounded":
            return Alternative(outcome.status, None, None)
        supervisor.step(f"scoring the {name} plan")
        score = score_plan(problem, outcome.solution.first, options, supervisor, tail_level(problem))
        note(score.status)
        return Alternative(outcome.status, outcome.solution.objective, score)

    alone = replace(options, method="auto", cluster=None, iteration_limit=None)
    analysis.mean_value = alternative("mean-value", mean_value(problem), alone)
    supervisor.step("solving with each scenario known in advance")
    foreseen = wait_and_see(problem)
    slack = options.gap * abs(analysis.objective or 0.0)
    recourse = supervisor.recourse(foreseen, np.zeros(0), options, slack)
    note(recourse.status)
    if recourse.status == "optimal":
        analysis.wait_and_see = Evaluation(foreseen, np.zeros(0), recourse.second).objective
    elif recourse.status == "unbounded":
        analysis.wait_and_see = -problem.sign * math.inf
    if is_risk_averse(problem):
        analysis.risk_neutral = alternative("risk-neutral", risk_neutral(problem), options)
