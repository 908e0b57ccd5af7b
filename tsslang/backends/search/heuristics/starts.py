"""Heuristics for a first plan. Each solves a small model, and tries its plan on the whole."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....forms.extensive import equivalent
from ....forms.samples import on_rows, sample_rows, sampled
from ....ir.arrays import join_ints
from ....ir.template import Template
from ...context import Context
from ...solvers import Goal
from .completion import Completion
from .diving import dive
from .rounding import ROUNDINGS

_REPAIRS = 6
"""The most times that failing scenarios are added."""


def search_goal(context: Context) -> Goal:
    """For one of a heuristic's searches, which may take longer as the run does."""
    tuning, monitor = context.tuning, context.monitor
    return Goal(
        monitor.within(max(tuning.heuristic_seconds, monitor.seconds / 10)), tuning.heuristics_gap / 4
    )


def from_few_scenarios(context: Context, template: Template, completion: Completion) -> None:
    """The plan of a few scenarios, repaired by adding those in which it fails."""
    count = int(
        np.clip(context.tuning.start_size // max(1, template.second.size), 1, len(template.scenarios))
    )
    rows = sample_rows(template.scenarios, min(count, context.tuning.few_scenarios))
    for _ in range(_REPAIRS):
        program = equivalent(on_rows(template, rows, limits=True)).program
        if (point := context.solver.solve(program, search_goal(context)).point) is None:
            return
        failed = completion.try_plan(point[: len(template.first)])
        if not len(failed := np.setdiff1d(failed, rows)):
            return
        rows = join_ints([rows, failed[: len(rows)]])


def from_relaxation(context: Context, template: Template, completion: Completion) -> None:
    """Every rounding of the relaxed plan of a sample."""
    few = sampled(
        template, max(1, context.tuning.integer_start_size // max(1, template.second.size)), limits=True
    )
    goal = replace(search_goal(context), monitor=context.monitor)
    if (point := context.solver.solve(equivalent(few).program.relaxed(), goal).point) is not None:
        for rounding in ROUNDINGS:
            for plan in rounding(template, point[: len(template.first)]):
                completion.try_plan(plan)


def from_dive(context: Context, template: Template, completion: Completion) -> None:
    """A dive in the relaxation of a few scenarios."""
    few = sampled(template, 1 + context.tuning.start_size // max(1, template.second.size), limits=True)
    integers = np.flatnonzero(template.first.integer)
    if (point := dive(equivalent(few).program, integers, context.solver, context.monitor)) is not None:
        completion.try_plan(point[: len(template.first)])


STARTS = (from_dive, from_few_scenarios, from_relaxation)
"""They are tried in this order, until there is a plan."""
