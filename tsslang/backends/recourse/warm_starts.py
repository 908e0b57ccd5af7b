"""Choose the basis that a scenario starts from, by the pivots that each kind has lately needed."""

from __future__ import annotations

from ..solvers import Session

_LOADING = 10.0
"""About how many pivots it costs to load a basis and factorise it."""

_PATIENCE = 20
"""The worse kind is tried again when the better one has saved this many times what that would lose."""


class WarmStarts:
    """A scenario's own last basis is best after a small step, and its neighbour's after a leap."""

    def __init__(self, room: int) -> None:
        self._bases: dict[bytes, object] = {}
        self._room = room
        self._effort = {True: 0.0, False: 0.0}
        self._own: bool | None = None
        self._spent = 0.0

    def begin(self, session: Session, key: bytes, leading: bool) -> None:
        """The `leading` scenario of a pass has no neighbour at the same plan, so it teaches nothing."""
        own, effort = self._effort[True] <= self._effort[False], self._effort
        if not leading and self._spent > _PATIENCE * abs(effort[True] - effort[False]) + 3 * effort[own]:
            own, self._spent = not own, 0.0
        own &= key in self._bases
        self._own = None if leading else own
        if own:
            session.basis = self._bases[key]

    def end(self, session: Session, key: bytes) -> None:
        if self._own is not None:
            effort, before = session.pivots + 1 + _LOADING * self._own, self._effort[self._own]
            self._effort[self._own] = 0.7 * before + 0.3 * effort if before else effort
            self._spent += effort
        if key in self._bases or len(self._bases) <= self._room:
            self._bases[key] = session.basis
