"""Text and tables: styled on a terminal, plain lines in a pipe."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, TextIO

from rich.cells import cell_len
from rich.text import Text

from ..common.text import printable

if TYPE_CHECKING:
    from ..results.section import Section

_ASCII = str.maketrans("┌│█▏±…", "-|#|~~")
_WIDEST_CELL = 60


def emit(text: Text, stream: TextIO) -> None:
    """Write whole lines, never wrapped."""
    if not (stream.encoding or "utf").lower().startswith("utf"):
        text.plain = text.plain.translate(_ASCII)
    if stream.isatty():
        from rich.console import Console

        Console(file=stream).print(text, soft_wrap=True)
    else:
        print(text.plain, file=stream, flush=True)


def show_sections(sections: Iterable[Section]) -> None:
    emit(Text("\n\n").join(_layout(section) for section in sections), sys.stdout)


def _layout(section: Section) -> Text:
    lines = [Text(printable(section.title), "bold")] if section.title else []
    rows = [section.header, *section.rows] if section.header else section.rows
    cells = [[printable(cell, _WIDEST_CELL) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for place, row in enumerate(cells):
        padded = (
            " " * (width - cell_len(cell)) + cell if side == ">" else cell + " " * (width - cell_len(cell))
            for cell, width, side in zip(row, widths, section.sides, strict=True)
        )
        lines.append(Text(f"  {'  '.join(padded)}".rstrip(), "dim" if section.header and not place else ""))
    lines += [Text(f"  {printable(note)}", "italic") for note in section.notes]
    return Text("\n").join(lines)
