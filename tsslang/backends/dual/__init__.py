"""Dual decomposition: each scenario plans for itself, and prices and branching make them agree."""

from __future__ import annotations

from ...ir.template import Template
from ..context import Context
from .search import Search

__all__ = ["solve_by_dual"]


def solve_by_dual(context: Context, template: Template) -> None:
    Search(context, template).run()
