"""Cells as spreadsheets spell them: padding, decimal commas, thousands, percentages and currencies."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

_GROUP_SPACES = " \u00a0\u202f\u2009'’"
_NARROW = str.maketrans("−–－＋．，％０１２３４５６７８９", "---+.,%0123456789")
_CURRENCIES = "$€£¥₹"
_BODY = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<gap>[{other}{_GROUP_SPACES}])\d{{3}}(?:(?P=gap)\d{{3}})*"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}](?P<part>\d*))?(?:[eE](?P<power>[-+]?\d{{1,4}}))?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_DRESS = re.compile(
    rf"(?P<sign>[-+]?)\s*(?:[{_CURRENCIES}]\s*(?P<late>-?))?(?P<body>[\d.,].*?)\s?(?:(?P<percent>%)|[{_CURRENCIES}])?"
)
_BARE = re.compile(r"[-+0-9.,eE \x00]*")
_INFINITE = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE)

EITHER_WAY = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\d.,eE])")
"""Digits whose one mark may separate decimals or thousands."""

_SHARED_LETTERS = "ÄÖÜÉÓäöüéóß"
_SHARED_SIGNS = "€–—‘’“”„…°µ±×·\u00a0"


def may_be_garbled(text: str) -> bool:
    """Whether text that was read as Windows-1252 would read otherwise in another likely code page.

    A few letters and signs are the same in all the Latin code pages. Text in another script has no
    ASCII letter beside them.
    """
    if text.isascii() or len(text.encode("cp1252", "ignore")) < len(text):
        return any("\x80" <= char <= "\x9f" for char in text)
    others = {char for char in text if not char.isascii()} - {*_SHARED_SIGNS}
    return bool(others - {*_SHARED_LETTERS}) or bool(others and not re.search("[A-Za-z]", text))


def tidy(cell: str) -> str:
    """Text without padding or invisible marks, and without the `="007"` that keeps it text in Excel."""
    text = cell.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\ufeff]", "", text))
        text = text.replace("\u00a0", " ").strip()
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


def parse(text: str, mark: str) -> float | None:
    """The value of a trimmed cell if `mark` is the decimal mark, or None if it then spells no number."""
    text = text if text.isascii() else text.translate(_NARROW)
    if infinite := _INFINITE.fullmatch(text):
        return -math.inf if infinite[1] == "-" else math.inf
    accounting = text.startswith("(") and text.endswith(")")
    dress = _DRESS.fullmatch(text[1:-1].strip() if accounting else text) if len(text) < 400 else None
    body = dress and _BODY[mark].fullmatch(dress["body"])
    if not dress or not body or not (body["whole"] or body["part"]):
        return None
    signs = dress["sign"] + (dress["late"] or "") + "-" * accounting
    if len(signs) > 1 or (mark == "," and "," in body["whole"]):
        return None
    power = int(body["power"] or 0) - (2 if dress["percent"] else 0)
    whole = body["whole"] if body["whole"].isdigit() else re.sub(r"\D", "", body["whole"])
    value = float(f"{signs}{whole}.{body['part'] or 0}e{power}")
    return value if math.isfinite(value) else None


def parse_plain(joined: str, mark: str) -> NDArray[np.float64] | None:
    """A whole column at once, if it holds only bare numbers and empty cells. NUL separates the cells."""
    if not _BARE.fullmatch(joined):
        return None
    if (group := "," if mark == "." else ".") in joined:
        if any(shape and parse(shape.strip(), mark) is None for shape in _shapes([joined])):
            return None
        joined = joined.replace(group, "")
    cells = [cell or "nan" for cell in joined.replace(mark, ".").split("\0")]
    try:
        values = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves, by being a number under that mark alone."""
    marks = set()
    for shape in _shapes(cells):
        readable = [mark for mark in ".," if parse(shape.strip(), mark) is not None]
        if len(readable) == 1:
            marks.add(readable[0])
    return marks


def _shapes(cells: Iterable[str]) -> set[str]:
    """Cells with every digit but 0 written as 1, which leaves few that differ."""
    return set("\0".join(cells).translate(str.maketrans("23456789", "1" * 8)).split("\0"))
