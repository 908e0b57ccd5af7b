"""What every kind of answer can do: become JSON, and show itself."""

from __future__ import annotations

import json
import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..common.diagnostics import Diagnostic
from ..control.outcome import Status
from .distribution import Distribution
from .section import Section, as_html
from .summary import histogram

FORMAT = 1
"""The version of the JSON. It rises only when a field goes or changes its meaning."""


class JobAnswer(ABC):
    """`explanation` says why a model is infeasible or unbounded, or why a gap is left open."""

    status: Status
    explanation: tuple[Diagnostic, ...] = ()

    @property
    def done(self) -> bool:
        """Whether the job did what was asked."""
        return self.status in ("optimal", "converged")

    def headline(self) -> dict[str, Any]:
        """The few figures that a sweep sets side by side."""
        return {}

    def tables(self) -> list[tuple[str, str]]:
        """The name and text of each CSV table that `--output` writes beside those of a solution."""
        return []

    @property
    def distribution(self) -> Distribution | None:
        """What the plan costs or earns in each scenario."""
        return None

    @abstractmethod
    def _fields(self) -> dict[str, Any]: ...

    @abstractmethod
    def sections(self) -> list[Section]:
        """The tables that the command prints."""

    def sketches(self) -> list[Section]:
        """Charts drawn with characters, for a terminal."""
        distribution = self.distribution
        return [histogram(distribution)] if distribution and len(distribution.values) >= 10 else []

    def explained(self) -> list[Section]:
        """`sections`, and the explanation that the command prints on standard error."""
        why = [Section("Why", notes=[*map(str, self.explanation)])] if self.explanation else []
        return [*self.sections(), *why]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A number that is unknown or infinite is None."""
        return {**_plain(self._fields()), "format": FORMAT}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def _repr_html_(self) -> str:
        return as_html(self.explained())


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Diagnostic):
        return diagnostic_fields(value)
    return _plain(value.item()) if isinstance(value, np.generic) else value


def diagnostic_fields(diagnostic: Diagnostic) -> dict[str, Any]:
    span = diagnostic.span
    place = {"file": span.file, "line": int(span.line), "column": int(span.column)} if span else {}
    return {"cause": diagnostic.cause, "hint": diagnostic.hint, **place}
