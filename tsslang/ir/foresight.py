"""Find decisions that use later news: those that differ between scenarios which share a node."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .arrays import Floats
from .problem import Problem


def foreseeing(problem: Problem, second: Floats) -> Iterator[tuple[int, int, float]]:
    """For each stage that has one: such a column, a scenario in which it differs, and by how much."""
    tree = problem.scenarios.tree
    if tree is None or problem.stages is None:
        return
    stages = problem.stages.columns[problem.second]
    for stage in np.unique(stages[stages < tree.stages]).tolist():
        values = second[:, np.flatnonzero(stages == stage)]
        apart = np.abs(values - values[tree.members(stage)[tree.nodes(stage)]])
        if apart.any():
            scenario, place = np.unravel_index(apart.argmax(), apart.shape)
            yield int(problem.second[stages == stage][place]), int(scenario), float(apart[scenario, place])
