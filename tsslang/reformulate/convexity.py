"""Rewrite each quadratic expression that is convex as a whole, in every scenario, as a sum of squares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..ir.arrays import Bools, Floats, Ints, marked, members
from ..ir.linear import CONSTANT, Linear, Values
from ..ir.problem import Kind
from .draft import Draft

_FLAT = 1e-11
"""An eigenvalue of a matrix with unit diagonal that is this close to 0 is rounding error."""


@dataclass(frozen=True, eq=False)
class _Squares:
    """`affine + sum(weights * forms^2)`, where `weights` are constant expressions."""

    affine: Linear
    forms: Linear
    weights: Linear


def quadratic(draft: Draft) -> Bools:
    return np.asarray((draft.kind == Kind.SQUARE) | (draft.kind == Kind.PRODUCT))


def misplaced(draft: Draft) -> Linear:
    """The uses of products, and of squares that gain from being large, in rows, cost and outcome stacked."""
    uses, _, larger = draft.pressures(quadratic(draft))
    return uses.where(larger | (draft.kind[uses.column] == Kind.PRODUCT))


def convexify(draft: Draft) -> None:
    """Stops at the first row that is not convex, since the whole model then needs a global solver."""
    hard = np.unique(misplaced(draft).row)
    count = draft.rows.size
    if np.any(hard >= count) and not _convexify_objective(draft, set(hard[hard >= count] - count)):
        return
    hard = hard[hard < count]
    is_quadratic = np.append(quadratic(draft), False)
    bodies = draft.rows.where(is_quadratic[draft.rows.column]).take(hard)
    capped, floored = np.isfinite(draft.row_upper.value), np.isfinite(draft.row_lower.value)
    found: list[Linear] = []
    for place, row in enumerate(hard):
        sign = 1.0 if capped[row] else -1.0
        body = bodies.take(np.array([place])).scaled(sign)
        squares = _as_squares(draft, body)
        if squares is None or (capped[row] and floored[row] and squares.forms.size):
            break
        found.append(_written(draft, squares, body).scaled(sign))
    done = hard[: len(found)]
    kept = draft.rows.where(~(marked(done, count)[draft.rows.row] & is_quadratic[draft.rows.column]))
    draft.rows = (kept + Linear.stack(found).gathered(done, count)).merged()


def _convexify_objective(draft: Draft, hard: set[int]) -> bool:
    """Each stage's cost alone, or else the first stage's quadratic part moved into every scenario."""
    is_quadratic = np.append(quadratic(draft), False)
    bodies = [draft.cost, draft.outcome]
    parts = [body.where(is_quadratic[body.column]) for body in bodies]
    found = {stage: _as_squares(draft, parts[stage]) for stage in hard}
    if None in found.values():
        parts = [Linear.zeros(1), parts[0] + parts[1]]
        found = {1: _as_squares(draft, parts[1])}
    for stage, squares in found.items():
        if squares is None:
            return False
        parts[stage] = _written(draft, squares, parts[stage])
    draft.cost, draft.outcome = (
        (body.where(~is_quadratic[body.column]) + part).merged()
        for body, part in zip(bodies, parts, strict=True)
    )
    return True


def _written(draft: Draft, squares: _Squares, body: Linear) -> Linear:
    terms = draft.add_terms(Kind.SQUARE, squares.forms, np.full(squares.forms.size, body.column[0]))
    weights = squares.weights
    return squares.affine + Linear.of(
        1, np.zeros(len(weights.row)), terms[weights.row], weights.value, weights.draw
    )


def _expanded(draft: Draft, body: Linear) -> tuple[Ints, Ints, Values]:
    """A sum of squares and products multiplied out: each monomial's two columns, and its coefficient."""
    arguments, member = draft.arguments_of(body.column)
    starts = np.searchsorted(member, np.arange(len(body.row)))
    left = draft.times(arguments.take(starts), Values(body.value, body.draw))
    right = arguments.take(starts + (draft.kind[body.column] == Kind.PRODUCT))
    i, j = members(right.row, left.row, left.size)
    coefficients = Values(left.value[i] * right.value[j], draft.multiply(left.draw[i], right.draw[j]))
    return (
        np.minimum(left.column[i], right.column[j]),
        np.maximum(left.column[i], right.column[j]),
        coefficients,
    )


