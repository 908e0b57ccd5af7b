"""Rows of text, from any source, to a header and columns: titles and empty rows are dropped here."""

from __future__ import annotations

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from tsslang import limits
from tsslang.diagnostics import Span, error

Row = tuple[int, list[str]]
"""The line on which a row starts, and its cells."""

Locator = Callable[[int, int], Span]
"""The place of a cell, from the line of its row and its position in the row."""

SAMPLE = 60
"""How many rows decide the delimiter and the header."""

_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*%?\s*")


@dataclass(frozen=True)
class Grid:
    """Cells as written. `delimiter` is empty for a workbook, and `positions` maps columns into the source."""

    file: str
    delimiter: str
    header: list[str]
    header_line: int
    columns: list[list[str]]
    lines: Sequence[int]
    positions: list[int]
    locate: Locator


def extent(cells: list[str]) -> int:
    """The length of a row without its trailing empty cells."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return end


def gather(rows: Iterator[Row], file: str, delimiter: str, locate: Locator, span: Span | None) -> Grid:
    """Find the header among rows that are not empty, and split what follows into columns."""
    sample = list(islice(rows, SAMPLE))
    if not sample:
        raise error(f"`{file}` is empty", span or Span(file), "a table needs a header row, then its data")
    start = _header_index(sample)
    header_line, header = sample[start]
    width = extent(header)
    flat: list[str] = []
    lines = array("q")
    for line, cells in islice(chain(sample[start + 1 :], rows), limits.CELLS.value // width + 1):
        if len(cells) != width:
            cells = _fit(cells, width, line, delimiter, locate)
        flat += cells
        lines.append(line)
    limits.CELLS.check(len(flat), f"the part of `{file}` read so far", span)
    columns = [flat[position::width] for position in range(width)]
    kept = [k for k in range(width) if header[k].strip() or any(map(str.strip, columns[k]))]
    names = [header[k].strip() for k in kept]
    return Grid(file, delimiter, names, header_line, [columns[k] for k in kept], lines, kept, locate)


def _fit(cells: list[str], width: int, line: int, delimiter: str, locate: Locator) -> list[str]:
    """Pad a short row, and refuse a long one: its cells may all have slipped."""
    if len(cells) < width:
        return cells + [""] * (width - len(cells))
    if "".join(cells[width:]).strip():
        extra = next(k for k in range(width, len(cells)) if cells[k].strip())
        hint = "name the column in the header, or remove the cell"
        if delimiter == ",":
            hint = "put a cell that holds a comma in double quotes, or name the column in the header"
        cause = f"this row has {extent(cells)} cells, but the header has {width}"
        raise error(cause, locate(line, extra), hint)
    return cells[:width]


def _header_index(sample: list[Row]) -> int:
    """How many rows stand above the header.

    A title is narrower than the table, and is either one cell or set off by an empty row.
    """
    extents = [extent(cells) for _, cells in sample]
    usual = Counter(reversed(extents)).most_common(1)[0][0]
    first = next(k for k, size in enumerate(extents) if size >= usual)
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in sample]
    if max(filled) == 1:
        return _single_column_header(sample)
    gaps = [k for k in range(1, first + 1) if sample[k][0] > sample[k - 1][0] + 1]
    start = gaps[-1] if gaps else 0
    while start < len(sample) - 1 and filled[start] == 1 and not _is_lone_header(sample[start][1], usual):
        start += 1
    return start if _could_be_header(sample[start][1]) else 0


def _is_lone_header(cells: list[str], width: int) -> bool:
    """Whether the only filled cell heads the last column, as in `,demand`, or the only column."""
    return extent(cells) >= width


def _could_be_header(cells: list[str]) -> bool:
    """A header holds distinct names or integer labels."""
    names = [cell.strip() for cell in cells if cell.strip()]
    numbers = [name for name in names if _NUMBER.fullmatch(name)]
    return len(set(numbers)) == len(numbers) and all(name.lstrip("-").isdecimal() for name in numbers)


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
