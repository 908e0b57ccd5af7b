"""What every solver offers: load a Program once, change it, and solve it again."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Literal

import numpy as np

from ...control.monitor import Monitor
from ...ir.arrays import Bools, Floats, Ints, marked
from ...ir.program import Program, Rows

Role = Literal["whole", "lean", "repeated"]
"""How a program is solved, which decides a solver's settings: once; once, but its LPs are costly and its
integers few, so that heuristics do not pay; or many times with small changes."""

FEASIBILITY, PRECISE = 1e-7, 1e-9
"""The tolerance on rows and reduced costs that solvers are given: usually, and for a precise solve."""

INFINITY = 1e20
"""Solvers take a number of this size for infinite."""

FOREVER = 1e19
"""A time limit that every solver accepts, where there is none."""

LARGE = 100_000
"""From this `size`, one step of a solver may last over a second, longer than a process takes to start."""


def size(program: Program) -> int:
    return len(program) + int(program.rows.matrix.nnz)


def is_linear(program: Program) -> bool:
    """Whether it is a plain linear program, with neither integers nor curves."""
    return not (program.curves or program.integer.any())


class State(Enum):
    OPTIMAL = "optimal"  # the solver ended by itself; `bound` says how much it proved
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"  # there is an improving ray, but perhaps no solution
    STOPPED = "stopped"
    FAILED = "failed"


@dataclass(frozen=True)
class Capabilities:
    """What a solver does natively. Every solver takes linear programs and gives their duals.

    Convex curves that a solver does not take are solved on it by outer approximation.
    """

    integers: bool = True
    """It takes integer columns."""

    nonconvex: bool = False
    """It solves products of columns to global optimality."""

    integer_cones: bool = False
    """It branches on programs with both cones and integers."""

    interior_point: bool = False
    """It solves continuous cones and squares by an interior-point method, with duals."""

    quadratic_only: bool = False
    """It takes cones only as quadratic rows: no norm but 2, a tolerance on squares, and rough duals."""

    warm_start: bool = False
    """A changed linear program is solved again from the last basis, at little fixed cost."""

    basis: bool = False
    """Its sessions have `basis`, `basic` and `pivots`."""

    interruptible: bool = True
    """A search can be stopped from Python."""


@dataclass(frozen=True, eq=False)
class Setup:
    """How a session is tuned. `precise` tightens tolerances, and `options` are the user's own."""

    role: Role = "whole"
    precise: bool = False
    options: Mapping[str, object] = field(default_factory=dict)

    @property
    def feasibility(self) -> float:
        return PRECISE if self.precise else FEASIBILITY

    def limit(self, option: str, ours: float) -> float:
        """The tighter of our limit and the one that the user set by an option. A negative one is none."""
        theirs = self.options.get(option)
        return min(ours, theirs) if isinstance(theirs, int | float) and theirs >= 0 else ours


@dataclass(frozen=True, eq=False)
class Goal:
    """When to stop, and what to read afterwards.

    A search ends within either gap, or after `nodes`. `watch` hears of its objective, its bound and each
    new solution. Duals are those of a continuous program.
    """

    monitor: Monitor
    gap: float = 1e-9
    absolute: float = 1e-9
    nodes: int | None = None
    start: Floats | None = None
    watch: Callable[[float, float, Floats | None], None] | None = None
    values: bool = True
    duals: bool = False
    reduced: bool = False

    def met(self, objective: float, bound: float) -> bool:
        return objective < math.inf and objective - bound <= max(self.absolute, self.gap * abs(objective))


@dataclass(slots=True, eq=False)
class Answer:
    """`duals` and `reduced` are the objective's derivatives in the active sides of rows and columns."""

    state: State
    objective: float = math.inf
    bound: float = -math.inf
    point: Floats | None = None
    duals: Floats | None = None
    reduced: Floats | None = None
    corrected: bool = False
    """The solver's first claim failed its check, and this stands in its place."""

    @staticmethod
    def without_solution(state: State) -> Answer:
        return Answer(state, bound=math.inf if state is State.INFEASIBLE else -math.inf)


class Session(ABC):
    """A solver that holds one Program. Use it from one thread at a time."""

    basis: object = None
    """The simplex basis, if there is one. It can be put back while the rows stay the same."""

    pivots: int = 0
    """The simplex iterations of the last solve, where `basis` is kept."""

    seconds: float = 0.0
    """The time spent inside the solver, where it says."""

    @abstractmethod
    def set_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def set_costs(self, columns: Ints, cost: Floats) -> None: ...

    @abstractmethod
    def set_integer(self, integer: Bools) -> None: ...

    @abstractmethod
    def add_rows(self, rows: Rows) -> None: ...

    @abstractmethod
    def drop_rows(self, rows: Ints) -> None:
        """The later rows move up. `rows` is sorted."""

    @abstractmethod
    def solve(self, goal: Goal) -> Answer: ...

    def basic(self) -> Ints | None:
        """The basic columns at the last solution, where row i counts as the i-th column after the last."""
        return None


class Wrapper(Session):
    """A session around an `_inner` one, whose basis and counts are its own."""

    _inner: Session

    @property
    def basis(self) -> object:
        return self._inner.basis

    @basis.setter
    def basis(self, basis: object) -> None:
        self._inner.basis = basis

    @property
    def pivots(self) -> int:  # type: ignore[override]
        return self._inner.pivots

    @property
    def seconds(self) -> float:  # type: ignore[override]
        return self._inner.seconds


Opener = Callable[[Program, Setup], Session]


def _put(old: Floats, positions: Ints, values: Floats) -> Floats:
    new = np.array(old)
    new[positions] = values
    return new


class Held(Session):
    """A session that applies changes to its own copy of the Program, so that a solver needs only `solve`."""

    def __init__(self, program: Program, setup: Setup) -> None:
        self.program, self.setup = program, setup

    def set_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        old = self.program.rows
        new = Rows(old.matrix, _put(old.lower, rows, lower), _put(old.upper, rows, upper))
        self.program = replace(self.program, rows=new)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        old = self.program
        self.program = replace(
            old, lower=_put(old.lower, columns, lower), upper=_put(old.upper, columns, upper)
        )

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self.program = replace(self.program, cost=_put(self.program.cost, columns, cost))

    def set_integer(self, integer: Bools) -> None:
        self.program = replace(self.program, integer=integer)

    def add_rows(self, rows: Rows) -> None:
        self.program = self.program.with_rows(rows)

    def drop_rows(self, rows: Ints) -> None:
        old = self.program.rows
        self.program = replace(self.program, rows=old.take(np.flatnonzero(~marked(rows, len(old)))))

    def at_once(self, goal: Goal) -> Answer | None:
        """The answer if time is up, or if some range is empty, which several solvers take for a fault."""
        for part in (self.program, self.program.rows):
            if np.any((part.lower > part.upper + PRECISE) | (part.lower == np.inf) | (part.upper == -np.inf)):
                return Answer.without_solution(State.INFEASIBLE)
        return Answer(State.STOPPED) if goal.monitor.remaining <= 0 else None


class Empty(Held):
    """A program without columns, which no solver answers properly."""

    def solve(self, goal: Goal) -> Answer:
        rows, offset = self.program.rows, self.program.offset
        if np.any((rows.lower > FEASIBILITY) | (rows.upper < -FEASIBILITY)):
            return Answer(State.INFEASIBLE, bound=math.inf)
        return Answer(State.OPTIMAL, offset, offset, np.zeros(0), np.zeros(len(rows)), np.zeros(0))
