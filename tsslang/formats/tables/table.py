"""A table's columns as labels or as numbers, and the place of any cell."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain, count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.diagnostics import Diagnostic, Span, error
from .grid import Grid, LazyColumn, Uncomputed
from .spelling import EITHER_WAY, decimal_marks, may_be_garbled, parse, parse_plain, tidy

Label = int | str

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_PLAIN_INTEGERS = re.compile(r"(?:(?:0|[1-9][0-9]{0,17})\x00)++")
_PLAIN_WORDS = re.compile(r"(?:(?:[A-Za-z]|[0-9]++[-/:])[ -~]*+(?<! )\x00)++")
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}(?:[.,]00?)?")

_COMPUTE = "a formula needs its value: open the file in a spreadsheet program, recalculate, and save it"
_SAVE_AS_UTF8 = "the file's encoding is not UTF-8, and Windows-1252 was assumed: save it as UTF-8"


class Labels(NamedTuple):
    """Row `r` holds `distinct[codes[r]]`. Labels are in order of first appearance."""

    codes: NDArray[np.int64]
    distinct: list[Label]


class Table:
    """A header and `len(table)` rows. Rows and columns count from 0; the header is not a row.

    `headers` are trimmed, and may be empty or repeated. A column is converted only when asked for, so
    one that nobody reads may hold anything. Conversions raise TssError at the cell to blame, and add to
    `warnings` where they had to choose.
    """

    def __init__(self, grid: Grid, encoding_assumed: bool = False) -> None:
        self._grid, self._encoding_assumed = grid, encoding_assumed
        self.file = grid.file
        self.headers: tuple[str, ...] = tuple(map(tidy, grid.header))
        self.warnings = list(grid.warnings)
        self._labels: dict[int, Labels] = {}
        self._assumed_thousands = self._doubted_encoding = False
        if not len(self):
            cause = f"`{self.file}` has a header, but no rows"
            hint = "if that one row is data, add a row of column names above it"
            self.warnings.append(Diagnostic(cause, self.header_span(), hint, "warning"))

    def __len__(self) -> int:
        return len(self._grid.lines)

    def find(self, name: str) -> int | None:
        """The column with this header: exactly, or else but for case, spaces, hyphens and underscores."""
        found = self._exact.get(name) or self._loose.get(_fold(name), [])
        if len(found) > 1:
            raise error(f"two columns are named `{name}`", self.header_span(found[1]), "rename one of them")
        return found[0] if found else None

    def header_label(self, column: int) -> Label:
        """A header as a label, for a wide table."""
        header = self.headers[column]
        if _INTEGER.fullmatch(header) or (_WHOLE.fullmatch(header) and self._whole_headers):
            return int(_whole_part(header))
        return header

    def text(self, row: int, column: int) -> str:
        """A cell as written, trimmed."""
        return self._grid.columns[column][row].strip()

    def span(self, row: int, column: int = 0) -> Span:
        """The place of a cell."""
        return self._grid.span(row, column)

    def header_span(self, column: int = 0) -> Span:
        """The place of a header."""
        return self._grid.locate(self._grid.header_line, self._grid.positions[column])

    def labels(self, column: int, optional: bool = False) -> Labels:
        """A column of labels. A cell that spells an integer is one.

        An empty cell is an error, or if labels are `optional`, the label "".
        """
        if column not in self._labels:
            self._labels[column] = self._read_labels(column)
        codes, distinct = self._labels[column]
        if not optional and "" in distinct:
            span = self.span(int((codes == distinct.index("")).argmax()), column)
            raise error(f"this cell of {self._name(column)} is empty", span, "every row needs a label here")
        return self._labels[column]

    def only(self, rows: NDArray[np.int64]) -> Table:
        """The table with only these rows. It shares its warnings with the whole."""
        grid = self._grid

        def chosen(column: Sequence[str], part: slice) -> list[str]:
            return [*map([*column].__getitem__, rows[part].tolist())]

        columns = [LazyColumn(len(rows), partial(chosen, own)) for own in grid.columns]
        part = copy(self)
        part._grid, part._labels = (
            replace(grid, columns=columns, lines=np.array(grid.lines)[rows].tolist()),
            {},
        )
        return part

    def _read_labels(self, column: int) -> Labels:
        cells = self._grid.columns[column]
        spellings = list(dict.fromkeys(cells))
        if (formula := next((cell for cell in spellings if isinstance(cell, Uncomputed)), None)) is not None:
            cause = f"`{_short(formula)}` in {self._name(column)} is no label"
            raise error(cause, self.span(cells.index(formula), column), _COMPUTE)
        if self._encoding_assumed and not self._doubted_encoding:
            self._warn_of_encoding(column, spellings)
        distinct: list[Label]
        joined = "\0".join(spellings) + "\0"
        if (whole := _PLAIN_INTEGERS.fullmatch(joined)) or _PLAIN_WORDS.fullmatch(joined):
            distinct = list(map(int, spellings) if whole else spellings)
            codes = dict(zip(spellings, count(), strict=False))
        else:
            codes, distinct = self._spelt_labels(column, spellings)
        words = [label for label in distinct if isinstance(label, str)]
        if len(set(map(str.casefold, words))) < len(words):
            self._warn_of_twins(column, words)
        if column == 0 and cells and not words:
            self._check_header()
        return Labels(np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells)), distinct)

    def doubt(self, text: str | None = None) -> str:
        """A hint, if the encoding may be why this label, or else a header, is not as expected."""
        texts = self.headers if text is None else (text,)
        return _SAVE_AS_UTF8 if self._encoding_assumed and any(map(may_be_garbled, texts)) else ""

    def _warn_of_encoding(self, column: int, spellings: list[str]) -> None:
        if (cell := next(filter(may_be_garbled, spellings), None)) is not None:
            self._doubted_encoding = True
            cause = (
                f"this file's encoding is not UTF-8; as Windows-1252, this label is `{_short(tidy(cell))}`"
            )
            span = self.span(self._grid.columns[column].index(cell), column)
            self.warnings.append(
                Diagnostic(cause, span, "if that is wrong, save the file as UTF-8", "warning")
            )

    def _spelt_labels(self, column: int, distinct: list[str]) -> tuple[dict[str, int], list[Label]]:
        """The code of each distinct cell, and the label of each code."""
        cells = self._grid.columns[column]
        spellings = {cell: tidy(cell) for cell in distinct}
        whole = all(map(_WHOLE.fullmatch, filter(None, spellings.values())))
        seen: dict[Label, tuple[int, str]] = {}
        codes: dict[str, int] = {}
        for cell, text in spellings.items():
            digits = _whole_part(text) if whole else text
            label = int(digits) if (whole and text) or _INTEGER.fullmatch(text) else text
            codes[cell], first = seen.setdefault(label, (len(seen), digits))
            if first != digits:
                cause = f"`{text}` and `{first}` both spell the label {label}"
                hint = "spell them alike if they are one label, or add a letter if they are two"
                raise error(cause, self.span(cells.index(cell), column), hint)
        return codes, list(seen)

    def _warn_of_twins(self, column: int, words: list[str]) -> None:
        """`North` beside `north` is two labels, but more often one slip."""
        first: dict[str, str] = {}
        for text in words:
            if len(text) > 2 and (twin := first.setdefault(text.casefold(), text)) != text:
                cause = f"`{_short(text)}` and `{_short(twin)}` differ only in case, and are two labels"
                span = self.span(list(map(tidy, self._grid.columns[column])).index(text), column)
                self.warnings.append(Diagnostic(cause, span, "spell them alike if they are one", "warning"))
                return

    def numbers(self, column: int) -> NDArray[np.float64]:
        """A column of numbers, with NaN for an empty cell. `inf` is a number; `nan` is not."""
        cells = self._grid.columns[column]
        joined = "\0".join(cells)
        mark = self._decimal_mark(column, joined)
        if mark and (values := parse_plain(joined, mark)) is not None and len(values) == len(cells):
            return values
        known = {cell: self._number(cell, column, mark) for cell in dict.fromkeys(cells)}
        return np.fromiter(map(known.__getitem__, cells), np.float64, len(cells))

    def _decimal_mark(self, column: int, joined: str) -> str | None:
        """The mark that settles cells such as `1,234`: the column's own, the table's, or the format's."""
        delimiter, comma = self._grid.delimiter, "," in joined
        if not comma and delimiter in ("", ",") and not (delimiter and self._may_group(joined)):
            return "."
        if not delimiter:
            return None
        if not EITHER_WAY.search(joined):
            return "," if comma and "." not in joined else "."
        marks = decimal_marks(self._grid.columns[column]) or self._table_marks
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
        if delimiter == "," and comma and "." not in joined:
            self._warn_of_thousands(column)
            return "."
        return None if comma or delimiter == ";" else "."

    def _may_group(self, joined: str) -> bool:
        """Whether a point in a comma-separated file could part thousands, since other cells hold commas."""
        return "." in joined and EITHER_WAY.search(joined) is not None and self._has_commas

    def _number(self, cell: str, column: int, mark: str | None) -> float:
        text = tidy(cell)
        if not text:
            return math.nan
        if text.upper() in ("TRUE", "FALSE"):
            return float(text.upper() == "TRUE")
        if mark and (value := parse(text, mark)) is not None:
            return value
        point, comma = parse(text, "."), parse(text, ",")
        if point is not None and (comma in (None, point) or not (self._grid.delimiter or "," in text)):
            return point
        if comma is not None and point is None:
            return comma
        span = self.span(self._grid.columns[column].index(cell), column)
        if point is None or comma is None:
            hint = "write a number, or leave the cell empty and give a `default`"
            if text.startswith("="):
                hint = _COMPUTE
            raise error(f"`{_short(text)}` in {self._name(column)} is not a number", span, hint)
        small, large = sorted((point, comma), key=abs)
        hint = f"write {large:g} with no separator, or add a fourth decimal"
        raise error(f"`{text}` in {self._name(column)} may mean {large:g} or {small:g}", span, hint)

    def _warn_of_thousands(self, column: int) -> None:
        """A comma-separated file comes from a locale with decimal points, but nothing in it proves that."""
        if self._assumed_thousands:
            return
        self._assumed_thousands = True
        row = next(k for k, cell in enumerate(self._grid.columns[column]) if EITHER_WAY.search(cell))
        text = self.text(row, column)
        cause = f"`{text}` is read as {text.replace(',', '')}, with a comma between thousands"
        hint = "if it is a decimal comma, write a point instead"
        self.warnings.append(Diagnostic(cause, self.span(row, column), hint, "warning"))

    def _check_header(self) -> None:
        """Integer labels under an integer header mean that the first row is data, and would be lost."""
        numbered = len(self.headers) > 1 and self.headers == tuple(map(str, range(len(self.headers))))
        if _INTEGER.fullmatch(self.headers[0]) and not numbered:
            cause = f"the first row is the header, but `{self.headers[0]}` looks like data"
            raise error(cause, self.header_span(0), "add a row of column names above it")

    def _name(self, column: int) -> str:
        header = self.headers[column]
        return f"column `{_short(header)}`" if header else f"column {self._grid.positions[column] + 1}"

    def _index(self, key: Callable[[str], str]) -> dict[str, list[int]]:
        index: dict[str, list[int]] = {}
        for column, header in enumerate(self.headers):
            index.setdefault(key(header), []).append(column)
        return index

    @cached_property
    def _exact(self) -> dict[str, list[int]]:
        return self._index(str)

    @cached_property
    def _loose(self) -> dict[str, list[int]]:
        return self._index(_fold)

    @cached_property
    def _whole_headers(self) -> bool:
        """Whether `2.0` is the label 2: not beside `2.5`."""
        return all(_WHOLE.fullmatch(header) for header in self.headers if header[:1].isdigit())

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in "".join(cells) for cells in self._grid.columns[1:])

    @cached_property
    def _table_marks(self) -> set[str]:
        """The first column holds labels, and a label such as `1.2` proves nothing."""
        return decimal_marks(chain.from_iterable(self._grid.columns[1:]))


def _whole_part(text: str) -> str:
    return text.partition(".")[0].partition(",")[0]


def _fold(name: str) -> str:
    return re.sub(r"^#|[\s_-]+", "", unicodedata.normalize("NFC", name).casefold())


def _short(text: str) -> str:
    return text if len(text) <= 40 else text[:37] + "..."
