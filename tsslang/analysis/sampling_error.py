"""How far a sampled model's answer may be from that of the distribution that it samples.

The method is that of Mak, Morton and Wood. For a minimisation, the mean of the proven bounds of
independent replications is at most the true optimum, and the plan's value on fresh samples is at least
that. The plan's gap is measured on each replication's own sample, which cancels most of the noise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.diagnostics import error
from ..common.text import counted, listed, number, percent
from ..control.options import Options
from ..ir.evaluate import Evaluation
from ..ir.problem import COUPLED, Kind, Problem
from ..jobs.batch import side_by_side
from ..jobs.model import Model
from ..jobs.supervisor import Stopped, Supervisor
from ..results.result import Result
from ..results.section import Section
from ..results.summary import ROWS, more
from .estimates import Estimate
from .limits import FreshLimit, LimitSamples
from .reliability import Reliability
from .variants import used_columns, without_limits

_SEED_BLOCK = 1 << 32


@dataclass(frozen=True)
class Effort:
    """How to measure sampling error. No replications skip it; `fresh_scenarios` None chooses."""

    replications: int = 10
    fresh_scenarios: int | None = None
    confidence: float = 0.95

    def __post_init__(self) -> None:
        if self.replications < 0 or self.replications == 1:
            hint = "give 2 or more, or 0 to skip the sampling error"
            raise error(
                f"an interval cannot come from {counted(self.replications, 'replication')}", hint=hint
            )
        if self.fresh_scenarios is not None and self.fresh_scenarios < 1:
            raise error(f"the fresh sample has the size {self.fresh_scenarios}, but needs 1 or more")
        if not 0.5 <= self.confidence < 1:
            hint = "0.95 is 95%"
            raise error(f"the confidence is {self.confidence}, but must be from 0.5 to below 1", hint=hint)


@dataclass(frozen=True)
class SamplingError:
    """`optimum` and `gap` are intervals on the true optimum and on the plan's distance from it.

    `replicated` is the optimum of other samples, which errs on the good side. `plan` is the plan's value
    on the fresh sample, and `infeasibility` the share of it that the plan fails. `caveats` says which of
    these are only estimates for this model; `rigorous` is true when there are none. `limits` has the
    top-level constraints on the fresh sample. A plan that breaks one has no gap, and bounds no optimum.
    """

    confidence: float
    replications: int
    fresh_scenarios: int
    optimum: tuple[float, float]
    gap: tuple[float, float]
    replicated: Estimate
    plan: Estimate
    infeasibility: float
    caveats: tuple[str, ...]
    limits: tuple[FreshLimit, ...] = ()

    @property
    def rigorous(self) -> bool:
        return not self.caveats

    def to_dict(self) -> dict[str, Any]:
        estimates = {"replicated": vars(self.replicated), "plan": vars(self.plan)}
        limits = [limit.to_dict() for limit in self.limits]
        return {**vars(self), **estimates, "limits": limits, "rigorous": self.rigorous}

    def sections(self) -> list[Section]:
        if not self.limits:
            return [self.section()]
        title = f"Limits on {self.fresh_scenarios:,} fresh scenarios"
        limits = sorted(self.limits, key=lambda limit: limit.verdict != "broken")
        rows, notes = [limit.cells() for limit in limits[:ROWS]], more(len(limits) - ROWS)
        notes += [
            f"`{own.name}` {'misses' if own.verdict == 'broken' else 'may miss'} its level; {own.suggestion}"
            for own in limits[:ROWS]
            if own.suggestion
        ]
        if any(limit.verdict == "broken" and not limit.suggestion for limit in limits):
            notes.append("the plan fits its own sample too closely: use more --scenarios, or a tighter limit")
        return [self.section(), Section(title, rows, ("", "mean", "from", "to", ""), notes, "<>>><")]

    def section(self) -> Section:
        rows = [
            ("true optimum", "", *map(_rounded, self.optimum)),
            ("gap of the plan", "", *map(_rounded, self.gap)),
            (f"optimum of {self.replications} other samples", *self.replicated.cells()),
            (f"plan on {self.fresh_scenarios:,} fresh scenarios", *self.plan.cells()),
        ]
        failing = [f"the plan is infeasible in {percent(self.infeasibility)} of the fresh scenarios"]
        notes = [*failing * bool(self.infeasibility), *self.caveats]
        if broken := [f"`{limit.name}`" for limit in self.limits if limit.verdict == "broken"]:
            notes.insert(0, f"the plan breaks {listed(broken)} on the fresh scenarios, so it has no gap")
        title = f"Sampling error, at {percent(self.confidence)} confidence"
        return Section(title, rows, ("", "mean", "from", "to"), notes)


def _rounded(value: float) -> str:
    return number(value, 7)


def measure_sampling_error(
    model: Model, result: Result, effort: Effort, options: Options, supervisor: Supervisor
) -> SamplingError:
    """Raises Stopped if the job ends first."""
    trials = _Trials(model, result, options, supervisor)
    size, confidence, sign = len(model.problem.scenarios), effort.confidence, model.problem.sign
    runs = effort.replications
    bounds, gaps, values, failures = [], [], [], []
    problems = [trials.sample(size) for _ in range(runs)]
    with side_by_side(problems, supervisor):
        for count, problem in enumerate(problems, 1):
            supervisor.step(f"replication {count} of {runs}")
            bounds.append(trials.bound(problem))
            gap = sign * (trials.value(problem)[0] - bounds[-1])
            gaps.append(math.inf if math.isnan(gap) else gap)
    batch = -(-(effort.fresh_scenarios or max(20 * size, 2000)) // runs)
    batch = size if model.problem.stages else batch
    chances = Reliability(model.problem, options, supervisor)
    fresh = LimitSamples(model.problem, chances.rows)
    for count in range(1, runs + 1):
        chances.add(problem := trials.sample(batch, f"fresh sample {count} of {runs}"))
        value, failure = trials.value(problem, fresh)
        values.append(value)
        failures.append(failure)
    replicated, plan = Estimate.of(bounds, confidence), Estimate.of(values, confidence)
    below, above = (replicated, plan) if sign > 0 else (plan, replicated)
    optimum = min(below.low, above.low), max(below.high, above.high)
    distance = 0.0, max(0.0, Estimate.of(gaps, 2 * confidence - 1).high)
    limits = (*chances.limits(trials.first, confidence), *fresh.limits(confidence))
    if any(limit.verdict == "broken" for limit in limits):
        optimum = (replicated.low, math.inf) if sign > 0 else (-math.inf, replicated.high)
        distance = math.nan, math.nan
    return SamplingError(
        confidence,
        runs,
        batch * runs,
        optimum,
        distance,
        replicated,
        plan,
        float(np.mean(failures)),
        _caveats(model.problem),
        limits,
    )


class _Trials:
    """The model on other samples, each with a seed of its own."""

    def __init__(self, model: Model, result: Result, options: Options, supervisor: Supervisor) -> None:
        assert result.solution is not None
        self._source, self.first = model.source, result.solution.first
        self._options, self._supervisor = options, supervisor
        self._tree = model.problem.stages is not None
        self._seed = ((model.source.options.get("seed") or 0) + 1) * _SEED_BLOCK
        self._thresholds = [measure.value_at_risk for measure in result.measures]

    def sample(self, size: int, title: str = "") -> Problem:
        if title:
            self._supervisor.step(title)
        self._seed += 1
        source = self._source.changed({"seed": self._seed})
        source = source if self._tree else source.changed({"scenarios": size})
        return self._supervisor.call(source.load).problem

    def bound(self, problem: Problem) -> float:
        outcome = self._supervisor.solve(problem, self._options)
        self._supervisor.check()
        if outcome.status == "infeasible":
            return problem.sign * math.inf
        return -problem.sign * math.inf if outcome.bound is None else outcome.bound

    def value(self, problem: Problem, limits: LimitSamples | None = None) -> tuple[float, float]:
        """The plan's objective, and its chance of infeasibility.

        Each `cvar` keeps the threshold that it had at the optimum. That makes it a mean, which a sample
        estimates without bias, and which is never below the true CVaR.
        """
        recourse = self._supervisor.recourse(problem, self.first, self._options)
        if recourse.status == "infeasible" and np.any(problem.constraints.stage == COUPLED):
            recourse = self._supervisor.recourse(without_limits(problem), self.first, self._options)
        if recourse.status in ("limit", "interrupted"):
            raise Stopped
        probability = problem.scenarios.probability
        if recourse.status != "optimal":
            side = -1 if recourse.status == "unbounded" else 1
            return side * problem.sign * math.inf, float(probability[~recourse.feasible].sum())
        evaluation = Evaluation(problem, self.first, recourse.second)
        if limits:
            limits.add(evaluation)
        value, objective = evaluation.objective, problem.objective
        for (column, outcomes), threshold in zip(evaluation.outcomes.items(), self._thresholds, strict=True):
            if threshold is not None and problem.columns.parameter[column] > 0:
                excess = probability @ np.maximum(0, outcomes - threshold)
                fixed = threshold + excess / (1 - problem.columns.parameter[column])
                weight = objective.value[objective.column == column].sum()
                value += float(weight * (fixed - evaluation.overall[column]))
        return value, 0.0


def _caveats(problem: Problem) -> tuple[str, ...]:
    columns, used = problem.columns, used_columns(problem)
    sets = columns.parameter[used & (columns.kind == Kind.WORST)].astype(int)
    reasons = {
        "the later stages adapt to each fresh tree, so the plan's value errs on the good side: it and the "
        "gap are estimates, not bounds": problem.stages is not None,
        "a sample understates a worst case, so the plan may do worse than shown: its value, its gap and "
        "that end of the optimum's interval are estimates, not bounds": len(sets) > 0,
        "listed distributions are rescaled on each sample, so neither end is a bound": any(
            place >= 0 and problem.ambiguities[place].kind == "distributions" for place in sets
        ),
        "a limit on a measure is only sampled, and is waived where the plan breaks it, so these are "
        "estimates, not bounds": np.any(problem.constraints.stage == COUPLED),
        "a quantile, a variance and a deviation are biased on a sample, so these are estimates, not "
        "bounds": np.any(used & (columns.kind >= Kind.QUANTILE)),
        "a function of a measure is biased on a sample, so these are estimates, not bounds": np.any(
            used & (columns.stage == COUPLED) & (columns.kind < Kind.EXPECT)
        ),
    }
    return tuple(reason for reason, applies in reasons.items() if applies)
