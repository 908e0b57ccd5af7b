"""A solver's session whose costs are in a unit that it can see, and whose linear bounds are certified.

A solver takes a reduced cost under its tolerance for 0, however far the column could move. Small costs
times small probabilities are that small. So the costs are scaled up before the solver sees them, and again
whenever its duals do not prove its claim.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...ir.arrays import Bools, Floats, Ints
from ...ir.program import Program, Rows
from ...ir.tolerances import ACCURACY, NOISE
from .certificate import Certifier
from .nonconvex import has_box, solve_without_box
from .protocol import Answer, Goal, Opener, Setup, State, Wrapper

_FAINT, _CLEAR, _LARGEST = 1e-4, 1e-2, 2.0**30
"""A cost under the first size is raised to the second, and none is ever raised past the third."""

_STEP = 2.0**10
"""The factor by which costs are raised after a claim that the duals do not prove."""


class Checked(Wrapper):
    """An answer that stays unproven is FAILED: it may guide a search, but proves nothing."""

    def __init__(self, load: Opener, program: Program, setup: Setup) -> None:
        self._program, self._copy, self._integer = program, Certifier(program), bool(program.integer.any())
        self._unit = self._first_unit = unit = _unit(program.cost, setup.precise)
        self._offset = program.offset / unit
        scaled = program if unit == 1 else replace(program, cost=program.cost / unit, offset=self._offset)
        self._inner = load(scaled, setup)

    def basic(self) -> Ints | None:
        return self._inner.basic()

    def set_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._copy.row_lower[rows], self._copy.row_upper[rows] = lower, upper
        self._inner.set_sides(rows, lower, upper)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._copy.lower[columns], self._copy.upper[columns] = lower, upper
        self._inner.set_bounds(columns, lower, upper)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._copy.set_costs(columns, cost)
        self._inner.set_costs(columns, cost / self._unit)

    def set_integer(self, integer: Bools) -> None:
        self._integer = bool(integer.any())
        self._inner.set_integer(integer)

    def add_rows(self, rows: Rows) -> None:
        self._copy.add_rows(rows)
        self._inner.add_rows(rows)

    def drop_rows(self, rows: Ints) -> None:
        self._copy.drop_rows(rows)
        self._inner.drop_rows(rows)

    def solve(self, goal: Goal) -> Answer:
        if len(self._program.curves.products):
            return self._solve_nonconvex(goal)
        if self._integer or self._program.curves:
            return self._solve(goal)
        asked = goal if goal.duals else replace(goal, duals=True)
        answer = self._certified(asked)
        if _unproven(answer):
            answer = self._with_larger_costs(asked, answer)
        if _unproven(answer) and answer.duals is not None and not (goal.duals or goal.reduced):
            answer.bound = self._copy.bound(answer.duals, answer.objective, implied=True)
        if answer.state is State.OPTIMAL and answer.bound == -math.inf:
            answer.state = State.FAILED if goal.monitor.remaining > 0 else State.STOPPED
        return answer

    def _certified(self, goal: Goal) -> Answer:
        answer = self._solve(goal)
        if answer.state is State.OPTIMAL and answer.duals is not None:
            answer.bound = self._copy.bound(answer.duals, answer.objective)
        return answer

    def _with_larger_costs(self, goal: Goal, answer: Answer) -> Answer:
        """Raise the costs until the claim is proven. Only one step lasts, since huge costs stall a solver."""
        largest, steps = np.abs(self._copy.cost).max(initial=0), 0
        while _unproven(answer) and 0 < largest / self._unit <= _LARGEST / _STEP and steps < 3:
            self._set_unit(self._unit / _STEP)
            again, steps = self._certified(goal), steps + 1
            answer = again if again.state is State.OPTIMAL else answer
        self._set_unit(max(self._unit, self._first_unit / _STEP))
        return replace(answer, corrected=True)

    def _set_unit(self, unit: float) -> None:
        if unit != self._unit:
            self._unit = unit
            self._inner.set_costs(np.arange(len(self._copy.cost)), self._copy.cost / unit)

    def _true(self, objective: float) -> float:
        return (objective - self._offset) * self._unit + self._program.offset

    def _solve(self, goal: Goal) -> Answer:
        unit, watch = self._unit, goal.watch
        if unit == 1:
            return self._inner.solve(goal)

        def watch_true(objective: float, bound: float, point: Floats | None) -> None:
            assert watch
            watch(self._true(objective), self._true(bound), point)

        answer = self._inner.solve(replace(goal, absolute=goal.absolute / unit, watch=watch and watch_true))
        duals, reduced = (None if part is None else part * unit for part in (answer.duals, answer.reduced))
        objective, bound = self._true(answer.objective), self._true(answer.bound)
        return replace(answer, objective=objective, bound=bound, duals=duals, reduced=reduced)

    def _solve_nonconvex(self, goal: Goal) -> Answer:
        program, watch = self._copy.program, goal.watch
        if has_box(program):
            return self._solve(goal)
        every = np.arange(len(program))

        def watch_solutions(objective: float, _bound: float, point: Floats | None) -> None:
            assert watch
            watch(objective, -math.inf, point)

        def solve(lower: Floats, upper: Floats, known: bool) -> Answer:
            """Unless the box is `known`, the running solver's bounds are not passed on."""
            self._inner.set_bounds(every, lower, upper)
            answer = self._solve(goal if known else replace(goal, watch=watch and watch_solutions))
            self._inner.set_bounds(every, program.lower, program.upper)
            return answer

        return solve_without_box(program, solve)


def _unproven(answer: Answer) -> bool:
    slack = 10 * ACCURACY * abs(answer.objective) + NOISE
    return answer.state is State.OPTIMAL and answer.bound < answer.objective - slack


def _unit(cost: Floats, precise: bool) -> float:
    """A power of two, which is 1 unless some cost is faint."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes) or sizes.min() >= (_CLEAR if precise else _FAINT):
        return 1.0
    wanted = max(sizes.min() / _CLEAR, sizes.max() * _STEP / _LARGEST)
    return min(1.0, 2.0 ** math.floor(math.log2(wanted)))
