"""Which date a label spells, and which other label spells the same one.

Whether `03/04/2025` is in March or in April is a property of the column in which it stands: another cell
there, such as `25/04/2025`, decides. Nothing is read as a date until a date is needed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...common.dates import Spelling, read_date
from ...common.diagnostics import Span, TssError, error
from ...ir.arrays import Ints
from .keys import INTERNED, Vocabulary, written

_GLANCE = 20
"""So many labels are looked at to tell whether a column holds dates at all."""


@dataclass(eq=False)
class _Column:
    """Labels that were written together. `orders` has "day_first" or "month_first", as its cells prove."""

    ids: Ints
    locate: Callable[[int], Span]
    members: set[int] | None = None
    orders: set[str] | None = None


class Dates:
    """`parts` is where the calendar functions remember their values."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._columns: dict[object, _Column] = {}
        self.parts: dict[str, dict[int, int]] = {}
        self._spellings: dict[int, Spelling | None] = {}

    def note(self, source: object, ids: Ints, locate: Callable[[int], Span]) -> None:
        """Say that labels were written together, and where each stands."""
        self._columns.setdefault(source, _Column(ids, locate))

    def spelling(self, key: int) -> Spelling | None:
        if key not in self._spellings:
            self._spellings[key] = read_date(self._vocabulary.label(key))
        return self._spellings[key]

    def moment(self, key: int, span: Span) -> datetime:
        """The date of a label that spells one. Raises TssError if its day and month cannot be told apart."""
        spelling = self.spelling(key)
        assert spelling
        if moment := spelling.moment:
            return moment
        columns = [column for column in self._columns.values() if key in self._members(column)]
        orders = {order for column in columns for order in self._orders(column)}
        if not orders and spelling.mark == ".":
            orders = {"day_first"}  # no country writes the month first with points
        if len(orders) == 1:
            chosen: datetime = getattr(spelling, orders.pop())
            return chosen
        if columns:
            span = columns[0].locate(int((columns[0].ids == key).argmax()))
        one, other = (f"{own:%Y-%m-%d}" for own in (spelling.day_first, spelling.month_first))
        why = "other dates beside it have both orders" if orders else "no date beside it has a day above 12"
        cause = f"the date {written(self._vocabulary.label(key))} is ambiguous: it may be {one} or {other}"
        raise error(f"{cause}, and {why}", span, "write the dates with the year first, or name the month")

    def _members(self, column: _Column) -> set[int]:
        if column.members is None:
            column.members = set(column.ids.tolist())
        return column.members

    def _orders(self, column: _Column) -> set[str]:
        if column.orders is None:
            spellings = filter(None, map(self.spelling, self._members(column)))
            proofs = (own for own in spellings if not (own.day_first and own.month_first))
            column.orders = {"day_first" if own.day_first else "month_first" for own in proofs}
        return column.orders

    def holds_dates(self, ids: Ints) -> bool:
        return any(map(self.spelling, ids[:: len(ids) // _GLANCE + 1].tolist()))

    def timeline(self, keys: list[int], span: Span) -> list[datetime] | None:
        """The dates of labels. None unless all are dates that can be read in only one way."""
        if not all(map(self.spelling, keys)):
            return None
        try:
            moments = [self.moment(key, span) for key in keys]
        except TssError:
            return None
        zoned = all(own.tzinfo for own in moments)
        return moments if zoned else [own.replace(tzinfo=None) for own in moments]

    def respelt(self, ids: Ints, known: Ints, span: Span) -> Ints:
        """Keys, with each date that is not in its column of `known` spelt as it is there."""
        if ids.shape[1] != known.shape[1]:
            return ids
        result = ids
        for place, (own, theirs) in enumerate(zip(ids.T, known.T, strict=True)):
            texts = max(own.max(initial=0), theirs.max(initial=0)) >= INTERNED
            if texts and self.holds_dates(theirs):
                distinct, inverse = np.unique(own, return_inverse=True)
                if twins := self._twins(np.setdiff1d(distinct, theirs).tolist(), theirs, span):
                    result = result.copy()
                    result[:, place] = np.array([twins.get(key, key) for key in distinct.tolist()])[inverse]
        return result

    def _twins(self, strangers: list[int], known: Ints, span: Span) -> dict[int, int]:
        strangers = [key for key in strangers if self.spelling(key)]
        if not strangers:
            return {}
        others = [key for key in dict.fromkeys(known.tolist()) if self.spelling(key)]
        try:
            moments = {key: self.moment(key, span) for key in (*strangers, *others)}
        except TssError:
            spellings = {key: own for key in (*strangers, *others) if (own := self.spelling(key))}
            if len(marks := {own.mark for own in spellings.values()}) > 1 or marks == {""}:
                raise
            return _by_fields(strangers, others, spellings)
        exact = {moments[key]: key for key in reversed(others)}
        zoned = {own.replace(tzinfo=None): key for own, key in exact.items() if own.tzinfo}
        twins = {}
        for key in strangers:  # beside a time with no zone, one with a zone counts by its clock
            moment = moments[key]
            clock = exact.get(moment.replace(tzinfo=None)) if moment.tzinfo else zoned.get(moment)
            if (twin := exact.get(moment, clock)) is not None:
                twins[key] = twin
        return twins


def _by_fields(strangers: list[int], others: list[int], spellings: dict[int, Spelling]) -> dict[int, int]:
    """Dates that are all written one way are matched without knowing which way that is."""
    known = {spellings[key]: key for key in reversed(others)}
    return {key: known[spellings[key]] for key in strangers if spellings[key] in known}
