"""What surrounds a table: titles above its header, and notes and totals below its data."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence

from .spelling import parse

Row = tuple[int, list[str]]
"""The line on which a row starts, and its cells."""

_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*%?\s*")
_WHOLE = re.compile(r"-?\d+(?:\.0)?")
_NO_VALUE = re.compile(r"n[./]?a\.?|nan|null|none|tb[acd]|unknown|missing|true|false|inf(?:inity)?", re.I)
_REMARK = re.compile(r"\s*(?:#+(?:\s|$)|```)")
_NOTE = re.compile(r"\s*(?:\*|(?:sources?|notes?)\s*:|\S+\s+\S+\s+\S+\s+\S)", re.I)
_TOTAL = re.compile(r"(?:grand )?totals?|sum|summe|gesamt|insgesamt|totale|totaal|somme|suma|合计|合計", re.I)
_TITLE_ROWS = 12


def extent(cells: list[str]) -> int:
    """The length of a row without its trailing empty cells."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return end


def header_index(sample: list[Row]) -> int:
    """How many rows stand above the header.

    A title is one cell or a remark, or is narrower than the table and set off by an empty row. One of
    those last two signs is enough where the row below names a column of numbers.
    """
    remarks = next((k for k, (_, cells) in enumerate(sample) if not _REMARK.match(cells[0])), 0)
    if remarks and not _is_commented_header(sample, remarks - 1):
        return remarks + header_index(sample[remarks:])
    if remarks:
        return remarks - 1
    filled = [_filled(cells) for _, cells in sample]
    if max(filled) == 1:
        return _single_column_header(sample)
    extents = [extent(cells) for _, cells in sample]
    usual = Counter(reversed(extents)).most_common(1)[0][0]
    first = next(k for k, size in enumerate(extents) if size >= usual)
    gaps = [k for k in range(1, min(len(sample), _TITLE_ROWS + first)) if sample[k][0] > sample[k - 1][0] + 1]
    for k in [*gaps, first]:
        if k and _names_numbers(sample, k) and all(_is_title(row, usual) for row in sample[:k]):
            return k
    start = max((k for k in gaps if k <= first), default=0)
    # In `,demand` the only filled cell heads the last column.
    while start < len(sample) - 1 and filled[start] == 1 and extents[start] < usual:
        start += 1
    return start if _could_be_header(sample[start][1]) else 0


def notes_start(tail: list[Row], width: int) -> int:
    """Where notes begin among the last rows: remarks, or lone phrases below an empty row."""
    end = len(tail)
    while end and _filled(tail[end - 1][1]) == 1 and _REMARK.match(tail[end - 1][1][0]):
        end -= 1
    for k in range(end - 1, 0, -1):
        if width == 1 or extent(tail[k][1]) != 1:
            break
        if tail[k][0] > tail[k - 1][0] + 1 and _NOTE.match(tail[k][1][0]):
            end = k
    return end


def might_be_header(cells: list[str], width: int) -> bool:
    """Whether a row that was taken for a title has the table's shape."""
    return _filled(cells) == width > 1 and not _REMARK.match(cells[0])


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell.strip().removesuffix(":")))


def adds_up(column: Sequence[str]) -> bool:
    """Whether the last cell is the sum of at least two above it, but for rounding, and is not 0."""
    for mark in ".,":
        if not (total := parse(column[-1].strip(), mark)):
            continue
        parts = [parse(cell.strip(), mark) for cell in column[:-1] if cell.strip()]
        values = [part for part in parts if part is not None]
        if len(values) == len(parts) > 1 and math.isclose(sum(values), total, rel_tol=2e-3):
            return True
    return False


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_commented_header(sample: list[Row], k: int) -> bool:
    """As in `# town,demand` directly above the data, which NumPy writes."""
    above, below = sample[k][1], sample[k + 1][1]
    data = any(map(_NUMBER.fullmatch, below)) and not _names_numbers(sample, k + 1)
    return extent(above) == extent(below) and data and not _counts_up(below[1:])


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 1 and [cell.strip() for cell in cells] == [str(k + 1) for k in range(len(cells))]


def _is_title(row: Row, width: int) -> bool:
    """Narrower than the table, or a sentence that its own commas split."""
    cells = row[1]
    phrase = any(" " in cell.strip() for cell in cells) and not any(map(_NUMBER.fullmatch, cells))
    return extent(cells) < width or phrase


def _names_numbers(sample: list[Row], k: int) -> bool:
    """Whether the row could be a header, and has a name above a column that holds only numbers."""
    cells, below = sample[k][1], [row for _, row in sample[k + 1 :] if _filled(row) > 1]
    if not below or not _could_be_header(cells) or extent(cells) < extent(below[0]):
        return False
    for position, cell in enumerate(map(str.strip, cells)):
        column = ["".join(row[position : position + 1]) for row in below]
        if cell[:1].isalpha() and not _NO_VALUE.fullmatch(cell) and all(map(_NUMBER.fullmatch, column)):
            return True
    return False


def _could_be_header(cells: list[str]) -> bool:
    """A header holds distinct names or integer labels."""
    numbers = [cell.strip() for cell in cells if _NUMBER.fullmatch(cell)]
    return len(set(numbers)) == len(numbers) and all(map(_WHOLE.fullmatch, numbers))


def _single_column_header(sample: list[Row]) -> int:
    """In one column, only an empty row below a phrase, or a second heading above numbers, marks a title."""
    texts = ["".join(cells).strip() for _, cells in sample]
    words = next((k for k, text in enumerate(texts) if _NUMBER.fullmatch(text)), len(texts))
    gaps = [k for k in range(1, len(sample)) if sample[k][0] > sample[k - 1][0] + 1]
    if len(texts[0].split()) < 2:
        return 0
    if gaps and gaps[0] < min(words, 5, len(texts) - 1) and len(gaps) < len(texts) - 1:
        return gaps[0] if len(texts[gaps[0]].split()) < len(texts[0].split()) else 0
    if 1 < words < min(5, len(texts)) and all(map(_NUMBER.fullmatch, texts[words:])):
        return words - 1
    return 0
