"""Rows of text, from any source, to a header and columns."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import Any

from ...common import limits
from ...common.diagnostics import Diagnostic, Span, error
from . import margins
from .margins import Row, extent

Locator = Callable[[int, int], Span]
"""The place of a cell, from the line of its row and its position in the row."""

SAMPLE = 60
"""How many rows decide the delimiter and the header."""


class Uncomputed(str):
    """The text of a formula whose value is not known."""


class LazyColumn(Sequence[str]):
    """Cells that are made when they are read. `make` gives those of some rows."""

    def __init__(self, size: int, make: Callable[[slice], list[str]]) -> None:
        self._size, self._make = size, make

    @cached_property
    def _cells(self) -> list[str]:
        return self._make(slice(self._size))

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, slice):
            return self._cells[rows] if rows.start else LazyColumn(len(range(self._size)[rows]), self._make)
        row = range(self._size)[rows]
        return self._make(slice(row, row + 1))[0]

    def index(self, value: Any, *bounds: int) -> int:
        return self._cells.index(value, *bounds)


Splitter = Callable[[int, int], tuple[Sequence[Sequence[str]], Any] | None]
"""From the first line of data and the width of a row, to the columns and the lines, if that is quick."""


@dataclass(frozen=True)
class Grid:
    """Cells as written. `delimiter` is empty for a workbook, and `positions` maps columns into the source."""

    file: str
    delimiter: str
    header: list[str]
    header_line: int
    columns: Sequence[Sequence[str]]
    lines: Sequence[int]
    positions: list[int]
    locate: Locator
    warnings: tuple[Diagnostic, ...] = ()

    def row(self, row: int) -> Row:
        return self.lines[row], [column[row] for column in self.columns]

    def span(self, row: int, column: int) -> Span:
        return self.locate(int(self.lines[row]), self.positions[column])

    def warned(self, cause: str, span: Span, hint: str) -> Grid:
        return replace(self, warnings=(*self.warnings, Diagnostic(cause, span, hint, "warning")))

    def cut(self, end: int, cause: str, hint: str) -> Grid:
        """The rows before `end`, and a warning at that row."""
        columns = [column[:end] for column in self.columns]
        return replace(self.warned(cause, self.span(end, 0), hint), columns=columns, lines=self.lines[:end])


def gather(
    rows: Iterator[Row],
    file: str,
    delimiter: str,
    locate: Locator,
    span: Span | None,
    split: Splitter | None = None,
) -> Grid:
    """Find the header among rows that are not empty, and split what follows into columns."""
    sample = list(islice(rows, SAMPLE))
    if not sample:
        raise error(f"`{file}` is empty", span or Span(file), "a table needs a header row, then its data")
    start = margins.header_index(sample)
    header_line, header = sample[start]
    width = extent(header)
    found = split(sample[start + 1][0], len(header)) if split and start + 1 < len(sample) else None
    if found is None or any(any(map(str.strip, extra)) for extra in found[0][width:]):
        found = _columns(chain(sample[start + 1 :], rows), width, delimiter, locate)
    columns, lines = found
    limits.CELLS.check(len(lines) * width, f"the part of `{file}` read so far", span)
    kept = [k for k in range(width) if header[k].strip() or any(map(str.strip, columns[k]))]
    names = [header[k].strip() for k in kept]
    grid = Grid(file, delimiter, names, header_line, [columns[k] for k in kept], lines, kept, locate)
    if any(margins.might_be_header(cells, width) for _, cells in sample[:start]):
        cause = "this row is taken for the header, and what is above it for a title"
        grid = grid.warned(cause, locate(header_line, 0), "if it is data, remove the empty row above it")
    return _without_total(_without_notes(grid))


def _columns(rows: Iterator[Row], width: int, delimiter: str, locate: Locator) -> tuple[list[list[str]], Any]:
    flat: list[str] = []
    lines = array("q")
    for line, cells in islice(rows, limits.CELLS.value // width + 1):
        if len(cells) != width:
            cells = _fit(cells, width, line, delimiter, locate)
        flat += cells
        lines.append(line)
    return [flat[position::width] for position in range(width)], lines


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


def _without_notes(grid: Grid) -> Grid:
    tail = range(len(grid.lines))[-8:]
    end = tail.start + margins.notes_start([grid.row(row) for row in tail], len(grid.columns))
    if end == tail.stop:
        return grid
    return grid.cut(end, "the rest of the table is taken for notes, and skipped", "remove it if that is so")


def _without_total(grid: Grid) -> Grid:
    """A row of sums would pass for one more member or scenario."""
    last = len(grid.lines) - 1
    name = grid.columns[0][last].strip() if last > 1 else ""
    if not margins.is_total(name) or name in grid.columns[0][:last]:
        return grid
    if any(map(margins.adds_up, grid.columns[1:])):
        hint = "remove it, or give it another label if it is data"
        return grid.cut(last, f"the row `{name}` adds up those above it, and is skipped", hint)
    if name.islower():
        return grid
    cause = f"the row `{name}` is read as data, since it does not add up those above it"
    return grid.warned(cause, grid.span(last, 0), "remove it if it is a summary")
