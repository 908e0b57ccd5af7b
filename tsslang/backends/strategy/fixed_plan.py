"""The best later decisions for a problem whose plan is fixed."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...control.monitor import Halt, Monitor
from ...control.options import Options
from ...control.outcome import Recourse, stopped
from ...ir.arrays import Floats
from ...ir.problem import Problem
from ...ir.tolerances import ROUNDING
from ...reformulate import lower
from ...reformulate.fixing import feasibility_only
from ..context import Context
from ..recourse import RecourseOracle, Verdict
from ..workers import Workers
from .plan import plan
from .structure import Structure
from .verification import Verification


def best_recourse(
    fixed: Problem, options: Options, monitor: Monitor, workers: Workers, slack: float = 0.0
) -> Recourse:
    """Scenario by scenario, unless something still couples them."""
    template, options = lower(fixed, cuts=options.cuts, keep_risk=True), replace(options, method="auto")
    count, width = len(fixed.scenarios), len(fixed.second)

    def unknown() -> Floats:
        return np.full((count, width), np.nan)

    if template.timing:
        return _on_tree(fixed, options, monitor, workers)
    if template.couplings or len(template.second.links):
        apart = best_recourse(feasibility_only(fixed, coupled=False), options, monitor, workers)
        if apart.status != "optimal":
            return replace(apart, second=unknown())
        outcome = Verification(fixed, options, monitor, workers).outcome()
        second = unknown() if outcome.solution is None else outcome.solution.second
        return Recourse(outcome.status, second, apart.feasible)
    solver = plan(Structure(fixed, template, options)).solver
    oracle = RecourseOracle(Context.aside(fixed, options, monitor, solver, workers).precise(), template)
    with suppress(Halt):
        results = oracle.evaluate(np.zeros(len(template.first)), max(ROUNDING, slack), give_up=False)
        done, feasible = results.where(Verdict.SOLVED), ~results.where(Verdict.INFEASIBLE)
        second, whole = results.second[:, :width], fixed.columns.integer[fixed.second]
        second[:, whole], second[~done] = np.round(second[:, whole]), np.nan
        second += 0.0  # no negative zeros
        return Recourse(
            "optimal" if done.all() else "unbounded" if feasible.all() else "infeasible", second, feasible
        )
    return Recourse(stopped(monitor) or "limit", unknown(), np.zeros(count, dtype=bool))


def _on_tree(fixed: Problem, options: Options, monitor: Monitor, workers: Workers) -> Recourse:
    """The later stages together. A scenario is infeasible if its node of stage 2 has no feasible future."""
    scenarios = fixed.scenarios
    assert scenarios.tree
    outcome = Verification(fixed, options, monitor, workers, side=True).outcome()
    feasible, nodes = np.ones(len(scenarios), dtype=bool), scenarios.tree.nodes(2)
    for node in range(scenarios.tree.size(2)) if outcome.status == "infeasible" else ():
        part = replace(
            feasibility_only(fixed, coupled=False), scenarios=scenarios.take(np.flatnonzero(nodes == node))
        )
        status = Verification(part, options, monitor, workers, side=True).outcome().status
        feasible[nodes == node] = status != "infeasible"
    unknown = np.full((len(scenarios), len(fixed.second)), np.nan)
    return Recourse(
        stopped(monitor) or outcome.status, outcome.solution.second if outcome.solution else unknown, feasible
    )
