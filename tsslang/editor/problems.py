"""The compiler's diagnostics as the protocol's, and the fixes that come with them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from lsprotocol import types

from ..common.diagnostics import Diagnostic, Span
from . import tables
from .checking import Facts, Report
from .document import Document

_SEVERITIES = {"error": types.DiagnosticSeverity.Error, "warning": types.DiagnosticSeverity.Warning}


def by_file(document: Document, report: Report) -> dict[str, list[types.Diagnostic]]:
    """By URI. A fault in a table is shown there, and also where the model names the table."""
    found: dict[str, list[types.Diagnostic]] = {document.uri: []}
    for diagnostic in report.diagnostics:
        span = diagnostic.span or Span(str(document.path))
        if span.file == str(document.path):
            found[document.uri].append(_converted(diagnostic, document.range(span)))
            continue
        path = Path(os.path.abspath(span.file))
        cell = types.Location(path.as_uri(), document.range_elsewhere(span))
        found.setdefault(cell.uri, []).append(_converted(diagnostic, cell.range))
        named = _naming(document, report.facts, path)
        echo = _converted(diagnostic, document.range(named), f"{path.name}:{span.line}:{span.column}: ")
        echo.related_information = [types.DiagnosticRelatedInformation(cell, diagnostic.cause)]
        found[document.uri].append(echo)
    return found


def _naming(document: Document, facts: Facts, path: Path) -> Span:
    """Of the places that name a table, the first whose statement did not compile, or else the first."""
    named = [table for table in tables.sources(document) if table.path == path]
    return min(named, key=lambda table: table.name in facts).span if named else Span("")


def fixes(
    document: Document, diagnostics: Iterable[Diagnostic], asked: types.Range
) -> Iterator[types.CodeAction]:
    """Those on the lines asked about, since a cursor is seldom exactly on a missing colon."""
    for diagnostic in diagnostics:
        span, new = diagnostic.span, diagnostic.replacement
        if span is None or new is None or span.file != str(document.path):
            continue
        place = document.range(span)
        if place.start.line <= asked.end.line and asked.start.line <= place.end.line:
            yield types.CodeAction(
                _title(span.text[span.column - 1 : span.end_column - 1], new.strip()),
                kind=types.CodeActionKind.QuickFix,
                diagnostics=[_converted(diagnostic, place)],
                is_preferred=True,
                edit=types.WorkspaceEdit(changes={document.uri: [types.TextEdit(place, new)]}),
            )


def _title(old: str, new: str) -> str:
    return f"Change `{old}` to `{new}`" if old and new else f"Insert `{new}`" if new else f"Remove `{old}`"


def _converted(diagnostic: Diagnostic, place: types.Range, prefix: str = "") -> types.Diagnostic:
    message = "\n".join(filter(None, [prefix + diagnostic.cause, diagnostic.hint]))
    return types.Diagnostic(place, message, _SEVERITIES[diagnostic.severity], source="tsslang")
