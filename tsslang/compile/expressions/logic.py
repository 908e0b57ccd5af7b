"""Conditions that may hold variables: the body of a logical constraint, and the argument of `prob`.

Negations are pushed down to the comparisons, so a condition is made of HOLDS, ALL and ANY alone. Its value
in each row is one such term, or data that is 0 or 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...common.diagnostics import TssError, error
from ...grammar import tree
from ...ir.arrays import Bools, Ints, join_ints, marked, totals
from ...ir.linear import Linear
from ...ir.problem import Kind
from ..core.frames import Frame
from ..core.pointwise import compute
from ..core.rounding import tidy
from ..core.state import Compilation
from ..core.values import (
    Indexed,
    Numbers,
    Value,
    has_variables,
    linear,
    placed,
    random_rows,
    simplest,
    take,
    variable_rows,
)
from . import terms
from .arithmetic import times
from .conditions import as_condition, truth
from .functions import arguments
from .indexes import expand
from .reductions import reduce

_OPPOSITE = {"<": ">=", "<=": ">", "==": "!=", "!=": "==", ">=": "<", ">": "<="}
_STRICT = ("<", ">", "!=")
_Operand = tuple[tree.Expression, bool]
"""A condition, and whether it should hold or fail."""


def on_data(node: tree.Call | tree.Implies, frame: Frame) -> Value:
    """`all`, `any` and `implies` as numbers, like the other conditions."""
    return _condition(node, as_condition(frame), True)


def required(node: tree.Expression, frame: Frame) -> Linear:
    """1 where a constraint's body holds."""
    return linear(_condition(node, frame, True))


def event(node: tree.Expression, frame: Frame) -> Linear:
    """1 where the argument of `prob` holds. A strict one is 1 less its negation."""
    compares = isinstance(node, tree.Comparison | tree.Conditional) or tree.is_logic(node)
    if not compares and has_variables(frame.numbers(node)):
        hint = f"compare it, as in `prob({frame.state.text(node.span)} >= 1)`"
        raise error("`prob` takes a condition, but this compares nothing", node.span, hint)
    strict = set(_strictness(node, frame.state, True))
    if strict != {True}:
        try:
            return linear(_condition(node, frame, True))
        except _Strict:
            pass
    try:
        return linear(np.ones(frame.size)) - linear(_condition(node, frame, False))
    except _Strict:
        cause = "this condition mixes strict comparisons with `<=`, `>=` or `==`"
        hint = "use only `<=`, `>=` and `==` for what should hold, or only `<` and `>` for what should not"
        raise error(cause, node.span, hint) from None


class _Strict(TssError):
    """A comparison would have to hold strictly, which no solver can promise."""


def _is_join(node: tree.Expression) -> bool:
    return isinstance(node, tree.Call) and tree.is_logic(node)


def _has_variables(node: tree.Node, state: Compilation) -> bool:
    entries = (state.entries[name] for name in state.names_in(node) if name in state.entries)
    return any(
        entry.kind == "var" or (isinstance(entry.content, Indexed) and has_variables(entry.content.body))
        for entry in entries
    )


def _operands(node: tree.Expression, holds: bool) -> tuple[bool, list[_Operand]] | None:
    """Whether all the operands of a connective must be met or only one, and those operands."""
    match node:
        case tree.Not():
            return True, [(node.operand, not holds)]
        case tree.And() | tree.Or():
            return isinstance(node, tree.And) == holds, [(operand, holds) for operand in node.operands]
        case tree.Implies():
            return not holds, [(node.premise, not holds), (node.conclusion, holds)]
        case tree.Conditional():
            cases = (node.condition, node.then), (tree.Not(node.span, node.condition), node.otherwise)
            return holds, [(tree.Implies(node.span, *case), holds) for case in cases]
        case tree.Comparison() if len(node.operators) > 1:
            pairs = (
                replace(node, operands=node.operands[k : k + 2], operators=(operator,))
                for k, operator in enumerate(node.operators)
            )
            return holds, [(pair, holds) for pair in pairs]
        case tree.Call() if _is_join(node) and not _loops(node):
            given = arguments(node, 1, 10**9, f"{node.function.name}(x[i] >= 1 for i in I)")
            listed = given[0].items if len(given) == 1 and isinstance(given[0], tree.List) else given
            return (node.function.name == "all") == holds, [(item, holds) for item in listed]
    return None


def _loops(node: tree.Expression) -> tree.ListComprehension | None:
    only = node.arguments[0] if isinstance(node, tree.Call) and len(node.arguments) == 1 else None
    return only if _is_join(node) and isinstance(only, tree.ListComprehension) else None


def _strictness(node: tree.Expression, state: Compilation, holds: bool) -> Iterator[bool]:
    """For each comparison of variables, whether it would have to hold strictly."""
    if loops := _loops(node):
        yield from _strictness(loops.element, state, holds)
    elif joined := _operands(node, holds):
        for operand, wanted in joined[1]:
            yield from _strictness(operand, state, wanted)
    elif _has_variables(node, state):
        yield (not isinstance(node, tree.Comparison) or node.operators[0] in _STRICT) == holds


