"""Put a written model together: data, uncertainty, the stages and the objective."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...common.diagnostics import Diagnostic
from ...grammar.formatter import format_text
from ...ir.linear import Linear
from ...ir.problem import COUPLED, FIRST, SECOND, Kind, Problem
from ..output import Output
from .algebra import Algebra
from .bulk import Bulk, tabled
from .script import Script, ordinal, remark
from .uncertainty import SAMPLE, Uncertainty
from .variables import Variables


def tss_files(problem: Problem, target: Path) -> Output:
    """`problem` was read from SMPS: its terms are squares, products, 2-norms, one mean, and its groups."""
    script = Script(target)
    text = "\n".join(_Writer(problem, script).lines())
    output = Output({target: format_text(text, str(target)), **script.tables})
    if not problem.scenarios.listed and problem.scenarios.count is None:
        what = "outcomes a stage" if problem.stages else "scenarios"
        cause = f"the distribution is continuous, so the model draws a sample of {SAMPLE:,} {what}"
        output.warnings.append(Diagnostic(cause, hint="--scenarios N changes that", severity="warning"))
    return output


class _Writer:
    """Names are given out in order of importance: the instance's columns, then its rows, then our own."""

    def __init__(self, problem: Problem, script: Script) -> None:
        self.problem, self.script = problem, script
        columns, rows = tabled(problem)
        written = np.flatnonzero((problem.columns.kind == Kind.VARIABLE) & ~columns)
        self.variables = Variables(problem, written, script)
        self.rows = np.flatnonzero(~rows)
        self.row_names = script.names.many(
            [problem.constraints.names.title(row) for row in self.rows.tolist()]
        )
        lets = problem.expressions
        self.let_names = script.names.many([lets.names.title(row) for row in range(lets.body.size)])
        self.bulk = Bulk(problem, columns, rows, script)
        self.uncertainty = Uncertainty(problem, script)
        self.algebra = Algebra(
            problem, self.variables.references | self.bulk.references, self.uncertainty.draws
        )

    def lines(self) -> Iterator[str]:
        costs = self.costs()
        data = list(self.bulk.data(Linear.total(1, list(costs.values()))))
        stages: list[str] = []
        now: list[str] = []
        later: list[str] = []
        for stage in costs:
            word = f"{ordinal(stage)}_cost"
            statements = list(self.statements(stage, data))
            if cost := self.cost(stage, costs[stage]):
                name = self.script.names.one(
                    word if self.problem.sense == "minimize" else word.replace("cost", "gain")
                )
                statements.append(f"let {name} = {cost}")
                (now if stage == FIRST else later).append(name)
            stages += ["", f"stage {stage} {{", *statements, "}"] if statements or stage > SECOND else []
        objective = [*now, f"expect({' + '.join(later)})"] if later else now
        yield from (*data, "", *self.uncertainty.lines, *stages, "")
        yield from self.constraints(COUPLED)
        yield f"{self.problem.sense} {' + '.join(objective) or 0}"

    def costs(self) -> dict[int, Linear]:
        columns, objective = self.problem.columns, self.problem.objective
        means = (columns.kind[columns.owner] == Kind.EXPECT) & np.isin(columns.owner, objective.column)
        later = columns.arguments.take(np.flatnonzero(means))
        now = objective.where(np.append(columns.kind, Kind.VARIABLE)[objective.column] != Kind.EXPECT)
        later, numbered = later if later.size else Linear.zeros(1), self.problem.numbered
        stages = np.append(numbered.columns, FIRST)[later.column]
        stages = np.maximum(np.maximum(stages, SECOND), self.problem.scenarios.stage_of(later.draw))
        return {FIRST: now} | {own: later.where(stages == own) for own in range(SECOND, numbered.count + 1)}

    def cost(self, stage: int, cost: Linear) -> str:
        rest = cost.where(~self.bulk.holds(cost))
        return " + ".join([*self.bulk.costs(stage), *(self.algebra.sums(rest) if len(rest.row) else [])])

    def statements(self, stage: int, data: list[str]) -> Iterator[str]:
        lets = self.problem.expressions
        yield from self.bulk.variables(stage)
        yield from self.variables.declare(stage, self.algebra, data)
        yield from self.bulk.constraints(stage)
        yield from self.constraints(stage)
        own = np.flatnonzero(self.problem.numbered.expressions == stage)
        for row, body in zip(own.tolist(), self.algebra.sums(lets.body.take(own)), strict=True):
            yield from remark(self.let_names[row], lets.names.title(row))
            yield f"let {self.let_names[row]} = {body}"

    def constraints(self, stage: int) -> Iterator[str]:
        constraints = self.problem.constraints
        own = np.flatnonzero(self.problem.numbered.constraints[self.rows] == stage)
        for place, body in zip(own, self.algebra.sums(constraints.body.take(self.rows[own])), strict=True):
            row, name = self.rows[place], self.row_names[place]
            yield from remark(name, constraints.names.title(row))
            relation = self.algebra.relation(body, constraints.lower, constraints.upper, row)
            yield f"constraint {name}: {relation}"
