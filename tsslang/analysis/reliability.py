"""The probabilities that a plan reaches on fresh scenarios, and a level at which a new plan would hold.

A plan is fitted to its sample, so it misses its level elsewhere. Each fresh scenario gets the recourse that
meets the most conditions. A missed limit is tightened, the model solved again on its own sample, and that
plan scored in turn.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..control.options import Options
from ..ir.arrays import Floats, marked, totals
from ..ir.conditions import chance_rows
from ..ir.evaluate import Evaluation
from ..ir.linear import Values
from ..ir.problem import SECOND, Problem
from ..jobs.supervisor import Stopped, Supervisor
from .estimates import Estimate
from .limits import FreshLimit, Suggestion
from .variants import without_limits

_TRIALS = 3


@dataclass(frozen=True, eq=False)
class _Limits:
    """The rows of probabilities alone. `sign` is 1 for a lower limit; `best` and `worst` bound its body."""

    rows: list[int]
    sign: Floats
    side: Floats
    best: Floats
    worst: Floats
    single: list[bool]

    @staticmethod
    def of(problem: Problem) -> _Limits:
        rows, own = problem.constraints, chance_rows(problem)
        floored = np.isfinite(rows.lower.value)
        body, sign = rows.body.take(own).merged(), np.where(floored[own], 1.0, -1.0)
        helps = body.value * sign[body.row] > 0
        best, worst = (
            totals(body.row, body.value * (kept | (body.column < 0)), len(own)) for kept in (helps, ~helps)
        )
        side = np.where(floored, rows.lower.value, rows.upper.value)[own]
        single = np.bincount(body.variable.row, minlength=len(own)) == 1
        return _Limits(own.tolist(), sign, side, best, worst, single.tolist())


class Reliability:
    """`problem` is the model on its own sample, and `fresh` the model on others."""

    def __init__(self, problem: Problem, options: Options, supervisor: Supervisor) -> None:
        self._problem, self._options, self._supervisor = problem, options, supervisor
        self._limits, self._fresh = _Limits.of(problem), list[Problem]()
        self.rows = self._limits.rows

    def add(self, fresh: Problem) -> None:
        if self.rows:
            self._fresh.append(fresh)

    def limits(self, first: Floats, confidence: float) -> tuple[FreshLimit, ...]:
        if not self._fresh:
            return ()
        found = self._scored(first, confidence)
        missed = self._limits.sign * ([own.value.mean for own in found] - self._limits.side) < 0
        if missed.any():
            for place, suggestion in self._suggestions(found, confidence).items():
                found[place] = replace(found[place], suggestion=suggestion)
        return tuple(found)

    def _scored(self, first: Floats, confidence: float) -> list[FreshLimit]:
        limits, names, found = self._limits, self._problem.constraints.names, []
        batches = [self._reached(problem, first) for problem in self._fresh]
        values = np.concatenate(batches)
        for place, row in enumerate(self.rows):
            if self._problem.stages:  # the paths of a tree are not independent
                pairs = zip(self._fresh, batches, strict=True)
                means = [float(tree.scenarios.probability @ own[:, place]) for tree, own in pairs]
                value = Estimate.of(means, confidence)
            elif limits.single[place]:
                low, high = sorted((limits.best[place], limits.worst[place]))
                count = int(np.sum(values[:, place] > (low + high) / 2))
                share = vars(Estimate.binomial(count, len(values), confidence)).values()
                value = Estimate(*(float(low + (high - low) * own) for own in share))
            else:
                value = Estimate.of(values[:, place].tolist(), confidence)
            side = float(limits.side[place])
            found.append(FreshLimit(names.title(row), ">=" if limits.sign[place] > 0 else "<=", side, value))
        return found

    def _reached(self, problem: Problem, first: Floats) -> Floats:
        """Scenarios by limits: the body if that scenario were certain. Without recourse, all fails."""
        columns, count = problem.columns, len(problem.scenarios)
        body = problem.constraints.body.take(np.array(self.rows))
        second = np.zeros((count, len(problem.second)))
        if np.any(columns.reached(marked(body.variable.column, len(columns)))[columns.variables(SECOND)]):
            aim = body.scaled(self._limits.sign).gathered(np.zeros(body.size, dtype=np.int64), 1)
            aimed = replace(without_limits(problem), sense="maximize", objective=aim)
            recourse = self._supervisor.recourse(aimed, first, self._options)
            if recourse.status in ("limit", "interrupted"):
                raise Stopped
            second = recourse.second
        outcomes = Evaluation(problem, first, np.nan_to_num(second)).outcomes
        values, known = np.tile(body.evaluate(problem.scenarios.table[:1]), (count, 1)), body.variable
        for row, column, weight in zip(known.row, known.column, known.value, strict=True):
            values[:, row] += weight * outcomes[column]
        return np.where(np.isnan(second).any(axis=1, keepdims=True), self._limits.worst, values)

    def _suggestions(self, found: list[FreshLimit], confidence: float) -> dict[int, Suggestion]:
        """Each trial moves a limit by a little more than its interval falls short, and then by twice that."""
        limits, side, size = self._limits, self._limits.side, len(self._problem.scenarios)
        for trial in range(1, _TRIALS + 1):
            weak = np.array([own.verdict != "holds" for own in found])
            ends = np.where(
                limits.sign > 0, *([getattr(own.value, end) for own in found] for end in ("low", "high"))
            )
            room = np.maximum(
                limits.sign * (limits.best - side - (1.1 if trial == 1 else 2) * (limits.side - ends)), 0
            )
            tighter = np.where(weak, limits.best - limits.sign * _rounded_down(room), side)
            if not weak.any() or np.array_equal(tighter, side):
                break
            self._supervisor.step(f"a tighter level, trial {trial}")
            solution = self._supervisor.solve(self._with_sides(tighter), self._options).solution
            self._supervisor.check()
            if solution is None:
                break
            side, found = tighter, self._scored(solution.first, confidence)
        suggestions = {}
        for place, own in enumerate(found):
            allowed = abs(limits.best[place] - limits.side[place])
            if own.verdict == "holds" and side[place] != limits.side[place]:
                suggestions[place] = Suggestion(float(side[place]), size, own.value)
            elif own.verdict != "holds" and allowed > 0 and not self._problem.stages:
                lost = max(abs(end - side[place]) for end in (own.value.low, own.value.high))
                certain = side[place] == limits.best[place]
                level = limits.best[place] if certain else (limits.best[place] + limits.side[place]) / 2
                suggestions[place] = Suggestion(
                    float(level), _sample_size(size, lost, allowed, certain), None
                )
        return suggestions

    def _with_sides(self, side: Floats) -> Problem:
        rows, own, floored = self._problem.constraints, np.array(self.rows), self._limits.sign > 0
        lower = rows.lower.put(own[floored], Values.fixed(side[floored], int(floored.sum())))
        upper = rows.upper.put(own[~floored], Values.fixed(side[~floored], int((~floored).sum())))
        return replace(self._problem, constraints=replace(rows, lower=lower, upper=upper))


def _sample_size(size: int, lost: float, allowed: float, certain: bool) -> int:
    """From what a plan on `size` scenarios has `lost` on fresh ones, a size at which that is `allowed`.

    A plan that meets all its N scenarios fails about d / N of others, if d of them decide it. One that gives
    some up loses about as 1 / sqrt(N), and half the allowance goes to that.
    """
    deciding = (math.sqrt(size * lost) + 1) ** 2  # two standard deviations above what one sample shows
    needed = (deciding + 3 * math.sqrt(deciding)) / allowed if certain else size * (2 * lost / allowed) ** 2
    return math.ceil(-float(_rounded_down(np.array([-max(needed, 2 * size)]))[0]))


def _rounded_down(values: Floats) -> Floats:
    """To two digits."""
    unit = 10 ** (np.floor(np.log10(np.where(values != 0, np.abs(values), 1.0))) - 1)
    return np.asarray(np.floor(values / unit) * unit)
