"""Lower broken lines by the incremental form, with a binary only at a corner that bends the wrong way.

`x = x1 + sum(d)` and `y = y1 + sum(slope * d)`, where each d lies between 0 and its segment's width. Where y
is pressed down, a run of rising slopes fills in order by itself. Between two such runs stands a binary b,
with `d >= width * b` before it and `d <= width * b` after it. The relaxation is the convex hull of the line.
"""

from __future__ import annotations

import numpy as np

from ...common.text import counted
from ...ir.arrays import Bools, Ints, marked
from ...ir.conditions import range_rows
from ...ir.linear import Linear, Values
from ...ir.piecewise import Segments
from ...ir.problem import Kind
from ...ir.tolerances import NOISE
from ..draft import Draft


def lower_piecewise(draft: Draft) -> None:
    lines = np.flatnonzero(draft.kind == Kind.PIECEWISE)
    if not len(lines):
        return
    down, up = (pressed[lines] for pressed in _pressed(draft))
    arguments, member = draft.open(lines)
    segments = Segments.of(np.searchsorted(member, np.arange(len(lines))), arguments.size)
    line, x = segments.line, arguments.take(segments.x)
    points = arguments.where(~marked(segments.x, arguments.size)[arguments.row])
    numbers = points.evaluate(draft.table if points.draw.any() else draft.table[:1])
    slopes, widths = segments.slopes(numbers), draft.draws(segments.widths(numbers))
    bends, noise = np.diff(slopes, axis=1), NOISE * np.abs(slopes[:, 1:])
    wrong = (bends < -noise).any(axis=0) & down[line[1:]] | (bends > noise).any(axis=0) & up[line[1:]]
    wrong &= line[1:] == line[:-1]

    offsets = x - arguments.take(segments.x + 1)
    stage = draft.stages(offsets + Linear.constants(widths).gathered(line, len(lines)))[line]
    parts = draft.add_columns(stage, lines[line], lower=0)
    draft.upper = draft.upper.put(parts, widths)
    draft.add_rows(offsets - Linear.columns(parts).gathered(line, len(lines)), 0, 0, _range_rows(draft, x))
    _fill_in_order(draft, parts, widths, line, wrong)
    rises = draft.times(Linear.columns(parts), draft.draws(slopes)).gathered(line, len(lines))
    draft.substitute(lines, arguments.take(segments.value[segments.first]) + rises)
    binaries = f"a binary at {counted(int(wrong.sum()), 'corner')}" if wrong.any() else "no binary"
    draft.notes.append(f"piecewise: {counted(len(lines), 'line')} in incremental form, with {binaries}")


def _fill_in_order(draft: Draft, parts: Ints, widths: Values, line: Ints, wrong: Bools) -> None:
    """`wrong` says of each two neighbouring segments whether a binary stands between them."""
    run = np.append(0, np.cumsum(wrong | (line[1:] != line[:-1])))
    corners = np.flatnonzero(wrong)
    binaries = draft.add_binaries(draft.stage[parts[corners]], parts[corners])
    for beside, lower, upper in ((corners, 0, np.inf), (corners + 1, -np.inf, 0)):
        binary = np.full(run[-1] + 1, -1)
        binary[run[beside]] = binaries
        own = np.flatnonzero(binary[run] >= 0)
        full = draft.times(Linear.columns(binary[run[own]]), widths.take(own))
        draft.add_rows(Linear.columns(parts[own]) - full, lower, upper)


def _range_rows(draft: Draft, x: Linear) -> Ints:
    """For each line the model's row that holds its x between the ends, which a conflict should name."""
    rows = np.flatnonzero(range_rows(draft.problem))
    prints = draft.problem.constraints.body.take(rows).merged().fingerprints()
    found = dict(zip(prints.tolist(), rows.tolist(), strict=True))
    return np.array([found.get(own, -1) for own in x.merged().fingerprints().tolist()], dtype=np.int64)


def _pressed(draft: Draft) -> tuple[Bools, Bools]:
    """For each term, whether a smaller value of it can help, and whether a larger one can."""
    terms = draft.kind != Kind.VARIABLE
    uses, smaller, larger = draft.pressures(terms)
    down, up = marked(uses.column[smaller], draft.width), marked(uses.column[larger], draft.width)
    row, inner, numbers = draft.arguments.where(
        np.append(terms, False)[draft.arguments.column]
    ).coefficients()
    outer = draft.owner[row]
    numbers = numbers.scaled(np.where(draft.kind[outer] == Kind.HOLDS, -1.0, 1.0))
    same, opposite = draft.ever(lambda own: own > 0, numbers), draft.ever(lambda own: own < 0, numbers)
    for _ in range(int(draft.problem.columns.depth.max())):
        down[inner[same & down[outer] | opposite & up[outer]]] = True
        up[inner[same & up[outer] | opposite & down[outer]]] = True
    return down, up
