"""The duals of the whole model, whichever method found its solution.

A scenario's own duals at the final plan will not do. They are not unique exactly where capacity binds,
and an arbitrary choice among them does not pay for that capacity. So the linear or convex program that is
left when the integers are held is solved to its optimum, starting from the solution, which is close by.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...control.monitor import Monitor
from ...control.options import Options
from ...forms.scaling import Scaling
from ...ir.arrays import Floats, Ints
from ...ir.check import violations
from ...ir.conditions import without_duals
from ...ir.duals import Multipliers
from ...ir.evaluate import Evaluation
from ...ir.problem import SECOND, Problem, Solution
from ...ir.template import Template
from ...ir.tolerances import ACCURACY
from ...reformulate import lower
from ..context import Context
from ..solvers import Solver, free_solver
from ..workers import open_workers
from .cuts import CutDuals, suits_cuts
from .extensive import by_extensive_form
from .optimum import NoDuals, Optimum

__all__ = ["NoDuals", "find_duals"]


def find_duals(
    problem: Problem, solution: Solution, options: Options, monitor: Monitor
) -> tuple[Multipliers, Solution]:
    """The duals, and the solution that they belong to, which may be better. Raises NoDuals, or Halt."""
    scaling = Scaling.suited(problem)
    template = lower(scaling.problem, keep_risk=True)
    start = Solution(solution.first / scaling.first, solution.second / scaling.second, solution.objective)
    optimum = None
    if suits_cuts(problem, template, options.tuning.dual_scenarios):
        with open_workers(options) as workers:
            context = Context.aside(scaling.problem, options, monitor, Solver(free_solver()), workers)
            optimum = CutDuals(context, problem, template, start.first).optimum()
    optimum = optimum or by_extensive_form(problem, template, start, monitor)
    return _multipliers(scaling, template, optimum), _better(scaling, solution, optimum)


def _multipliers(scaling: Scaling, template: Template, optimum: Optimum) -> Multipliers:
    """A constraint that was lowered to several rows moves all their sides, so their duals add up."""
    problem = scaling.original
    count, late = len(problem.constraints), np.flatnonzero(problem.constraints.stage == SECOND)
    factor = np.where(without_duals(problem), np.nan, problem.sign * scaling.unit / scaling.rows)
    once = _by_origin(optimum.first_duals[None, :], template.first_origins.rows, np.arange(count))[0]
    second = _by_origin(optimum.prices, template.second_origins.rows, late) + once[late]
    return Multipliers(once * factor, second * factor[late])


def _by_origin(duals: Floats, origins: Ints, wanted: Ints) -> Floats:
    rows = np.flatnonzero(np.isin(origins, wanted))
    places = rows, np.searchsorted(wanted, origins[rows])
    return np.asarray(duals @ sparse.csr_array((np.ones(len(rows)), places), (len(origins), len(wanted))))


def _better(scaling: Scaling, solution: Solution, optimum: Optimum) -> Solution:
    """The optimum, if it beats the solution and passes the same check."""
    problem = scaling.original
    first = optimum.first[: len(problem.first)] * scaling.first
    second = optimum.second[:, : len(problem.second)] * scaling.second
    first = np.where(problem.columns.integer[problem.first], solution.first, first)
    second = np.where(problem.columns.integer[problem.second], solution.second, second)
    evaluation = Evaluation(problem, first, second)
    gain = problem.sign * (solution.objective - evaluation.objective)
    if gain <= ACCURACY * abs(solution.objective) or violations(evaluation, units=scaling.units()):
        return solution
    return Solution(first, second, evaluation.objective)
