"""How much of the gap between the continuous relaxation and the optimum the scenario cuts close."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...common.diagnostics import SolverError, TssError
from ...forms.extensive import equivalent
from ...ir.template import Template
from ...reformulate import lower
from ..context import Context
from ..solvers import Goal, State


@contextmanager
def measuring_root_gap(context: Context, template: Template) -> Iterator[None]:
    """Solve both relaxations on another thread, while the block solves the model."""
    tuning, relaxed = context.tuning, list[float]()
    monitor = context.monitor.within(3600)

    def relax() -> None:
        with suppress(SolverError, TssError):  # the solve itself reports a bad option or licence
            for form in (equivalent(lower(context.incumbent.problem, keep_risk=True)), equivalent(template)):
                answer = context.solver.solve(form.program.relaxed(), Goal(monitor, values=False))
                if answer.state is State.OPTIMAL and not form.pairs:
                    relaxed.append(answer.bound)

    thread = threading.Thread(target=relax, name="tsslang root gap")
    if not template.tightened or template.nonconvex or template.size > tuning.root_gap_size:
        yield
        return
    thread.start()
    try:
        yield
        if template.size <= tuning.root_gap_awaited:
            thread.join()
    finally:
        monitor.interrupt()
        thread.join(0.5)
    bounds, optimum = context.bounds, context.incumbent.checked
    if len(relaxed) == 2 and bounds.closed and optimum - relaxed[0] > bounds.tolerance:
        closed = (relaxed[1] - relaxed[0]) / (optimum - relaxed[0])
        context.log.statistics["root_gap_closed"] = min(1.0, max(0.0, closed))
