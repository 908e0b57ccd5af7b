"""Keep one copy of each term that the constraints or the objective need."""

from __future__ import annotations

import numpy as np

from ..ir.arrays import Bools, join_ints, marked, scramble
from ..ir.linear import Linear
from ..ir.problem import Kind
from .draft import Draft


def merge_repeats(draft: Draft) -> None:
    """A term that is written twice becomes one column, so that equal outcomes can be seen to be equal."""
    depth = draft.problem.columns.depth
    for level in range(1, int(depth.max(initial=0)) + 1):
        terms = np.flatnonzero((depth == level) & (draft.kind != Kind.VARIABLE))
        arguments, member = draft.arguments_of(terms)
        prints = scramble(scramble(draft.kind[terms]) + draft.parameter[terms].view(np.int64))
        np.add.at(prints, member, scramble(arguments.fingerprints()))
        _, first, which = np.unique(prints, return_index=True, return_inverse=True)
        repeats = first[which] != np.arange(len(terms))
        draft.substitute(terms[repeats], Linear.columns(terms[first[which][repeats]]))


def drop_unused(draft: Draft) -> None:
    """Forget the terms that only a `let` holds."""
    draft.open(np.flatnonzero(~used(draft) & (draft.kind != Kind.VARIABLE)))


def used(draft: Draft) -> Bools:
    """The columns that the constraints or the objective reach."""
    coupled = [column for coupling in draft.couplings for column in (coupling.bound, coupling.outcome)]
    bodies = (draft.rows, draft.cost, draft.outcome)
    reached = marked(
        join_ints([*(body.variable.column for body in bodies), draft.curves.columns, coupled]), draft.width
    )
    inner = draft.arguments.variable
    while (new := reached[draft.owner[inner.row]] & ~reached[inner.column]).any():
        reached[inner.column[new]] = True
    return reached
