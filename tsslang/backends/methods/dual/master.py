"""The part of the problem that no block holds: the relaxed first stage, and the measures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....forms.measures import Pairs, bound_measure
from ....ir.arrays import Floats, Ints
from ....ir.program import Program, Rows
from ....ir.template import Template
from ...solvers import Answer
from .layout import COST, Layout


def convex(program: Program) -> Program:
    """Without integrality and products."""
    return replace(program.relaxed(), curves=replace(program.curves, products=program.curves.products[:0]))


def with_risk(program: Program, template: Template, costs: Ints, whose: Ints, pairs: list[Pairs]) -> Program:
    """Add the risk of the scenarios' costs, each the sum of those columns `costs` that are `whose`."""
    every = np.arange(len(template.scenarios))
    program, outcomes = program.with_columns(len(every))
    program = program.with_rows(Rows.of(len(every), [(every, outcomes, 1.0), (whose, costs, -1.0)], 0, 0))
    for share, part in template.risk.parts:
        program, bound = program.with_columns(1, cost=share)
        program = bound_measure(program, int(bound[0]), outcomes, part, pairs)
    return program


class Master:
    """`program` has the first stage's columns, then the layout's other targets, then the measures' own."""

    def __init__(self, layout: Layout) -> None:
        template, kind = layout.template, layout.kind
        self._pairs: list[Pairs] = []
        cost = (layout.settled * layout.probability[layout.owner])[~layout.copied]
        program, _ = convex(template.first).with_columns(len(cost), cost)
        if not template.risk.neutral:
            costs = kind == COST
            program = with_risk(program, template, layout.target[costs], layout.scenario[costs], self._pairs)
        for number, coupling in enumerate(template.couplings):
            outcomes = layout.target[kind == number]
            program = bound_measure(program, coupling.bound, outcomes, coupling.measure, self._pairs)
        self.program = program

    def within(self, lower: Floats, upper: Floats) -> Program:
        program, size = self.program, len(lower)
        return replace(
            program,
            lower=np.append(lower, program.lower[size:]),
            upper=np.append(upper, program.upper[size:]),
        )

    def generate(self, solve: Callable[[], Answer]) -> Answer:
        """Solve a program that is built on this one, again whenever a Wasserstein ball needs more rows."""
        while (answer := solve()).point is not None:
            rows = Rows.stack([ball.violated(answer.point) for ball in self._pairs], len(self.program))
            if not len(rows):
                break
            self.program = self.program.with_rows(rows)
        return answer
