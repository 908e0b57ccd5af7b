"""The nodes and cases of each stage, from a process or else from a listed tree."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...common.diagnostics import TssError, error
from ...ir.arrays import Floats, Ints, scramble, totals
from ...ir.graph import Cases
from ...ir.problem import Problem
from ...ir.process import Process, Step
from ...ir.scenarios import Scenarios
from ...ir.tree import ScenarioTree, distinct, fingerprints

_MOST_MOVES = 100_000
"""In a stage whose nodes remember earlier outcomes. Beyond this, one pass would be as slow as a tree."""


def tree_of(scenarios: Scenarios) -> ScenarioTree:
    """With two stages, every scenario is a child of the root."""
    return scenarios.tree or ScenarioTree.of([], len(scenarios))


def outcomes_of(scenarios: Scenarios) -> list[Ints]:
    """For each later stage, what `Cases.of` calls the outcome of each listed scenario."""
    if scenarios.process:
        return scenarios.process.paths()[0]
    tree = tree_of(scenarios)
    return [tree.nodes(stage) for stage in range(2, tree.stages + 1)]


def cases_of(
    problem: Problem, known: Ints, draws: Sequence[Ints], pooled: bool, refusal: Callable[[], TssError]
) -> list[Cases]:
    """`draws` are those that each stage reads. `refusal` says why nodes would have to remember too much."""
    scenarios, zero = problem.scenarios, np.zeros(1, np.int64)
    root = _merged(zero, zero, np.ones(1), scenarios.table[:1, draws[0]], zero, 1)
    if scenarios.process:
        return [root, *_from_process(scenarios.process, known, draws, refusal)]
    if scenarios.listed:
        return [root, *_from_tree(scenarios, draws, pooled)]
    if (obstacle := scenarios.obstacle) is not None:
        cause = f"the tree is too large to list, and SDDP cannot take it: {obstacle.cause}"
        raise error(cause, obstacle.span, obstacle.hint)
    raise error("the scenarios are too many to list", scenarios.span, "sample them with --scenarios N")


def _from_tree(scenarios: Scenarios, draws: Sequence[Ints], pooled: bool) -> Iterator[Cases]:
    tree = tree_of(scenarios)
    for stage in range(2, tree.stages + 1):
        own, parents = np.arange(tree.size(stage)), tree.parents[stage - 2]
        table = scenarios.table[np.ix_(tree.members(stage), draws[stage - 1])]
        chance = (
            tree.mass(stage, scenarios.probability)
            if pooled
            else tree.conditional(stage, scenarios.probability)
        )
        nodes = own * (stage < tree.stages and not pooled)
        yield _merged(parents * (not pooled), own, chance, table, nodes, len(own))


def _from_process(
    process: Process, known: Ints, draws: Sequence[Ints], refusal: Callable[[], TssError]
) -> Iterator[Cases]:
    """A node is a Markov state, and the outcomes of those earlier stages whose draws are still to be read."""
    last_read = np.zeros(len(draws) + 1, np.int64)
    for stage, own in enumerate(draws, 1):
        last_read[known[own]] = stage
    states, memory = np.zeros(1, np.int64), dict[int, Ints]()
    for stage, step in enumerate(process.steps, 2):
        if memory and np.diff(step.edges)[states].sum() > _MOST_MOVES:
            raise refusal()
        source, moves = step.moves(states)
        outcome, own = step.outcome[moves], draws[stage - 1]
        memory = {earlier: seen[source] for earlier, seen in memory.items()} | {stage: outcome}
        table = np.ones((len(moves), len(own)))
        for earlier, seen in memory.items():
            revealing, read = process.steps[earlier - 2], known[own] == earlier
            table[:, read] = revealing.values[np.ix_(seen, np.searchsorted(revealing.draws, own[read]))]
        memory = {earlier: seen for earlier, seen in memory.items() if last_read[earlier] > stage}
        first, nodes = distinct(fingerprints(np.column_stack([step.state[outcome], *memory.values()]) * 1.0))
        states = step.state[outcome][first]
        memory = {earlier: seen[first] for earlier, seen in memory.items()}
        yield _merged(source, outcome, step.probability[moves], table, nodes, len(step))


def _merged(source: Ints, outcome: Ints, chance: Floats, table: Floats, nodes: Ints, outcomes: int) -> Cases:
    """From one row for each move. Moves with the same numbers and the same end are one case."""
    first, case = distinct(scramble(fingerprints(table)) + nodes)
    moves, which = np.unique(source * len(first) + case, return_inverse=True)
    step = Step(moves // len(first), moves % len(first), totals(which, chance, len(moves)), nodes[first])
    order = np.argsort(source * outcomes + outcome)
    return Cases(step, table[first], (source * outcomes + outcome)[order], case[order], outcomes)
