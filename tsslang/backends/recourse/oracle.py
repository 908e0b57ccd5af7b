"""The recourse oracle: all the scenarios, shared among the workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from ...common.diagnostics import SolverError
from ...control.monitor import Halt, Monitor
from ...ir.arrays import Floats, Ints
from ...ir.template import Template
from ..context import Context
from .bunching import can_bunch
from .requests import Request, Results, Verdict
from .share import WorkerShare

_SHARES = 8, 256
"""The fewest and the most shares. They never depend on the number of workers, so neither do results."""

_BUNCHED = 65_536
"""The scenarios of a share, where one basis serves many."""


class RecourseOracle:
    """A plan has every first-stage column of the template. Scenarios are given in rising order."""

    def __init__(self, context: Context, template: Template) -> None:
        self.template, self._context = template, context
        second, table, solver, tuning = (
            template.second,
            template.scenarios.table,
            context.solver,
            context.tuning,
        )
        self.bunching = solver.can.basis and template.easy_recourse and can_bunch(second, table, tuning)
        count = max(len(table) // tuning.share_scenarios, _SHARES[0])
        if self.bunching:
            count = max(len(table) // _BUNCHED, _SHARES[0] // 2)
        count = min(count, _SHARES[1], len(table), 1 + len(table) * second.size // tuning.share_size)
        self._starts = np.linspace(0, len(table), count + 1).astype(np.int64)
        settings = solver, tuning, self.bunching, template.integral, template.segments
        self._shares = context.workers.host(
            [partial(WorkerShare, second, table[a:b], *settings) for a, b in pairwise(self._starts)]
        )

    def solve(self, request: Request, monitor: Monitor | None = None) -> Results:
        """Raises Halt if time runs out first."""
        log, monitor = self._context.log, monitor or self._context.monitor
        edges = np.searchsorted(request.scenarios, self._starts)
        places = {share: slice(a, b) for share, (a, b) in enumerate(pairwise(edges)) if b > a}
        requests = {
            share: replace(
                request, scenarios=request.scenarios[own] - self._starts[share], plan=request.plan_of(own)
            )
            for share, own in places.items()
        }
        results = request.blank(self.template.second, self.template.scenarios.table)
        for own, part in zip(
            places.values(), self._shares.call(WorkerShare.solve, requests, monitor), strict=True
        ):
            results.put(own, part)
        log.scenario_solves += int(np.count_nonzero(results.verdict))
        log.spent(results.seconds[0])
        if monitor.remaining <= 0 and not results.complete:
            raise Halt
        if (failed := request.scenarios[results.where(Verdict.FAILED)]).size:
            label = self.template.scenarios.labels[failed[0]]
            raise SolverError(f"the solver failed on scenario `{label}`, also from a cold start")
        return results

    def evaluate(
        self,
        plan: Floats,
        accuracy: float,
        *,
        known: Results | None = None,
        batches: Sequence[Ints] = (),
        hopeless: Callable[[Results], bool] = lambda _: False,
        give_up: bool = True,
        brief: bool = False,
        monitor: Monitor | None = None,
    ) -> Results:
        """The best recourse in every scenario, with its integers, to within `accuracy` in each.

        `known` results are refined in place. With `batches` only those scenarios are solved, in that order,
        until one has no solution or the plan is `hopeless`. See Request for `give_up` and `brief`.
        """
        every = np.arange(len(self.template.scenarios))
        for scenarios in batches or [every]:
            own = plan if plan.ndim == 1 else plan[scenarios]
            request = Request(scenarios, own, exact=True, give_up=give_up, accuracy=accuracy, brief=brief)
            results = self.solve(request, monitor)
            if known is None and not batches:
                return results
            known = known or Results.blank(len(every), 0, self.template.second.width)
            np.maximum(results.bound, known.bound[scenarios], out=results.bound)
            known.put(scenarios, results)
            self._context.report()
            if not results.complete or hopeless(known):
                break
        assert known is not None
        return known
