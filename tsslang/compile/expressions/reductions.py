"""`abs`, `max`, `min` and `norm`: numbers on data, and terms on variables."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Floats, Ints, chunks, marked, renumbering
from ...ir.evaluate import norms
from ...ir.linear import Linear
from ...ir.problem import Kind
from ..core.frames import Frame
from ..core.pointwise import compute
from ..core.values import (
    Indexed,
    Numbers,
    Value,
    linear,
    of_draws,
    placed,
    random_rows,
    simplest,
    take,
    variable_rows,
)
from . import terms
from .arithmetic import masked
from .functions import arguments, items

Reduction = Callable[[Floats, Ints, Ints], Floats]
"""From scenarios by items, the rows of the frame and the start of each row's items, to scenarios by rows."""


def absolute(node: tree.Call, frame: Frame) -> Value:
    body = frame.numbers(arguments(node, 1, 1, "abs(x)")[0])
    if not isinstance(body, Linear):
        return np.abs(body)
    variable, curved = variable_rows(body), terms.curved_rows(frame.state, body)
    rows = np.flatnonzero(~variable)
    pieces = [(rows, compute(frame.take(rows), node.span, np.abs, [take(body, rows)]))]
    if len(rows := np.flatnonzero(variable & ~curved)):
        pieces.append((rows, _term(node, frame.take(rows), Kind.ABS, body.take(rows), np.arange(len(rows)))))
    if len(rows := np.flatnonzero(curved)):
        both, owner = Linear.stack([body.take(rows), -body.take(rows)]), np.tile(np.arange(len(rows)), 2)
        pieces.append((rows, _term(node, frame.take(rows), Kind.MAX, both, owner)))
    return placed(pieces, frame.size)


def _term(
    node: tree.Expression, frame: Frame, kind: Kind, body: Linear, owner: Ints, p: Floats | float = 0.0
) -> Linear:
    if frame.live is not None:
        body = masked(frame.take(owner), node.span, body, frame.live[owner])
    return terms.make(frame, node.span, kind, body, owner, p)


def extreme(node: tree.Call, frame: Frame) -> Value:
    word = node.function.name
    numbers, owner = items(node, arguments(node, 1, 10**9, f"{word}(a, b)"), frame)
    if (empty := ~marked(owner, frame.size)).any():
        hint = "leave this case out with a filter, or with `... if len(...) > 0 else 0`"
        raise frame.fault(f"`{word}` of an empty list has no value", node.span, int(empty.argmax()), hint)
    kind, operation = (Kind.MAX, np.maximum) if word == "max" else (Kind.MIN, np.minimum)
    if isinstance(numbers, Linear):
        idle = (numbers.value == (-np.inf if word == "max" else np.inf)) & (numbers.draw == 0)
        idle_items = marked(numbers.row[idle], numbers.size) & ~variable_rows(numbers)
        idle_items &= marked(owner[variable_rows(numbers)], frame.size)[owner]
        if idle_items.any():
            numbers, owner = numbers.take(np.flatnonzero(~idle_items)), owner[~idle_items]
    zeros = np.zeros(frame.size)
    return reduce(
        node, frame, kind, numbers, owner, zeros, lambda v, _, starts: operation.reduceat(v, starts, axis=1)
    )


def norm(node: tree.Call, frame: Frame) -> Value:
    given = arguments(node, 1, 2, "norm([a, b], p)")
    numbers, owner = items(node, given[:1], frame)
    p = frame.constants(given[1], "the p of a norm") if len(given) > 1 else np.full(frame.size, 2.0)
    if (p < 1).any():
        cause = f"a norm needs p of at least 1, but this is {p.min():g}"
        raise frame.fault(cause, given[1].span, int(p.argmin()), "use 1, 2, `inf` or any number between")
    if terms.curved_column(frame.state, linear(numbers)) is not None:
        hint = "bound the inner term by a new variable, as in `t >= abs(e)`, and put `t` in the norm"
        raise error("the entries of a norm must be affine", given[0].span, hint)

    def reduction(values: Floats, rows: Ints, starts: Ints) -> Floats:
        member = np.repeat(np.arange(len(rows)), np.diff(starts, append=values.shape[1]))
        largest = np.maximum.reduceat(np.abs(values), starts, axis=1)
        sums = np.add.reduceat(np.abs(values) ** p[rows][member], starts, axis=1)
        plain = (p[rows] <= 2) & (sums > 1e-200) & np.isfinite(sums)
        scaled = np.where(np.isinf(largest), largest, norms(values, starts, member, p[rows]))
        return np.where(plain, sums ** (1 / p[rows]), scaled)

    return reduce(node, frame, Kind.NORM, numbers, owner, p, reduction)


def reduce(
    node: tree.Expression,
    frame: Frame,
    kind: Kind,
    numbers: Numbers,
    owner: Ints,
    p: Floats,
    reduction: Reduction,
) -> Numbers:
    """Rows with variables become terms, and the others data. A row with no items is 0."""
    body = linear(numbers)
    variable = marked(owner[variable_rows(body)], frame.size)
    random = marked(owner[random_rows(body)], frame.size) & ~variable
    pieces: list[tuple[Ints, Numbers]] = []
    for chosen in (variable, random, marked(owner, frame.size) & ~variable & ~random):
        if not len(rows := np.flatnonzero(chosen)):
            continue
        own = np.flatnonzero(chosen[owner])
        part, member = (
            body if len(own) == body.size else body.take(own),
            renumbering(rows, frame.size)[owner[own]],
        )
        if chosen is variable:
            pieces.append((rows, _term(node, frame.take(rows), kind, part, member, p[rows])))
        else:
            pieces.append((rows, _reduce_data(node, frame, rows, part, member, reduction)))
    return placed(pieces, frame.size)


def _reduce_data(
    node: tree.Expression, frame: Frame, rows: Ints, body: Linear, member: Ints, reduction: Reduction
) -> Numbers:
    draws, edges = frame.state.draws, np.searchsorted(member, np.arange(len(rows) + 1))
    if not isinstance(plain := simplest(body), Linear):
        return compute(
            frame.take(rows), node.span, np.positive, [reduction(plain[None, :], rows, edges[:-1])[0]]
        )
    draws.check_room(len(rows) + int(np.diff(edges).max()), node.span)
    source, made = Indexed(body), []
    for part in chunks(len(rows), draws.scenarios * int(np.diff(edges).max())):
        items = np.arange(edges[part.start], edges[part.stop])
        values = draws.dense(operands := source.take(items))
        result = reduction(values.T, rows[part], edges[part] - edges[part.start]).T
        reads = [operands.gathered(member[items] - part.start, len(result))]
        if np.isnan(result).any():
            own = frame.take(rows[part])
            made.append(
                linear(
                    compute(own, node.span, np.positive, [of_draws(draws.add(result, node.span, reads))])
                ).draw
            )
        else:
            made.append(draws.add(result, node.span, reads))
    return of_draws(np.concatenate(made))
