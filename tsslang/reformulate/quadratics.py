"""Lower squares and products to curves over plain columns."""

from __future__ import annotations

import numpy as np

from ..ir.arrays import Ints, marked
from ..ir.linear import Linear, Values
from ..ir.problem import Kind
from ..ir.program import Curves
from .convexity import misplaced, quadratic
from .draft import Draft
from .lattice import split, steps


def lower_quadratics(draft: Draft, cuts: bool) -> None:
    """A square that is only ever pressed down is convex; every other term is held to its exact value."""
    exact = np.flatnonzero(marked(misplaced(draft).column, draft.width) | (draft.kind == Kind.PRODUCT))
    is_product = draft.kind[exact] == Kind.PRODUCT
    arguments, member = draft.open(exact)
    columns = draft.as_variables(arguments, draft.stage[exact[member]], exact[member])
    starts = np.searchsorted(member, np.arange(len(exact)))
    draft.curves += Curves(products=np.column_stack([exact, columns[starts], columns[starts + is_product]]))

    terms = np.flatnonzero(quadratic(draft))
    arguments, _ = draft.open(terms)
    step = steps(draft, arguments) if cuts else np.zeros(len(terms))
    plain, grid = np.flatnonzero(step == 0), np.flatnonzero(step)
    _square(draft, terms[plain], terms[plain], arguments.take(plain), whole=False)
    if len(grid):
        # (u - f)^2 is u^2 - 2 f u + f^2, and u is an integer.
        whole, fraction = split(draft, arguments.take(grid), step[grid])
        heads = draft.add_columns(draft.stage[terms[grid]], terms[grid])
        roots = _square(draft, heads, terms[grid], whole, whole=True)
        rest = draft.times(Linear.constants(fraction) - Linear.columns(roots, 2.0), fraction)
        draft.substitute(terms[grid], (Linear.columns(heads) + rest).scaled(step[grid] ** 2))
        draft.notes.append(f"scenario cuts: secants for {len(grid):,} squares of integer forms")
        draft.tightened = True


def _square(draft: Draft, heads: Ints, origin: Ints, arguments: Linear, whole: bool) -> Ints:
    roots = draft.as_variables(arguments, draft.stage[heads], origin)
    draft.lower = draft.lower.put(heads, Values.fixed(0.0, len(heads)))
    draft.curves += Curves(squares=np.column_stack([heads, roots]), whole=np.full(len(heads), whole))
    return roots
