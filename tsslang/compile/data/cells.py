"""The cells of a parameter while they are filled: one for each key, and for `random` each scenario."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...common import limits
from ...common.diagnostics import Span, error
from ...common.text import listed
from ...grammar import tree
from ...ir.arrays import Floats, Ints, totals
from ...ir.linear import Linear
from ..core.frames import Frame
from ..core.keys import INTERNED, written
from ..core.spelling import near_label
from ..core.state import Compilation, Domain
from ..core.values import Labels, Numbers, Sets, linear, of_draws, parts, width
from ..statements.stages import announced


@dataclass(eq=False)
class Cells:
    """With `by_scenario`, cell `s * len(domain) + k` is key k in scenario s. NaN marks a hole.

    The cells of a parameter that holds labels hold their ids.
    """

    node: tree.Param
    frame: Frame
    domain: Domain
    by_scenario: bool

    def __post_init__(self) -> None:
        if self.by_scenario:
            self.state.draws.check_room(len(self.domain), self.node.name.span)
        self.numbers = np.full(
            len(self.domain) * (self.state.draws.scenarios if self.by_scenario else 1), np.nan
        )
        self._random: list[Linear] = []
        self._bindings: list[tuple[Ints, dict[str, Ints]]] = []

    @property
    def state(self) -> Compilation:
        return self.frame.state

    @property
    def name(self) -> str:
        return self.node.name.name

    @property
    def is_random(self) -> bool:
        return self.by_scenario or bool(self._random)

    @cached_property
    def scenarios(self) -> Sets:
        labels = self.state.draws.labels
        ids = (
            np.arange(1, len(labels) + 1) if isinstance(labels, range) else self.state.vocabulary.ids(labels)
        )
        return Sets(ids[:, None], names=(("scenario",),))

    @cached_property
    def keys(self) -> Domain:
        """The key of every cell."""
        if not self.by_scenario:
            return self.domain
        domain, scenarios = self.domain, self.scenarios
        limits.SET_SIZE.check(len(self.numbers), f"the list of values of `{self.name}`", self.node.name.span)
        ids = np.hstack(
            [np.repeat(scenarios.ids, len(domain), axis=0), np.tile(domain.ids, (len(scenarios.ids), 1))]
        )
        return Domain(ids, (scenarios, *domain.sets), (1, *domain.widths), ("scenario", *domain.titles))

    def frame_of(self, cells: Ints) -> Frame:
        frame = self.frame.take(cells % max(1, len(self.domain)))
        for rows, bound in self._bindings:
            places = np.searchsorted(rows, cells)
            frame = replace(
                frame, bound={**frame.bound, **{name: ids[places] for name, ids in bound.items()}}
            )
        return frame

    @contextmanager
    def binding(self, cells: Ints, bound: dict[str, Ints]) -> Iterator[None]:
        """Give further names to some cells, which are in rising order."""
        self._bindings.append((cells, bound))
        yield
        self._bindings.pop()

    def evaluate(self, node: tree.Expression, cells: Ints) -> None:
        """Fill cells with an expression, which may use the names of the index."""
        numbers = self.content(self.frame_of(cells), node)
        if not isinstance(numbers, Linear):
            self.numbers[cells] = numbers
        elif self.by_scenario:
            draws = self.state.draws.table[numbers.draw, cells[numbers.row] // len(self.domain)]
            self.numbers[cells] = totals(numbers.row, numbers.value * draws, len(cells))
        else:
            self.numbers[cells] = 0.0
            self._random.append(numbers.gathered(cells, len(self.numbers)))

    def content(self, frame: Frame, node: tree.Expression) -> Numbers:
        value = frame.value(node)
        if self.node.labels:
            labels = frame.as_labels(value, node)
            if width(labels) > 1:
                raise error(
                    "a parameter holds single labels, not tuples", node.span, "use one parameter a part"
                )
            return parts(labels)[0]
        if isinstance(value, Labels) and width(value) == 1 and value.ids.max(initial=0) >= INTERNED:
            label = self.state.vocabulary.label(int(value.ids.max()))
            if isinstance(label, str):
                cause = f"{written(label)} is a label, but `{self.name}` holds numbers"
                raise error(
                    cause, node.span, "for labels, name their set, as in `param bus[G] in Buses = ...`"
                )
        return frame.as_numbers(value, node)

    def check_labels(self, cells: Ints, ids: Floats, locate: Callable[[int], Span]) -> None:
        """Refuse a label that is not in the set after `in`."""
        assert self.node.labels
        within, vocabulary = self.frame.sets(self.node.labels), self.state.vocabulary
        if within.width > 1:
            raise error(
                "a parameter holds single labels, not tuples", self.node.labels.span, "use one a part"
            )
        whole = np.isfinite(ids) & (ids == np.floor(ids))
        known = whole & within.holds(ids.astype(np.int64)[:, None], cells % max(1, len(self.domain)))
        if not known.all():
            place = int(known.argmin())
            label = vocabulary.label(int(ids[place])) if whole[place] else None
            hint = "" if label is None else near_label(label, vocabulary.labels(within.ids[:5000].ravel()))[0]
            shown = f"{ids[place]:g}" if label is None else written(label)
            title = self.state.text(self.node.labels.span)
            cause = f"{self.describe(int(cells[place]))} is {shown}, which is not in `{title}`"
            members = listed([*map(written, vocabulary.labels(within.ids[:6].ravel()))], 5).replace(
                "and 1 more", "..."
            )
            raise error(cause, locate(place), hint or f"use one of its members: {members}")

    def describe(self, cell: int) -> str:
        scenario, key = divmod(cell, len(self.domain))
        subscript = f"[{self.state.vocabulary.show_flat(self.domain.ids[key])}]" if self.domain.width else ""
        return f"`{self.name}{subscript}`" + (
            f" in {self.state.draws.name(scenario)}" if self.by_scenario else ""
        )

    def finish(self, span: Span, source: str = "") -> Numbers:
        """The value of each key, with the default in the holes."""
        holes = np.flatnonzero(np.isnan(self.numbers))
        if self.node.default:
            self.evaluate(self.node.default, holes)
        elif len(holes):
            more = f", nor for {len(holes) - 1:,} more" if len(holes) > 1 else ""
            subject = f"{source} has" if source else "there is"
            cause = f"{subject} no value for {self.describe(int(holes[0]))}{more}"
            raise error(cause, span, "add it, or end the statement with `default 0`")
        if self.by_scenario:
            table: Floats = self.numbers.reshape(self.state.draws.scenarios, len(self.domain))
            draws = self.state.draws.add(table.T, span)
            self.state.draws.reveal(draws, announced(self.frame, self.node))
            return of_draws(draws)
        if self._random:
            return Linear.total(len(self.numbers), [linear(self.numbers), *self._random])
        return self.numbers
