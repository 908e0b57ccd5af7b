"""A long recursion on data, as array operations.

The general evaluator costs about a millisecond a level. Here whatever does not read the statement's own
name is evaluated once for all keys, and the few operations that are left become a function of a level's
rows. It gives NaN where there is no value, and the general evaluator is then left to say why.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from ...grammar import tree
from ...ir.arrays import Floats, Ints, ranges
from ...ir.linear import Linear
from ..core.frames import Frame
from ..core.pointwise import finite
from ..core.rounding import cancelled
from ..core.values import random_rows
from ..expressions.comparisons import ORDER
from ..expressions.functions import POINTWISE
from ..expressions.indexes import expand
from .levels import Recursion, fixed_truth

Step = Callable[[Ints], Floats]
"""From rows of a frame to their values: rows by scenarios, or by one column if these all agree."""

_REDUCTIONS: dict[str, np.ufunc] = {"sum": np.add, "max": np.maximum, "min": np.minimum}
_OPERATORS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": lambda a, b: a / b if b.all() else np.where(b == 0, np.nan, a / b),
    "%": np.mod,
}


class Untaped(Exception):
    """The formula holds something that only the general evaluator takes."""


class Tape:
    """`values` is keys by scenarios, to be filled level by level. `random` marks keys that read draws."""

    def __init__(self, recursion: Recursion) -> None:
        self._recursion = recursion
        self.random = np.zeros(len(recursion.domain), np.int64)
        self.values = np.zeros((0, 0))

    def step(self, node: tree.Expression, frame: Frame, owner: Ints) -> Step:
        """Row k of the frame belongs to key `owner[k]`."""
        name = self._recursion.name
        if name not in frame.state.names_in(node):
            return self._leaf(node, frame, owner)

        def of(*parts: tree.Expression) -> list[Step]:
            return [self.step(part, frame, owner) for part in parts]

        match node:
            case tree.Subscript() if node.name.name == name:
                if (read := self._recursion.positions(node, frame)) is not None:
                    return lambda rows: self.values[read[rows]]
            case tree.Negate():
                return applied(np.negative, of(node.operand))
            case tree.Power():
                return applied(finite(np.power), of(node.base, node.exponent))
            case tree.Sum() | tree.Product():
                return self._chain(node, of(*node.operands))
            case tree.Comparison() if len(node.operators) == 1 and node.operators[0] in ORDER:
                order = ORDER[node.operators[0]]
                return applied(
                    lambda a, b: np.where(np.isnan(a - b), np.nan, order(a, b)), of(*node.operands)
                )
            case tree.Conditional() if (holds := fixed_truth(frame, node.condition, name)) is not None:
                return self._by_rows(node, holds, frame, owner)
            case tree.Conditional():
                return applied(_choice, of(node.condition, node.then, node.otherwise))
            case tree.Call(function=tree.Name(name=word), arguments=(only,)) if word in (*POINTWISE, "abs"):
                return applied(finite(POINTWISE.get(word, np.abs)), of(only))
            case tree.Call(function=tree.Name(name=word), arguments=given) if word in _REDUCTIONS:
                if isinstance(given[0], tree.ListComprehension) and len(given) == 1:
                    return self._over(_REDUCTIONS[word], given[0], frame, owner)
                items = getattr(given[0], "items", ()) if isinstance(given[0], tree.List) else given
                if len(items) > 1 and (items is given or len(given) == 1):
                    return applied(lambda *own: reduce(_REDUCTIONS[word], own), of(*items))
        raise Untaped

    def _leaf(self, node: tree.Expression, frame: Frame, owner: Ints) -> Step:
        numbers = frame.numbers(node)
        if not isinstance(numbers, Linear):
            return numbers[:, None].__getitem__
        frame.state.draws.check_room(frame.size, node.span)
        self.random[owner[random_rows(numbers)]] = 1
        return frame.state.draws.dense(numbers).__getitem__

    def _chain(self, node: tree.Chain, steps: list[Step]) -> Step:
        first, rest = steps[0], list(zip(map(_OPERATORS.__getitem__, node.operators), steps[1:], strict=True))
        is_sum = isinstance(node, tree.Sum)

        def chain(rows: Ints) -> Floats:
            total = first(rows)
            size = np.abs(total) if is_sum and self.values.shape[1] == 1 else None
            for operator, step in rest:
                operand = step(rows)
                total = operator(total, operand)
                size = None if size is None else size + np.abs(operand)
            return total if size is None else cancelled(total, size)

        return chain

    def _by_rows(self, node: tree.Conditional, holds: np.ndarray, frame: Frame, owner: Ints) -> Step:
        sides = np.flatnonzero(holds), np.flatnonzero(~holds)
        if not all(map(len, sides)):
            return self.step(node.then if len(sides[0]) else node.otherwise, frame, owner)
        branches = zip((node.then, node.otherwise), sides, strict=True)
        then, otherwise = (self.step(branch, frame.take(own), owner[own]) for branch, own in branches)
        place = np.where(holds, np.cumsum(holds), np.cumsum(~holds)) - 1

        def by_rows(rows: Ints) -> Floats:
            chosen = holds[rows]
            if (count := np.count_nonzero(chosen)) in (0, len(rows)):
                return (then if count else otherwise)(place[rows])
            values = np.empty((len(rows), self.values.shape[1]))
            values[chosen], values[~chosen] = then(place[rows[chosen]]), otherwise(place[rows[~chosen]])
            return values

        return by_rows

    def _over(self, join: np.ufunc, node: tree.ListComprehension, frame: Frame, owner: Ints) -> Step:
        inner = expand(frame, node.index)
        counts = np.bincount(inner.parent, minlength=frame.size)
        starts, element = (
            np.cumsum(counts) - counts,
            self.step(node.element, inner.frame, owner[inner.parent]),
        )

        def over(rows: Ints) -> Floats:
            own = counts[rows]
            values = np.full((len(rows), self.values.shape[1]), 0.0 if join is np.add else np.nan)
            if own.any():
                items = element(ranges(starts[rows], own))
                values[own > 0] = join.reduceat(items, (np.cumsum(own) - own)[own > 0], axis=0)
            return values

        return over


def applied(function: Callable[..., Floats | np.ndarray], steps: Sequence[Step]) -> Step:
    return lambda rows: function(*[step(rows) for step in steps])


def _choice(condition: Floats, then: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))
