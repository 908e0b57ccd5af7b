"""The outcomes that a stoch file lists, and the independent parts that they make."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...common import limits
from ...common.diagnostics import Diagnostic, Span, error
from ...ir.arrays import Floats
from .core import Core, Entry
from .groups import Group
from .source import Source

ROOT = -1
"""The parent of an outcome that starts from the core."""


@dataclass(frozen=True)
class Law:
    """Entries that share one draw from a continuous distribution."""

    entries: tuple[Entry, ...]
    family: str
    parameters: tuple[float, float]
    span: Span
    period: int = 0


@dataclass(frozen=True, eq=False)
class Table:
    """Entries that take one row of `values` together. `spans` are their first mentions.

    `period` is the stage that the lines name, or 0. Each scenario `branches` from its parent in a stage.
    """

    entries: list[Entry]
    spans: list[Span]
    values: Floats
    probability: Floats
    labels: list[str]
    span: Span
    period: int = 0
    parents: Sequence[int] = ()
    branches: Sequence[int] = ()


class Outcomes:
    """The scenarios, a block, or one independent entry. An outcome lists how it differs from its parent."""

    def __init__(self, title: str, span: Span) -> None:
        self.title, self.span = title, span
        self.labels: dict[str, int] = {}
        self.period, self.branches = 0, array("q")
        self._entries: dict[Entry, int] = {}
        self._spans: list[Span] = []
        self._probability, self._values = array("d"), array("d")
        self._parents, self._starts, self._places = array("q"), array("q"), array("q")
        self._current: dict[int, float] = {}

    def __len__(self) -> int:
        return len(self._parents)

    def open(self, probability: float, parent: int, label: str | None = None) -> None:
        self._flush()
        if label is not None:
            self.labels[label] = len(self)
        self._probability.append(probability)
        self._parents.append(parent)
        self._starts.append(len(self._places))

    def put(self, entry: Entry, value: float, source: Source) -> bool:
        """Set an entry of the open outcome. False if it has another value there already."""
        place = self._entries.get(entry)
        if place is None:
            place = self._entries[entry] = len(self._entries)
            self._spans.append(source.span())
        return self._current.setdefault(place, value) == value

    def look_complete(self) -> bool:
        """Whether the probabilities sum to 1, and the last scenario is as long as all that branch with it."""
        lengths = np.diff([*self._starts, len(self._places) + len(self._current)])
        alike = lengths[np.array(self.branches) == self.branches[-1]]
        missing = abs(math.fsum(self._probability) - 1)
        return len(alike) > 1 and alike[-1] == alike.max() and missing < min(self._probability) / 2

    def _flush(self) -> None:
        self._places.extend(self._current)
        self._values.extend(self._current.values())
        self._current = {}

    def table(self, core: Core, warnings: list[Diagnostic]) -> Table:
        self._flush()
        limits.SCENARIOS.check(len(self), f"the list of {self.title}", self.span)
        limits.CELLS.check(len(self) * len(self._entries), f"the table of {self.title}", self.span)
        values = np.tile(np.array([core.value(entry) for entry in self._entries]), (len(self), 1))
        places, given = np.array(self._places, np.int64), np.array(self._values)
        starts, parents = np.array([*self._starts, len(places)]), np.array(self._parents)
        values[np.repeat(np.arange(len(self)), np.diff(starts)), places] = given
        for child in np.flatnonzero((parents != ROOT) & (np.diff(starts) < len(self._entries))):
            own = slice(starts[child], starts[child + 1])
            values[child] = values[parents[child]]
            values[child, places[own]] = given[own]
        table = Table(
            [*self._entries], self._spans, values, self._rescaled(warnings), [*self.labels], self.span
        )
        return replace(table, period=self.period, parents=self._parents, branches=self.branches)

    def _rescaled(self, warnings: list[Diagnostic]) -> Floats:
        total = math.fsum(self._probability) if max(self._probability) < 1e100 else math.inf
        cause = f"the probabilities of {self.title} sum to {total:.6g}"
        if abs(total - 1) > 0.02 + 1e-12:
            raise error(cause, self.span, "they must sum to 1")
        if abs(total - 1) > 1e-4 + 1e-12:
            warnings.append(Diagnostic(f"{cause}, and are rescaled to 1", self.span, severity="warning"))
        return np.asarray(np.array(self._probability) / (total if abs(total - 1) > 1e-15 else 1.0))


@dataclass
class Randomness:
    """What one stoch file says. Its parts are independent of each other."""

    scenarios: Outcomes | None = None
    groups: list[Outcomes] = field(default_factory=list)
    laws: list[Law] = field(default_factory=list)
    limits: dict[str, Group] = field(default_factory=dict)


def independent_parts(files: list[Randomness], core: Core, warnings: list[Diagnostic]) -> list[Table | Law]:
    """The parts of all the stoch files, in which SCENARIOS sections describe the same scenarios."""
    listed = [file.scenarios.table(core, warnings) for file in files if file.scenarios is not None]
    parts: list[Table | Law] = [_joined(*listed)] if len(listed) == 2 else [*listed]
    parts += [group.table(core, warnings) for file in files for group in file.groups]
    parts += [law for file in files for law in file.laws]
    first: dict[Entry, Span] = {}
    for part in parts:
        for entry, span in mentions(part):
            if entry in first:
                cause = f"{core.describe(entry)} is given a distribution twice"
                raise error(cause, span, f"the other is at {first[entry]}; is one of the names mistyped?")
            first[entry] = span
    return parts


def mentions(part: Table | Law) -> list[tuple[Entry, Span]]:
    spans = part.spans if isinstance(part, Table) else [part.span] * len(part.entries)
    return list(zip(part.entries, spans, strict=True))


def _joined(main: Table, added: Table) -> Table:
    """Match scenarios by name, or in order if the two files share no names."""
    places = {label: place for place, label in enumerate(added.labels)}
    order = [places[label] for label in main.labels if label in places] or list(places.values())
    if not len(order) == len(places) == len(main.labels):
        raise error(
            "these scenarios are not those of the main stoch file", added.span, "list each of them here"
        )
    if not np.allclose(added.probability[order], main.probability, rtol=0, atol=1e-4):
        raise error("these scenarios have other probabilities in the main stoch file", added.span)
    values = np.hstack([main.values, added.values[order]])
    return replace(main, entries=main.entries + added.entries, spans=main.spans + added.spans, values=values)
