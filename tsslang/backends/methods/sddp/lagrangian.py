"""Cuts for a stage with integers (Zou, Ahmed and Sun, 2019).

For any slope p, the least of `cost(z) - p @ (z - x)` over all states z is the height at x of a valid cut.
With the slope of the continuous relaxation that is a *strengthened* cut. The slope that makes it highest
gives the *Lagrangian* cut, which touches the convex envelope, and so is tight at binary states.
"""

from __future__ import annotations

import numpy as np

from ....control.monitor import Monitor
from ....ir.arrays import Floats
from ....ir.program import Program, Rows
from ....ir.tolerances import ACCURACY, FEASIBILITY
from ...solvers import Goal, Solver, State, free_solver
from .subproblem import Subproblem

_STEPS = 20


class FreeState:
    """One case of an integer subproblem, with its incoming state set free within its bounds."""

    def __init__(self, subproblem: Subproblem, case: int, state: Floats, monitor: Monitor) -> None:
        self._subproblem, self._state, self._monitor = subproblem, state, monitor
        form, program, cases = subproblem.form, subproblem.program, np.array([case])
        self._columns, self._offset = form.period.incoming, form.offsets[case]
        lower, upper = (side[0] for side in form.bounds(cases, state[None]))
        lower[: len(state)], upper[: len(state)] = program.lower[self._columns], program.upper[self._columns]
        row_lower, row_upper = form.sides(cases, state[None])
        subproblem.set(case, row_lower[0], row_upper[0], lower, upper)
        cost = np.array(program.cost)
        cost[form.priced] = form.prices[case]
        self._cost = cost[self._columns]

    def height(self, slope: Floats) -> tuple[float, Floats | None]:
        """Of the cut with this slope, and its own gradient in the slope. -inf if there is no such cut."""
        subproblem = self._subproblem
        subproblem.session.set_costs(self._columns, self._cost - slope)
        answer = subproblem.run(Goal(self._monitor, subproblem.gap, ACCURACY))
        subproblem.session.set_costs(self._columns, self._cost)
        if answer.state is not State.OPTIMAL or answer.point is None:
            return -np.inf, None
        return answer.bound + self._offset + float(slope @ self._state), self._state - answer.point[
            self._columns
        ]

    def best(self, slope: Floats, height: float, value: float, search: bool) -> tuple[float, Floats]:
        """A cut no lower than the given one. `value` is the true cost at the state, which none can pass.

        To `search` is to climb by cutting planes, within a box around the best slope so far.
        """
        trial, cuts = slope, list[Floats]()
        radius = max(1.0, float(np.abs(slope).max(initial=0.0)))
        for _ in range(_STEPS if search else 1):
            found, gradient = self.height(trial)
            if found > height + ACCURACY * abs(found):
                height, slope, radius = found, trial, 2 * radius
            if gradient is None:
                radius /= 4
            else:
                cuts.append(np.append(gradient, found - gradient @ trial))
            if not (search and cuts) or height >= value - FEASIBILITY * abs(height):
                break
            trial, promised = self._climb(np.array(cuts), slope, radius, value)
            if promised <= height + FEASIBILITY * (1 + abs(height)):
                break
        return height, slope

    def _climb(self, cuts: Floats, centre: Floats, radius: float, value: float) -> tuple[Floats, float]:
        """The slope in the box at which the lowest cut is highest, and that height."""
        count, width = len(cuts), len(centre)
        rows = np.arange(count)
        terms = [(rows[:, None], np.arange(width), cuts[:, :-1]), (rows, width, -1.0)]
        program = Program(
            np.append(np.zeros(width), -1.0),
            0.0,
            np.append(centre - radius, -np.inf),
            np.append(centre + radius, value),
            np.zeros(width + 1, dtype=bool),
            Rows.of(count, terms, -cuts[:, -1], np.inf),
        )
        point = Solver(free_solver()).solve(program, Goal(self._monitor), "repeated").point
        return (centre, -np.inf) if point is None else (point[:-1], float(point[-1]))
