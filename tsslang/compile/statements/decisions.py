"""The `var`, `let`, `constraint` and objective statements."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common.diagnostics import Span, TssError
from ...grammar import tree
from ...ir.arrays import Ints, marked
from ...ir.linear import CONSTANT, Linear, Values
from ...ir.names import Axis, Block
from ...ir.problem import FIRST, SECOND, Kind
from ..core import places
from ..core.frames import Frame
from ..core.pointwise import check, collapsed, compute
from ..core.rounding import tidy
from ..core.state import Compilation, Domain, Entry
from ..core.values import Indexed, Numbers, has_variables, linear, variable_part
from ..expressions import logic, measures, terms
from ..expressions.indexes import declare
from ..recursion.levels import reads_itself
from ..recursion.running import running_values
from .stages import Heading, check_known

_Rows = tuple[Linear, Values, Values]


def _block(state: Compilation, node: tree.Declaration, domain: Domain) -> Block:
    return Block(node.name.name, 0, len(domain), state.axes(domain.ids, domain.titles), node.name.span)


def declare_variable(state: Compilation, node: tree.Var, heading: Heading, errors: list[TssError]) -> Entry:
    """A bound with an error goes to `errors` and is left out, so that the rest can still be checked."""
    frame, domain = declare(state, node.index, heading.place)
    stages = heading.of(frame)
    frame = replace(frame, place=frame.place.data("a bound", "write it as a `constraint`"))
    bounds = []
    for bound, sign, limit in ((node.lower, -1.0, 0.0), (node.upper, 1.0, 1.0)):
        values = Values.fixed(limit if node.kind == "binary" else sign * np.inf, frame.size)
        try:
            if bound is not None:
                own = _bound(frame, node, bound, sign, limit)
                check_known(frame, node, Linear.constants(own), stages)
                values = own
        except TssError as fault:
            errors.append(fault)
        bounds.append(values)
    start = state.builder.column_count
    state.builder.variables(_block(state, node, domain), stages, node.kind != "continuous", *bounds)
    return _entry(node, domain, start, stages if len(stages) else heading.stages)


def _entry(node: tree.Declaration, domain: Domain, content: Indexed | int, stages: Ints) -> Entry:
    latest = int(stages.max(initial=FIRST))
    return Entry(node, domain, content, latest, earliest=int(stages.min(initial=latest)))


def _bound(frame: Frame, node: tree.Var, bound: tree.Expression, sign: float, limit: float) -> Values:
    numbers = frame.numbers(bound)
    if node.kind == "binary":
        numbers = compute(
            frame, bound.span, lambda own: sign * np.minimum(sign * own, sign * limit) + 0.0, [numbers]
        )
    return _side(frame, bound.span, numbers, sign)


def _side(frame: Frame, span: Span, numbers: Numbers, sign: float) -> Values:
    """A lower (-1) or an upper (1) side, which may be infinite only on its own side."""
    values = collapsed(frame, span, numbers)
    body = Linear.constants(values)
    if terms.infinite_entries(frame.state, body).any():
        cause = f"no number is {'at most -inf' if sign > 0 else 'at least inf'}"
        hint = "`inf` lifts a limit: write `<= inf` or `>= -inf`"
        check(frame, span, lambda side: sign * side > -np.inf, [body], lambda _: (cause, hint))
    return values


def declare_expression(state: Compilation, node: tree.Let, heading: Heading | None) -> Entry:
    frame, domain = declare(state, node.index, heading.place if heading else places.ANYWHERE)
    block, recurs = _block(state, node, domain), reads_itself(state, node, node.value)
    whole = linear(running_values(node, frame, domain, block) if recurs else frame.numbers(node.value))
    body = terms.counted(state, node.name.span, tidy(whole))
    terms.check_finite(frame, node.value.span, body)
    terms.check_unmixed(state, node.value.span, body)
    if heading:
        check_known(frame, node, body, heading.of(frame))
    state.builder.name(block, body)
    entry = _entry(node, domain, Indexed(body), state.builder.numbers(body))
    if body.draw.any() and not has_variables(body) and not recurs:
        entry.exact = lambda: Indexed(linear(replace(frame, exact=True).numbers(node.value)))
    return entry


def declare_constraint(
    state: Compilation, node: tree.Constraint, heading: Heading | None, certain: bool
) -> Entry:
    place = heading.place if heading else places.ANYWHERE if certain else places.TOP_CONSTRAINT
    frame, domain = declare(state, node.index, place)
    block, span = _block(state, node, domain), node.body.span
    if isinstance(node.body, tree.Comparison):
        block, (body, lower, upper) = _relation(frame, node.body, block)
    else:
        body = logic.required(node.body, frame)
        lower, upper = Values.fixed(1.0, frame.size), Values.fixed(np.inf, frame.size)
    terms.counted(state, node.name.span, body)
    if heading:
        stages = heading.of(frame)
        for part in (body, Linear.constants(lower), Linear.constants(upper)):
            check_known(frame, node, part, stages)
        stages = np.resize(stages, body.size)
    else:
        terms.check_unmixed(state, span, body)
        stages = state.builder.numbers(body)
    state.builder.constrain(block, stages, body, lower, upper)
    return _entry(node, domain, 0, stages)


def _relation(frame: Frame, node: tree.Comparison, block: Block) -> tuple[Block, _Rows]:
    sides = [frame.numbers(operand) for operand in node.operands]
    measures.check_chance_levels(node, frame, sides)
    operator, span = node.operators[0], node.span
    if len(sides) == 2:
        flip = operator != "==" and not has_variables(sides[0]) and has_variables(sides[1])
        left, right = sides[::-1] if flip else sides
        signs = (-1.0, 1.0) if operator == "==" else (1.0,) if (operator == "<=") != flip else (-1.0,)
        return replace(block, mirrored=flip), _row(frame, span, linear(left), linear(right), signs)
    low, middle, high = map(linear, sides if operator == "<=" else sides[::-1])
    if has_variables(low) or has_variables(high):
        return _doubled(block), _two_rows(frame, span, low, middle, high)
    return block, _range(frame, span, low, middle, high)


def _row(frame: Frame, span: Span, left: Linear, right: Linear, signs: tuple[float, ...]) -> _Rows:
    """`left` against `right`. A constant moves to the side, unless it is a finite sum of several draws."""
    body = tidy(variable_part(left) - right.variable if has_variables(right) else variable_part(left))
    moved = tidy(right.constant - left.constant)
    several = np.bincount(moved.row, minlength=moved.size) > 1
    if several.any():
        several &= ~marked(moved.row[terms.infinite_entries(frame.state, moved)], moved.size)
        stays = several[moved.row] & (moved.draw != 0)
        body, moved = body - moved.where(stays), moved.where(~stays)
    terms.check_finite(frame, span, body)
    lower, upper = (
        _side(frame, span, moved, sign) if sign in signs else Values.fixed(sign * np.inf, frame.size)
        for sign in (-1.0, 1.0)
    )
    return body, lower, upper


def _range(frame: Frame, span: Span, low: Linear, middle: Linear, high: Linear) -> _Rows:
    whole = tidy(middle)
    terms.check_finite(frame, span, whole)
    fixed = (whole.column == CONSTANT) & (whole.draw == 0)
    shift = whole.where(fixed)
    return whole.where(~fixed), _side(frame, span, low - shift, -1.0), _side(frame, span, high - shift, 1.0)


def _two_rows(frame: Frame, span: Span, low: Linear, middle: Linear, high: Linear) -> _Rows:
    first, second = _row(frame, span, middle, low, (-1.0,)), _row(frame, span, middle, high, (1.0,))
    return (
        Linear.stack([first[0], second[0]]),
        Values.stack([first[1], second[1]]),
        Values.stack([first[2], second[2]]),
    )


def _doubled(block: Block) -> Block:
    """A range with variables on an outer side is two rows for each key."""
    axes = tuple(replace(axis, codes=np.tile(axis.codes, 2)) for axis in block.axes)
    side = Axis("side", ("lower", "upper"), np.repeat(np.arange(2), block.size))
    return replace(block, size=2 * block.size, axes=(*axes, side))


def objective(state: Compilation, node: tree.Objective, certain: bool) -> Linear:
    """A model with no scenarios has one outcome, which needs no measure."""
    frame, span = Frame.single(state, places.ANYWHERE if certain else places.OBJECTIVE), node.value.span
    body = terms.counted(state, span, tidy(linear(frame.numbers(node.value))))
    terms.check_finite(frame, span, body)
    if certain and (late := np.append(state.builder.stage == SECOND, False)[body.column]).any():
        return body.where(~late) + terms.make(
            frame, span, Kind.EXPECT, body.where(late), np.zeros(1, np.int64)
        )
    return body
