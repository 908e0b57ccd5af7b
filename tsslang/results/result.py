"""The answer of `solve`."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

from ..common.text import listed, number
from ..control.outcome import Outcome
from ..ir.evaluate import Evaluation
from ..ir.problem import FIRST, SECOND, Problem
from . import summary
from .base import JobAnswer
from .distribution import Distribution
from .duals import Duals
from .measures import MeasureValue, measure_values
from .policies import first_values
from .quantity import Quantity, expressions, plan_values, variables, whole_variables
from .section import Section

_FIELDS = (
    *(
        "status",
        "sense",
        "objective",
        "bound",
        "gap",
        "method",
        "solver",
        "proved_by",
        "scenarios",
        "stages",
        "seconds",
    ),
    *("first_stage", "expressions", "means", "statistics", "notes", "explanation", "warnings"),
)


class Result(JobAnswer):
    """The fields of the JSON as attributes, and every variable and `let` by name: `result["ship"]`.

    What is not known is None. `problem` is None if the run was stopped before the model was loaded.
    SDDP leaves a `policy`. On an unlisted tree, `problem` and the values are those of simulated paths.
    """

    def __init__(self, problem: Problem | None, outcome: Outcome, seconds: float) -> None:
        self.problem, self.solution, self.history = problem, outcome.solution, outcome.history
        self.status = outcome.status
        self.sense = problem.sense if problem else None
        self.objective = float(outcome.solution.objective) if outcome.solution else None
        self.bound, self.gap = _finite(outcome.bound), _finite(outcome.gap)
        self.method = None if outcome.method == "auto" else outcome.method
        self.solver = None if outcome.solver == "auto" else outcome.solver
        self.proved_by = None if self.bound is None else outcome.proved_by
        self.scenarios = len(problem.scenarios) if problem and problem.scenarios.listed else None
        self.stages = problem.stage_count if problem else None
        self.reduction = problem.scenarios.reduction if problem else None
        self.seconds = seconds
        self.statistics = dict(outcome.statistics)
        self.notes, self.explanation = outcome.notes, outcome.explanation
        self.warnings = problem.warnings if problem else ()
        self.duals: Duals | None = None
        self.policy: Any = outcome.policy
        self.estimate = outcome.simulation.estimate if outcome.simulation else None
        self._sampled = bool(outcome.simulation and outcome.simulation.sampled)
        if simulation := outcome.simulation:
            self.problem, self.solution = simulation.problem, simulation.solution
            self.scenarios = None if self._sampled else len(simulation.problem.scenarios)
            self.objective = None if self._sampled or simulation.failures else simulation.solution.objective

    @cached_property
    def first_stage(self) -> dict[str, float] | None:
        """The plan, as in `{"plant[wheat]": 170.0}`."""
        if not (self.problem and self.solution):
            return None
        return plan_values(self.problem, self.solution.first)

    @cached_property
    def expressions(self) -> dict[str, float]:
        """Each `let` that is the same in every scenario."""
        return {
            name: value
            for let in self.lets
            if let.scenarios is None
            for name, value in zip(let.names, let.values.tolist(), strict=True)
        }

    @cached_property
    def means(self) -> dict[str, float]:
        """The mean of each `let` that differs between scenarios."""
        if self.problem is None:
            return {}
        probability = self.problem.scenarios.probability
        return {
            name: value
            for let in self.lets
            if let.scenarios is not None
            for name, value in zip(let.names, (probability @ let.values).tolist(), strict=True)
        }

    @cached_property
    def measures(self) -> list[MeasureValue]:
        """Each `expect`, `cvar` and `worst` of the model."""
        return measure_values(self._evaluation) if self._evaluation and not self._sampled else []

    @cached_property
    def distribution(self) -> Distribution | None:
        """What the solution costs or earns in each scenario."""
        if not (self.problem and self.solution):
            return None
        return Distribution.of(self.problem, self.solution, known=self._evaluation)

    @cached_property
    def variables(self) -> list[Quantity]:
        if not (self.problem and self.solution):
            return []
        return whole_variables(self.problem, self.solution)

    @cached_property
    def lets(self) -> list[Quantity]:
        return expressions(self._evaluation) if self._evaluation else []

    @cached_property
    def _evaluation(self) -> Evaluation | None:
        if not (self.problem and self.solution):
            return None
        return Evaluation(self.problem, self.solution.first, self.solution.second)

    def __getitem__(self, name: str) -> Quantity:
        found = {quantity.name: quantity for quantity in (*self.variables, *self.lets)}
        if self.solution is None:
            raise KeyError(f"there is no solution to read `{name}` from: the status is {self.status}")
        if name not in found:
            raise KeyError(f"there is no variable or let `{name}`; there are {listed(list(found), 20)}")
        return found[name]

    def __contains__(self, name: str) -> bool:
        return any(quantity.name == name for quantity in (*self.variables, *self.lets))

    def headline(self) -> dict[str, Any]:
        return {"objective": self.objective}

    def _fields(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in _FIELDS}
        fields["duals"] = None if self.duals is None else self.duals.once
        if self.policy or (self.stages or 2) > 2:
            fields["estimate"] = self.estimate and vars(self.estimate)
        if self.reduction:
            fields["reduction"] = vars(self.reduction)
        return {**fields, "measures": [measure.to_dict() for measure in self.measures]}

    def sections(self) -> list[Section]:
        figures = summary.figures(self.status, self.objective, self.bound, self.gap, self.statistics)
        way = summary.way(self.method, self.solver, self.proved_by, self.seconds, self.statistics)
        head = Section(
            "Result",
            [
                *figures,
                *summary.estimate(self.estimate),
                *summary.reduction(self.reduction, self.scenarios),
                *way,
            ],
            align="<<",
        )
        if self.problem is None:
            return [head]
        probability = self.problem.scenarios.probability
        if self.problem.stages and self.solution:
            plan, quantities = variables(self.problem, self.solution, FIRST), [*self.variables, *self.lets]
            values = summary.stage_values(plan, quantities, probability)
        else:
            found = self.solution
            parts = (
                [own for stage in (FIRST, SECOND) for own in variables(self.problem, found, stage)]
                if found
                else []
            )
            values = summary.values(parts, self.lets, probability)
        duals = summary.duals(list(self.duals.values()), probability) if self.duals else []
        values += first_values(self.policy.state_values if self.policy else [])
        return [head, *values, *duals, *summary.measures(self.measures, probability)]

    def __repr__(self) -> str:
        return f"<Result {self.status}: objective {number(self.objective)}, bound {number(self.bound)}>"


def main_result(answer: JobAnswer) -> Result | None:
    """The one solution that an answer is about, if there is one: itself, or its `result`."""
    return answer if isinstance(answer, Result) else getattr(answer, "result", None)


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
