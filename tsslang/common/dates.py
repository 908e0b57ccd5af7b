"""Dates and times, as people and programs spell them."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import lru_cache
from typing import Literal, NamedTuple

Kind = Literal["day", "month", "time"]

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:end]: k for k, name in enumerate(_MONTHS.split(), 1) for end in (3, 4, 9)}
_REMEMBERED = 1 << 17
"""A million time stamps have few days and few times of day, so each of those is read once."""

_DIGIT = re.compile(r"\d")
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}$|\d{8}T\d{4}")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_TIME = re.compile(
    r"(?:^|,? +(?:at +)?|(?<=\d)[t_])(?P<hour>\d\d?)"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<part>\d{1,9}))?)?|(?= ?[ap]\.?m))"
    r"(?: ?(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|gmt)?(?:(?P<sign>[-+])(?P<ahead>\d\d):?(?P<more>\d\d)?)?$"
)
_YEAR, _DAY, _NAME = r"(?P<year>\d{4}|\d\d)", r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<name>[a-z]{3,9})\.?"
_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>\d{4}) ?[年년] ?(?P<month>\d\d?) ?[月월](?: ?(?P<day>\d\d?) ?[日일])?",
        rf"(?P<day>\d\d?)(?P<either>[-/.]) ?(?P<month>\d\d?)(?P=either) ?{_YEAR}",
        rf"{_DAY}\.?[-/ ]?(?:of )?{_NAME},?[-/ ]?{_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}(?:[-/ ]{_DAY})?",
        rf"{_NAME},?[-/ ](?P<year>\d{{4}})",
        r"(?P<year>\d{4})[-/m](?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
    )
]


class Spelling(NamedTuple):
    """What a label may mean. A month is its first day, and a time alone stands on a day of the year 1.

    The two readings differ only where `mark` parts a day and a month that could be in either order. One
    that is no date is None.
    """

    kind: Kind
    day_first: datetime | None
    month_first: datetime | None
    mark: str = ""

    @property
    def moment(self) -> datetime | None:
        """The date, if there is one way to read it."""
        first, second = self.day_first, self.month_first
        return None if first and second and first != second else first or second


def read_date(label: int | str) -> Spelling | None:
    """None for a label that spells no date or time."""
    text = str(label)
    if _ISO.match(text):
        with suppress(ValueError):
            moment = datetime.fromisoformat(text)
            return Spelling("day", moment, moment)
    if len(text) > 60 or not _DIGIT.search(text):
        return None
    text = " ".join(text.lower().split())
    time = _TIME.search(text)
    if time is None:
        return _day(text)
    day, clock = _day(text[: time.start()]) if time.start() else _NO_DAY, _clock(time[0].lstrip("t_"))
    if day is None or clock is None or day.kind == "month":
        return None
    (since, zone), (kind, first, second, mark) = clock, day
    try:
        first, second = (
            own and (own.replace(tzinfo=zone) if zone else own) + since for own in (first, second)
        )
    except OverflowError:
        return None
    return Spelling(kind, first, second, mark)


_NO_DAY = Spelling("time", datetime.min, datetime.min)


@lru_cache(maxsize=_REMEMBERED)
def _day(text: str) -> Spelling | None:
    text = _WEEKDAY.sub("", text)
    found = next((found for form in _FORMS if (found := form.fullmatch(text))), None)
    if found is None:
        return None
    fields = found.groupdict()
    year, day, mark = int(fields["year"]), int(fields.get("day") or 1), fields.get("either") or ""
    if len(fields["year"]) == 2:
        year += 2000 if year < 69 else 1900
    month = int(fields.get("month") or _MONTH.get(fields.get("name") or "", 0))
    first = _midnight(year, month, day)
    second = _midnight(year, day, month) if mark else first
    return Spelling("day" if fields.get("day") else "month", first, second, mark) if first or second else None


def _midnight(year: int, month: int, day: int) -> datetime | None:
    try:
        return datetime(year, month, day)
    except ValueError:
        return None


@lru_cache(maxsize=_REMEMBERED)
def _clock(text: str) -> tuple[timedelta, timezone | None] | None:
    """The time since midnight, and any zone."""
    time = _TIME.search(text)
    assert time
    hour, minute, second, ahead, more = (
        int(own or 0) for own in time.group("hour", "minute", "second", "ahead", "more")
    )
    if time["half"] and hour <= 12:
        hour = hour % 12 + 12 * (time["half"] == "p")
    if (hour, minute, second) > (24, 0, 0) or max(minute, second, more) > 59 or ahead > 23:
        return None
    offset = timedelta(hours=ahead, minutes=more)
    zone = timezone(-offset if time["sign"] == "-" else offset) if time["zone"] or time["sign"] else None
    return timedelta(hours=hour, minutes=minute, seconds=second + float(f"0.{time['part'] or 0}")), zone
