"""Lower abs, max and min to rows, with a conic MIR cut where the argument lies on a grid.

The cut replaces a convex function of an integer u by its interpolation at the integers. In the compact
form, `|u - f|` with 0 <= f < 1 is `f + a + (1 - 2f) b + c` under the one row `u + a - b - c == 0`, where
a, b, c >= 0 and b <= 1.
"""

from __future__ import annotations

import numpy as np

from ..ir.arrays import Bools, Floats, Ints, marked, renumbering
from ..ir.linear import Linear
from ..ir.problem import COUPLED, Kind
from .draft import Draft
from .lattice import fractional, split, steps


def lower_extremes(draft: Draft) -> None:
    """`max(...) <= t` is one row for each argument. Those of two affine arguments are left as kinks."""
    nested = marked(draft.owner[draft.holds(draft.arguments, draft.kind != Kind.VARIABLE)], draft.width)
    pair = (np.bincount(draft.owner, minlength=draft.width) == 2) & ~nested & (draft.stage != COUPLED)
    for kind, sign in ((Kind.MAX, 1.0), (Kind.MIN, -1.0)):
        terms = np.flatnonzero((draft.kind == kind) & ~pair)
        arguments, member = draft.open(terms)
        draft.add_rows((Linear.columns(terms[member]) - arguments).scaled(sign), 0, np.inf)


def cut_steps(draft: Draft, arguments: Linear) -> Floats:
    """The grid step of each expression whose zero lies between grid points in some scenario, else 0."""
    step = steps(draft, arguments)
    between = draft.ever(fractional, arguments.constant.scaled(1 / np.where(step > 0, step, 1.0)))
    return np.where(between, step, 0.0)


def lower_kinks(draft: Draft, cuts: bool) -> None:
    """Lower every abs, and every max or min of two arguments."""
    count = (
        _hinges(draft, Kind.MAX, 1.0, cuts) + _hinges(draft, Kind.MIN, -1.0, cuts) + _absolutes(draft, cuts)
    )
    if count:
        draft.notes.append(f"scenario cuts: conic MIR cuts on {count:,} terms, in compact segment form")
        draft.tightened = True


def _hinges(draft: Draft, kind: Kind, sign: float, cuts: bool) -> int:
    """max(a, b) is `b + max(0, a - b)`, where b is the shorter argument; min likewise."""
    terms = np.flatnonzero(draft.kind == kind)
    arguments, _ = draft.open(terms)
    lengths = np.bincount(arguments.variable.row, minlength=arguments.size)
    shorter = 2 * np.arange(len(terms)) + (lengths[1::2] < lengths[0::2])
    base = arguments.take(shorter)
    rise = (arguments.take(shorter ^ 1) - base).scaled(sign).merged()
    step = cut_steps(draft, rise) if cuts else np.zeros(len(terms))
    above = Linear.columns(draft.add_columns(draft.stage[terms], terms, lower=0))
    plain, cut = np.flatnonzero(step == 0), np.flatnonzero(step)
    draft.add_rows((above - rise).take(plain), 0, np.inf)
    whole, fraction = split(draft, rise.take(cut), step[cut])
    middle = Linear.columns(draft.add_columns(draft.stage[terms[cut]], terms[cut], 0, 1))
    draft.add_rows(above.take(cut) + middle - whole, 0, np.inf)
    hinge = above + (middle - draft.times(middle, fraction)).gathered(cut, len(terms))
    draft.substitute(terms, base + hinge.scaled(sign * np.where(step > 0, step, 1.0)))
    return len(cut)


def _absolutes(draft: Draft, cuts: bool) -> int:
    terms = np.flatnonzero(draft.kind == Kind.ABS)
    arguments, _ = draft.open(terms)
    step = cut_steps(draft, arguments) if cuts else np.zeros(len(terms))
    rest = ~_unfold(draft, terms, arguments, step == 0)
    terms, arguments, step = terms[rest], arguments.take(np.flatnonzero(rest)), step[rest]
    below, above = (Linear.columns(draft.add_columns(draft.stage[terms], terms, lower=0)) for _ in range(2))
    plain, cut = np.flatnonzero(step == 0), np.flatnonzero(step)
    draft.add_rows((arguments + below - above).take(plain), 0, 0)
    whole, fraction = split(draft, arguments.take(cut), step[cut])
    middle = Linear.columns(draft.add_columns(draft.stage[terms[cut]], terms[cut], 0, 1))
    draft.add_rows(whole + (below - above).take(cut) - middle, 0, 0)
    draft.segments += [below.column[cut], above.column[cut], middle.column]
    inner = Linear.constants(fraction) + middle - draft.times(middle, fraction).scaled(2)
    draft.substitute(
        terms, (below + above + inner.gathered(cut, len(terms))).scaled(np.where(step > 0, step, 1.0))
    )
    return len(cut)


def _unfold(draft: Draft, terms: Ints, arguments: Linear, allowed: Bools) -> Bools:
    """Where an abs stands once, and alone in its row, write that row with each sign. Says which did."""
    place = renumbering(terms, draft.width)
    uses = draft.rows.where(place[draft.rows.column] >= 0)
    everywhere = place[
        np.concatenate([body.column for body in (uses, draft.cost, draft.outcome, draft.arguments)])
    ]
    once = np.bincount(everywhere + 1, minlength=len(terms) + 1)[1:] == 1
    alone = np.bincount(uses.row, minlength=uses.size)[uses.row] == 1
    uses = uses.where(alone & (once & allowed)[place[uses.column]] & (uses.draw == 0))
    done = marked(place[uses.column], len(terms))
    others = draft.rows.where(place[draft.rows.column] < 0).take(uses.row)
    inside = arguments.take(place[uses.column]).scaled(uses.value)
    sides = draft.row_lower.take(uses.row), draft.row_upper.take(uses.row), draft.row_origin[uses.row]
    if len(uses.row):
        draft.drop_rows(uses.row)
        draft.add_rows(others + inside, *sides)
        draft.add_rows(others - inside, *sides)
    return done
