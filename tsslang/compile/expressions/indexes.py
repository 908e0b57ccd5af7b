"""Bind the names of an index: a product of sets, cut down by joins and filters as early as possible."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...common import limits
from ...common.diagnostics import TssError, error
from ...grammar import tree
from ...ir.arrays import Ints
from ..core.frames import Frame
from ..core.places import Place
from ..core.state import Compilation, Domain
from ..core.values import Sets
from .joins import Join


@dataclass(frozen=True, eq=False)
class Expansion:
    """Row k of `frame` extends row `parent[k]` of the outer frame. `names` are those of each binding."""

    frame: Frame
    parent: Ints
    sets: tuple[Sets, ...] = ()
    names: tuple[tuple[str, ...], ...] = ()

    def filtered(self, condition: tree.Expression) -> Expansion:
        rows = np.flatnonzero(self.frame.constants(condition, "a filter"))
        return replace(self, frame=self.frame.take(rows), parent=self.parent[rows])


def expand(frame: Frame, index: tree.Index) -> Expansion:
    """A part of the filter that fails when tried early waits for its turn: an earlier part may guard it."""
    expansion = Expansion(frame, np.arange(frame.size))
    pending = _conjuncts(index.condition)
    if not pending and len(index.bindings) > 2:
        _check_product(frame, index)
    for place, binding in enumerate(index.bindings):
        later = {name.name for other in index.bindings[place + 1 :] for name in other.names}
        ready = [part for part in pending if not later & frame.state.names_in(part)]
        expansion, done = _bind(expansion, binding, ready, index)
        for part in ready if later else ():
            if not any(part is other for other in done):
                with suppress(TssError):
                    expansion = expansion.filtered(part)
                    done.append(part)
        pending = [part for part in pending if not any(part is other for other in done)]
    for part in pending:
        expansion = expansion.filtered(part)
    return expansion


def _check_product(frame: Frame, index: tree.Index) -> None:
    """Refuse a product of named sets and ranges before its first factors are multiplied out."""
    bound = {*frame.bound, *(name.name for binding in index.bindings for name in binding.names)}
    if frame.size and not any(bound & frame.state.names_in(binding.set) for binding in index.bindings):
        simple = [own.set for own in index.bindings if isinstance(own.set, tree.Name | tree.Range)]
        if len(simple) == len(index.bindings):
            size = frame.size * math.prod(len(frame.sets(own).ids) for own in simple)
            limits.SET_SIZE.check(size, "this index", index.span)


def _conjuncts(condition: tree.Expression | None) -> list[tree.Expression]:
    if isinstance(condition, tree.And):
        return [part for operand in condition.operands for part in _conjuncts(operand)]
    return [] if condition is None else [condition]


def _bind(
    outer: Expansion, binding: tree.Binding, conditions: list[tree.Expression], index: tree.Index
) -> tuple[Expansion, list[tree.Expression]]:
    frame = outer.frame
    source = frame.sets(binding.set)
    own = _named(frame, binding, source)
    done: list[tree.Expression] = []
    if source.owner is not None:
        rows, chosen = source.owner, None
    elif joined := Join(frame, replace(frame, size=len(source.ids), bound=own, live=None)).run(conditions):
        rows, chosen, done = joined
    else:
        limits.SET_SIZE.check(frame.size * len(source.ids), "this index", index.span)
        rows, chosen = np.repeat(np.arange(frame.size), len(source.ids)), None
        own = {name: np.tile(ids, (frame.size, 1)) for name, ids in own.items()}
    if chosen is not None:
        own = {name: np.take(ids, chosen, axis=0) for name, ids in own.items()}
    inner = frame.take(rows)
    inner = replace(inner, bound={**inner.bound, **own})
    parent = outer.parent[rows] if outer.sets else rows
    return Expansion(inner, parent, (*outer.sets, source), (*outer.names, tuple(own))), done


def _named(frame: Frame, binding: tree.Binding, source: Sets) -> dict[str, Ints]:
    """A binding without a name gets one that no model can write."""
    count, ids = len(binding.names), source.ids
    if not len(ids) and (count > 1 or not source.width):
        ids = np.zeros((0, max(1, count)), np.int64)
    if count > 1 and count != ids.shape[1]:
        cause = f"{count} names are bound here, but each member of the set has {ids.shape[1]}"
        hint = (
            "bind one name" if ids.shape[1] == 1 else f"bind {ids.shape[1]} names, or one for the whole tuple"
        )
        raise error(f"{cause} label{'s' * (ids.shape[1] > 1)}", binding.span, hint)
    if count > 1:
        return {name.name: ids[:, place : place + 1] for place, name in enumerate(binding.names)}
    title = binding.set.name if isinstance(binding.set, tree.Name) else "index"
    return {binding.names[0].name if count else f"{title} {len(frame.bound)}": ids}


def declare(state: Compilation, index: tree.Index | None, place: Place) -> tuple[Frame, Domain]:
    """The frame and the keys of a declaration."""
    frame = Frame.single(state, place)
    if index is None:
        return frame, Domain(np.zeros((1, 0), np.int64))
    expansion = expand(frame, index)
    frame = expansion.frame
    widths = tuple(sum(frame.bound[name].shape[1] for name in names) for names in expansion.names)
    names: list[tuple[str, ...]] = []
    for binding, source, width in zip(index.bindings, expansion.sets, widths, strict=True):
        for column in range(width):
            bound = (binding.names[column].name,) if len(binding.names) == width else ()
            names.append((*(source.names[column] if len(source.names) == width else ()), *bound))
    return frame, Domain(frame.keys(frame.bound), expansion.sets, widths, _titles(names), tuple(names))


def _titles(names: list[tuple[str, ...]]) -> tuple[str, ...]:
    """For each column, the first of its names that no other column has."""
    titles = []
    for place, own in enumerate(names):
        others = {name for other, theirs in enumerate(names) if other != place for name in theirs}
        spare = f"{own[0] if own else 'index'}{place + 1 if len(names) > 1 else ''}"
        titles.append(next((name for name in own if name not in others), spare))
    return tuple(titles)
