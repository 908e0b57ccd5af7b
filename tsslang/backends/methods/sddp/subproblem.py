"""Solve one stage at given states and cases, on a solver that keeps the program loaded."""

from __future__ import annotations

import time
from collections import Counter
from dataclasses import dataclass, fields, replace

import numpy as np

from ....common.diagnostics import SolverError
from ....control.monitor import Halt, Monitor
from ....ir.arrays import Floats, Ints, join_ints
from ....ir.graph import Period
from ....ir.program import Program, Rows
from ....ir.tolerances import ACCURACY, FEASIBILITY
from ...solvers import Answer, Goal, Session, Solver, State
from .cuts import Cuts
from .form import Form

_CUTS_A_STATE = 2
"""Each feasibility cut needs a program of its own, and further ones at a state mostly repeat the first."""


@dataclass(eq=False)
class Solved:
    """One row for each problem.

    `value` is the cost of a decision with the cuts' future, and infinite without one. `cost` is the stage's
    own part, `state` what leaves it, and `point` holds the model's variables. A cut has the `height` and the
    `slope` at the incoming state: of the future cost, or of the distance to feasibility if `value` is
    infinite. A height of -inf is no cut.
    """

    value: Floats
    cost: Floats
    state: Floats
    point: Floats
    height: Floats
    slope: Floats

    @staticmethod
    def blank(period: Period, count: int) -> Solved:
        widths = len(period.outgoing), len(period.variables), len(period.incoming)
        state, point, slope = (np.zeros((count, width)) for width in widths)
        return Solved(np.full(count, np.inf), np.zeros(count), state, point, np.full(count, -np.inf), slope)

    def put(self, rows: Ints, other: Solved) -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    def take(self, rows: Ints) -> Solved:
        return Solved(*(getattr(self, field.name)[rows] for field in fields(self)))


