"""The solvers, behind one protocol. No other package imports one, and each is imported when first used."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...common.diagnostics import error
from ...ir.program import Program
from .checked import Checked
from .outer import Guarded, Outer
from .protocol import Answer, Capabilities, Empty, Goal, Held, Role, Session, Setup, State
from .quiet import silenced
from .registry import CLARABEL, Backend, backend, free_solver
from .singletons import SingletonBounds

__all__ = [
    "Answer",
    "Backend",
    "Capabilities",
    "Goal",
    "Held",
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
        """A session for the program: the solver's own where it takes the curves, else outer approximation."""
        curves, integer = program.curves, bool(program.integer.any())
        searched = len(curves.products) or (integer and not curves.whole.any())
        if self.mixed and not (curves and searched):
            return Solver(free_solver(), precise=self.precise).open(program, role)
        setup, can, native = Setup(role, self.precise, self.options), self.can, backend(self.name).open
        checked = partial(Checked, native)
        self._refuse_unfit(program)
        if not len(program):
            return Empty(program, setup)
        if not curves or len(curves.products):
            return checked(program, setup)
        if curves.whole.any():
            return Outer(program, setup, checked)
        direct = not can.quadratic_only or (np.all(curves.powers == 2) and not self.precise)
        if integer:
            return checked(program, setup) if can.integer_cones and direct else Outer(program, setup, checked)
        if can.interior_point and not can.quadratic_only:  # the options are then for its conic method
            return Guarded(
                program, setup, native, lambda linear, given: checked(linear, replace(given, options={}))
            )
        if role == "repeated":
            return Guarded(program, setup, CLARABEL.open, checked)
        return (
            Guarded(program, setup, native, checked)
            if can.interior_point and direct
            else Outer(program, setup, checked)
        )

    def open_with_bounds(self, program: Program) -> Session:
        """For a continuous linear program whose rows stay the same, and mostly have one entry."""
        solver = Solver(free_solver(), precise=self.precise) if self.mixed else self
        load = partial(SingletonBounds, backend(solver.name).open)
        return Checked(load, program, Setup("repeated", solver.precise, solver.options))

    def _refuse_unfit(self, program: Program) -> None:
        can, curves, lacks = self.can, program.curves, ""
        if program.integer.any() and not can.integers:
            lacks = "integer variables"
        elif len(curves.products) and not can.nonconvex:
            lacks = "nonconvex terms"
        elif len(curves.products) and can.quadratic_only and np.any(curves.powers != 2):
            lacks = "nonconvex terms together with a norm other than 1, 2 or infinity"
        if lacks:
            hint = f"use --solver {free_solver(nonconvex=bool(len(curves.products)))}"
            raise error(f"{self.name} does not take {lacks}, which this model has", hint=hint)

    def solve(self, program: Program, goal: Goal, role: Role = "whole") -> Answer:
        return self.open(program, role).solve(goal)


def interior(program: Program, goal: Goal) -> Answer:
    """Solve a convex program without its integrality by Clarabel, for steps that guide but prove nothing."""
    return CLARABEL.open(program, Setup("repeated")).solve(goal)
