"""`multinormal(mean, covariance)`: draws that are jointly normal along the last index.

The keys that agree before the last index form one vector, `mean + R z`. Here z is independent standard
normal, and `R R'` is the covariance. R comes from the symmetric root of the correlation matrix, which is
unique, exists for a singular matrix, and does not depend on the units.
"""

from __future__ import annotations

import numpy as np

from ...common import limits
from ...common.diagnostics import TssError, error
from ...common.text import counted
from ...grammar import tree
from ...ir.arrays import Floats, Ints
from ...ir.linear import Linear
from ..core.frames import Frame
from ..core.keys import Groups
from ..core.values import Lists, Numbers

_ROUNDING = 1e-6
"""How far from symmetric or semidefinite a correlation matrix may be, for the digits that a table drops."""

_USAGE = (
    "give parameters, as in `multinormal(mu, cov)` with `mu[S]` and `cov[S, S]`, or lists in the order of S"
)


class Vectors:
    """The keys of a statement, as vectors. Key k is in `vector[k]`, which begins at its `first` key."""

    def __init__(self, node: tree.Param, call: tree.Call, frame: Frame) -> None:
        if node.index is None:
            hint = "declare `random d[S] ~ multinormal(...)`, or use `normal` for one number"
            raise error("`multinormal` draws along an index, but there is none", call.span, hint)
        names, count = list(frame.bound), max(1, len(node.index.bindings[-1].names))
        self.call, self.frame = call, frame
        self.leading, self.last = frame.keys(names[:-count]), frame.keys(names[-count:])
        groups = Groups(self.leading)
        self.first, self.vector = groups.distinct()
        self.sizes = np.bincount(self.vector, minlength=len(self.first))
        limits.SET_SIZE.check(float(self.sizes @ self.sizes), "the covariance, over all keys,", call.span)
        self.pairs = groups.join(self.leading)

    def mean(self) -> Numbers:
        node = self.call.arguments[0]
        given = self._named(node, np.arange(self.frame.size), [self.last])
        if given is None and isinstance(node, tree.List | tree.ListComprehension):
            value = self._items(self.frame.take(self.first).value(node), self.sizes, node)
            return self.frame.as_numbers(value.items, node)
        return self.frame.numbers(node) if given is None else given

    def deviations(self, uniforms: Floats) -> Floats:
        """Scenarios by keys, with mean 0, from independent uniform numbers of that shape."""
        from scipy.special import ndtri

        covariance, values = self._covariance(), ndtri(uniforms)
        for size in np.unique(self.sizes):
            keys = np.flatnonzero(self.sizes[self.vector] == size).reshape(-1, size)
            matrices = covariance[self.sizes[self.vector[self.pairs[0]]] == size].reshape(-1, size, size)
            roots = self._roots(matrices[:1] if (matrices == matrices[0]).all() else matrices, keys)
            values[:, keys] = (roots @ values[:, keys].transpose(1, 2, 0)).transpose(2, 0, 1)
        return np.asarray(values)

    def _covariance(self) -> Floats:
        """For each of `pairs`."""
        node, (left, right) = self.call.arguments[1], self.pairs
        given = self._named(node, left, [self.last[left], self.last[right]])
        if given is None:
            rows = self._items(self.frame.take(self.first).value(node), self.sizes, node)
            given = self.frame.as_numbers(self._items(rows.items, self.sizes[self.vector], node).items, node)
        if isinstance(given, Linear):
            raise error(
                "a covariance must be the same in every scenario", node.span, "scale the draws instead"
            )
        return given

    def _named(self, node: tree.Expression, rows: Ints, keys: list[Ints]) -> Numbers | None:
        """A parameter that is named without its index, which may begin with the statement's other indexes."""
        entry = self.frame.state.entries.get(node.name) if isinstance(node, tree.Name) else None
        if not isinstance(node, tree.Name) or entry is None or not entry.domain.width:
            return None
        if entry.domain.width != sum(own.shape[1] for own in keys):
            keys = [self.leading[rows], *keys]
        if entry.domain.width != sum(own.shape[1] for own in keys):
            raise error(f"the index of `{node.name}` does not fit this draw", node.span, _USAGE)
        inner = Frame(self.frame.state, self.frame.place, len(rows), {"#key": np.hstack(keys)})
        return inner.numbers(tree.Subscript(node.span, node, (tree.Name(node.span, "#key"),)))

    def _items(self, value: object, counts: Ints, node: tree.Expression) -> Lists:
        if not isinstance(value, Lists):
            raise error(
                "this is neither a parameter's name nor a list over the last index", node.span, _USAGE
            )
        found = np.bincount(value.owner, minlength=len(counts))
        if (wrong := found != counts).any():
            has, wanted = counted(found[wrong.argmax()], "item"), counted(counts[wrong.argmax()], "member")
            raise error(f"a list here has {has}, but the last index has {wanted}", node.span, _USAGE)
        return value

    def _roots(self, matrices: Floats, keys: Ints) -> Floats:
        variances = np.einsum("gii->gi", matrices)
        if (wrong := ~np.isfinite(matrices).all(axis=2) | (variances < 0)).any():
            vector, place = np.argwhere(wrong)[0]
            raise self._not_one(
                f"the variance of {self._show(keys[vector, place])} is negative, or not finite"
            )
        scale = np.sqrt(variances)
        unit = np.where(scale > 0, scale, 1.0)
        correlations = matrices / unit[:, :, None] / unit[:, None, :]
        largest = (scale > 0)[:, :, None] * (scale > 0)[:, None, :] * (1 + _ROUNDING)
        for wrong, what in (
            (
                np.abs(correlations - correlations.transpose(0, 2, 1)) > _ROUNDING,
                "differs from its mirror image",
            ),
            (np.abs(correlations) > largest, "is larger than their standard deviations allow"),
        ):
            if wrong.any():
                vector, i, j = np.argwhere(wrong)[0]
                pair = f"{self._show(keys[vector, i])} and {self._show(keys[vector, j])}"
                raise self._not_one(f"its entry for {pair}, {matrices[vector, i, j]:g}, {what}")
        spectrum, vectors = np.linalg.eigh(correlations)
        if spectrum.min() < -_ROUNDING * keys.shape[1]:
            raise self._not_one(f"its correlations have the negative eigenvalue {spectrum.min():.3g}")
        spectrum = np.where(spectrum > 1e-14 * keys.shape[1], spectrum, 0.0)
        roots = (vectors * np.sqrt(spectrum)[:, None, :]) @ vectors.transpose(0, 2, 1)
        return np.asarray(scale[:, :, None] * roots)

    def _show(self, key: int) -> str:
        return self.frame.state.vocabulary.show(self.last[key])

    def _not_one(self, why: str) -> TssError:
        hint = "a covariance is symmetric and positive semidefinite; its diagonal holds the variances"
        return error(f"this is not a covariance matrix: {why}", self.call.arguments[1].span, hint)
