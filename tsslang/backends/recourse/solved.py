"""What solving some scenarios gives."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...ir.arrays import Bools, Floats, Ints
from ...ir.template import SecondStage
from ..solvers import Answer, Goal, Session, State


class Verdict(IntEnum):
    SKIPPED = 0
    SOLVED = 1
    INFEASIBLE = 2
    UNBOUNDED = 3
    FAILED = 4


_VERDICTS = {
    State.OPTIMAL: Verdict.SOLVED,
    State.INFEASIBLE: Verdict.INFEASIBLE,
    State.UNBOUNDED: Verdict.UNBOUNDED,
    State.STOPPED: Verdict.SKIPPED,
    State.FAILED: Verdict.FAILED,
}


@dataclass(frozen=True, eq=False)
class Job:
    """Scenarios to solve, at one plan or at one plan each.

    `exact` keeps integrality, solves to within `absolute`, and gives no slopes. A `brief` search may leave a
    wider gap. With `give_up`, a few scenarios without a solution are enough, and the rest may be skipped.
    With `draws`, slopes in the draws follow the others. `parts` has a row for each part but the first,
    which marks its columns.
    """

    scenarios: Ints
    plan: Floats
    exact: bool = False
    values: bool = False
    give_up: bool = True
    absolute: float = 1e-9
    draws: bool = False
    brief: bool = False
    parts: sparse.csr_array | None = None

    def blank(self, second: SecondStage, table: Floats) -> Solved:
        slopes = 0 if self.exact else len(second.links) + table.shape[1] * self.draws
        parts = 0 if self.parts is None else self.parts.shape[0]
        return Solved.blank(len(self.scenarios), slopes, second.width * (self.values or self.exact), parts)

    def plan_of(self, places: Ints | slice) -> Floats:
        return self.plan if self.plan.ndim == 1 else self.plan[places]


@dataclass(frozen=True, eq=False)
class Solved:
    """A row for each scenario asked for.

    Without integrality, `bound + slopes @ change` underestimates the cost after a change in the linking
    columns. In an infeasible scenario it underestimates the infeasibility instead, which is 0 where there
    is a solution. `second` has no columns unless values were asked for. `parts` has the cost of each part
    but the first.
    """

    verdict: NDArray[np.int8]
    cost: Floats
    bound: Floats
    slopes: Floats
    second: Floats
    parts: Floats
    seconds: Floats

    @staticmethod
    def blank(count: int, links: int, width: int, parts: int = 0) -> Solved:
        vectors = np.full(count, np.inf), np.full(count, -np.inf)
        return Solved(
            np.zeros(count, np.int8),
            *vectors,
            np.zeros((count, links)),
            np.zeros((count, width)),
            np.zeros((count, parts)),
            np.zeros(1),
        )

    def put(self, places: Ints | slice, part: Solved) -> None:
        for name in ("verdict", "cost", "bound", "slopes", "second", "parts"):
            getattr(self, name)[places] = getattr(part, name)
        self.seconds[0] += part.seconds[0]

    def timed(self, session: Session, goal: Goal) -> Answer:
        """Solve, and count the solver's time."""
        before = session.seconds
        answer = session.solve(goal)
        self.seconds[0] += session.seconds - before
        return answer

    def record(self, place: int, answer: Answer) -> None:
        self.verdict[place] = _VERDICTS[answer.state]
        self.cost[place] = answer.objective if answer.state is State.OPTIMAL else np.inf
        self.bound[place] = answer.bound
        if answer.state is State.OPTIMAL and answer.point is not None and self.second.shape[1]:
            self.second[place] = answer.point

    def where(self, verdict: Verdict) -> Bools:
        return np.asarray(self.verdict == verdict)

    @property
    def complete(self) -> bool:
        return bool(self.where(Verdict.SOLVED).all())
