"""`piecewise`, and the rows that hold its argument between its ends."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common.diagnostics import error
from ...grammar import tree
from ...ir.arrays import Floats, Ints, join_ints
from ...ir.conditions import used
from ...ir.linear import Linear, Values
from ...ir.piecewise import Segments
from ...ir.problem import Kind, Problem
from ..core import places
from ..core.frames import Frame
from ..core.pointwise import check, collapsed
from ..core.state import Compilation
from ..core.values import Numbers, Value, linear, take, variable_rows
from . import terms
from .functions import arguments, items
from .reductions import reduce

_USAGE = "piecewise(x, [x1, x2, ...], [y1, y2, ...])"


def piecewise(node: tree.Call, frame: Frame) -> Value:
    given = arguments(node, 3, 3, _USAGE)
    x = linear(frame.numbers(given[0]))
    if terms.curved_column(frame.state, x) is not None:
        hint = "name the inner term by a variable, as in `t >= max(0, e)`, and put `t` here"
        raise error("the first argument of `piecewise` must be affine", given[0].span, hint)
    data = frame.data("a point of `piecewise`", f"write `{_USAGE}` with data in both lists")
    (xs, owner), (ys, other) = (items(node, (own,), data) for own in given[1:])
    _check_counts(node, frame, owner, other)
    for numbers, own in ((xs, given[1]), (ys, given[2])):
        terms.check_finite(frame, own.span, linear(numbers), owner)
    _check_order(given[1], frame, xs, owner)
    _check_range(given[0], frame, x, xs, owner)
    owners = join_ints([np.arange(frame.size), owner, owner])
    order = np.argsort(owners, kind="stable")

    def evaluate(values: Floats, _: Ints, starts: Ints) -> Floats:
        return Segments.of(starts, values.shape[1]).evaluate(values)

    body = Linear.stack([x, linear(xs), linear(ys)]).take(order)
    return reduce(node, frame, Kind.PIECEWISE, body, owners[order], np.zeros(frame.size), evaluate)


def _check_counts(node: tree.Call, frame: Frame, owner: Ints, other: Ints) -> None:
    breakpoints, values = (np.bincount(own, minlength=frame.size) for own in (owner, other))
    if (wrong := (breakpoints != values) | (breakpoints < 2)).any():
        row = int(wrong.argmax())
        cause = f"the lists of `piecewise` have {breakpoints[row]} and {values[row]} items"
        raise frame.fault(cause, node.span, row, "give at least two breakpoints, and one value for each")


def _check_order(node: tree.Expression, frame: Frame, xs: Numbers, owner: Ints) -> None:
    def explain(left: float, right: float) -> tuple[str, str]:
        hint = "sort the points" if right < left else "for a jump, join two ranges with `or`"
        return f"the breakpoints of `piecewise` must rise, but {right:g} follows {left:g}", hint

    left = np.flatnonzero(owner[1:] == owner[:-1])
    check(frame.take(owner[left]), node.span, np.less, [take(xs, left), take(xs, left + 1)], explain)


def _check_range(node: tree.Expression, frame: Frame, x: Linear, xs: Numbers, owner: Ints) -> None:
    """Data cannot be moved between the ends, so it must lie there."""

    def explain(value: float, low: float, high: float) -> tuple[str, str]:
        return f"`piecewise` has no value at {value:g}: it runs from {low:g} to {high:g}", "add a point"

    rows = np.flatnonzero(~variable_rows(x))
    ends = np.searchsorted(owner, rows), np.searchsorted(owner, rows, side="right") - 1
    operands = [take(x, rows), *(take(xs, end) for end in ends)]
    check(frame.take(rows), node.span, lambda v, low, high: (low <= v) & (v <= high), operands, explain)


def hold_ranges(state: Compilation, problem: Problem) -> bool:
    """Add a constraint for each `piecewise` that is more than reported. Says whether there was one."""
    columns = problem.columns
    held = columns.kind == Kind.PIECEWISE
    if not (held.any() and (held := held & used(problem)).any()):
        return False
    for block in columns.names.blocks:
        members = np.flatnonzero(held[block.start : block.start + block.size])
        if len(members):
            assert block.span
            lines = block.start + members
            starts, stops = (np.searchsorted(columns.owner, lines, side) for side in ("left", "right"))
            x, low, high = (columns.arguments.take(k) for k in (starts, starts + 1, (starts + stops) // 2))
            frame = Frame(state, places.ANYWHERE, len(lines), {})
            sides: list[Values] = [collapsed(frame, block.span, end) for end in (low, high)]
            axes = tuple(replace(axis, codes=axis.codes[members]) for axis in block.axes)
            stage = state.builder.numbers(x + low + high)
            state.builder.constrain(replace(block, size=len(lines), axes=axes), stage, x, *sides)
    return True
