"""The solvers, behind one protocol. No other package imports one, and each is imported when first used."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ...ir.program import Program
from .protocol import Answer, Empty, Goal, Role, Session, Setup, State

__all__ = ["Answer", "Goal", "Role", "Session", "Solver", "State", "interior"]


@dataclass(frozen=True, eq=False)
class Solver:
    """One of highs, scip and cvxpy, with the user's options for it. Only SCIP takes products.

    If `mixed`, the named solver gets only the curved programs that need a search, and HiGHS the others.
    """

    name: str
    options: Mapping[str, object] = field(default_factory=dict)
    precise: bool = False
    mixed: bool = False

    def open(self, program: Program, role: Role = "whole") -> Session:
        """A session that can solve the program, whatever its curves."""
        searched = len(program.curves.products) or (program.integer.any() and not program.curves.whole.any())
        if self.mixed and not (program.curves and searched):
            return Solver("highs", precise=self.precise).open(program, role)
        setup, curves, native = Setup(role, self.precise, self.options), program.curves, self._native()
        if not len(program):
            return Empty(program, setup)
        if not curves or len(curves.products):
            return native(program, setup)
        from .clarabel import Clarabel
        from .outer import Guarded, Outer

        if not curves.whole.any():
            if program.integer.any():
                if self.name == "scip":
                    return native(program, setup)
            elif self.name == "cvxpy":
                from .cvxpy import Cvxpy

                return Guarded(Cvxpy(program, setup), native)
            elif role == "repeated":
                return Guarded(Clarabel(program, Setup(role, self.precise)), native)
        return Outer(program, setup, native)

    def solve(self, program: Program, goal: Goal, role: Role = "whole") -> Answer:
        return self.open(program, role).solve(goal)

    def _native(self) -> Callable[[Program, Setup], Session]:
        if self.name == "scip":
            from .scip import Scip

            return Scip
        if self.name == "cvxpy":
            from .cvxpy import Cvxpy

            return Cvxpy
        from .highs import Highs

        return Highs


def interior(program: Program, goal: Goal) -> Answer:
    """Solve a convex program without its integrality by Clarabel, for steps that guide but prove nothing."""
    from .clarabel import Clarabel

    return Clarabel(program, Setup("repeated")).solve(goal)
