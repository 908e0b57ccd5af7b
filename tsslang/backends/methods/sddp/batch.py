"""Solve many problems of one stage together, by the dual simplex method of this package."""

from __future__ import annotations

import numpy as np

from ....ir.arrays import Bools, Floats, Ints, join_ints
from .cuts import Cuts
from .form import Form
from .simplex import DualSimplex
from .subproblem import Solved, Subproblem


def suits(form: Form, most_rows: int) -> bool:
    """Whether a stage is a small linear program in which only finite sides and bounds vary."""
    period, body = form.period, form.period.body
    if body.curves or len(form.priced) or not 0 < body.height <= most_rows - len(period.outgoing):
        return False
    cases = np.arange(len(period.table))
    states = np.zeros((len(cases), len(period.incoming)))
    ends = np.isinf(np.hstack([*form.sides(cases, states), *form.bounds(cases, states)]))
    return bool(np.all(ends == ends[0]))


class Batch:
    """One node's problems for the cases of one matrix. It starts from a basis that the solver has found."""

    def __init__(self, form: Form, case: int, final: bool, memory: int) -> None:
        program, self._form = form.program(case), form
        linked = join_ints([] if final else [form.period.outgoing, [form.future]])
        self._rows = len(program) + form.rows
        self._simplex = DualSimplex(program, join_ints([form.columns, self._rows]), linked, memory)

    @property
    def started(self) -> bool:
        return self._simplex.started

    def start(self, subproblem: Subproblem, cases: Ints, states: Floats) -> None:
        """From the one problem that was solved last."""
        if (basic := subproblem.session.basic()) is not None and subproblem.cuts:
            lower, upper = self._ends(cases, states)
            self._simplex.start(basic, subproblem.cuts, subproblem.loaded, lower[0], upper[0])

    def solve(self, cases: Ints, states: Floats, cuts: Cuts) -> tuple[Bools, Solved]:
        """Which of the problems it has solved, and their solutions."""
        form, period = self._form, self._form.period
        answers = self._simplex.solve(*self._ends(cases, states), cuts)
        done = answers.solved
        values, reduced, cases = answers.values[done], answers.reduced[done], cases[done]
        value = answers.objective[done] + form.offsets[cases]
        slope = form.subgradients(cases, reduced[:, self._rows], reduced[:, period.incoming[form.held]])
        point, cost = values[:, : len(period.variables)], value - values[:, form.future]
        return done, Solved(value, cost, values[:, period.outgoing], point, value, slope)

    def estimate(self, cases: Ints, states: Floats) -> Solved:
        """Valid cuts from the duals of earlier problems. They come with no decision."""
        form, period = self._form, self._form.period
        bounds, reduced = self._simplex.estimate(*self._ends(cases, states))
        found = Solved.blank(period, len(cases))
        found.value = found.height = bounds + form.offsets[cases]
        found.slope = form.subgradients(cases, reduced[:, self._rows], reduced[:, period.incoming[form.held]])
        return found

    def _ends(self, cases: Ints, states: Floats) -> tuple[Floats, Floats]:
        bounds, sides = self._form.bounds(cases, states), self._form.sides(cases, states)
        return np.hstack([bounds[0], sides[0]]), np.hstack([bounds[1], sides[1]])
