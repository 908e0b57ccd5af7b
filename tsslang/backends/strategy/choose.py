"""Choose the methods and the solver from a problem's structure and size, and refuse what cannot work."""

from __future__ import annotations

from dataclasses import dataclass

from ...common.diagnostics import TssError, error
from ...control.options import Options
from ...ir.arrays import Bools
from ...ir.problem import Problem
from ...ir.template import Template
from ...reformulate.ranges import FEW, wide_integers
from ...reformulate.tenders import add_tenders
from ..recourse.parts import Parts
from ..workers.threads import cores
from .memory import extensive_fits, too_large

_SMALL, _SMALL_INTEGER, _SMALL_CURVED = 30_000, 2_000, 600
"""Up to this many columns, rows and nonzeros, the extensive form is solved about as fast as anything."""

_RACED = 600_000
"""Up to this size, the extensive form can be the better method for cones or for many first-stage integers."""

_INTERIOR = 2_000_000
"""Up to this size, one interior-point solve costs less than many passes over curved scenarios."""

_PRICED = 200_000
"""From this size, a decomposition for each of a few prices on the limits beats the extensive form."""

_BRANCHED = 1_500_000
"""Up to this size, a search over the whole extensive form can be the better method."""

_HARD = 16
"""This many narrow-ranged integers make a first stage hard."""


@dataclass(frozen=True)
class Choice:
    """Each method goes on from the one before, if that leaves a gap; or with `race` the two run at once."""

    methods: tuple[str, ...]
    solver: str
    reason: str = ""
    mixed: bool = False
    race: bool = False


def choose(problem: Problem, template: Template, options: Options) -> Choice:
    _refuse_unfit(problem, template, options)
    methods: tuple[str, ...]
    methods, reason, race = (options.method,), "", False
    if options.method == "auto":
        methods, reason, race = _methods(template, options)
    solver, why = _solver(template, methods[0]) if options.solver == "auto" else (options.solver, "")
    reasons, chosen = "; ".join(filter(None, (reason, why))), " beside ".join(methods) if race else methods[0]
    return Choice(
        methods,
        solver,
        reasons and f"chose {chosen} on {solver}: {reasons}",
        solver == "scip" and bool(why),
        race,
    )


def _refuse_unfit(problem: Problem, template: Template, options: Options) -> None:
    if template.nonconvex and options.solver not in ("auto", "scip"):
        raise _nonconvex(problem, template, f"{options.solver} needs a convex model", "use --solver scip")
    if template.nonconvex and options.method == "benders":
        hint = "use --method dual or --method extensive"
        raise _nonconvex(problem, template, "Benders needs a convex model", hint)
    if options.method == "extensive" and not extensive_fits(template):
        raise too_large(problem, template)


def _methods(template: Template, options: Options) -> tuple[tuple[str, ...], str, bool]:
    method, reason = _decomposition(template)
    if not extensive_fits(template):
        return (method,), "the extensive form would not fit in memory", False
    if easy := _needs_no_decomposition(template):
        return ("extensive",), easy, False
    first = template.first
    narrow = first.integer & ~wide_integers(first)
    if options.cuts and options.solver in ("auto", "highs") and _suits_one_tree(template, narrow):
        return (
            ("extensive",),
            "the first stage has few integers, and many amounts that the scenarios see",
            False,
        )
    hard = method == "dual" or narrow.sum() >= _HARD or len(template.scenarios) < 12
    race = bool(hard and (template.integer or template.nonconvex) and template.size <= _RACED)
    race &= options.cluster is None and (options.workers or cores()) > 1
    return (method, "extensive"), f"{reason}, but either may be faster" if race else reason, race


def _suits_one_tree(template: Template, narrow: Bools) -> bool:
    """Benders needs fresh cuts at every node here, which costs more than the extensive form's pivots."""
    linear = not template.curved and template.easy_recourse
    smooth = (~narrow[template.second.links]).sum() >= _HARD
    fits = _HARD <= narrow.sum() <= FEW and template.size <= _BRANCHED
    return bool(linear and smooth and fits and Parts(add_tenders(template)).count == 1)


def _decomposition(template: Template) -> tuple[str, str]:
    second = template.second
    if template.nonconvex:
        return "dual", "the scenarios are nonconvex"
    if second.integer.any() and not (template.integral or template.whole[second.links].all()):
        return "dual", "integer recourse sees continuous first-stage variables"
    return "benders", f"there are {len(template.scenarios):,} scenarios"


def _needs_no_decomposition(template: Template) -> str:
    searched = template.integer or template.nonconvex
    if (
        template.curved
        and not searched
        and template.size <= (_INTERIOR if template.second.curves else _RACED)
    ):
        return "the model is convex, continuous and of moderate size"
    if len(template.scenarios) < 3 or not template.second.width:
        return "there are too few scenarios to gain from decomposing"
    if template.size <= ((_SMALL_CURVED if template.curved else _SMALL_INTEGER) if searched else _SMALL):
        return "the model is small"
    priced = template.priceable and template.size > _PRICED
    return "a measure couples the scenarios" if template.couplings and not priced else ""


def _solver(template: Template, method: str) -> tuple[str, str]:
    if template.nonconvex:
        return "scip", "only SCIP takes nonconvex terms"
    second = template.second
    cones = bool(len(second.curves.heads)) and second.integer.any()
    if cones or (len(template.first.curves.heads) and template.first.integer.any()):
        return "scip", "SCIP is faster on cones with integers"
    if template.curved and not template.integer and method == "extensive" and template.size > _SMALL_CURVED:
        return "cvxpy", "an interior-point solver is faster on cones without integers"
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
