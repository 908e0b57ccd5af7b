"""From a model's structure to the steps that solve it. This file answers "why did it do that?"."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...common.diagnostics import Diagnostic, TssError, error
from ...control.options import Options
from ...forms.memory import too_large
from ...ir.problem import Problem
from ...ir.template import Template
from ...reformulate.ranges import FEW
from ..context import Context, Method
from ..solvers import Solver, free_solver
from ..workers.threads import cores
from . import steps
from .stopping import Effort
from .structure import Structure


@dataclass(frozen=True, eq=False)
class Step:
    """One algorithm of a method, on its template, for so much effort. `how` says which algorithm."""

    method: str
    run: Method
    template: Template
    how: str = ""
    effort: Effort = field(default_factory=Effort)

    def __str__(self) -> str:
        return " ".join(filter(None, (self.method, self.how, str(self.effort))))


@dataclass(frozen=True, eq=False)
class Plan:
    """Each step goes on from the one before, if that leaves a gap; or with `race`, the last runs beside.

    `rescue` takes over from a step that fails or meets a ray. `caveat` says why the steps may leave a gap.
    """

    steps: tuple[Step, ...]
    solver: Solver
    reason: str = ""
    race: bool = False
    rescue: Step | None = None
    caveat: Diagnostic | None = None

    def __str__(self) -> str:
        first, *rest = map(str, self.steps)
        later = [f"then {step}, if a gap is left" for step in rest]
        return "; ".join([first, *later[:-1], f"beside it {rest[-1]}"] if self.race else [first, *later])


def plan(structure: Structure) -> Plan:
    """Raises TssError if the user's choice of method or solver cannot take the model."""
    options = structure.options
    _refuse_unfit(structure)
    method, why_method = _method(structure) if options.method == "auto" else (options.method, "")
    method = "sddp" if method == "benders" and structure.template.timing else method
    name, why_solver = _solver(structure, method) if options.solver == "auto" else (options.solver, "")
    solver = Solver(name, options.solver_options, mixed=bool(why_solver) and structure.combinatorial)
    whole = Step("extensive", steps.extensive, structure.tendered)
    chosen, rescue, caveat, race = [whole], None, None, False
    if method == "sddp":
        chosen, rescue = [_sddp(structure)], whole if structure.fits else None
        if rescue and options.method == "auto":
            chosen.append(whole)
        elif structure.template.integer:
            caveat = integer_caveat(structure.problem)
    elif method != "extensive":
        chosen, rescue = _benders(structure) if method == "benders" else _dual(structure), whole
        rescue = rescue if structure.fits else None
        caveat = _inexact(structure) if method == "benders" and not structure.shortfall else None
        if rescue and (
            options.method == "auto" or structure.tiny or not caveat or structure.template.couplings
        ):
            chosen, caveat, race = [*chosen, whole], None, _either_may_win(structure, method)
    why_method += ", but either may be faster" * race
    reasons = "; ".join(filter(None, (why_method, why_solver)))
    reason = reasons and f"chose {method}{' beside extensive' * race} on {name}: {reasons}"
    return Plan(tuple(chosen), solver, reason, race, rescue, caveat)


def _method(structure: Structure) -> tuple[str, str]:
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


def _sddp(structure: Structure) -> Step:
    if isinstance(graph := structure.graph, TssError):
        raise graph

    def run(context: Context, _: Template) -> None:
        steps.sddp(context, graph)

    return Step(
        "sddp", run, replace(structure.template, notes=()), "until a walk over the tree meets its bound"
    )


def integer_caveat(problem: Problem) -> Diagnostic:
    """Why SDDP may only bound a model. Logic and broken lines bring integers of their own."""
    names, own = problem.columns.names, np.flatnonzero(problem.columns.integer)
    what = f"the integer variable `{names.title(own[-1])}`" if len(own) else "this model's choices"
    cause = f"with {what}, the future cost need not be convex, and cuts leave a gap"
    span = names.place(own[-1]) if len(own) else problem.objective_span
    return Diagnostic(cause, span, "--method extensive closes it, on a tree that fits", "warning")


def refuse_dual(problem: Problem, options: Options) -> None:
    if options.method == "dual" and problem.stages:
        cause = f"dual decomposition takes two stages, and this model has {problem.stages.count}"
        span = problem.columns.names.place(
            int(np.argmax(problem.stages.columns * (problem.columns.kind == 0)))
        )
        raise error(cause, span, "use --method sddp or --method extensive")


