"""Lower norms: to sums and maxima of abs for p = 1 and inf, and to cones otherwise."""

from __future__ import annotations

import numpy as np

from ..ir.arrays import Ints
from ..ir.linear import Linear, Values
from ..ir.problem import Kind
from ..ir.program import Curves
from .draft import Draft
from .polyhedral import cut_steps


def lower_norms(draft: Draft, cuts: bool) -> None:
    norm = draft.kind == Kind.NORM
    summed = (draft.parameter == 1) | (np.bincount(draft.owner, minlength=draft.width) == 1)
    largest = np.isinf(draft.parameter) & ~summed
    sums, maxima, cones = (np.flatnonzero(norm & which) for which in (summed, largest, ~summed & ~largest))

    entries, member = draft.open(sums)
    sizes = draft.add_terms(Kind.ABS, entries, sums[member])
    draft.substitute(sums, Linear.of(len(sums), member, sizes, 1.0))

    entries, member = draft.open(maxima)
    _above(draft, maxima[member], entries)

    entries, member = draft.open(cones)
    step = cut_steps(draft, entries) if cuts else np.zeros(entries.size)
    plain, lifted = np.flatnonzero(step == 0), np.flatnonzero(step)
    owner, columns = cones[member], np.zeros(entries.size, dtype=np.int64)
    columns[plain] = draft.as_variables(entries.take(plain), draft.stage[owner[plain]], owner[plain])
    columns[lifted] = draft.add_columns(draft.stage[owner[lifted]], owner[lifted], lower=0)
    _above(draft, columns[lifted], entries.take(lifted))
    draft.lower = draft.lower.put(cones, Values.fixed(0.0, len(cones)))
    draft.curves += Curves(cones, draft.parameter[cones], columns, member)


def _above(draft: Draft, columns: Ints, entries: Linear) -> None:
    """Each column is at least the size of its entry."""
    sizes = draft.add_terms(Kind.ABS, entries, columns)
    draft.add_rows(Linear.columns(columns) - Linear.columns(sizes), 0, np.inf)
