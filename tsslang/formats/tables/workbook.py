"""One sheet of an .xlsx workbook. A cell's line is its row, and its column is the sheet's column."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from ...common import limits
from ...common.diagnostics import Span, TssError, error
from ...common.files import read_bytes
from .grid import Grid, gather
from .margins import extent

_LAST_ROW = 1 << 20
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):\1(\d+)"')


def read_workbook(path: Path, span: Span | None, sheet: str | None) -> Grid:
    """The named sheet, or the only visible one that holds anything."""
    data = read_bytes(path, span)
    try:
        with warnings.catch_warnings(action="ignore"):
            title, rows = _read(data, path, span, sheet)
    except TssError:
        raise
    except Exception as fault:  # openpyxl lets out whatever its zip and XML readers raise
        hint = "save it again as .xlsx with no password, or as .csv"
        raise error(f"`{path}` is not a readable .xlsx workbook: {fault}", span, hint) from None
    file = f"{path}[{title}]"

    def locate(line: int, position: int) -> Span:
        return Span(file, line, position + 1, line, position + 2)

    return gather(iter(rows.items()), file, "", locate, span)


def _read(data: bytes, path: Path, span: Span | None, name: str | None) -> tuple[str, dict[int, list[str]]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        limits.FILE_BYTES.check(sum(part.file_size for part in parts), f"`{path}`, expanded,", span)
        with closing(_open(data, values=True)) as book:
            sheet = _choose(book.worksheets, name, path, span)
            rows, gaps = _rows(sheet, path, span)
        markup = archive.read(sheet._worksheet_path)
    if gaps and _FORMULA.search(markup):
        with closing(_open(data, values=False)) as book:
            _mark_uncomputed(book[sheet.title], rows, gaps)
    rows = {line: cells for line, cells in rows.items() if extent(cells)}
    _fill_merged(markup, rows)
    return sheet.title, rows


def _open(data: bytes, *, values: bool) -> Any:
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state a size that is too small
    return book


def _choose(sheets: list[Any], name: str | None, path: Path, span: Span | None) -> Any:
    if name is None:
        shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = shown if len(shown) == 1 else [sheet for sheet in shown if _has_data(sheet)] or sheets[:1]
        cause = f"`{path}` has several sheets"
    else:
        found = [sheet for sheet in sheets if sheet.title.strip().casefold() == name.strip().casefold()]
        found = [sheet for sheet in found if sheet.title == name] or found
        cause = f"`{path}` has no sheet `{name}`"
    if len(found) != 1:
        titles = ", ".join(f'"{sheet.title}"' for sheet in found or sheets)
        raise error(cause, span, f"after the file's name, write `sheet` and one of {titles}")
    return found[0]


def _has_data(sheet: Any) -> bool:
    rows = zip(range(_LAST_ROW), sheet.iter_rows(values_only=True), strict=False)
    return any(value is not None for _, row in rows for value in row)


def _rows(sheet: Any, path: Path, span: Span | None) -> tuple[dict[int, list[str]], set[tuple[int, int]]]:
    """The rows as text by their number, and the cells that are stored with no value."""
    gaps: set[tuple[int, int]] = set()
    rows, size, most = {}, 0, limits.CELLS.value
    for line, cells in enumerate(sheet.iter_rows(), 1):
        size += len(cells)
        if size > most:
            limits.CELLS.check(size, f"the part of `{path}` read so far", span)
        if line > _LAST_ROW:
            raise ValueError("it has more rows than the format allows")
        if cells:
            rows[line] = texts = [_text(cell.value) for cell in cells]
            if "" in texts:
                stored = (k for k, cell in enumerate(cells) if hasattr(cell, "row") and cell.data_type == "n")
                gaps.update((line, k) for k in stored if not texts[k])
    return rows, gaps


def _mark_uncomputed(sheet: Any, rows: dict[int, list[str]], gaps: set[tuple[int, int]]) -> None:
    """Show a formula that was saved without its value, so that it is never taken for an empty cell."""
    for line, cells in enumerate(sheet.iter_rows(), 1):
        for position, cell in enumerate(cells):
            if cell.data_type == "f" and (line, position) in gaps:
                rows[line][position] = cell.value if isinstance(cell.value, str) else "=..."


def _fill_merged(markup: bytes, rows: dict[int, list[str]]) -> None:
    """A cell that is merged down a column holds for each of its rows. Reading row by row hides that."""
    reached: dict[int, int] = {}
    merged = ((int(top), int(bottom), letters) for letters, top, bottom in _MERGED_DOWN.findall(markup))
    last = max(rows, default=0)
    for top, bottom, letters in sorted(merged):
        position = column_index_from_string(letters.decode()) - 1
        if top <= reached.get(position, 0) or position >= len(rows.get(top, ())):
            continue
        reached[position] = bottom
        for line in range(top + 1, min(bottom, last) + 1):
            if position < len(rows.get(line, ())):
                rows[line][position] = rows[top][position]


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e18 else repr(value)
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)
