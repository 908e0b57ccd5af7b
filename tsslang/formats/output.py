"""What a writer makes, before any of it is on the disk."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from ..common.diagnostics import Diagnostic
from ..common.files import Content


@dataclass
class Output:
    """The first file is the one that was asked for."""

    files: dict[Path, Content]
    warnings: list[Diagnostic] = field(default_factory=list)
