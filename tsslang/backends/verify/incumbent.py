"""The best solution of a run. Nothing becomes it without passing the check against the model as written."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...forms.ranges import costs, objective_terms
from ...forms.scaling import Scaling
from ...ir.arrays import Floats, Ints
from ...ir.check import Violation, violations
from ...ir.evaluate import Evaluation
from ...ir.problem import Solution
from ...ir.tolerances import ACCURACY, ROUNDING


class BestSolution:
    """In the model's own units and sense. Tolerances follow `scaling`, and `improved` hears of each new one.

    `least_term` is the size of the objective's smallest term at typical values. `resolution` is the
    difference in the objective that cannot be told from 0, which lets an optimum of 0 be proven.
    """

    def __init__(self, scaling: Scaling, improved: Callable[[Solution], None] = lambda _: None) -> None:
        self.scaling, self._problem, self._improved = scaling, scaling.original, improved
        self.solution: Solution | None = None
        self.rejected: Violation | None = None
        probability, sizes = self._problem.scenarios.probability, scaling.unit * costs(scaling.problem)
        rarity = min(1.0, len(probability) * float(probability[probability > 0].min()))
        self.least_term = rarity * float(sizes.min()) if len(sizes) else 1.0
        self.resolution = ACCURACY * self.least_term
        self._lock = threading.Lock()

    @property
    def value(self) -> float:
        """The objective, negated if it is maximised."""
        return math.inf if self.solution is None else self._problem.sign * self.solution.objective

    def offer(self, first: Floats, second: Floats, slack: float = 0.0) -> bool:
        """Say whether values pass the check. They are kept if they are within `slack` of the best."""
        problem = self._problem
        first, second = self._tidied(first[None, :], problem.first)[0], self._tidied(second, problem.second)
        evaluation = Evaluation(problem, first, second)
        if broken := violations(evaluation, 1, self.scaling.units()):
            self.rejected = broken[0]
            return False
        solution = Solution(first, second, evaluation.objective)
        with self._lock:
            if problem.sign * solution.objective < self.value + slack:
                cancelled = 0.1 * ROUNDING * self._summed_terms(solution)
                self.solution, self.resolution = solution, max(ACCURACY * self.least_term, cancelled)
                self._improved(solution)
        return True

    def _tidied(self, values: Floats, own: Ints) -> Floats:
        """Exactly whole and within bounds, since a large cost can turn the least excess into a profit."""
        columns, table = self._problem.columns, self._problem.scenarios.table[: len(values)]
        tidy = values + 0.0
        for bound, limit in ((columns.lower.take(own), np.maximum), (columns.upper.take(own), np.minimum)):
            limit(tidy, bound.evaluate(table) if bound.draw.any() else bound.value, out=tidy)
        whole = columns.integer[own]
        tidy[:, whole] = np.round(values[:, whole]) + 0.0
        return tidy

    def _summed_terms(self, solution: Solution) -> float:
        """The summed sizes of the objective's terms, as a mean over the first few scenarios."""
        problem, terms = self._problem, objective_terms(self._problem)
        few = np.arange(min(len(problem.scenarios), 64))
        sample = replace(problem, scenarios=problem.scenarios.take(few))
        _, table, point = next(Evaluation(sample, solution.first, solution.second[few]).points())
        sizes = replace(terms, value=np.abs(terms.value)).evaluate(np.abs(table), np.abs(point))
        return float(sample.scenarios.probability[: len(table)] @ sizes.sum(axis=1))


class Incumbent:
    """The best solution as a method sees it: minimised, and in the units of `problem`.

    Values that a method offers may have a Template's further columns.
    """

    def __init__(self, best: BestSolution, scaling: Scaling) -> None:
        self._best, self.scaling, self.problem, self.unit = best, scaling, scaling.problem, scaling.unit
        self.rejected: Violation | None = None
        self._deferred: tuple[float, Callable[[], object]] | None = None
        self._next_check = 0.0
        self._lock = threading.RLock()

    @property
    def checked(self) -> float:
        """The best objective that has passed the check."""
        return self._best.value / self.unit

    @property
    def value(self) -> float:
        """The best objective, which may still wait for its check."""
        deferred = self._deferred
        return min(self.checked, deferred[0] if deferred else math.inf)

    @property
    def resolution(self) -> float:
        return self._best.resolution / self.unit

    @property
    def solution(self) -> Solution | None:
        if (best := self._best.solution) is None or self.problem is self.scaling.original:
            return best
        scaling = self.scaling
        return Solution(best.first / scaling.first, best.second / scaling.second, best.objective / self.unit)

    def offer(self, first: Floats, second: Floats, slack: float = 0.0) -> bool:
        """Say whether values pass the check. They are kept if they are within `slack` of the best."""
        first, second = first[: len(self.problem.first)], second[:, : len(self.problem.second)]
        if self.problem is not self.scaling.original:
            first, second = first * self.scaling.first, second * self.scaling.second
        if not (passed := self._best.offer(first, second, slack * self.unit)):
            self.rejected = self._best.rejected
        return passed

    def defer(self, value: float, offer: Callable[[], object]) -> None:
        """Count on a solution of this value that `offer` will bring, so that checks take little time."""
        with self._lock:
            if value < self.value:
                self._deferred = value, offer

    def settle(self, patient: bool = False) -> None:
        """Check the deferred solution; if `patient`, only while checks stay under a tenth of the time."""
        if self._deferred is None or (patient and time.monotonic() < self._next_check):
            return
        with self._lock:
            if self._deferred:
                started, self._next_check = time.monotonic(), math.inf
                try:
                    self._deferred[1]()
                finally:
                    self._deferred, self._next_check = None, started + 10 * (time.monotonic() - started)
