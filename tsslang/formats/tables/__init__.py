"""Data tables as people save them: delimited text and .xlsx workbooks.

    table = read_table(path, span)
    codes, distinct = table.labels(0)
    values = table.numbers(table.find("cost"))
    raise error("...", table.span(row, column))

See `Table` for the rest. Pass `table.warnings` on to the user after reading the columns.
"""

from __future__ import annotations

from pathlib import Path

from ...common.diagnostics import Span, error
from ...common.files import read_decoded
from .delimited import read_delimited
from .table import Label, Labels, Table

__all__ = ["Label", "Labels", "Table", "read_table"]


def read_table(path: Path, span: Span | None = None, sheet: str | None = None) -> Table:
    """Read the table in a file. `span` is the place that names the file, blamed if it cannot be read."""
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xlsm"):
        from .workbook import read_workbook

        return Table(read_workbook(path, span, sheet))
    if suffix in (".xls", ".xlsb", ".ods", ".numbers"):
        raise error(f"cannot read `{path.name}`, a {suffix} workbook", span, "save it as .xlsx or .csv")
    if sheet is not None:
        raise error(f"`{path.name}` is not an .xlsx workbook, so it has no sheets", span, "remove `sheet`")
    text, assumed = read_decoded(path, span)
    return Table(read_delimited(text, str(path), span), encoding_assumed=assumed)
