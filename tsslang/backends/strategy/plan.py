"""From a model's structure to the steps that solve it. This file answers "why did it do that?"."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from ...common.diagnostics import Diagnostic, TssError
from ...ir.template import Template
from ..context import Context, Method
from ..solvers import Solver
from ..workers.threads import cores
from . import steps
from .choice import choose_method, choose_solver
from .refusals import integer_caveat, links_caveat, refuse_unfit
from .stopping import Effort
from .structure import Structure


@dataclass(frozen=True, eq=False)
class Step:
    """One algorithm of a method, on its template, for so much effort. `how` says which algorithm."""

    method: str
    run: Method
    template: Template
    how: str = ""
    effort: Callable[[Context], bool] = field(default_factory=Effort)

    def __str__(self) -> str:
        return " ".join(filter(None, (self.method, self.how, str(self.effort))))


@dataclass(frozen=True, eq=False)
class Plan:
    """Each step goes on from the one before, if that leaves a gap.

    The last step may start beside the one before it, after `race` seconds; if `watched`, only while the gap
    narrows slowly. `heuristics` look for plans beside them all. `rescue` takes over from a step that fails
    or meets a ray. `caveat` says why the steps may leave a gap.
    """

    steps: tuple[Step, ...]
    solver: Solver
    reason: str = ""
    rescue: Step | None = None
    caveat: Diagnostic | None = None
    race: float = math.inf
    watched: bool = False
    heuristics: Step | None = None

    def __str__(self) -> str:
        first, *rest = map(str, self.steps)
        later = [f"then {step}, if a gap is left" for step in rest]
        if self.race < math.inf:
            later[-1] = f"{rest[-1]} beside it after {self.race:.2g} s{', if it is slow' * self.watched}"
        return "; ".join([first, *later, *["heuristics beside, on a long run"] * bool(self.heuristics)])


def plan(structure: Structure) -> Plan:
    """Raises TssError if the user's choice of method or solver cannot take the model."""
    options, template = structure.options, structure.template
    refuse_unfit(structure)
    method, why_method = choose_method(structure) if options.method == "auto" else (options.method, "")
    method = "sddp" if method == "benders" and template.timing else method
    name, why_solver = choose_solver(structure, method) if options.solver == "auto" else (options.solver, "")
    solver = Solver(name, options.solver_options, mixed=bool(why_solver) and structure.combinatorial)
    chosen = _with_company(structure, _steps(structure, method, solver))
    close_race = chosen.race < math.inf and not chosen.watched
    reasons = "; ".join(filter(None, (why_method + ", but either may be faster" * close_race, why_solver)))
    return replace(
        chosen, reason=reasons and f"chose {method}{' beside extensive' * close_race} on {name}: {reasons}"
    )


def _steps(structure: Structure, method: str, solver: Solver) -> Plan:
    """The extensive form finishes what a decomposition leaves, unless the user chose one that only bounds."""
    template, whole = structure.template, Step("extensive", steps.extensive, structure.tendered)
    if method == "extensive":
        return Plan((whole,), solver)
    if method == "sddp":
        own, caveat = [_sddp(structure)], integer_caveat(structure.problem) if template.integer else None
        finish = False
    else:
        own = _benders(structure) if method == "benders" else _dual(structure)
        caveat = links_caveat(structure) if method == "benders" else None
        finish = structure.tiny or not caveat or bool(template.couplings)
    if structure.fits and (finish or structure.options.method == "auto"):
        return Plan((*own, whole), solver, rescue=whole)
    return Plan(tuple(own), solver, rescue=whole if structure.fits else None, caveat=caveat)


def _with_company(structure: Structure, chosen: Plan) -> Plan:
    """What runs beside the steps. That needs a second core, and makes the path depend on the clock."""
    template, options, tuning = structure.template, structure.options, structure.options.tuning
    if options.cluster is not None or (options.workers or cores()) < 2 or template.timing:
        return chosen
    baseline = options.method == "extensive" and not options.cuts
    if template.integer and not (template.curved or baseline or options.iteration_limit):
        chosen = replace(chosen, heuristics=Step("heuristics", steps.heuristics, structure.template))
    if options.method != "auto" or len(chosen.steps) < 2:
        return chosen
    hard = chosen.steps[0].method == "dual" or structure.hard_first_stage
    hard |= len(template.scenarios) < tuning.few_scenarios
    if hard and structure.combinatorial and template.size <= tuning.moderate_size:
        return replace(chosen, race=tuning.head_start)
    if structure.combinatorial and template.size > tuning.polish_size:
        return chosen  # too large even with its integers fixed, so it would only take a core
    rate = tuning.size_per_second / (2 if structure.combinatorial else 1)
    return replace(chosen, race=max(tuning.head_start, template.size / rate), watched=True)


def _sddp(structure: Structure) -> Step:
    if isinstance(graph := structure.graph, TssError):
        raise graph

    def run(context: Context, _: Template) -> None:
        steps.sddp(context, graph)

    return Step(
        "sddp", run, replace(structure.template, notes=()), "until a walk over the tree meets its bound"
    )


def _benders(structure: Structure) -> list[Step]:
    if structure.shortfall:
        return [_mixing(*structure.shortfall)]
    template, tuning, effort = structure.tendered, structure.options.tuning, Effort()
    run, how = steps.lshaped, "by the L-shaped method"
    if structure.few_large_scenarios:
        return [Step("benders", steps.level, template, "by the level method")]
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
