"""Tell an infeasible chance constraint the best level that can be reached."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...common.diagnostics import Diagnostic, TssError
from ...common.text import number
from ...control.outcome import Outcome
from ...ir.conditions import chance_rows
from ...ir.problem import Problem
from ...reformulate.fixing import without_rows

_MOST = 3


def best_levels(
    model: Problem, conflict: Sequence[Diagnostic], solve: Callable[[Problem], Outcome | None]
) -> Iterator[Diagnostic]:
    """For the first few limits on probabilities that the conflict names: alone, or else beside the others."""
    rows, limits = model.constraints, chance_rows(model)
    named = (
        row
        for row in limits.tolist()
        if any(
            own.span == rows.names.place(row) and f"`{rows.names.title(row)}`" in own.cause
            for own in conflict
        )
    )
    for _, row in zip(range(_MOST), named, strict=False):
        floored = bool(np.isfinite(rows.lower.value[row]))
        sign, side = (1, rows.lower.value[row]) if floored else (-1, rows.upper.value[row])
        body = rows.body.take(np.array([row]))
        for dropped in (limits, np.array([row]))[: min(2, len(limits))]:
            found = None
            with suppress(TssError):  # without its level, the condition may have no big-M
                found = solve(
                    replace(without_rows(model, dropped), sense="maximize", objective=body.scaled(sign))
                )
            if found and found.solution and found.bound is not None and found.bound < sign * side:
                yield _advice(
                    model, row, sign, found.solution.objective, found.bound, len(dropped) < len(limits)
                )
                break


def _advice(model: Problem, row: int, sign: int, reached: float, bound: float, beside: bool) -> Diagnostic:
    names, best, most = model.constraints.names, number(sign * reached, 6), number(sign * bound, 6)
    value = best if best == most else f"between {best} and {most}"
    others = " beside the other limits on probabilities" * beside
    end = "highest" if sign > 0 else "lowest"
    cause = f"the {end} level that `{names.title(row)}` can reach{others} is {value}"
    return Diagnostic(
        cause, names.place(row), "ask for that level, or relax what keeps the condition from holding"
    )
