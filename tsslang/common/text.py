"""Numbers and users' text, made fit to show."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence


def printable(text: str, most: int | None = None) -> str:
    """At most `most` characters, with those that would steer a terminal spelt out as escapes."""
    if most is not None and len(text) > most:
        text = f"{text[: most - most // 4 - 1]}…{text[len(text) - most // 4 :]}"
    if text.isprintable():
        return text
    return "".join(ascii(char)[1:-1] if _steers(char) else char for char in text)


def _steers(char: str) -> bool:
    joiner = char in "\u200c\u200d"  # part of the spelling in several scripts
    return not joiner and unicodedata.category(char) in ("Cc", "Cf", "Cs", "Zl", "Zp")


def inert(text: str) -> str:
    """With an apostrophe in front, if a spreadsheet would run it as a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky else text


def number(value: float | None, digits: int = 9) -> str:
    """To `digits` significant digits and at most nine decimals, so that solver noise reads 0."""
    if value is None or math.isnan(value):
        return "-"
    if 10**digits <= abs(value) < 1e15:
        return f"{value:.0f}"
    return f"{round(float(value), 9) + 0.0:.{digits}g}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{number(round(100 * share, 6), 3)}%"


def counted(count: int, noun: str) -> str:
    """As in `1 scenario` and `2,000 scenarios`. A count may be too large for a float."""
    if count >= 10**15:
        power = math.log10(count)
        return f"{10 ** (power % 1):.1f}e{int(power)} {noun}s"
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 8) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
