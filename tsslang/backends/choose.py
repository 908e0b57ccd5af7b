"""Choose the methods and the solver from a problem's structure and size, and refuse what cannot work."""

from __future__ import annotations

from dataclasses import dataclass

from ..diagnostics import TssError, error
from ..ir.problem import Problem
from ..ir.template import Template
from .memory import extensive_fits, too_large
from .options import Options

_SMALL = 20_000
"""Up to this many columns, rows and nonzeros, a continuous extensive form is solved at once."""

_SMALL_INTEGER = 2_500


@dataclass(frozen=True)
class Choice:
    """Each method goes on from the one before, if that leaves a gap."""

    methods: tuple[str, ...]
    solver: str
    reason: str = ""
    mixed: bool = False


def choose(problem: Problem, template: Template, options: Options) -> Choice:
    if template.nonconvex and options.solver not in ("auto", "scip"):
        raise _nonconvex(problem, template, f"{options.solver} needs a convex model", "use --solver scip")
    if template.nonconvex and options.method == "benders":
        hint = "use --method dual or --method extensive"
        raise _nonconvex(problem, template, "Benders needs a convex model", hint)
    if options.method == "extensive" and not extensive_fits(template):
        raise too_large(problem, template)
    methods, reason = _methods(template) if options.method == "auto" else ((options.method,), "")
    if not extensive_fits(template):
        methods = tuple(method for method in methods if method != "extensive")
        if not methods:
            methods, reason = (
                ("dual",) if template.nonconvex else ("benders",),
                "the extensive form would not fit in memory",
            )
    solver, why = _solver(template) if options.solver == "auto" else (options.solver, "")
    reasons = "; ".join(filter(None, (reason, why)))
    return Choice(methods, solver, reasons and f"chose {methods[0]} on {solver}: {reasons}", mixed=bool(why))


def _methods(template: Template) -> tuple[tuple[str, ...], str]:
    second, count = template.second, len(template.scenarios)
    if count < 3 or not second.width:
        return ("extensive",), "there are too few scenarios to gain from decomposing"
    if template.size <= (_SMALL_INTEGER if template.integer or template.nonconvex else _SMALL):
        return ("extensive",), "the model is small"
    if template.couplings:
        return ("extensive",), "a measure couples the scenarios"
    if template.nonconvex:
        return ("dual", "extensive"), "the scenarios are nonconvex"
    if second.integer.any() and not template.integral and not template.whole[second.links].all():
        return ("dual", "extensive"), "the recourse is integer, and sees continuous first-stage variables"
    return ("benders", "extensive"), "there are many scenarios, whose cuts are exact"


def _solver(template: Template) -> tuple[str, str]:
    if template.nonconvex:
        return "scip", "only SCIP takes nonconvex terms"
    second = template.second
    cones = bool(len(second.curves.heads)) and second.integer.any()
    if cones or (len(template.first.curves.heads) and template.first.integer.any()):
        return "scip", "SCIP is faster on cones with integers"
    return "highs", ""


def _nonconvex(problem: Problem, template: Template, cause: str, hint: str) -> TssError:
    late = len(template.second.curves.products) > 0
    curves, origins = (
        (template.second.curves, template.second_origins)
        if late
        else (template.first.curves, template.first_origins)
    )
    names, term = problem.columns.names, int(origins.columns[curves.products[0, 0]])
    return error(f"{cause}, but `{names.title(term)}` makes this one nonconvex", names.place(term), hint)