def _condition(node: tree.Expression, frame: Frame, holds: bool) -> Numbers:
    """1 where the node holds, or unless `holds` where it fails."""
    variable = _has_variables(node, frame.state)
    if loops := _loops(node):
        assert isinstance(node, tree.Call)
        inner = expand(frame, loops.index)
        items = _condition(loops.element, inner.frame, holds)
        return _join(node, frame, (node.function.name == "all") == holds, linear(items), inner.parent)
    if (variable or _is_join(node) or isinstance(node, tree.Implies)) and (joined := _operands(node, holds)):
        return _in_turn(node, frame, *joined)
    if not variable or (isinstance(node, tree.Comparison) and node.operators[0] not in _OPPOSITE):
        numbers = truth(frame, node)
        return numbers if holds else compute(frame, node.span, np.logical_not, [numbers])
    if isinstance(node, tree.Comparison):
        left, right = (linear(frame.numbers(operand)) for operand in node.operands)
        operator, excess = node.operators[0], left - right
    else:
        operator, excess = "!=", linear(frame.numbers(node))
    return _comparison(node, frame, _finite(node, frame, excess), operator if holds else _OPPOSITE[operator])


def _in_turn(node: tree.Expression, frame: Frame, every: bool, operands: list[_Operand]) -> Numbers:
    """An operand is not evaluated in the rows that fixed data has decided, so an earlier one may guard it."""
    rows, items, owners = np.arange(frame.size), [], []
    for operand, holds in operands:
        item = linear(_condition(operand, frame.take(rows), holds))
        items.append(item)
        owners.append(rows)
        rows = rows[~_is_fixed(item, float(not every))]
    return _join(node, frame, every, Linear.stack(items), join_ints(owners))


def _is_fixed(items: Linear, value: float) -> Bools:
    plain = ~variable_rows(items) & ~random_rows(items)
    return np.asarray(plain & (totals(items.row, items.value, items.size) == value))


def _join(node: tree.Expression, frame: Frame, every: bool, items: Linear, owner: Ints) -> Numbers:
    """ALL or ANY of each row's items. Those that decide nothing are left out, and a lone one stands alone."""
    decided = marked(owner[_is_fixed(items, float(not every))], frame.size)
    live = ~decided[owner] & ~_is_fixed(items, float(every))
    counts = np.bincount(owner[live], minlength=frame.size)
    fixed = np.where(decided, float(not every), float(every) * (counts == 0))
    lone, several = np.flatnonzero(live & (counts[owner] == 1)), np.flatnonzero(live & (counts[owner] > 1))
    several = several[np.argsort(owner[several], kind="stable")]
    kind, fold = (Kind.ALL, np.minimum) if every else (Kind.ANY, np.maximum)
    joined = reduce(
        node,
        frame,
        kind,
        items.take(several),
        owner[several],
        np.zeros(frame.size),
        lambda values, _, starts: fold.reduceat(values, starts, axis=1),
    )
    return simplest(linear(fixed) + items.take(lone).gathered(owner[lone], frame.size) + linear(joined))


def _finite(node: tree.Expression, frame: Frame, excess: Linear) -> Linear:
    """Against an infinite side only the sign counts."""
    if terms.infinite_entries(frame.state, excess.constant).any():
        constant = simplest(excess.constant)
        kept = compute(frame, node.span, np.isfinite, [constant])
        signs = compute(
            frame, node.span, lambda own: np.nan_to_num(own, nan=np.nan, posinf=1, neginf=-1), [constant]
        )
        excess = linear(times(frame, node.span, kept, excess.variable)) + linear(signs)
    return tidy(excess)


def _comparison(node: tree.Expression, frame: Frame, excess: Linear, operator: str) -> Numbers:
    """1 where `excess` compares so with 0."""
    if operator in ("==", "!="):
        pair = ("<=", ">=") if operator == "==" else ("<", ">")
        items = Linear.stack([linear(_comparison(node, frame, excess, own)) for own in pair])
        return _join(node, frame, operator == "==", items, np.tile(np.arange(frame.size), 2))
    excess = -excess if operator in (">", ">=") else excess
    data, rows = np.flatnonzero(~variable_rows(excess)), np.flatnonzero(variable_rows(excess))
    order = np.less if operator in _STRICT else np.less_equal
    pieces = [(data, compute(frame.take(data), node.span, lambda own: order(own, 0), [take(excess, data)]))]
    if len(rows):
        own, body = frame.take(rows), excess.take(rows)
        body = _closed(node, own, body) if operator in _STRICT else body
        pieces.append((rows, terms.make(own, node.span, Kind.HOLDS, body, np.arange(len(rows)))))
    return placed(pieces, frame.size)


def _closed(node: tree.Expression, frame: Frame, excess: Linear) -> Linear:
    """For an integer n, `n + c < 0` is `n + floor(c) + 1 <= 0`."""
    state = frame.state
    _, column, numbers = excess.variable.coefficients()
    coefficients = state.draws.dense(numbers) if numbers.draw.any() else numbers.value
    if not (_integers(state)[column].all() and np.all(coefficients == np.round(coefficients))):
        raise _not_closed(node, state)
    side = compute(frame, node.span, lambda own: np.floor(own) + 1, [simplest(excess.constant)])
    return excess.variable + linear(side)


def _integers(state: Compilation) -> Bools:
    integer = np.zeros(state.builder.column_count, dtype=bool)
    for entry in state.entries.values():
        if isinstance(entry.node, tree.Var) and isinstance(entry.content, int):
            integer[entry.content : entry.content + len(entry.domain)] = entry.node.kind != "continuous"
    return integer


def _not_closed(node: tree.Expression, state: Compilation) -> _Strict:
    text = state.text(node.span)
    if isinstance(node, tree.Comparison) and node.operators[0] not in _STRICT:
        cause = f"`{text}` may have to fail, but it is not on integers"
        hint = "before `implies` and after `not`, compare strictly with `<` or `>`, or compare integers"
    else:
        cause = f"`{text}` would have to hold strictly, but it is not on integers"
        hint = "write `<=` or `>=`, and move the side by a small margin if equality must not hold"
    return _Strict(*error(cause, node.span, hint).diagnostics)
