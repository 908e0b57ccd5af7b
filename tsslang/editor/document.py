"""One version of an open file, and the way between the parser's places and the protocol's positions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from lsprotocol import types
from pygls.uris import to_fs_path
from pygls.workspace import PositionCodec

from ..common.diagnostics import Span
from ..grammar import Parsed, parse_tolerantly
from .names import Names, Place


class Document:
    def __init__(self, uri: str, text: str, version: int | None, codec: PositionCodec) -> None:
        self.uri, self.text, self.version, self.codec = uri, text, version, codec
        self.path = Path(to_fs_path(uri) or "untitled.tss").absolute()

    @cached_property
    def parsed(self) -> Parsed:
        return parse_tolerantly(self.text, str(self.path))

    @cached_property
    def names(self) -> Names:
        return Names(self.parsed)

    @cached_property
    def lines(self) -> Sequence[str]:
        """Only the protocol's line ends end a line; `splitlines` knows more."""
        return re.split(r"\r\n?|\n", self.text)

    def place(self, position: types.Position) -> Place:
        if position.line >= len(self.lines):
            return len(self.lines), len(self.lines[-1]) + 1
        line, units = self.lines[position.line], position.character
        for column, character in enumerate(line, 1):
            units -= self.codec.client_num_units(character)
            if units < 0:
                return position.line + 1, column
        return position.line + 1, len(line) + 1

    def position(self, place: Place) -> types.Position:
        line, column = min(place, (len(self.lines), len(self.lines[-1]) + 1))
        return self._position(line, self.lines[line - 1][: column - 1])

    def range(self, span: Span) -> types.Range:
        start = span.line, span.column
        return types.Range(self.position(start), self.position(max(start, (span.end_line, span.end_column))))

    def range_elsewhere(self, span: Span) -> types.Range:
        """For a span in another file, of which only the first line is at hand."""
        end = max(span.column, span.end_column) - 1 if span.end_line <= span.line else None
        before, through = span.text[: span.column - 1], span.text[:end]
        return types.Range(self._position(span.line, before), self._position(span.line, through))

    def _position(self, line: int, before: str) -> types.Position:
        units = len(before) if before.isascii() else self.codec.client_num_units(before)
        return types.Position(max(line - 1, 0), units)
