"""Dates and times, as people and programs spell them."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from typing import Literal, NamedTuple

Kind = Literal["day", "month", "time"]

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:end]: k for k, name in enumerate(_MONTHS.split(), 1) for end in (3, 4, 9)}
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
    if len(text) > 60 or not any(map(str.isdigit, text)):
        return None
    text = _WEEKDAY.sub("", " ".join(text.lower().split()))
    time = _TIME.search(text)
    if time and not time.start():
        alone = _moment(1, 1, 1, time)
        return Spelling("time", alone, alone) if alone else None
    text = text[: time.start()] if time else text
    found = next((found for form in _FORMS if (found := form.fullmatch(text))), None)
    return _spelling(found.groupdict(), time) if found else None


def _spelling(fields: dict[str, str | None], time: re.Match[str] | None) -> Spelling | None:
    year, day, mark = int(fields["year"] or 0), int(fields.get("day") or 1), fields.get("either") or ""
    if len(fields["year"] or "") == 2:
        year += 2000 if year < 69 else 1900
    month = int(fields.get("month") or _MONTH.get(fields.get("name") or "", 0))
    first = _moment(year, month, day, time)
    second = _moment(year, day, month, time) if mark else first
    return Spelling("day" if fields.get("day") else "month", first, second, mark) if first or second else None


def _moment(year: int, month: int, day: int, time: re.Match[str] | None) -> datetime | None:
    try:
        if time is None:
            return datetime(year, month, day)
        hour, minute, second = (int(time[part] or 0) for part in ("hour", "minute", "second"))
        if time["half"] and hour <= 12:
            hour = hour % 12 + 12 * (time["half"] == "p")
        offset = timedelta(hours=int(time["ahead"] or 0), minutes=int(time["more"] or 0))
        zone = timezone(-offset if time["sign"] == "-" else offset) if time["zone"] or time["sign"] else None
        part = int((time["part"] or "").ljust(6, "0")[:6])
        late = (hour, minute, second) == (24, 0, 0)
        return datetime(year, month, day, 0 if late else hour, minute, second, part, zone) + timedelta(late)
    except (ValueError, OverflowError):
        return None
