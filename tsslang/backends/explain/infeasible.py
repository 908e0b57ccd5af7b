"""Say why a model has no solution: which scenarios, and which constraints and bounds."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...common.diagnostics import Diagnostic, SolverError
from ...control.monitor import Halt, Monitor
from ...control.options import Options
from ...control.tuning import Tuning
from ...forms.tree import Copies
from ...ir.arrays import Ints, join_ints
from ...ir.problem import COUPLED, Problem
from ...ir.template import Template
from ..context import Context
from ..solvers import Solver, free_solver
from ..workers import Workers
from .conflict import Conflict
from .culprits import Culprits, Witness, as_written, find_culprits
from .phrases import (
    blocks_of,
    by_statement,
    longest_paths,
    named,
    of_stages,
    paths_drawn,
    scenarios_named,
    within,
)

ROW, LOWER, UPPER, INTEGER = range(4)

_PHRASES = {
    ROW: "constraint{s} {names}",
    LOWER: "the lower bound{s} on {names}",
    UPPER: "the upper bound{s} on {names}",
    INTEGER: "the integrality of {names}",
}


@dataclass(frozen=True, eq=False)
class Finding:
    """No explanation means that the model may have a solution after all, such as `witness`."""

    explanation: tuple[Diagnostic, ...] = ()
    witness: Witness | None = None


def explain_infeasible(problem: Problem, tuning: Tuning, workers: Workers, monitor: Monitor) -> Finding:
    """Integrality is blamed only if the model has a solution without it."""
    with suppress(Halt, SolverError):
        for integer in [False, True] if problem.columns.integer.any() else [False]:
            template = as_written(problem, integer)
            solver = Solver(free_solver(nonconvex=template.nonconvex))
            context = Context.aside(problem, Options(tuning=tuning), monitor, solver, workers)
            found = find_culprits(context, template)
            if isinstance(found, Culprits):
                return _narrow(problem, template, found, solver, monitor)
        return Finding(witness=found if isinstance(found, Witness) else None)
    return Finding(tuple(_unexplained(problem)))


def _unexplained(problem: Problem) -> Iterator[Diagnostic]:
    hint = "with fewer --scenarios, or a longer --time-limit, it may find one"
    yield Diagnostic("the model has no solution, but the search for a small conflict gave up", hint=hint)
    names, limits = problem.constraints.names, np.flatnonzero(problem.constraints.stage == COUPLED)
    for places in by_statement(names, limits):
        titles, _, span = named(names, limits[places])
        yield Diagnostic(f"{titles} may be the cause, as a limit on all the scenarios together", span)


class _Conditions:
    """For each condition of the culprits' program: its kind, its scenario, and what it stands for.

    `origin` is a constraint or a variable of the Problem, or -1 where the condition only defines a term.
    """

    def __init__(self, problem: Problem, template: Template, culprits: Culprits) -> None:
        height, width, scenarios = len(culprits.program.rows), len(culprits.program), culprits.scenarios

        def spread(first: Ints, second: Ints, size: int, copies: Copies | None) -> tuple[Ints, Ints]:
            origin = join_ints([first, np.tile(second, len(scenarios))])
            scenario = join_ints([np.full(len(first), -1), np.repeat(scenarios, len(second))])
            if copies:
                paths, items = np.array([*copies.owners()], np.int64).reshape(-1, 2).T
                origin, scenario = (
                    join_ints([first, second[items]]),
                    join_ints([scenario[: len(first)], scenarios[paths]]),
                )
            return _padded(origin, size), _padded(scenario, size)

        copies = culprits.copies or (None, None)
        rows = spread(template.first_origins.rows, template.second_origins.rows, height, copies[1])
        own = _padded(problem.first, len(template.first)), _padded(problem.second, template.second.width)
        columns = spread(*own, width, copies[0])
        self.origin, self.scenario = (join_ints([a, b, b, b]) for a, b in zip(rows, columns, strict=True))
        self.kind = np.repeat([ROW, LOWER, UPPER, INTEGER], [height, width, width, width])
        self.statement = np.where(
            self.kind == ROW,
            blocks_of(problem.constraints.names, self.origin),
            blocks_of(problem.columns.names, self.origin),
        )

    def groups(self, *keys: Ints) -> Ints:
        """Conditions of a kind that agree in every key. Integrality comes first, and bounds last."""
        rank = np.array([1, 2, 2, 0])[self.kind]
        numbers = np.unique(np.stack([rank, self.kind, *keys]), axis=1, return_inverse=True)[1].ravel()
        return np.where(self.origin >= 0, numbers, -1)


def _padded(numbers: Ints, size: int) -> Ints:
    return join_ints([numbers, np.full(size - len(numbers), -1)])


def _narrow(
    problem: Problem, template: Template, culprits: Culprits, solver: Solver, monitor: Monitor
) -> Finding:
    """From coarse to fine. A top-level limit needs many scenarios, so there they are not told apart."""
    conditions = _Conditions(problem, template, culprits)
    conflict = Conflict(culprits.program, solver, monitor)
    apart = np.full_like(conditions.scenario, -1) if culprits.coupled else conditions.scenario
    conflict.shrink(apart)
    if not culprits.coupled:
        conflict.follow_duals(conditions.origin >= 0)
    conflict.shrink(conditions.groups(conditions.statement))
    conflict.minimal = True
    conflict.shrink(conditions.groups(conditions.origin, apart))
    if conflict.refuted(solver.without_presolve()):
        return Finding()
    held = np.flatnonzero(conflict.held & (conditions.origin >= 0))
    if problem.scenarios.tree and culprits.copies:
        stages = _stages(problem, conditions, held)
        conditions.scenario[held] = longest_paths(problem.scenarios.tree, conditions.scenario[held], stages)
    scenarios = np.unique(conditions.scenario[held][conditions.scenario[held] >= 0])
    count = len(np.unique(conditions.groups(conditions.origin, apart)[held]))
    headline = _headline(problem, scenarios, culprits.coupled, count, conflict.minimal)
    return Finding((headline, *_members(problem, conditions, held), *paths_drawn(problem, scenarios)))


def _stages(problem: Problem, conditions: _Conditions, held: Ints) -> Ints:
    origin, is_row, numbered = conditions.origin[held], conditions.kind[held] == ROW, problem.numbered
    stages = np.empty(len(held), np.int64)
    stages[is_row], stages[~is_row] = numbered.constraints[origin[is_row]], numbered.columns[origin[~is_row]]
    return stages


def _headline(problem: Problem, scenarios: Ints, coupled: bool, count: int, minimal: bool) -> Diagnostic:
    if coupled:
        subject = "every scenario can be met, but not within the top-level constraints"
    elif not within(problem, scenarios):
        subject = f"the {'first stage' if len(problem.second) else 'model'} has no solution"
    else:
        subject = (
            f"no plan can meet {scenarios_named(problem, scenarios)}{' together' * (len(scenarios) > 1)}"
        )
    cause = "this condition cannot hold" if count == 1 else f"these {count:,} conditions conflict"
    hint = (
        "relax it or correct its data"
        if count == 1
        else "each is needed for the conflict: relax one, or correct its data"
    )
    doubt = "the search was cut short, so some of them may play no part"
    return Diagnostic(f"{subject}: {cause}", hint=hint if minimal else doubt)


def _members(problem: Problem, conditions: _Conditions, held: Ints) -> Iterator[Diagnostic]:
    for kind, phrase in _PHRASES.items():
        own = held[conditions.kind[held] == kind]
        names = problem.constraints.names if kind == ROW else problem.columns.names
        for places in by_statement(names, conditions.origin[own]):
            titles, several, span = named(names, conditions.origin[own[places]])
            where = of_stages(problem, _stages(problem, conditions, own[places]))
            where += within(problem, conditions.scenario[own[places]])
            yield Diagnostic(phrase.format(s="s" * several, names=titles) + where, span)
