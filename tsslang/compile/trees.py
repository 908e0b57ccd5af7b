"""Give a Problem of more than two stages its tree, and its process if the stages can be told apart."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..common.diagnostics import Diagnostic
from ..grammar import tree as syntax
from ..ir.arrays import Ints
from ..ir.names import Label
from ..ir.problem import Problem
from ..ir.process import AUTOREGRESSIVE, Process
from ..ir.scenarios import Scenarios
from ..ir.tree import ScenarioTree
from .core.keys import INTERNED
from .core.state import Compilation
from .core.values import Indexed
from .statements.branching import Branching
from .statements.uncertainty import Uncertainty


def certain(problem: Problem) -> Problem:
    """A model with no scenarios has one path."""
    known = np.ones(1, np.int64)
    tree = ScenarioTree.from_data(problem.scenarios.table, known, problem.stage_count)
    return replace(problem, scenarios=replace(problem.scenarios, known=known, tree=tree))


def listed(state: Compilation, uncertainty: Uncertainty) -> ScenarioTree:
    """Scenarios share a node while they agree on all `random` data, also that which the model never uses."""
    draws, roots = state.draws, state.draws.roots
    table, known = draws.table[roots].T, draws.known(roots)
    tree = ScenarioTree.from_data(table, known, state.stages)
    last = int(known[draws.low[roots] < draws.high[roots]].max(initial=2))
    apart = tree.sizes.index(draws.scenarios) + 1 if draws.scenarios > 1 else last
    if apart < last and not uncertainty.branches and not state.settings.reduced:
        assert uncertainty.node
        state.warn(
            f"all {draws.scenarios:,} paths differ by stage {apart}, so from then on every decision foresees "
            f"the news up to stage {last}, and the plan looks better than it is",
            uncertainty.node.span,
            "cluster the paths into a tree, as with --reduce 4,3,2, or draw each stage with `~`",
        )
    return tree


def staged(scenarios: Scenarios, state: Compilation, uncertainty: Uncertainty, kept: Ints) -> Scenarios:
    """`kept` are the compiler's draws that the table holds."""
    draws, branching = state.draws, uncertainty.branching
    kept = np.where(kept < draws.count, kept, 0)  # those of a sample's own are weights, known at the end
    known = np.where((kept == 0) & (np.arange(len(kept)) > 0), state.stages, draws.known(kept))
    scenarios = replace(scenarios, known=known, factors=())
    if branching is None or branching.process is None:
        return replace(scenarios, obstacle=branching.obstacle if branching else None)
    if (spanning := draws.spanning(kept)).any():
        obstacle = Diagnostic(
            "this number depends on the outcomes of several stages",
            draws.span(int(kept[spanning.argmax()])),
            AUTOREGRESSIVE,
        )
        return replace(scenarios, obstacle=obstacle)
    if draws.inexact:
        cause = "this measure of data needs the joint outcomes of several stages"
        return replace(scenarios, obstacle=Diagnostic(cause, draws.inexact, "write its value as a number"))
    steps, drawn = [], _drawn(state, branching)
    for stage, step in enumerate(branching.process.steps, 2):
        own = np.flatnonzero(known == stage)
        values = scenarios.table[np.ix_(branching.rows(stage), own)]
        steps.append(replace(step, draws=own, values=values, drawn=drawn[stage]))
    return replace(scenarios, process=Process(tuple(steps), uncertainty.seed))


def _drawn(state: Compilation, branching: Branching) -> dict[int, dict[str, list[Label | float]]]:
    """By stage, each key of a `~` statement with its value in every outcome."""
    found: dict[int, dict[str, list[Label | float]]] = defaultdict(dict)
    for name, entry in state.entries.items():
        if isinstance(getattr(entry.node, "source", None), syntax.Draw) and isinstance(
            entry.content, Indexed
        ):
            body = entry.content.body
            for key, draw, stage in zip(
                body.row, body.draw, state.draws.known(body.draw).tolist(), strict=True
            ):
                values = state.draws.table[draw, branching.rows(stage)]
                whole = entry.labels or bool(np.all((values % 1 == 0) & (np.abs(values) < INTERNED)))
                labels = state.vocabulary.labels(values.astype(np.int64)) if whole else values.tolist()
                ids = entry.domain.ids[key]
                title = ",".join(map(str, state.vocabulary.labels(ids)))
                found[stage][f"{name}[{title}]" if len(ids) else name] = [*labels]
    return found
