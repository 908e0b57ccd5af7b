"""All the scenarios, shared among the workers."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from ...common.diagnostics import SolverError
from ...control.monitor import Monitor
from ...ir.arrays import Floats, Ints
from ...ir.template import Template
from ..solvers import Solver
from ..verify.ledger import Halt, Ledger
from ..workers import Workers
from .bunching import can_bunch
from .shard import Shard
from .solved import Job, Solved, Verdict


class Pool:
    """A plan has every first-stage column of the template. Scenarios are given in rising order."""

    def __init__(self, template: Template, solver: Solver, workers: Workers, ledger: Ledger) -> None:
        self.template, self._ledger = template, ledger
        second, table = template.second, template.scenarios.table
        searched = not template.easy_recourse  # searches need many shards to balance
        self.bunching = solver.name == "highs" and not searched and can_bunch(second, table)
        count = int(
            np.clip(len(table) // 65536, 4, 256) if self.bunching else np.clip(len(table) // 64, 8, 256)
        )
        count = min(count, len(table), 1 + len(table) * second.size // 500)
        self._starts = np.linspace(0, len(table), count + 1).astype(np.int64)
        self._shards = workers.host(
            [
                partial(
                    Shard, second, table[a:b], solver, self.bunching, template.integral, template.segments
                )
                for a, b in pairwise(self._starts)
            ]
        )

    def exact(self, plan: Floats, scenarios: Ints, absolute: float, brief: bool = False) -> Solved:
        """Solve with integrality. Scenarios may be skipped once some have no solution."""
        return self.solve(Job(scenarios, plan, exact=True, values=True, absolute=absolute, brief=brief))

    def solve(self, job: Job, monitor: Monitor | None = None) -> Solved:
        """Raises Halt if time runs out first."""
        ledger, second = self._ledger, self.template.second
        monitor = monitor or ledger.monitor
        edges = np.searchsorted(job.scenarios, self._starts)
        parts = {shard: slice(a, b) for shard, (a, b) in enumerate(pairwise(edges)) if b > a}
        jobs = {
            shard: replace(job, scenarios=job.scenarios[part] - self._starts[shard], plan=job.plan_of(part))
            for shard, part in parts.items()
        }
        solved = job.blank(second, self.template.scenarios.table)
        for part, result in zip(parts.values(), self._shards.call(Shard.solve, jobs, monitor), strict=True):
            solved.put(part, result)
        ledger.scenario_solves += int(np.count_nonzero(solved.verdict))
        ledger.spent(solved.seconds[0])
        if monitor.remaining <= 0 and not solved.complete:
            raise Halt
        if (failed := job.scenarios[solved.where(Verdict.FAILED)]).size:
            label = self.template.scenarios.labels[failed[0]]
            raise SolverError(f"the solver failed on scenario `{label}`, also from a cold start")
        return solved
