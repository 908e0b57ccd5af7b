"""How much of the gap between the continuous relaxation and the optimum the scenario cuts close."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...common.diagnostics import SolverError
from ...forms.extensive import equivalent
from ...ir.template import Template
from ...reformulate import lower
from ..methods.context import Context
from ..solvers import Goal, State

_QUICK, _AFFORDABLE = 20_000, 2_000_000
"""Up to the first size the figure is waited for. Up to the second it is reported if it is ready in time."""


@contextmanager
def measuring_root_gap(context: Context, template: Template) -> Iterator[None]:
    """Solve both relaxations on another thread, while the block solves the model."""
    ledger, bounds = context.ledger, list[float]()
    monitor = ledger.monitor.within(3600)

    def relax() -> None:
        with suppress(SolverError):
            for form in (equivalent(lower(context.problem, keep_risk=True)), equivalent(template)):
                answer = context.solver.solve(form.program.relaxed(), Goal(monitor, values=False))
                if answer.state is State.OPTIMAL and not form.pairs:
                    bounds.append(answer.bound)

    thread = threading.Thread(target=relax, name="tsslang root gap")
    if not template.tightened or template.nonconvex or template.size > _AFFORDABLE:
        yield
        return
    thread.start()
    try:
        yield
        if template.size <= _QUICK:
            thread.join()
    finally:
        monitor.interrupt()
        thread.join(0.5)
    if len(bounds) == 2 and ledger.closed and ledger.checked - bounds[0] > ledger.tolerance:
        closed = (bounds[1] - bounds[0]) / (ledger.checked - bounds[0])
        ledger.statistics["root_gap_closed"] = min(1.0, max(0.0, closed))
