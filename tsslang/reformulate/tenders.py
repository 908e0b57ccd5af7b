"""Give each long first-stage form that the scenarios see a variable of its own, its *tender*.

`T x` becomes `t`, with `t == T x` in the first stage. Scenarios and Benders cuts then hold one entry for it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ir.arrays import ints, join_ints, marked
from ..ir.linear import Linear
from ..ir.program import Rows
from ..ir.template import Origins, Template

_LONG = 3


def add_tenders(template: Template) -> Template:
    second, link = template.second, template.second.link.merged()
    forms = link.where((link.column >= 0) & (link.draw == 0))
    whole = ~marked(forms.row[~template.whole[forms.column] | (forms.value % 1 != 0)], forms.size)
    long = np.bincount(forms.row, minlength=forms.size) >= _LONG
    if second.integer.any():  # branching on a tender needs it to be an integer
        long &= whole
    rows = np.flatnonzero(long)
    if len(template.scenarios) < 2 or not len(rows):
        return template
    _, first, which = np.unique(forms.fingerprints()[rows], return_index=True, return_inverse=True)
    program, tenders = template.first.with_columns(len(first))
    kept = link.where(~(long[link.row] & (link.column >= 0) & (link.draw == 0)))
    second = replace(second, link=kept + Linear.of(link.size, rows, tenders[which], 1.0))
    if len(second.links) > len(template.second.links):
        return template
    distinct, count = forms.take(rows[first]), len(first)
    terms = [(distinct.row, distinct.column, distinct.value), (np.arange(count), tenders, -1.0)]
    origins = (join_ints([part, ints(-1, count)]) for part in vars(template.first_origins).values())
    return replace(
        template,
        first=program.with_rows(Rows.of(count, terms, 0, 0)),
        second=second,
        whole=np.concatenate([template.whole, whole[rows[first]]]),
        first_origins=Origins(*origins),
        notes=(*template.notes, f"tender variables carry the first stage into the scenarios: {count:,}"),
    )
