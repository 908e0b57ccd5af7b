"""What a method or a solver that the user names cannot do with a model, and what would work."""

from __future__ import annotations

import numpy as np

from ...common.diagnostics import Diagnostic, TssError, error
from ...control.options import Options
from ...forms.memory import too_large
from ...ir.problem import Problem
from ..solvers import Solver, free_solver
from .structure import Structure


def refuse_unfit(structure: Structure) -> None:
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


def refuse_dual(problem: Problem, options: Options) -> None:
    if options.method == "dual" and problem.stages:
        cause = f"dual decomposition takes two stages, and this model has {problem.stages.count}"
        span = problem.columns.names.place(
            int(np.argmax(problem.stages.columns * (problem.columns.kind == 0)))
        )
        raise error(cause, span, "use --method sddp or --method extensive")


def _nonconvex(structure: Structure, cause: str, hint: str) -> TssError:
    template, names = structure.template, structure.problem.columns.names
    curves, origins = template.second.curves, template.second_origins
    if not len(curves.products):
        curves, origins = template.first.curves, template.first_origins
    term = int(origins.columns[curves.products[0, 0]])
    return error(f"{cause}, but `{names.title(term)}` makes this one nonconvex", names.place(term), hint)


def links_caveat(structure: Structure) -> Diagnostic | None:
    """Why Benders may only bound this model. A threshold or a budget is no variable of the user's."""
    problem, links = structure.problem, structure.continuous_links
    if not len(links := links[links < len(problem.first)]):
        return None
    names, column = problem.columns.names, int(problem.first[links[0]])
    cause = f"Benders only bounds integer recourse that sees the continuous variable `{names.title(column)}`"
    return Diagnostic(cause, names.place(column), "--method dual closes this gap", "warning")


def integer_caveat(problem: Problem) -> Diagnostic:
    """Why SDDP may only bound a model. Logic and broken lines bring integers of their own."""
    names, own = problem.columns.names, np.flatnonzero(problem.columns.integer)
    what = f"the integer variable `{names.title(own[-1])}`" if len(own) else "this model's choices"
    cause = f"with {what}, the future cost need not be convex, and cuts leave a gap"
    span = names.place(own[-1]) if len(own) else problem.objective_span
    return Diagnostic(cause, span, "--method extensive closes it, on a tree that fits", "warning")
