"""The tables that a model names."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from ..diagnostics import TssError
from ..formats.tables import Table, read_table
from ..grammar import tree
from .document import Document


def sources(document: Document) -> Iterator[tuple[Path, tree.FromFile]]:
    for statement in document.parsed.model.statements:
        if isinstance(source := getattr(statement, "source", None), tree.FromFile):
            yield locate(document, source.path.value), source


def locate(document: Document, written: str) -> Path:
    return Path(os.path.abspath(document.path.parent / written.replace("\\", "/")))


def stamps(document: Document) -> list[tuple[int, int] | None]:
    """Something that changes when a table is saved, made or removed."""
    return [_stamp(path) for path, _ in sources(document)]


def peek(path: Path, sheet: str | None) -> Table | None:
    """A table, if it can be read. The compiler reports why not."""
    try:
        return read_table(path, sheet=sheet) if os.path.isfile(path) else None
    except TssError:
        return None


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size
