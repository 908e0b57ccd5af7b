"""The model's own names in explanations."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...common.diagnostics import Diagnostic, Span
from ...common.text import listed, number
from ...ir.arrays import Ints
from ...ir.names import Names
from ...ir.problem import Problem
from ...ir.tree import ScenarioTree

_MOST = 8


def blocks_of(names: Names, positions: Ints) -> Ints:
    """The number of the statement that declares each position."""
    return np.searchsorted([block.start for block in names.blocks], positions, side="right") - 1


def by_statement(names: Names, positions: Ints) -> Iterator[Ints]:
    """Places in `positions`, grouped by statement. Where each has a line of its own, a few stand alone."""
    blocks = blocks_of(names, positions)
    for block in np.unique(blocks):
        places = np.flatnonzero(blocks == block)
        members = np.unique(positions[places])
        if names.blocks[block].lines is not None and len(members) <= _MOST:
            yield from (places[positions[places] == member] for member in members)
        else:
            yield places


def named(names: Names, positions: Ints) -> tuple[str, bool, Span | None]:
    """A list of names, whether there are several, and the place of the first."""
    members = np.unique(positions)
    titles = [f"`{names.title(member)}`" for member in members[:_MOST]]
    return (
        listed(titles + [""] * (len(members) - len(titles)), _MOST),
        len(members) > 1,
        names.place(members[0]),
    )


def scenarios_named(problem: Problem, scenarios: Ints) -> str:
    rows, labels = np.unique(scenarios), problem.scenarios.labels
    titles = [f"`{labels[row]}`" for row in rows[:_MOST].tolist()]
    return f"scenario{'s' * (len(rows) > 1)} {listed(titles + [''] * (len(rows) - len(titles)), _MOST)}"


def within(problem: Problem, scenarios: Ints) -> str:
    """A phrase to end a sentence with. It is empty for the first stage, -1, and in a deterministic model."""
    count, rows = len(problem.scenarios), np.unique(scenarios[scenarios >= 0])
    if not len(rows) or (count == 1 and problem.scenarios.span is None):
        return ""
    return ", in every scenario" if len(rows) == count > 2 else f", in {scenarios_named(problem, rows)}"


def of_stages(problem: Problem, stages: Ints) -> str:
    """Empty with two stages, and for a limit on a measure."""
    numbers = [str(stage) for stage in np.unique(stages[stages <= problem.stage_count]).tolist()]
    return (
        f" of stage{'s' * (len(numbers) > 1)} {listed(numbers, _MOST)}" if problem.stages and numbers else ""
    )


def longest_paths(tree: ScenarioTree, scenarios: Ints, stages: Ints) -> Ints:
    """Name each node by a scenario that goes on through the deeper ones among them."""
    named, chosen = scenarios.copy(), list[int]()
    for place in np.argsort(-stages, kind="stable"):
        if scenarios[place] >= 0:
            nodes = tree.nodes(min(int(stages[place]), tree.stages))
            chosen += [] if nodes[scenarios[place]] in nodes[chosen] else [int(scenarios[place])]
            named[place] = next(path for path in chosen if nodes[path] == nodes[scenarios[place]])
    return named


def paths_drawn(problem: Problem, scenarios: Ints) -> Iterator[Diagnostic]:
    """What happens on a few paths that have only numbers for labels."""
    if (process := problem.scenarios.process) and len(scenarios) <= _MOST:
        outcomes = [own[scenarios] for own in process.paths()[0]]
        for scenario, drawn in zip(scenarios, process.drawn(outcomes), strict=True):
            values = [
                f"{name} = {value if isinstance(value, str) else number(value)}"
                for name, value in drawn.items()
            ]
            if values:
                label = problem.scenarios.labels[scenario]
                cause = f"on the path of scenario `{label}`, {listed(values, 3 * _MOST)}"
                yield Diagnostic(cause, problem.scenarios.span)
