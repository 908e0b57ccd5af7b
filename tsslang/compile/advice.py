"""Warnings about a model that compiles."""

from __future__ import annotations

from ..diagnostics import Diagnostic
from ..ir.problem import Problem
from .state import State


def warnings(problem: Problem, state: State, used: set[str]) -> list[Diagnostic]:
    return [
        Diagnostic(f"`{name}` is never used", entry.node.name.span, "use it, or remove it", "warning")
        for name, entry in state.entries.items()
        if name not in used and entry.kind not in ("let", "constraint")
    ]
