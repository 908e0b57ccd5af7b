"""Delimited text: which delimiter it uses, its rows, and where a cell stands."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice

from ...common.diagnostics import Span, TssError, error
from .grid import SAMPLE, Grid, LazyColumn, gather
from .margins import Row
from .regular import Places, split_regular

_LARGE = 1 << 20
"""Characters. A longer text is split with arrays, if it is regular."""

_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(r'\s*"?sep=([^\w\n"])"?[,;\t ]*(?=\n|$)', re.IGNORECASE)


def read_delimited(text: str, file: str, span: Span | None) -> Grid:
    """Split text whose lines end in a line feed."""
    if declared := _DECLARATION.match(text):
        source = _Source("\n" * declared[0].count("\n") + text[declared.end() :], file, declared[1])
    else:
        source = max((_Source(text, file, delimiter) for delimiter in _DELIMITERS), key=_Source.fitness)
        if not source.fitness()[0]:
            source = _Source(text, file, ",")
    split = source.split if len(text) > _LARGE else None
    return gather(source.rows(), file, source.delimiter, source.locate, span, split)


def _pages(text: str) -> Iterator[str]:
    """Whole lines, so that reading the first rows costs no copy of all."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _LARGE) + 1 or len(text)
        yield text[start:end]
        start = end


class _Source:
    """Text, read with one delimiter."""

    def __init__(self, text: str, file: str, delimiter: str) -> None:
        self.text, self.file, self.delimiter = text, file, delimiter

    def rows(self, size: int | None = None) -> Iterator[Row]:
        """The rows that are not empty, in the first `size` characters."""
        stream = chain.from_iterable(io.StringIO(page, newline="\n") for page in _pages(self.text[:size]))
        reader = csv.reader(stream, delimiter=self.delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                end = reader.line_num
                if end > line:
                    self._check_quotes(line, end)
                if cells and (cells[0].strip() or "".join(cells).strip()):
                    yield line, cells
                line = end + 1
        except csv.Error as problem:
            self._check_quotes(line, reader.line_num)
            raise error(f"this row cannot be read: {problem}", self.locate(line, 0)) from None

    def split(self, line: int, width: int) -> tuple[list[LazyColumn], Places] | None:
        return split_regular(self.text, line, self.delimiter, width)

    def fitness(self) -> tuple[bool, float]:
        """Whether the delimiter splits most leading rows alike, the header among them, and what share.

        Ties go to the rarer delimiter, since a comma may also be a decimal mark.
        """
        try:
            widths = [len(cells) for _, cells in islice(self.rows(1 << 20), SAMPLE)]
        except TssError:
            widths = [line.count(self.delimiter) + 1 for line in self._lines[:SAMPLE] if line.strip()]
        split = [width for width in widths if width > 1]
        if not split or (widths[0] == 1 and len(split) < 2):
            return False, 0.0
        share = (len(split) + Counter(split).most_common(1)[0][1]) / len(widths)
        return widths[0] > 1 or 2 * len(split) >= len(widths), share

    def locate(self, line: int, position: int) -> Span:
        """The place of a cell. One that its row lacks stands at the row's end."""
        start, cell = self._starts[line - 1], self._cell
        found = cell.match(self.text, start)
        for _ in range(position):
            assert found is not None
            if self.text[found.end() : found.end() + 1] != self.delimiter:
                return self._span(line, start, found.end(), found.end())
            found = cell.match(self.text, found.end() + 1)
        assert found is not None
        first = found.end() - len(found[0].lstrip())
        return self._span(line, start, first, first + len(found[0].strip()))

    def _span(self, line: int, start: int, first: int, end: int) -> Span:
        line += self.text.count("\n", start, first)
        column = first - self._starts[line - 1] + 1
        text = self._lines[line - 1]
        return Span(
            self.file, line, column, line, max(column + 1, min(column + end - first, len(text) + 1)), text
        )

    def _check_quotes(self, line: int, end: int) -> None:
        """Refuse a row of several lines whose quote swallows the rows below it."""
        record = "\n".join(self._lines[line - 1 : end])
        closed = re.compile(rf' *"(?:[^"]|"")*+"\s*|(?! *")[^{re.escape(self.delimiter)}]*')
        for position, cell in enumerate(self._cells(record)):
            if not closed.fullmatch(cell):
                hint = 'close it, and write a quote inside a quoted cell as ""'
                raise error("this quote is never closed", self.locate(line, position), hint)

    def _cells(self, record: str) -> Iterator[str]:
        start = 0
        while start <= len(record) and (found := self._cell.match(record, start)):
            yield found[0]
            start = found.end() + 1

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        return re.compile(rf'(?: *"(?:[^"]|"")*+"?)?[^\n{re.escape(self.delimiter)}]*')

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *(found.end() for found in re.finditer("\n", self.text))]
