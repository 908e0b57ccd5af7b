"""From a Problem to a PolicyGraph. The states are derived: whatever a stage reads of an earlier one."""

from __future__ import annotations

import numpy as np

from ...ir.graph import PolicyGraph
from ...ir.problem import Problem
from .cases import cases_of
from .objective import additive_cost, refuse_limits
from .periods import Periods, known_draws

__all__ = ["policy_graph"]


def policy_graph(problem: Problem, pooled: bool = False) -> PolicyGraph:
    """Raises TssError with the line that stands in the way.

    With `pooled`, listed paths only supply cases, and every stage has one node.
    """
    refuse_limits(problem)
    objective = additive_cost(problem)
    cost = objective.cost
    fixed = (cost.column < 0) & (cost.draw == 0)
    offset, cost = float(cost.value[fixed].sum()), cost.where(~fixed)
    sizes = np.abs(cost.value) * np.abs(problem.scenarios.table).mean(axis=0)[cost.draw]
    unit = 2.0 ** round(float(np.log2(sizes[sizes > 0]).mean())) if sizes.any() else 1.0
    periods = Periods(problem, cost.scaled(1 / unit), known_draws(problem, pooled), pooled)
    cases = cases_of(problem, periods.known, periods.draws, pooled, periods.reason_to_remember)
    built = tuple(periods.build(stage, own) for stage, own in enumerate(cases, 1))
    return PolicyGraph(
        built,
        offset,
        unit,
        objective.level,
        objective.weight,
        process.seed if (process := problem.scenarios.process) else 0,
    )
