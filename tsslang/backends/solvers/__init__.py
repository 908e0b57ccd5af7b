"""The solvers, behind one protocol. No other package imports one, and each is imported when first used."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ...ir.program import Program
from .outer import Guarded, Outer
from .protocol import Answer, Capabilities, Empty, Goal, Role, Session, Setup, State
from .quiet import silenced
from .registry import CLARABEL, backend, free_solver

__all__ = [
    "Answer",
    "Capabilities",
    "Goal",
    "Role",
    "Session",
    "Solver",
    "State",
    "free_solver",
    "interior",
    "silenced",
]


@dataclass(frozen=True, eq=False)
class Solver:
    """A solver by name, with the user's options for it.

    If `mixed`, the named solver gets only the curved programs that need a search, and HiGHS the others.
    """

    name: str
    options: Mapping[str, object] = field(default_factory=dict)
    precise: bool = False
    mixed: bool = False

    @property
    def can(self) -> Capabilities:
        return backend(self.name).can

    def without_presolve(self) -> Solver:
        return replace(self, options={**self.options, **backend(self.name).no_presolve})

    def open(self, program: Program, role: Role = "whole") -> Session:
        """A session that can solve the program, whatever its curves."""
        searched = len(program.curves.products) or (program.integer.any() and not program.curves.whole.any())
        if self.mixed and not (program.curves and searched):
            return Solver(free_solver(), precise=self.precise).open(program, role)
        setup, curves, native = (
            Setup(role, self.precise, self.options),
            program.curves,
            backend(self.name).open,
        )
        if not len(program):
            return Empty(program, setup)
        if not curves or len(curves.products):
            return native(program, setup)
        if not curves.whole.any():
            if program.integer.any():
                if self.can.integer_cones:
                    return native(program, setup)
            elif self.can.interior_point:
                return Guarded(program, setup, native, native)
            elif role == "repeated":
                return Guarded(program, setup, CLARABEL.open, native)
        return Outer(program, setup, native)

    def solve(self, program: Program, goal: Goal, role: Role = "whole") -> Answer:
        return self.open(program, role).solve(goal)


def interior(program: Program, goal: Goal) -> Answer:
    """Solve a convex program without its integrality by Clarabel, for steps that guide but prove nothing."""
    return CLARABEL.open(program, Setup("repeated")).solve(goal)
