"""Find the stage of each later column and row of a Template, so that a tree's nodes can share them.

The model's variables have their own stages. A row is needed once in each node of the latest stage of
anything in it. A helper column takes the latest stage of the rows and cones that it stands in: all of its
constraints are then known in its node, so one value serves all the scenarios there. The helpers of a
measure stay with each scenario, and hold back no others, since a measure only sums up their true values.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..ir.arrays import Ints, join_ints, marked
from ..ir.problem import COUPLED, SECOND, Problem
from ..ir.template import Template, Timing


def with_timing(problem: Problem, template: Template) -> Template:
    scenarios, second, last = template.scenarios, template.second, problem.stage_count
    if problem.stages is None or scenarios.known is None:
        return template
    known = np.full(scenarios.table.shape[1], last)
    known[: len(scenarios.known)] = scenarios.known
    known = np.maximum(scenarios.tree.settled(scenarios.table) if scenarios.tree else known, SECOND)
    origin = np.append(problem.stages.columns, SECOND)[template.second_origins.columns]
    helper = np.arange(second.width) >= len(problem.second)
    measured = helper & (origin == COUPLED)
    columns = np.clip(origin, SECOND, last)
    own = np.maximum(known[second.lower.draw], known[second.upper.draw])
    np.maximum.at(own, second.cost.row, known[second.cost.draw])
    columns = np.where(helper, np.maximum(columns, own), columns)

    row, column = _incidence(template)
    rows = np.full(max(second.height, int(row.max(initial=-1)) + 1), SECOND)
    rows[: second.height] = np.maximum(known[second.row_lower.draw], known[second.row_upper.draw])
    for body in (second.matrix, second.link):
        np.maximum.at(rows, body.row, known[body.draw])
    of_measure = marked(row[measured[column]], len(rows)) & (np.arange(len(rows)) < second.height)
    follows = helper[column] & ~of_measure[row]
    while True:
        np.maximum.at(rows, row, columns[column])
        if not (behind := follows & (columns[column] < rows[row])).any():
            return replace(template, timing=Timing(columns, rows[: second.height]))
        np.maximum.at(columns, column[behind], rows[row[behind]])


def _incidence(template: Template) -> tuple[Ints, Ints]:
    """Which row holds which later column. Each curve counts as one more row."""
    matrix, curves = template.second.matrix.variable, template.second.curves
    rows = [matrix.row, matrix.size + np.arange(len(curves.heads)), matrix.size + curves.cone]
    start = matrix.size + len(curves.heads)
    for group in (curves.squares, curves.products):
        rows.append(start + np.repeat(np.arange(len(group)), group.shape[1]))
        start += len(group)
    return join_ints(rows), join_ints([matrix.column, curves.columns])
