"""Dual decomposition: each scenario plans for itself, and prices and branching make them agree."""

from __future__ import annotations

from ....ir.template import Template
from ..context import Context
from .listed import ListedSearch, list_recourse
from .search import Search

__all__ = ["solve_by_dual"]


def solve_by_dual(context: Context, template: Template) -> None:
    catalogue = list_recourse(template) if context.options.bundle is None else None
    if catalogue is None:
        Search(context, template).run()
    else:
        ListedSearch(context, catalogue).run()
