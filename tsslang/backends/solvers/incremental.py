"""A session that sends its solver only what has changed since the last solve, so that the basis is kept."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from ...ir.arrays import Floats, Ints, marked
from ...ir.program import Program, Rows
from .protocol import Answer, Goal, Held, Setup, State, is_linear


class Incremental(Held):
    """Only a linear program is changed in place. One with integers or curves is loaded for each solve."""

    def __init__(self, program: Program, setup: Setup) -> None:
        super().__init__(program, setup)
        self._loaded: Program | None = None
        self._kept: Ints | None = None  # the loaded rows that are left, if some were dropped
        self._warm = False

    @abstractmethod
    def _load(self, program: Program) -> None: ...

    @abstractmethod
    def _change_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def _change_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def _change_costs(self, columns: Ints, cost: Floats) -> None: ...

    @abstractmethod
    def _append_rows(self, rows: Rows) -> None: ...

    @abstractmethod
    def _delete_rows(self, rows: Ints) -> None: ...

    @abstractmethod
    def _optimize(self, goal: Goal) -> Answer:
        """Solve what is loaded."""

    def drop_rows(self, rows: Ints) -> None:
        super().drop_rows(rows)
        if self._loaded is not None:
            kept = np.arange(len(self._loaded.rows)) if self._kept is None else self._kept
            self._kept = np.delete(kept, rows[rows < len(kept)])

    def solve(self, goal: Goal) -> Answer:
        """A warm start that fails is followed by a cold one."""
        if settled := self.at_once(goal):
            return settled
        old, self._loaded = self._loaded, None
        answer = Answer(State.FAILED)
        self._warm = old is not None and self._update(old)
        if self._warm:
            answer = self._optimize(goal)
        if answer.state is State.FAILED:
            self._warm = False
            self._load(self.program)
            answer = self._optimize(goal)
        self._loaded, self._kept = self.program if is_linear(self.program) else None, None
        return answer

    def _update(self, old: Program) -> bool:
        """Turn the loaded program into the present one, if that can be done."""
        new = self.program
        before = old.rows if self._kept is None else old.rows.take(self._kept)
        if not (
            is_linear(new) and _extends(new.rows, before) and self._can_change(replace(old, rows=before))
        ):
            return False
        count = len(before)
        if count < len(old.rows) and self._kept is not None:
            self._delete_rows(np.flatnonzero(~marked(self._kept, len(old.rows))))
        if len(at := np.flatnonzero((old.lower != new.lower) | (old.upper != new.upper))):
            self._change_bounds(at, np.minimum(new.lower, new.upper)[at], new.upper[at])
        lower, upper = new.rows.lower[:count], new.rows.upper[:count]
        if len(at := np.flatnonzero((before.lower != lower) | (before.upper != upper))):
            self._change_sides(at, np.minimum(lower, upper)[at], upper[at])
        if len(at := np.flatnonzero(old.cost != new.cost)):
            self._change_costs(at, new.cost[at])
        if count < len(new.rows):
            self._append_rows(new.rows.take(np.arange(count, len(new.rows))))
        return True

    def _can_change(self, old: Program) -> bool:
        """Whether the solver can be trusted to go from `old` to the present program in place."""
        return True


def _extends(new: Rows, old: Rows) -> bool:
    """Whether the matrix of `new` begins with that of `old`."""
    parts = ((getattr(new.matrix, name), getattr(old.matrix, name)) for name in ("indptr", "indices", "data"))
    return new.matrix is old.matrix or all(np.array_equal(long[: len(short)], short) for long, short in parts)
