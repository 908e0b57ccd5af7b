"""The parts of a label that spells a date or a time."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime

import numpy as np

from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Floats, Ints
from ..core.frames import Frame
from ..core.keys import Groups, written
from ..core.values import Value, parts, width
from .cases import by_case
from .functions import arguments

PARTS: dict[str, tuple[Callable[[datetime], int], tuple[str, ...]]] = {
    "year": (lambda moment: moment.year, ("day", "month")),
    "month": (lambda moment: moment.month, ("day", "month")),
    "week": (lambda moment: moment.isocalendar().week, ("day",)),
    "day": (lambda moment: moment.day, ("day",)),
    "weekday": (datetime.isoweekday, ("day",)),
    "hour": (lambda moment: moment.hour, ("day", "time")),
}
"""How each part is found, and the kinds of label that have it."""


def part_of_date(node: tree.Call, frame: Frame) -> Value:
    word, dates = node.function.name, frame.state.dates
    (argument,) = arguments(node, 1, 1, f"{word}(date)")
    labels = frame.data(f"`{word}`", "give it a label, such as a member of a set of dates").labels(argument)
    if width(labels) != 1:
        raise error(f"`{word}` takes one label, not a tuple", argument.span, "bind its parts to names")
    part, kinds = PARTS[word]

    def of(key: int, row: int) -> int:
        spelling = dates.spelling(key)
        if spelling is None or spelling.kind not in kinds:
            label = written(frame.state.vocabulary.label(key))
            cause = (
                f"{label} is a {spelling.kind}, which has no {word}" if spelling else f"{label} is no date"
            )
            raise frame.fault(
                cause, argument.span, row, 'write dates such as "2025-03-31" or "31 Mar 2025 14:00"'
            )
        first, second = spelling.day_first, spelling.month_first
        if first and second and word in ("year", "hour"):  # the order of day and month does not matter
            return part(first)
        return part(dates.moment(key, argument.span))

    def look_up(rows: Ints, keys: Floats) -> Value:
        ids = frame.number_ids(keys[:, 0], argument) if (keys % 1).any() else keys[:, 0].astype(np.int64)
        first, inverse = Groups(ids[:, None]).distinct()
        distinct, known = ids[first].tolist(), dates.parts.setdefault(word, {})
        pairs = zip(distinct, rows[first].tolist(), strict=True)
        known.update({key: of(key, row) for key, row in pairs if key not in known})
        return np.fromiter(map(known.__getitem__, distinct), np.float64)[inverse]

    return by_case(frame, node, parts(labels), look_up)
