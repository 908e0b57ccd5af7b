"""The subproblems of some scenarios: sessions that take one after another, each from a warm basis."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...control.tuning import Tuning
from ...ir.arrays import Floats, Ints, chunks, join_ints
from ...ir.template import SecondStage
from ..solvers import Session, Solver
from .warm_starts import WarmStarts

_OVERHEAD = 1_500
"""A session's own memory, in columns, rows and nonzeros."""


class Subproblems:
    """Scenarios share a session unless their matrices differ. Its objective lacks the stage's offset."""

    def __init__(self, second: SecondStage, table: Floats, solver: Solver, tuning: Tuning) -> None:
        self._second, self._table, self._solver = second, table, solver
        self._shared = not (second.matrix.draw.any() or second.curves)
        sides = second.row_lower.draw | second.row_upper.draw
        link = second.link
        self._rows = np.unique(
            join_ints([np.flatnonzero(sides), link.row[(link.column >= 0) | (link.draw != 0)]])
        )
        self._bounded = np.flatnonzero(second.lower.draw | second.upper.draw)
        self._costed = np.unique(second.cost.row[second.cost.draw != 0])
        self._sessions: dict[object, Session] = {}
        self._starts: dict[int, WarmStarts] = {}
        self._latest: dict[int, Session] = {}
        single = np.bincount(second.matrix.patterns[0], minlength=second.height) == 1
        linear = not (second.curves or second.integer.any())
        self._as_bounds = linear and single.sum() >= max(tuning.bounds_from, second.height / 4)
        self._room = tuning.loaded_size

    def cold(self, scenario: int, plan: Floats) -> Session:
        return self._open(np.array([scenario]), plan)

    def _open(self, scenarios: Ints, plan: Floats) -> Session:
        program = replace(self._second.stacked(self._table[scenarios], plan), offset=0.0)
        if self._as_bounds:
            return self._solver.open_with_bounds(program)
        return self._solver.open(program, "repeated")

    def each(self, scenarios: Ints, plan: Floats, stack: int = 1) -> Iterator[tuple[slice, Session]]:
        """Load the scenarios `stack` at a time, and say which places among them a session now holds."""
        second = self._second
        starts = self._starts.setdefault(stack, WarmStarts(2 * len(self._table) // stack))
        for part in chunks(len(scenarios), 4 * (second.height + second.width)):
            table, plans = self._table[scenarios[part]], plan if plan.ndim == 1 else plan[part]
            lower, upper = (np.ascontiguousarray(side[:, self._rows]) for side in second.sides(table, plans))
            bounds = [side.take(self._bounded).evaluate(table) for side in (second.lower, second.upper)]
            costs = second.cost.evaluate(table)[:, self._costed] if len(self._costed) else table[:, :0]
            for start in range(0, len(table), stack):
                own = slice(start, min(start + stack, len(table)))
                places = slice(part.start + own.start, part.start + own.stop)
                members, count = scenarios[places], own.stop - own.start
                key = members.tobytes()
                session = self._sessions.get(count if self._shared else key)
                if session is None:
                    session = self._open(members, plans if plans.ndim == 1 else plans[own])
                    if count in self._latest and not second.integer.any():
                        session.basis = self._latest[count].basis
                    self._latest[count] = session
                    self._keep(count if self._shared else key, session, count)
                else:
                    session.set_sides(
                        _spread(self._rows, second.height, count), lower[own].ravel(), upper[own].ravel()
                    )
                    if self._shared and len(self._bounded):
                        columns = _spread(self._bounded, second.width, count)
                        session.set_bounds(columns, bounds[0][own].ravel(), bounds[1][own].ravel())
                    if self._shared and len(self._costed):
                        session.set_costs(_spread(self._costed, second.width, count), costs[own].ravel())
                remembered = key not in self._sessions and not second.integer.any()
                if remembered:
                    starts.begin(session, key, leading=places.start == 0)
                yield places, session
                if remembered:
                    starts.end(session, key)

    def _keep(self, key: object, session: Session, count: int) -> None:
        self._room -= _OVERHEAD + count * self._second.size * (3 if self._second.curves else 1)
        if self._room > 0 or (self._shared and count == 1):
            self._sessions[key] = session


def _spread(positions: Ints, step: int, count: int) -> Ints:
    """The same positions in each scenario of a stack."""
    return positions if count == 1 else np.add.outer(np.arange(count) * step, positions).ravel()
