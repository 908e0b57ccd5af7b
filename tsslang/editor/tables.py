"""The tables that a model names."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..common.diagnostics import Span, TssError
from ..common.files import Stamp, stamp
from ..formats.tables import Table, read_table
from ..grammar import tree
from .checking import SCENARIOS
from .document import Document


class Named(NamedTuple):
    """A table, the span of its path, and the name that is read from it."""

    path: Path
    span: Span
    name: str


def sources(document: Document) -> Iterator[Named]:
    for statement in document.parsed.model.statements:
        if isinstance(source := getattr(statement, "source", None), tree.FromFile):
            name = statement.name.name if isinstance(statement, tree.Declaration) else SCENARIOS
            yield Named(locate(document, source.path.value), source.path.span, name)


def locate(document: Document, written: str) -> Path:
    return Path(os.path.abspath(document.path.parent / written.replace("\\", "/")))


def stamps(document: Document) -> list[Stamp]:
    return [stamp(table.path) for table in sources(document)]


def peek(path: Path, sheet: str | None) -> Table | None:
    """A table, if it can be read. The compiler reports why not."""
    try:
        return read_table(path, sheet=sheet) if os.path.isfile(path) else None
    except TssError:
        return None
