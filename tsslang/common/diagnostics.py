"""A message as data. The terminal and the editor each render it in their own way."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Span:
    """A place in a file. Lines and columns count from 1, in characters; the end is exclusive.

    `text` is the whole source line at `line`, so that a message can show it without the file.
    """

    file: str
    line: int = 1
    column: int = 1
    end_line: int = 1
    end_column: int = 1
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


@dataclass(frozen=True)
class Diagnostic:
    """What is wrong, where, and what would work. `replacement` is text that would mend the span."""

    cause: str
    span: Span | None = None
    hint: str = ""
    severity: Literal["error", "warning"] = "error"
    replacement: str | None = None

    def __str__(self) -> str:
        place = f"{self.span}: " if self.span else ""
        hint = f" ({self.hint})" if self.hint else ""
        return f"{place}{self.cause}{hint}"


class TssError(Exception):
    """Bad input, or a method or solver that cannot take the model.

    If a job ran, and only its files could not be written, `answer` has what it found.
    """

    answer: Any = None

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class SolverError(RuntimeError):
    """A solver failed on a model that it should take."""


def error(cause: str, span: Span | None = None, hint: str = "") -> TssError:
    """The exception for one error."""
    return TssError(Diagnostic(cause, span, hint))
