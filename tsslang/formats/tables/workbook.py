"""One sheet of an .xlsx workbook. A cell's line is its row, and its column is the sheet's column."""

from __future__ import annotations

import datetime
import io
import posixpath
import re
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import openpyxl
from openpyxl.utils import column_index_from_string

from ...common import limits
from ...common.diagnostics import Span, TssError, error
from ...common.files import read_bytes
from .grid import Grid, Uncomputed, gather
from .margins import extent

Rows = dict[int, list[str]]
Cell = tuple[int, int]

_LAST_ROW = 1 << 20
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):\1(\d+)"')


def read_workbook(path: Path, span: Span | None, sheet: str | None) -> Grid:
    """The named sheet, or the only visible one that holds anything."""
    data = read_bytes(path, span)
    try:
        with warnings.catch_warnings(action="ignore"):
            title, rows, doubtful = _read(data, path, span, sheet)
    except TssError:
        raise
    except Exception as fault:  # openpyxl lets out whatever its zip and XML readers raise
        hint = "save it again as .xlsx with no password, or as .csv"
        raise error(f"`{path}` is not a readable .xlsx workbook: {fault}", span, hint) from None
    file = f"{path}[{title}]"

    def locate(line: int, position: int) -> Span:
        return Span(file, line, position + 1, line, position + 2)

    grid = gather(iter(rows.items()), file, "", locate, span)
    if not doubtful:
        return grid
    cause = "this formula is read as 0, but the workbook says that its formulas are yet to be computed"
    return grid.warned(
        cause, locate(*min(doubtful)), "open it in a spreadsheet program, recalculate, and save"
    )


def _read(data: bytes, path: Path, span: Span | None, name: str | None) -> tuple[str, Rows, set[Cell]]:
    """The sheet's title, its rows, and the formulas whose saved 0 may only stand in for a value."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        limits.FILE_BYTES.check(sum(part.file_size for part in parts), f"`{path}`, expanded,", span)
        with closing(_open(data, values=True)) as book:
            sheet = _choose(book.worksheets, name, path, span)
            rows, gaps = _rows(sheet, path, span)
        markup, computed = _markup(archive, sheet.title)
    doubtful: set[Cell] = set()
    if (gaps or not computed) and _FORMULA.search(markup):
        with closing(_open(data, values=False)) as book:
            doubtful = _mark_uncomputed(book[sheet.title], rows, gaps, computed)
    rows = {line: cells for line, cells in rows.items() if extent(cells)}
    _fill_merged(markup, rows)
    return sheet.title, rows, doubtful


def _markup(archive: zipfile.ZipFile, title: str) -> tuple[bytes, bool]:
    """A sheet's XML, and whether the workbook was saved by a program that computes formulas."""
    main = next(path for kind, path in _links(archive, "").values() if kind.endswith("/officeDocument"))
    book = ElementTree.fromstring(archive.read(main))
    sheet = next(own for own in book.iterfind("{*}sheets/{*}sheet") if own.get("name") == title)
    link = next(value for name, value in sheet.items() if name.endswith("}id"))
    settings = book.find("{*}calcPr")
    computed = settings is not None and not (
        settings.get("fullCalcOnLoad") in ("1", "true") or settings.get("calcOnSave") in ("0", "false")
    )
    return archive.read(_links(archive, main)[link][1]), computed


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The type and the path of each part that this one refers to, by the id of the link."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        link.attrib["Id"]: (
            link.attrib["Type"],
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in links
    }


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


def _rows(sheet: Any, path: Path, span: Span | None) -> tuple[Rows, set[Cell]]:
    """The rows as text by their number, and the cells that are stored with no value."""
    gaps: set[Cell] = set()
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


def _mark_uncomputed(sheet: Any, rows: Rows, gaps: set[Cell], computed: bool) -> set[Cell]:
    """Show a formula that was saved without its value, so that it is never taken for an empty cell.

    A program that cannot compute may save 0 for every formula. If it was given values for some, the
    zeros may be true, and are returned.
    """
    formulas = {
        (line, position): cell.value if isinstance(cell.value, str) else "=..."
        for line, cells in enumerate(sheet.iter_rows(), 1)
        for position, cell in enumerate(cells)
        if cell.data_type == "f"
    }
    zeros = set() if computed else {(line, k) for line, k in formulas if rows[line][k] in ("0", "FALSE")}
    unknown = formulas.keys() & gaps
    if len(unknown) + len(zeros) == len(formulas):
        unknown |= zeros
    for line, position in unknown:
        rows[line][position] = Uncomputed(formulas[line, position])
    return zeros - unknown


def _fill_merged(markup: bytes, rows: Rows) -> None:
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
