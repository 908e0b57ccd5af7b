"""The part of the problem that no block holds: the relaxed first stage, and the measures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....forms.measures import Pairs, add_risk, bound_measure
from ....ir.arrays import Floats
from ....ir.program import Program, Rows
from ...cutting.lazy_rows import GrowingProgram
from ...solvers import Answer
from .blocks import COST, Blocks


def convex(program: Program) -> Program:
    """Without integrality and products."""
    return replace(program.relaxed(), curves=replace(program.curves, products=program.curves.products[:0]))


class DualMaster:
    """`program` has the first stage's columns, then the layout's other targets, then the measures' own."""

    def __init__(self, layout: Blocks) -> None:
        template, kind = layout.template, layout.kind
        pairs: list[Pairs] = []
        cost = (layout.settled * layout.probability[layout.owner])[~layout.copied]
        program, _ = convex(template.first).with_columns(len(cost), cost)
        if not template.risk.neutral:  # a scenario's outcome is the sum of its pieces' costs
            costs, every = kind == COST, np.arange(len(template.scenarios))
            program, outcomes = program.with_columns(len(every))
            sums = [(every, outcomes, 1.0), (layout.scenario[costs], layout.target[costs], -1.0)]
            program = program.with_rows(Rows.of(len(every), sums, 0, 0))
            program, _ = add_risk(program, outcomes, template.risk.parts, pairs)
        for number, coupling in enumerate(template.couplings):
            program = bound_measure(
                program, coupling.bound, layout.target[kind == number], coupling.measure, pairs
            )
        self._growing = GrowingProgram(program, pairs)

    @property
    def program(self) -> Program:
        return self._growing.program

    def within(self, lower: Floats, upper: Floats) -> Program:
        program, size = self.program, len(lower)
        return replace(
            program,
            lower=np.append(lower, program.lower[size:]),
            upper=np.append(upper, program.upper[size:]),
        )

    def generate(self, solve: Callable[[], Answer]) -> Answer:
        """Solve a program that is built on this one, again whenever a Wasserstein ball needs more rows."""
        return self._growing.solve(lambda _: solve())