def _as_squares(draft: Draft, body: Linear) -> _Squares | None:
    """One expression of squares and products as a sum of squares, or None if it is not always convex."""
    from scipy.sparse.csgraph import connected_components

    low, high, coefficients = _expanded(draft, body)
    linear = low == CONSTANT
    affine = Linear.of(
        1, np.zeros(linear.sum()), high[linear], coefficients.value[linear], coefficients.draw[linear]
    )
    columns, ends = np.unique([low[~linear], high[~linear]], return_inverse=True)
    ends, coefficients, size = ends.reshape(2, -1), coefficients.take(~linear), len(columns)
    matrix = Linear.of(size, ends[0], ends[1], coefficients.value, coefficients.draw).merged()
    graph = sparse.csr_array((np.ones(len(matrix.row)), (matrix.row, matrix.column)), shape=(size, size))
    group = connected_components(graph, directed=False)[1] if size else np.zeros(0, dtype=np.int64)
    alone = np.bincount(group)[group] == 1
    single = np.flatnonzero(alone & marked(matrix.row, size))
    diagonal = matrix.take(single)
    weights = [Linear.of(len(single), diagonal.row, CONSTANT, diagonal.value, diagonal.draw)]
    if draft.ever(lambda value: value < 0, weights[0]).any():
        return None
    forms = [Linear.columns(columns[single])]
    for label in np.unique(group[~alone]):
        own = np.flatnonzero(group == label)
        block = matrix.take(own)
        factored = _factor(
            draft, Linear.of(len(own), block.row, np.searchsorted(own, block.column), block.value, block.draw)
        )
        if factored is None:
            return None
        form, weight = factored
        forms.append(Linear.of(form.size, form.row, columns[own][form.column], form.value, form.draw))
        weights.append(weight)
    return _Squares(affine, Linear.stack(forms), Linear.stack(weights))


def _factor(draft: Draft, upper: Linear) -> tuple[Linear, Linear] | None:
    """Forms and weights for one connected block, given by its upper triangle."""
    size, draw, sign = upper.size, int(upper.draw[0]), 1.0
    common = np.all(upper.draw == draw) and draft.table[:, draw].min() * draft.table[:, draw].max() >= 0
    if common:
        sign = -1.0 if draft.table[:, draw].min() < 0 else 1.0
    cells = Linear.of(
        size * size, upper.row * size + upper.column, CONSTANT, upper.value, 0 if common else upper.draw
    )
    halves = sign * cells.evaluate(draft.table[:1] if common else draft.table).reshape(-1, size, size)
    roots = _roots((halves + halves.transpose(0, 2, 1)) / 2)
    if roots is None:
        return None
    roots = roots[:, np.any(roots != 0, axis=(0, 2))]
    count, entries = roots.shape[1], draft.draws(roots.reshape(len(roots), -1))
    forms = Linear.of(
        count, np.repeat(np.arange(count), size), np.tile(np.arange(size), count), entries.value, entries.draw
    )
    return forms.merged(), Linear.of(count, np.arange(count), CONSTANT, sign, draw if common else 0)


def _roots(matrices: Floats) -> Floats | None:
    """For each symmetric Q an R with R'R == Q, or None if one has none."""
    diagonal = np.diagonal(matrices, axis1=1, axis2=2)
    if np.any(diagonal < 0) or np.any(matrices[diagonal == 0] != 0):
        return None
    scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    values, vectors = np.linalg.eigh(matrices / scale[:, :, None] / scale[:, None, :])
    if np.any(values < -_FLAT):
        return None
    vectors[np.abs(vectors) < 1e-15] = 0
    return np.asarray(
        np.sqrt(np.where(values > _FLAT, values, 0))[:, :, None]
        * vectors.transpose(0, 2, 1)
        * scale[:, None, :]
    )
