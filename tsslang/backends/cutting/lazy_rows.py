"""Row generation for Wasserstein balls, which have a row for every pair of scenarios."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...forms.measures import Pairs
from ...ir.arrays import Floats
from ...ir.program import Program, Rows
from ..solvers import Answer, State


class GrowingProgram:
    """A program that gains the rows of its balls as points break them. Until then it is a relaxation."""

    def __init__(self, program: Program, balls: Sequence[Pairs]) -> None:
        self.program, self.lazy, self._balls = program, bool(balls), balls

    def separate(self, point: Floats) -> Rows | None:
        """Add the rows that a point breaks, and return them if there are any."""
        if not self.lazy:
            return None
        rows = Rows.stack([ball.violated(point) for ball in self._balls], len(self.program))
        self.program = self.program.with_rows(rows)
        return rows if len(rows) else None

    def solve(self, solve: Callable[[Program], Answer]) -> Answer:
        """Solve, and separate, until a solution breaks no row. `solve` may build on the program."""
        while True:
            answer = solve(self.program)
            if answer.point is None or answer.state is State.STOPPED or self.separate(answer.point) is None:
                return answer
