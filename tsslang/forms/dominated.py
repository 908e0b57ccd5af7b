"""Find the columns that slacks replace at less cost."""

from __future__ import annotations

import numpy as np

from ..ir.arrays import Bools, totals
from ..ir.program import Program
from ..ir.template import Template


def without_dominated(template: Template, program: Program) -> Program:
    """An extensive form with the recourse fixed that no scenario would use at any plan."""
    start, count = len(template.first), len(template.scenarios) * template.second.width
    if template.couplings or template.timing or program.integer[start : start + count].any():
        return program
    useless = start + np.flatnonzero(_dominated(template.second.stacked(template.scenarios.table)))
    return program.fixed(useless, program.lower[useless])


def _dominated(program: Program) -> Bools:
    """The columns of a continuous linear program that are at their lower bound in every optimum.

    That holds whatever the finite sides are, since it follows from bounds on the rows' duals.
    """
    entries, rows = program.rows.matrix.tocoo(), program.rows
    row, column, value = (part[entries.data != 0] for part in (entries.row, entries.col, entries.data))
    least, most = np.where(np.isinf(rows.upper), 0.0, -np.inf), np.where(np.isinf(rows.lower), 0.0, np.inf)
    alone, price = np.bincount(column, minlength=len(program)) == 1, program.cost[column] / value
    for endless, rising in ((np.isinf(program.upper), value > 0), (np.isinf(program.lower), value < 0)):
        slack = (alone & endless)[column]
        np.minimum.at(most, row[slack & rising], price[slack & rising])
        np.maximum.at(least, row[slack & ~rising], price[slack & ~rising])
    worth = totals(column, value * np.where(value > 0, most[row], least[row]), len(program))
    margin = 1e-9 * np.abs(program.cost)
    return np.asarray(~alone & np.isfinite(program.lower) & (program.cost > worth + margin))
