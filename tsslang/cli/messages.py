"""Diagnostics for a terminal: the cause, the place with its line, and the next step."""

from __future__ import annotations

import sys
from collections.abc import Iterable

from rich.cells import cell_len
from rich.text import Text

from ..common.diagnostics import Diagnostic, Span
from ..common.text import printable
from .terminal import emit

_EXCERPT = 110
"""The most characters of a source line to show."""

_LONGEST_MESSAGE = 2000


def show_diagnostics(diagnostics: Iterable[Diagnostic], label: str | None = None) -> None:
    """Print on standard error. `label` stands in for the severity."""
    for diagnostic in diagnostics:
        emit(render(diagnostic, label), sys.stderr)


def render(diagnostic: Diagnostic, label: str | None = None) -> Text:
    colour = "red" if diagnostic.severity == "error" and label is None else "yellow"
    lines = [
        Text.assemble(
            (f"{label or diagnostic.severity}: ", f"bold {colour}"),
            (printable(diagnostic.cause, _LONGEST_MESSAGE), "bold"),
        )
    ]
    span = diagnostic.span
    margin = " " * (len(str(span.line)) + 1 if span else 2)
    if span:
        lines.append(Text.assemble((f"{margin}┌ ", "blue"), printable(str(span))))
    if span and span.text.strip():
        before, marked, after = _excerpt(span)
        carets = " " * cell_len(before) + "^" * max(1, cell_len(marked))
        lines.append(Text.assemble((f"{span.line} │ ", "blue"), (before + marked + after).rstrip()))
        lines.append(Text.assemble((f"{margin}│ ", "blue"), (carets, f"bold {colour}")))
    if diagnostic.hint:
        lines.append(Text.assemble((f"{margin}= ", "blue"), printable(diagnostic.hint, _LONGEST_MESSAGE)))
    return Text("\n").join(lines)


def _excerpt(span: Span) -> tuple[str, str, str]:
    """The line before, in and after the span, cut around the span if it is long."""
    line, start = span.text.rstrip("\r\n"), max(0, span.column - 1)
    end = max(start, span.end_column - 1 if span.end_line <= span.line else len(line.rstrip()))
    before, marked, after = line[:start], line[start:end], line[end:]
    if len(line) > _EXCERPT:
        if len(marked) > _EXCERPT // 2:
            marked, after = marked[: _EXCERPT // 2] + "…", ""
        room = _EXCERPT - len(marked)
        left = max(room // 2, room - len(after))
        before = "…" + before[-left:] if len(before) > left else before
        right = max(0, room - len(before))
        after = after[:right] + "…" if len(after) > right else after
    before, marked, after = (printable(part.replace("\t", "    ")) for part in (before, marked, after))
    return before, marked, after
