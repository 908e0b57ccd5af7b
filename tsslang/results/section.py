"""A titled table of text. The terminal, the notebook and the report all show the same sections."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from ..common.text import printable


@dataclass(frozen=True)
class Section:
    """`align` has `<` or `>` for the leading columns; the rest are numbers, set to the right."""

    title: str
    rows: Sequence[Sequence[str]] = ()
    header: Sequence[str] = ()
    notes: Sequence[str] = ()
    align: str = "<"

    @property
    def sides(self) -> str:
        width = len(self.header or (self.rows[0] if self.rows else ()))
        return self.align.ljust(width, ">")[:width]


def as_html(sections: Iterable[Section], heading: str = "h4") -> str:
    return "\n".join(_html(section, heading) for section in sections)


def _html(section: Section, heading: str) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        sides = ("left" if side == "<" else "right" for side in section.sides)
        parts = (
            f'<{tag} style="text-align:{side}">{escape(printable(cell))}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    head = f"<thead>{row(section.header, 'th')}</thead>" if section.header else ""
    body = "".join(row(cells, "td") for cells in section.rows)
    table = f"<table>{head}<tbody>{body}</tbody></table>" if body else ""
    notes = "".join(f"<p>{escape(printable(note))}</p>" for note in section.notes)
    title = f"<{heading}>{escape(printable(section.title))}</{heading}>"
    return f'<section class="tex2jax_ignore mathjax_ignore">{title}{table}{notes}</section>'
