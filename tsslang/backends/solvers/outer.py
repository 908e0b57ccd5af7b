"""Convex programs on a linear solver, by outer approximation. Every bound is the linear solver's own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...ir.arrays import Bools, Floats, Ints, join_ints, marked
from ...ir.program import Program, Rows
from .protocol import FEASIBILITY, Answer, Goal, Held, Opener, Setup, State
from .registry import CLARABEL
from .tangents import Tangents

_MOST_ROUNDS = 300
_ROUNDS_ALONE = 3
"""After this many rounds, tangents are added at an interior-point solution, which is close to the optimum."""


class Outer(Held):
    """Kelley's cutting planes: solve a linear relaxation, add tangents to the curves that it breaks, repeat.

    With integers, the relaxation is searched for a bound, and its integer values are fixed to find a solution
    (Duran and Grossmann, 1986).
    """

    def __init__(self, program: Program, setup: Setup, linear: Opener) -> None:
        super().__init__(program, setup)
        self._tangents = Tangents(program)
        start = self._tangents.linear
        self._inner = linear(start.relaxed(), replace(setup, precise=True))
        self._width, self._height = len(start), len(start.rows)
        self._own = np.arange(len(program.rows))
        self._cuts = join_ints([])
        self._room = 8 * (len(program.curves.entries) + len(program.curves.squares)) + 50

    @property
    def seconds(self) -> float:  # type: ignore[override]
        return self._inner.seconds

    def set_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        super().set_sides(rows, lower, upper)
        self._inner.set_sides(self._own[rows], lower, upper)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        super().set_bounds(columns, lower, upper)
        self._inner.set_bounds(columns, lower, upper)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        super().set_costs(columns, cost)
        self._inner.set_costs(columns, cost)

    def add_rows(self, rows: Rows) -> None:
        super().add_rows(rows)
        self._own = join_ints([self._own, self._append(rows)])

    def drop_rows(self, rows: Ints) -> None:
        super().drop_rows(rows)
        self._remove(self._own[rows])

    def _append(self, rows: Rows) -> Ints:
        self._inner.add_rows(rows)
        self._height += len(rows)
        return np.arange(self._height - len(rows), self._height)

    def _remove(self, rows: Ints) -> None:
        self._inner.drop_rows(rows)
        gone = marked(rows, self._height)
        place = np.cumsum(~gone) - 1
        self._own, self._cuts = (place[part[~gone[part]]] for part in (self._own, self._cuts))
        self._height -= len(rows)

    def _cut(self, rows: Rows) -> int:
        if len(rows):
            self._cuts = join_ints([self._cuts, self._append(rows)])
        return len(rows)

    def _integers(self, integer: Bools) -> None:
        self._inner.set_integer(marked(np.flatnonzero(integer), self._width))

    def solve(self, goal: Goal) -> Answer:
        answer = self._converge(goal, tidy=True)
        if answer.state is not State.OPTIMAL or not self.program.integer.any():
            return answer
        return self._search(goal, answer.bound)

    def _converge(self, goal: Goal, tidy: bool = False) -> Answer:
        """Solve without integrality. With `tidy`, old tangents that do not bind are dropped afterwards."""
        asked = Goal(goal.monitor, duals=goal.duals or tidy, reduced=goal.reduced)
        interior, radius, last = None, 1.0, np.zeros(0)
        for round_ in range(_MOST_ROUNDS):
            if interior is None and (round_ >= _ROUNDS_ALONE or not len(self._cuts)):
                interior = self._interior_point(goal)
            answer = self._inner.solve(asked)
            if answer.state is State.UNBOUNDED:
                interior = interior or self._interior_point(goal)
                if interior.state is State.UNBOUNDED or radius > 1e8:
                    return answer if interior.state is not State.OPTIMAL else interior
                radius *= 4
                self._cut_within(radius, interior, asked)
                continue
            if answer.state is not State.OPTIMAL:
                return answer
            point = answer.point
            assert point is not None
            if interior and interior.state is State.OPTIMAL and self._confirms(answer, interior):
                answer.objective, answer.point = interior.objective, interior.point
                break
            if np.array_equal(point, last) or round_ == _MOST_ROUNDS - 1:
                break
            if not self._cut(self._tangents.violated(last := point)):
                break
        duals = answer.duals
        answer = self._trimmed(answer)
        if tidy and duals is not None and len(self._cuts) > self._room:
            old = self._cuts[: -self._room // 4]
            self._remove(old[duals[old] == 0])
        return answer

    def _confirms(self, answer: Answer, interior: Answer) -> bool:
        """Whether the linear bound proves the interior point optimal. Secants need a vertex instead."""
        close = abs(interior.objective - answer.bound) <= FEASIBILITY * max(1.0, abs(interior.objective))
        return close and not self.program.curves.whole.any()

    def _trimmed(self, answer: Answer) -> Answer:
        size = len(self.program)
        point, reduced = (None if part is None else part[:size] for part in (answer.point, answer.reduced))
        duals = None if answer.duals is None else answer.duals[self._own]
        return replace(answer, point=point, duals=duals, reduced=reduced)

    def _interior_point(self, goal: Goal) -> Answer:
        interior = CLARABEL.open(self.program, replace(self.setup, options={})).solve(goal)
        if interior.point is not None:
            self._cut(self._tangents.around(interior.point))
        return interior

    def _cut_within(self, radius: float, interior: Answer, goal: Goal) -> None:
        """Where the approximation is unbounded, cut off its best point in a box."""
        program, columns = self.program, np.arange(len(self.program))
        centre = np.clip(0.0, program.lower, program.upper) if interior.point is None else interior.point
        reach = np.full(len(program), radius)
        reach[program.curves.squares[:, 0]] = np.inf
        box = np.maximum(program.lower, centre - reach), np.minimum(program.upper, centre + reach)
        self._inner.set_bounds(columns, *box)
        point = self._inner.solve(goal).point
        self._inner.set_bounds(columns, program.lower, program.upper)
        if point is not None:
            self._cut(self._tangents.violated(point))

    def _search(self, goal: Goal, bound: float) -> Answer:
        """Alternate between the integer approximation, for a bound, and the curves at its integers."""
        best = Answer(State.OPTIMAL) if goal.start is None else self._at_integers(goal.start, goal)
        gap, state, seen = max(goal.gap / 2, 1e-3), State.OPTIMAL, set()

        def watch(_objective: float, proven: float, point: Floats | None) -> None:
            if goal.watch:
                found = None if point is None else point[: len(self.program)]
                goal.watch(best.objective, max(bound, proven), found)

        while state is State.OPTIMAL and not goal.met(best.objective, bound):
            start = None if best.point is None else self._tangents.lifted(best.point)
            self._integers(self.program.integer)
            heard = watch if goal.watch else None
            answer = self._inner.solve(Goal(goal.monitor, gap, goal.absolute / 2, goal.nodes, start, heard))
            self._integers(np.zeros(0, dtype=bool))
            if answer.point is None:
                if best.point is None:
                    return replace(answer, bound=max(bound, answer.bound))
                state = State.STOPPED if answer.state is State.STOPPED else State.OPTIMAL
                break
            state, bound = answer.state, max(bound, answer.bound)
            broken = self._cut(self._tangents.violated(answer.point))
            found = self._at_integers(answer.point, goal) if broken else self._trimmed(answer)
            if found.objective < best.objective:
                best = found
                watch(best.objective, bound, best.point)
            key = np.round(answer.point[: len(self.program)][self.program.integer] + 0.0).tobytes(), gap
            if gap == goal.gap / 2 and (not broken or (key in seen and best.point is not None)):
                break
            seen.add(key)
            left = (best.objective - bound) / max(1.0, abs(bound))
            gap = max(goal.gap / 2, min(gap, left / 8) if broken and left > 4 * gap else gap / 30)
        return Answer(state, best.objective, min(bound, best.objective), best.point)

    def _at_integers(self, point: Floats, goal: Goal) -> Answer:
        program, columns = self.program, np.flatnonzero(self.program.integer)
        self.set_bounds(columns, np.round(point[columns]), np.round(point[columns]))
        answer = self._converge(Goal(goal.monitor))
        self.set_bounds(columns, program.lower[columns], program.upper[columns])
        return answer if answer.state is State.OPTIMAL else Answer(State.OPTIMAL)


class Guarded(Held):
    """An interior-point solver, backed by outer approximation wherever it does not end with a verdict."""

    def __init__(
        self,
        program: Program,
        setup: Setup,
        interior: Opener,
        linear: Opener,
    ) -> None:
        super().__init__(program, setup)
        session = interior(program, setup)
        assert isinstance(session, Held)
        self._interior, self._linear = session, linear

    def solve(self, goal: Goal) -> Answer:
        program = self._interior.program = self.program
        if not program.integer.any():
            answer = self._interior.solve(goal)
            self.seconds = self._interior.seconds
            if answer.state in (State.OPTIMAL, State.INFEASIBLE, State.STOPPED):
                return answer
        return Outer(program, self.setup, self._linear).solve(goal)