class Subproblem:
    """One node's program for the cases of one matrix. With `integer` it keeps its integrality."""

    def __init__(self, form: Form, case: int, solver: Solver, integer: bool) -> None:
        program = form.program(case)
        self.form, self.program = form, program if integer else program.relaxed()
        self._solver, self._integer = solver, integer
        self.session: Session = solver.open(self.program, "repeated")
        self._numbers = join_ints([])
        self.cuts: Cuts | None = None
        self.gap, self.seconds = 1e-9, 0.0

    def load(self, cuts: Cuts) -> None:
        """Hold exactly these cuts."""
        if cuts is self.cuts:
            return
        if len(gone := np.flatnonzero(~np.isin(self._numbers, cuts.numbers))):
            self.session.drop_rows(len(self.program.rows) + gone)
        if (new := ~np.isin(cuts.numbers, self._numbers)).any():
            self.session.add_rows(self.form.cut_rows(cuts, new))
        reach = np.array([np.inf if cuts.bounded else 0.0])
        self.session.set_bounds(np.array([self.form.future]), -reach, reach)
        self._numbers, self.cuts = np.append(np.delete(self._numbers, gone), cuts.numbers[new]), cuts

    @property
    def loaded(self) -> Ints:
        """The numbers of the cuts, in the order of their rows."""
        return self._numbers

    def solve(self, cases: Ints, states: Floats, radius: float, monitor: Monitor) -> Solved:
        """A program that the cuts leave unbounded is solved with its columns within `radius`."""
        form, period, count = self.form, self.form.period, len(cases)
        sides, bounds = form.sides(cases, states), form.bounds(cases, states)
        solved, held = Solved.blank(period, count), period.incoming[form.held]
        duals, reduced = np.zeros((count, len(form.rows))), np.zeros((count, len(held)))
        points, continuous = np.zeros((count, form.future + 1)), not self._integer
        goal = Goal(monitor, self.gap, ACCURACY, duals=continuous, reduced=continuous and len(held) > 0)
        cut_off = Counter[bytes]()
        for row, case in enumerate(cases.tolist()):
            own = sides[0][row], sides[1][row], bounds[0][row], bounds[1][row]
            self.set(case, *own)
            answer = self.run(goal)
            if answer.state is State.INFEASIBLE and cut_off[states[row].tobytes()] >= _CUTS_A_STATE:
                continue
            if answer.state is not State.OPTIMAL:
                answer = self._otherwise(answer, self._current(case, *own), radius, goal)
                cut_off[states[row].tobytes()] += answer.point is None and answer.bound > 0
            solved.height[row] = answer.bound
            if answer.point is not None:
                solved.value[row], points[row] = answer.objective, answer.point
            if answer.duals is not None:
                duals[row] = answer.duals[form.rows]
            if answer.reduced is not None:
                reduced[row] = answer.reduced[held]
        offsets = np.where(solved.value < np.inf, form.offsets[cases], 0.0)
        solved.value += offsets
        solved.height += offsets
        solved.cost, solved.slope = solved.value - points[:, -1], form.subgradients(cases, duals, reduced)
        solved.state, solved.point = points[:, period.outgoing], points[:, : len(period.variables)]
        return solved

    def set(self, case: int, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats) -> None:
        form, session = self.form, self.session
        if len(form.rows):
            session.set_sides(form.rows, row_lower, row_upper)
        if len(form.columns):
            session.set_bounds(form.columns, lower, upper)
        if len(form.priced):
            session.set_costs(form.priced, form.prices[case])

    def run(self, goal: Goal) -> Answer:
        started = time.perf_counter()
        answer = self.session.solve(goal)
        self.seconds += time.perf_counter() - started
        if answer.state is State.STOPPED:
            raise Halt
        return answer

    def _current(
        self, case: int, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats
    ) -> Program:
        """The loaded program as plain data."""
        assert self.cuts
        form, old = self.form, self.program
        vectors = [np.array(own) for own in (old.cost, old.lower, old.upper, old.rows.lower, old.rows.upper)]
        places = form.priced, form.columns, form.columns, form.rows, form.rows
        for vector, own, new in zip(
            vectors, places, (form.prices[case], lower, upper, row_lower, row_upper), strict=True
        ):
            vector[own] = new
        if self.cuts.bounded:
            vectors[1][-1], vectors[2][-1] = -np.inf, np.inf
        rows = Rows(old.rows.matrix, *vectors[3:])
        program = replace(old, cost=vectors[0], lower=vectors[1], upper=vectors[2], rows=rows)
        return program.with_rows(form.cut_rows(self.cuts))

    def _afresh(self, program: Program, goal: Goal) -> Answer:
        answer = self._solver.solve(program, goal, "repeated")
        if answer.state is State.STOPPED:
            raise Halt
        return answer

    def _otherwise(self, answer: Answer, program: Program, radius: float, goal: Goal) -> Answer:
        """Without a `point` there is no decision, and `bound` and the duals make a feasibility cut."""
        if answer.state is State.FAILED and (answer := self._afresh(program, goal)).state is State.OPTIMAL:
            return answer
        if self._integer and answer.state is State.INFEASIBLE:
            return Answer(State.INFEASIBLE)
        if answer.state is not State.UNBOUNDED or not self._integer:
            distance = self._afresh(_elastic(program.relaxed()), replace(goal, duals=True, reduced=True))
            if distance.state is State.INFEASIBLE:  # the case's own bounds cross
                return Answer(State.INFEASIBLE, bound=1.0)
            if distance.state is State.OPTIMAL and distance.objective > FEASIBILITY / 10:
                return replace(distance, point=None)
        if answer.state is not State.UNBOUNDED:
            rows, margin = program.rows, FEASIBILITY / 5
            program = replace(program, rows=Rows(rows.matrix, rows.lower - margin, rows.upper + margin))
            if (answer := self._afresh(program, goal)).state is State.OPTIMAL:
                return answer
        if answer.state is State.UNBOUNDED and (boxed := self._in_box(program, radius, goal)):
            return boxed
        raise SolverError(f"{self._solver.name} failed on the problem of a stage; try another solver")

    def _in_box(self, program: Program, radius: float, goal: Goal) -> Answer | None:
        """A decision in the smallest of ever larger boxes that has one. It gives no cut."""
        middle = np.clip(0.0, program.lower, program.upper)
        for size in radius * np.logspace(0, 8, 5):
            reach = np.append(np.full(self.form.future, size), np.inf)
            lower, upper = (
                np.maximum(program.lower, middle - reach),
                np.minimum(program.upper, middle + reach),
            )
            if (answer := self._afresh(replace(program, lower=lower, upper=upper), goal)).point is not None:
                return replace(answer, bound=-np.inf)
        return Answer(State.INFEASIBLE) if self._integer else None


def _elastic(program: Program) -> Program:
    """Minimise the amounts by which the rows fail."""
    height, width = len(program.rows), len(program)
    wider, slack = program.without_cost().with_columns(2 * height, cost=1.0, lower=0.0)
    rows, matrix = np.arange(height), program.rows.matrix.tocoo()
    terms = [(matrix.row, matrix.col, matrix.data), (rows, slack[:height], 1.0), (rows, slack[height:], -1.0)]
    loose = Rows.of(height, terms, program.rows.lower, program.rows.upper)
    return replace(wider, rows=Rows.stack([loose], width + 2 * height))
