"""Which method and which solver `auto` takes, and the reason that the user is given."""

from __future__ import annotations

from ...common.diagnostics import TssError
from ...forms.memory import too_large
from ...reformulate.ranges import FEW
from ..solvers import Solver, free_solver
from .structure import Structure


def choose_method(structure: Structure) -> tuple[str, str]:
    template = structure.template
    if template.timing:
        return _on_tree(structure)
    if template.nonconvex:
        method, reason = "dual", "the scenarios are nonconvex"
    elif structure.shortfall:
        method, reason = "benders", "the scenarios only have to meet a chance constraint"
    elif len(structure.continuous_links) and not template.integral:
        method, reason = "dual", "integer recourse sees continuous first-stage variables"
    else:
        method, reason = "benders", f"there are {len(template.scenarios):,} scenarios"
    if not structure.fits:
        return method, "the extensive form would not fit in memory"
    whole = _reason_not_to_decompose(structure)
    return ("extensive", whole) if whole else (method, reason)


def _on_tree(structure: Structure) -> tuple[str, str]:
    template, tuning = structure.template, structure.options.tuning
    if structure.fits:
        if template.size <= (tuning.interior_size if template.curved else tuning.small_tree):
            return "extensive", "the tree is small"
        if template.integer:
            return "extensive", "SDDP may leave a gap with integers"
        if template.scenarios.process is None:
            return "extensive", "the nodes of the tree cannot share their cuts"
    if isinstance(graph := structure.graph, TssError):
        if not structure.fits:
            raise TssError(*too_large(structure.problem, template).diagnostics, *graph.diagnostics)
        return "extensive", graph.diagnostics[0].cause
    return "sddp", "the nodes of a stage share their cuts" if structure.fits else "the tree is large"


def _reason_not_to_decompose(structure: Structure) -> str:
    template, options, tuning = structure.template, structure.options, structure.options.tuning
    size, small = template.size, tuning.small_linear
    if structure.combinatorial:
        small = tuning.small_curved if template.curved else tuning.small_integer
    elif template.curved and size <= (
        tuning.interior_size if template.second.curves else tuning.moderate_size
    ):
        return "the model is convex, continuous and of moderate size"
    if len(template.scenarios) < tuning.least_scenarios:
        return "there are too few scenarios to gain from decomposing"
    if not template.second.width:
        return "the scenarios have no decisions of their own"
    if size <= small:
        return "the model is small"
    if structure.shortfall:
        return ""
    if structure.few_large_scenarios:
        return ""
    if structure.wide and not template.integer:
        return "the first stage is wide, and the scenarios are few"
    if template.couplings and not (template.priceable and size > tuning.priced_size):
        return "a measure couples the scenarios"
    warm = options.cuts and (options.solver == "auto" or Solver(options.solver).can.basis)
    linear = not template.curved and template.easy_recourse and size <= tuning.one_tree_size
    if (
        warm
        and linear
        and structure.hard_first_stage
        and structure.narrow.sum() <= FEW
        and structure.dense_master
    ):
        return "the first stage has few integers, and many amounts that the scenarios see"
    return ""


def choose_solver(structure: Structure, method: str) -> tuple[str, str]:
    template = structure.template
    if template.nonconvex:
        return free_solver(nonconvex=True), "only SCIP takes nonconvex terms"
    if structure.integer_cones:
        return free_solver(integer_cones=True), "SCIP is faster on cones with integers"
    large = template.size > structure.options.tuning.small_curved
    if template.curved and large and not template.integer and method == "extensive":
        return free_solver(
            interior_point=True
        ), "an interior-point solver is faster on cones without integers"
    return free_solver(), ""
