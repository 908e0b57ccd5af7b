"""Make the columns that stand for norms, extremes, squares, products and measures."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...common import limits
from ...common.diagnostics import Span, error
from ...ir.arrays import Bools, Ints, marked
from ...ir.linear import CONSTANT, Linear
from ...ir.names import Block
from ...ir.problem import COUPLED, SECOND, Kind
from ..core.frames import Frame
from ..core.rounding import tidy
from ..core.state import Compilation


def make(
    frame: Frame, span: Span, kind: Kind, arguments: Linear, owner: Ints, parameter: ArrayLike = 0.0
) -> Linear:
    """One term for each row of the frame."""
    state = frame.state
    arguments = counted(state, span, tidy(arguments))
    check_finite(frame, span, arguments, owner)
    check_unmixed(state, span, arguments.gathered(owner, frame.size))
    names = [name for name in frame.bound if not name.startswith("#")]
    titles = tuple(name.partition(" ")[0] for name in names for _ in range(frame.bound[name].shape[1]))
    block = Block(state.text(span), 0, frame.size, state.axes(frame.keys(names), titles), span)
    columns = state.builder.terms(block, kind, arguments, owner, parameter)
    if kind == Kind.EXPECT:
        state.affine_means.update(columns[~curved_rows(state, arguments)].tolist())
    return Linear.columns(columns)


def quadratic(frame: Frame, span: Span, kind: Kind, factors: list[Linear]) -> Linear:
    arguments = Linear.stack(factors)
    if (inner := curved_column(frame.state, arguments)) is not None:
        if frame.state.builder.kind[inner] in (Kind.SQUARE, Kind.PRODUCT):
            cause = "this has degree 3 or more, but a model is at most quadratic"
            raise error(
                cause, span, "name a product by a new variable, with a constraint such as `z == x * x`"
            )
        cause = "a factor of a quadratic must be affine, with no `abs`, `max`, `min`, `norm` or risk in it"
        raise error(cause, span, "bound that part by a new variable, as in `t >= abs(e)`, and use `t` here")
    return make(frame, span, kind, arguments, np.tile(np.arange(frame.size), len(factors)))


def _curved(state: Compilation, body: Linear) -> Bools:
    """The entries that hold a term, but for the mean of something affine."""
    curved = body.column != CONSTANT
    curved[curved] = state.builder.kind[body.column[curved]] != Kind.VARIABLE
    if state.affine_means and curved.any():
        curved[curved] = [column not in state.affine_means for column in body.column[curved].tolist()]
    return np.asarray(curved)


def curved_rows(state: Compilation, body: Linear) -> Bools:
    return marked(body.row[_curved(state, body)], body.size)


def curved_column(state: Compilation, body: Linear) -> int | None:
    columns = body.column[_curved(state, body)]
    return int(columns[0]) if len(columns) else None


def counted(state: Compilation, span: Span, body: Linear) -> Linear:
    """Count the entries towards the model's limit."""
    state.nonzeros += len(body.row)
    limits.NONZEROS.check(state.nonzeros, "the model up to here", span)
    return body


def infinite_entries(state: Compilation, body: Linear) -> Bools:
    """The entries that are not a finite number in every scenario."""
    if not body.draw.any():
        return ~np.isfinite(body.value)
    size = np.maximum(np.abs(state.draws.low[body.draw]), np.abs(state.draws.high[body.draw]))
    return ~np.isfinite(body.value * size)


def check_finite(frame: Frame, span: Span, body: Linear, owner: Ints | None = None) -> None:
    infinite = infinite_entries(frame.state, body)
    if infinite.any():
        entry = int(infinite.argmax())
        row, draw = int(body.row[entry]), int(body.draw[entry])
        scenario = (
            int(np.isfinite(body.value[entry] * frame.state.draws.table[draw]).argmin()) if draw else None
        )
        hint = "`inf` may only be a bound, or a side of a constraint"
        raise frame.fault(
            "a number here is infinite", span, row if owner is None else owner[row], hint, scenario
        )


def check_unmixed(state: Compilation, span: Span, body: Linear) -> None:
    variable = body.variable
    stage = state.builder.stage[variable.column]
    if (stage == COUPLED).any():
        by_scenario = marked(
            np.concatenate([variable.row[stage == SECOND], body.row[body.draw != 0]]), body.size
        )
        if by_scenario[variable.row[stage == COUPLED]].any():
            cause = "this mixes a measure over all scenarios with something that depends on the scenario"
            raise error(cause, span, "put the rest inside a measure too, such as `expect(...)`")
