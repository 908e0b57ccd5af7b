"""What a format cannot hold, blamed on the term of the model that needs it."""

from __future__ import annotations

import numpy as np

from ...common.diagnostics import Diagnostic, TssError, error
from ...ir.arrays import Floats
from ...ir.conditions import used
from ...ir.problem import Kind, Problem
from ...ir.template import Template
from ..smps.source import INFINITY
from ..spelling import exact
from .sheet import Sheet


def refuse_powers(problem: Problem, template: Template, form: str) -> None:
    stages = (
        (template.first.curves, template.first_origins),
        (template.second.curves, template.second_origins),
    )
    for curves, origins in stages:
        for cone in np.flatnonzero(curves.powers != 2):
            why = f"it is a {exact(curves.powers[cone])}-norm"
            hint = "the 1-norm, the 2-norm and the inf-norm can be written"
            raise _refusal(problem, int(origins.columns[curves.heads[cone]]), form, why, hint)


def refuse_couplings(problem: Problem, template: Template) -> None:
    """All but a plain worst case, which a row in each scenario can bound."""
    for coupling in template.couplings:
        term = int(template.first_origins.columns[coupling.bound])
        why = "here it couples the scenarios"
        if problem.columns.kind[term] == Kind.WORST:
            if problem.columns.parameter[term] < 0:
                continue
            why = "its ambiguity set couples the scenarios"
        raise _refusal(problem, term, "SMPS", why, "the extensive form can: convert to .mps or .lp")


def refuse_unlisted_terms(problem: Problem) -> None:
    """Big-Ms, quantiles and covariances are computed from the scenarios, so all must be there."""
    kind = problem.columns.kind
    computed = (kind == Kind.HOLDS) | (kind >= Kind.QUANTILE)
    for term in () if problem.scenarios.listed else np.flatnonzero(computed & used(problem)):
        why = "its rows are derived from the scenarios, which are too many to list"
        raise _refusal(problem, int(term), "SMPS", why, "write a sample with --scenarios N")


def _refusal(problem: Problem, term: int, form: str, why: str, hint: str) -> TssError:
    names = problem.columns.names
    return error(f"{form} cannot hold `{names.title(term)}`: {why}", names.place(term), hint)


def huge_numbers(sheet: Sheet, table: Floats) -> list[Diagnostic]:
    """A warning if a finite side or bound is so large that readers take it for infinity."""
    constant = sheet.body.constant
    largest = np.abs(table).max(axis=0, where=np.isfinite(table), initial=0)
    for names, places, values in (
        (sheet.rows, constant.row, constant.value * largest[constant.draw]),
        (sheet.columns, np.arange(len(sheet.columns)), sheet.lower),
        (sheet.columns, np.arange(len(sheet.columns)), sheet.upper),
    ):
        for place in places[np.isfinite(values) & (np.abs(values) >= INFINITY)]:
            cause = f"`{names[place]}` has a side or bound of 1e20 or more, which readers take for infinity"
            return [
                Diagnostic(cause, hint="if it is meant to be finite, use larger units", severity="warning")
            ]
    return []
