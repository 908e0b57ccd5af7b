"""What the parts of a written model share: its names, its labels and its tables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...common.text import printable
from ...grammar.lexer import is_name, quote
from ..spelling import Namer, as_csv, exact

_INTEGER = re.compile(r"0|[1-9][0-9]{0,14}")


class Script:
    def __init__(self, target: Path) -> None:
        self._target = target
        self.names = Namer(identifier)
        self.tables: dict[Path, str] = {}

    def table(self, topic: str, header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
        """Put a table beside the model, and return the clause that reads it."""
        path = self._target.with_name(f"{self._target.stem}.{topic}.csv")
        cells = ([exact(cell) if isinstance(cell, float) else cell for cell in row] for row in rows)
        self.tables[path] = as_csv(header, cells)
        return f"from {quote(path.name)}"


def identifier(name: str) -> str:
    plain = "".join(char if char.isalnum() and is_name(f"_{char}") else "_" for char in name)
    plain = plain if name.endswith("_") else plain.rstrip("_")
    return plain if is_name(plain) else f"_{plain}"


def labels(names: Sequence[str]) -> list[str]:
    """Distinct labels that read the same in a model and in a table, and that are no spreadsheet formulas."""
    return Namer(_label).many(names)


def _label(name: str) -> str:
    name = re.sub(r"""[^\w!#-&(-~ ]|\\|^ | $""", "_", name)
    return name if _INTEGER.fullmatch(name) or re.match(r"[^\W\d]", name) else f"_{name}"


def literal(label: str) -> str:
    return label if _INTEGER.fullmatch(label) else quote(label)


def numbers(values: Iterable[float]) -> str:
    return f"[{', '.join(map(exact, values))}]"


def remark(name: str, original: str) -> list[str]:
    """A comment that keeps a name which had to change."""
    return [] if name == original else [f"# {printable(original)}"]


def ordinal(stage: int) -> str:
    """A stage as a part of a name."""
    return {1: "first", 2: "second"}.get(stage, f"stage{stage}")
