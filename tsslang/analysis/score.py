"""How a fixed plan does, with the best second stage in each scenario."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..common.diagnostics import Diagnostic, error
from ..common.keywords import FilePath
from ..common.text import counted, listed, number, percent
from ..control.options import Options
from ..control.outcome import Outcome, Recourse, Status
from ..ir.arrays import Bools, Floats
from ..ir.check import violations
from ..ir.evaluate import Evaluation
from ..ir.names import Label
from ..ir.problem import COUPLED, Problem, Solution
from ..jobs.model import Model
from ..jobs.supervisor import Stopped, Supervisor
from ..results import summary
from ..results.distribution import Distribution, tail_level
from ..results.measures import MOST_LISTED
from ..results.quantity import plan_values
from ..results.result import Result
from ..results.section import Section
from .variants import risk_neutral, without_limits


class Score(Result):
    """A Result whose plan was given. `objective` is the model's, and None unless the plan is feasible.

    `infeasibility` is the chance of a scenario with no feasible second stage, and `infeasible_scenarios`
    holds their labels. `distribution` describes the other scenarios.
    """

    def __init__(self, problem: Problem | None, outcome: Outcome, seconds: float) -> None:
        super().__init__(problem, outcome, seconds)
        self.infeasibility: float | None = None
        self.infeasible_scenarios: list[Label] = []

    @property
    def done(self) -> bool:
        return self.status in ("optimal", "simulated", "infeasible")

    @property
    def verdict(self) -> str:
        """The objective, or why there is none."""
        if self.infeasible_scenarios:
            return f"infeasible in {counted(len(self.infeasible_scenarios), 'scenario')}"
        if self.status == "infeasible":
            return "breaks a limit"
        if self.estimate:
            return f"about {summary.estimate(self.estimate)[0][1]}"
        return self.status if self.objective is None else number(self.objective)

    def headline(self) -> dict[str, Any]:
        return {"objective": self.objective, "infeasibility": self.infeasibility}

    def brief(self) -> dict[str, Any]:
        """The fields that say how the plan does."""
        return {
            "status": self.status,
            "objective": self.objective,
            "first_stage": self.first_stage,
            "outcome": self.distribution.to_dict() if self.distribution else None,
            "infeasibility": self.infeasibility,
            "infeasible_scenarios": self.infeasible_scenarios[:MOST_LISTED],
        }

    def _fields(self) -> dict[str, Any]:
        fields = super()._fields()
        for name in ("bound", "gap", "method", "solver", "statistics", "notes", "duals"):
            del fields[name]
        return {**fields, **self.brief()}

    def sections(self) -> list[Section]:
        rows = [("objective", self.verdict), ("chance of infeasibility", percent(self.infeasibility))]
        head = Section("Score", [*rows, ("time", f"{self.seconds:.2f} s")], align="<<")
        spread = summary.spread(self.distribution) if self.distribution else []
        if spread and self.infeasible_scenarios:
            spread[0] = replace(spread[0], title="Outcome, given that the plan is feasible")
        if self.problem and self.first_stage and self.solution is None:
            return [head, *spread, summary.plans({"": self.first_stage})]
        return [head, *spread, *super().sections()[1:]]

    def __repr__(self) -> str:
        return f"<Score: {self.verdict}>"


def unscored(problem: Problem | None, status: Status, supervisor: Supervisor) -> Score:
    return Score(problem, Outcome(status, None, None, "auto", "auto"), supervisor.seconds)


def score_plan(
    problem: Problem, first: Floats, options: Options, supervisor: Supervisor, level: float | None = None
) -> Score:
    """`level` is that of the value at risk and CVaR in `distribution`. Raises Stopped if the job ends."""
    level = tail_level(problem) if level is None else level
    recourse = supervisor.recourse(problem, first, options)
    if recourse.status == "optimal":
        evaluation = Evaluation(problem, first, recourse.second)
        solution = Solution(first, recourse.second, evaluation.objective)
        score = Score(problem, Outcome("optimal", solution, None, "auto", "auto"), supervisor.seconds)
        score.distribution = Distribution.of(problem, solution, level, evaluation)
        score.infeasibility, score._evaluation = 0.0, evaluation
        return score
    score = unscored(problem, recourse.status, supervisor)
    score.first_stage = plan_values(problem, first)
    if recourse.status == "infeasible":
        if np.any(problem.constraints.stage == COUPLED):
            recourse = supervisor.recourse(without_limits(problem), first, options)
        _blame(score, problem, first, recourse)
        score.distribution = _where_feasible(problem, first, recourse, options, supervisor, level)
    score.seconds = supervisor.seconds
    return score


def score_policy(
    model: Model,
    policy: Mapping[str, Any],
    paths: int | FilePath | None,
    options: Options,
    supervisor: Supervisor,
    level: float | None,
) -> Score:
    """On a number of fresh paths, or on a table of recorded ones. Raises Stopped if the job ends."""
    from ..backends.strategy.run import evaluate_policy

    if isinstance(paths, int) and paths < 2:
        raise error(f"--paths is {paths}, but an estimate needs 2 or more")
    own = (
        paths
        if paths is None or isinstance(paths, int)
        else supervisor.call(partial(model.source.recorded, Path(paths)))
    )
    outcome = supervisor.monitored(partial(evaluate_policy, model.problem, policy, own, options), options)
    if outcome is None:
        raise Stopped
    score, failures = (
        Score(model.problem, outcome, supervisor.seconds),
        outcome.simulation.failures if outcome.simulation else None,
    )
    score.infeasibility = 1.0 if failures is None else min(1.0, sum(failures.values()))
    score.infeasible_scenarios = list(failures or ())
    if simulation := outcome.simulation:
        score.distribution = Distribution.of(simulation.problem, simulation.solution, level)
    return score


def _blame(score: Score, problem: Problem, first: Floats, recourse: Recourse) -> None:
    """Name the scenarios that fail, or else the top-level constraints."""
    scenarios, failed = problem.scenarios, np.flatnonzero(~recourse.feasible)
    score.infeasibility = min(1.0, float(scenarios.probability[failed].sum()))
    score.infeasible_scenarios = [scenarios.labels[row] for row in failed.tolist()]
    if len(failed):
        names = listed([f"`{label}`" for label in score.infeasible_scenarios])
        cause = f"the plan has no feasible second stage in scenario{'s' * (len(failed) > 1)} {names}"
        score.explanation = (Diagnostic(cause),)
    elif recourse.status == "optimal":
        broken = violations(Evaluation(problem, first, recourse.second))
        score.explanation = tuple(Diagnostic(f"with this plan, {fault}", fault.span) for fault in broken)


def _where_feasible(
    problem: Problem,
    first: Floats,
    recourse: Recourse,
    options: Options,
    supervisor: Supervisor,
    level: float,
) -> Distribution | None:
    feasible: Bools = recourse.feasible
    if not problem.scenarios.probability[feasible].any():
        return None
    rest = replace(problem, scenarios=problem.scenarios.take(np.flatnonzero(feasible)))
    second = recourse.second[feasible]
    if np.isnan(second).any():
        second = supervisor.recourse(risk_neutral(without_limits(rest)), first, options).second
    return None if np.isnan(second).any() else Distribution.of(rest, Solution(first, second, np.nan), level)