def _reason_not_to_decompose(structure: Structure) -> str:
    template, options, tuning = structure.template, structure.options, structure.options.tuning
    size, small = template.size, tuning.small_linear
    if structure.combinatorial:
        small = tuning.small_curved if template.curved else tuning.small_integer
    elif template.curved and size <= (
        tuning.interior_size if template.second.curves else tuning.moderate_size
    ):
        return "the model is convex, continuous and of moderate size"
    if len(template.scenarios) < tuning.least_scenarios or not template.second.width:
        return "there are too few scenarios to gain from decomposing"
    if size <= small:
        return "the model is small"
    if structure.shortfall:
        return ""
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


def _either_may_win(structure: Structure, method: str) -> bool:
    template, options = structure.template, structure.options
    if structure.shortfall:
        return False
    hard = method == "dual" or structure.hard_first_stage
    hard |= len(template.scenarios) < options.tuning.few_scenarios
    spare_core = options.method == "auto" and options.cluster is None and (options.workers or cores()) > 1
    return hard and spare_core and structure.combinatorial and template.size <= options.tuning.moderate_size


def _solver(structure: Structure, method: str) -> tuple[str, str]:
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


def _benders(structure: Structure) -> list[Step]:
    if structure.shortfall:
        return [_mixing(*structure.shortfall)]
    template, tuning, effort = structure.tendered, structure.options.tuning, Effort()
    run, how = steps.lshaped, "by the L-shaped method"
    if template.integer:
        helped = structure.hard_first_stage and not structure.tiny
        run = steps.lshaped_in_turns if helped else steps.integer_lshaped
        how = "by the integer L-shaped method" + ", in turns with the MIP solver" * helped
    if template.couplings and template.second.curves and structure.fits:
        effort = Effort(iterations=tuning.budget_iterations)
    elif structure.tiny:
        effort = Effort(nodes=tuning.tiny_nodes) if template.integer else Effort(tuning.tiny_iterations)
    cuts = Step("benders", run, template, how, effort)
    if template.priceable and not structure.tiny:
        return [
            Step("benders", steps.priced, template, "with prices on the limits"),
            *[cuts] * (not structure.fits),
        ]
    return [cuts]


def _mixing(template: Template, mass: float) -> Step:
    note = "the chance constraint is decomposed, with mixing cuts in place of big-M rows"
    template = replace(template, notes=(*template.notes, note))
    return Step("benders", partial(steps.mixing, mass=mass), template, "by branch and cut")


def _dual(structure: Structure) -> list[Step]:
    options, tuning = structure.options, structure.options.tuning
    watched = options.method == "auto" and structure.fits
    if options.bundle is None and (enumeration := structure.enumeration):

        def run(context: Context, _: Template) -> None:
            steps.enumerated(context, enumeration)

        effort = Effort(stall=tuning.stall_nodes_enumerated if watched else math.inf)
        return [Step("dual", run, structure.template, "over the listed solutions of the scenarios", effort)]
    effort = Effort(
        branching=tuning.tiny_dual_iterations if structure.tiny else math.inf,
        stall=tuning.stall_nodes if watched else math.inf,
    )
    return [Step("dual", steps.dual, structure.template, "by a proximal bundle method", effort)]


def _inexact(structure: Structure) -> Diagnostic | None:
    """Why Benders may only bound this model. A threshold or a budget is no variable of the user's."""
    problem, links = structure.problem, structure.continuous_links
    if not len(links := links[links < len(problem.first)]):
        return None
    names, column = problem.columns.names, int(problem.first[links[0]])
    cause = f"Benders only bounds integer recourse that sees the continuous variable `{names.title(column)}`"
    return Diagnostic(cause, names.place(column), "--method dual closes this gap", "warning")


def _refuse_unfit(structure: Structure) -> None:
    options = structure.options
    if structure.template.timing:
        refuse_dual(structure.problem, options)
    if structure.template.nonconvex and options.solver != "auto" and not Solver(options.solver).can.nonconvex:
        hint = f"use --solver {free_solver(nonconvex=True)}"
        raise _nonconvex(structure, f"{options.solver} needs a convex model", hint)
    if structure.template.nonconvex and options.method == "benders":
        raise _nonconvex(structure, "Benders needs a convex model", "use --method dual or --method extensive")
    if options.method == "extensive" and not structure.fits:
        raise too_large(structure.problem, structure.template)


def _nonconvex(structure: Structure, cause: str, hint: str) -> TssError:
    template, names = structure.template, structure.problem.columns.names
    curves, origins = template.second.curves, template.second_origins
    if not len(curves.products):
        curves, origins = template.first.curves, template.first_origins
    term = int(origins.columns[curves.products[0, 0]])
    return error(f"{cause}, but `{names.title(term)}` makes this one nonconvex", names.place(term), hint)
