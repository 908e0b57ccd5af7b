"""Look things up by a key that depends on the scenario: once for each value that it takes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...common import limits
from ...grammar import tree
from ...ir.arrays import Floats, Ints
from ...ir.linear import Linear
from ..core.frames import Frame
from ..core.keys import Groups
from ..core.values import Labels, Numbers, RandomLabels, Value, from_parts, linear, of_draws, parts
from .arithmetic import times


def by_case(
    frame: Frame, node: tree.Node, key: tuple[Numbers, ...], look_up: Callable[[Ints, Floats], Value]
) -> Value:
    """`look_up` takes rows of the frame, and a fixed key for each."""
    fixed = [part for part in key if not isinstance(part, Linear)]
    if len(fixed) == len(key):
        return look_up(np.arange(frame.size), np.column_stack(fixed))
    draws = frame.state.draws
    limits.CELLS.check(8 * frame.size * draws.scenarios * len(key), "the table of this random key", node.span)
    live = (
        np.ones((frame.size, draws.scenarios), bool) if frame.live is None else draws.table[frame.live] != 0
    )
    row, scenario = np.nonzero(live)
    keys = np.column_stack([draws.dense(linear(part))[live] for part in key]) + 0.0
    first, case = Groups(np.column_stack([row, keys.view(np.int64)])).distinct()
    found = look_up(row[first], keys[first])

    reads = [*map(linear, key), *([] if frame.live is None else [of_draws(frame.live)])]

    def spread(numbers: Numbers) -> Numbers:
        body = linear(numbers)
        table = np.zeros(live.shape)
        if isinstance(numbers, Linear):
            draws.check_room(len(first), node.span)
            table[live] = draws.dense(body.constant)[case, scenario]
        else:
            table[live] = numbers[case]
        data = of_draws(draws.add(table, node.span, [*reads, body.constant.gathered(row[first], frame.size)]))
        if not len(body.variable.row):
            return data
        indicators = np.zeros((len(first), draws.scenarios))
        indicators[case, scenario] = 1.0
        cases = draws.add(indicators, node.span, lambda: [own.take(row[first]) for own in reads])
        chosen = times(frame.take(row[first]), node.span, of_draws(cases), body.variable)
        return data + linear(chosen).gathered(row[first], frame.size)

    if isinstance(found, Labels | RandomLabels):
        return from_parts([spread(part) for part in parts(found)])
    return spread(frame.as_numbers(found, node))
