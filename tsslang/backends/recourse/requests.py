"""What the recourse oracle is asked, and what it answers."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...ir.arrays import Bools, Floats, Ints
from ...ir.template import SecondStage
from ...ir.tolerances import ROUNDING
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
class Request:
    """Scenarios to solve, at one plan or at one plan each.

    `exact` keeps integrality, solves to within `accuracy`, and gives no subgradients. A `brief` search may
    leave a wider gap. With `give_up`, a few scenarios without a solution are enough, and the rest may be
    skipped. With `draws`, a subgradient has an entry for each draw after those for the links. `parts` has a
    row for each independent part but the first, which marks its columns. With `duals`, the results have the
    duals of every row, of which the subgradients are made.
    """

    scenarios: Ints
    plan: Floats
    exact: bool = False
    values: bool = False
    give_up: bool = True
    accuracy: float = ROUNDING
    draws: bool = False
    brief: bool = False
    parts: sparse.csr_array | None = None
    duals: bool = False

    def blank(self, second: SecondStage, table: Floats) -> Results:
        subgradients = 0 if self.exact else len(second.links) + table.shape[1] * self.draws
        parts = 0 if self.parts is None else self.parts.shape[0]
        return Results.blank(
            len(self.scenarios),
            subgradients,
            second.width * (self.values or self.exact),
            parts,
            second.height * self.duals,
        )

    def plan_of(self, places: Ints | slice) -> Floats:
        return self.plan if self.plan.ndim == 1 else self.plan[places]


@dataclass(frozen=True, eq=False)
class Results:
    """A row for each scenario asked for.

    Without integrality, `bound + subgradients @ change` is at most the cost after a change in the links:
    an optimality cut. In an infeasible scenario it is at most the infeasibility, which a plan must bring to
    0: a feasibility cut. `second` has no columns unless values were asked for. `parts` has the cost of each
    independent part but the first.
    """

    verdict: NDArray[np.int8]
    cost: Floats
    bound: Floats
    subgradients: Floats
    second: Floats
    parts: Floats
    duals: Floats
    seconds: Floats

    @staticmethod
    def blank(count: int, links: int, width: int, parts: int = 0, height: int = 0) -> Results:
        vectors = np.full(count, np.inf), np.full(count, -np.inf)
        return Results(
            np.zeros(count, np.int8),
            *vectors,
            np.zeros((count, links)),
            np.zeros((count, width)),
            np.zeros((count, parts)),
            np.zeros((count, height)),
            np.zeros(1),
        )

    def put(self, places: Ints | slice, part: Results) -> None:
        for name in ("verdict", "cost", "bound", "subgradients", "second", "parts", "duals"):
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
