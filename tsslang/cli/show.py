"""`tsslang show`."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING

from ..common.diagnostics import TssError, error
from ..common.text import counted, listed, printable
from ..jobs.supervisor import backend_options
from . import arguments as flags

if TYPE_CHECKING:
    from ..ir.arrays import Bools
    from ..ir.names import Block, Names
    from ..ir.problem import Problem
    from ..ir.scenarios import Scenarios

_MEMBERS, _BLOCKS, _SHORT, _LONG = 3, 40, 240, 1_000_000
"""An overview's members of a name, and its names; then the characters in a short and in a whole row."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model_arguments(parser)
    add = parser.add_argument_group("what to show").add_argument
    add("-c", "--constraint", action="append", metavar="NAME", help="every row of NAME, or one: NAME[a,b]")
    add("--scenario", metavar="LABEL", help="whose numbers to fill in (default: the first)")
    add("--stage", type=int, metavar="T", help="only that scenario's node in stage T")
    add("--all", action="store_true", help="every variable and row in full, not the first few")
    flags.add_method_arguments(parser)
    flags.add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    options = backend_options(flags.method_options(arguments))
    model = flags.load_model(arguments)

    from ..backends.strategy.run import describe
    from .messages import show_diagnostics

    show_diagnostics(model.warnings)
    problem = model.problem
    scenario = _scenario(problem.scenarios, arguments.scenario)
    stage = arguments.stage
    if stage is not None and not 1 <= stage <= problem.stage_count:
        raise error(f"there is no stage {stage}", hint=f"the model has the stages 1 to {problem.stage_count}")
    parts = _parts(problem, scenario, stage, arguments.constraint, arguments.all or arguments.json)
    try:
        parts["reformulations"] = describe(problem, options)
    except TssError as refusal:  # the rows are of most use when a method will not take them
        parts["reformulations"] = [f"`solve` would refuse: {refusal}"]
    if arguments.json:
        from ..results.base import FORMAT

        print(json.dumps({"scenario": problem.scenarios.labels[scenario], **parts, "format": FORMAT}))
    else:
        place = _node(problem.scenarios, scenario, stage) + _where(problem.scenarios, scenario)
        _print(model.source.name + place, parts)
    return 0


def _parts(
    problem: Problem, scenario: int, stage: int | None, names: list[str] | None, whole: bool
) -> dict[str, list[str]]:
    from ..ir.problem import Kind
    from .algebra import Algebra

    algebra = Algebra(problem, scenario, _LONG if names or whole else _SHORT)
    rows, columns, numbered = problem.constraints.names, problem.columns, problem.numbered
    row_shown, column_shown = (
        (own == stage) | (stage is None) for own in (numbered.constraints, numbered.columns)
    )

    def row(position: int) -> str:
        return f"{rows.title(position)}: {algebra.constraint(position)}"

    def column(position: int) -> str:
        return f"stage {numbered.columns[position]}: {algebra.variable(position)}"

    if names:
        return {"constraints": [row(at) for name in names for at in _named(rows, name) if row_shown[at]]}
    variables = [b for b in columns.names.blocks if b.size and columns.kind[b.start] == Kind.VARIABLE]
    return {
        **({"objective": [algebra.objective()]} if stage is None else {}),
        "variables": list(_lines(variables, column_shown, column, whole)),
        "constraints": list(_lines(rows.blocks, row_shown, row, whole)),
    }


def _lines(blocks: Sequence[Block], wanted: Bools, write: Callable[[int], str], whole: bool) -> Iterator[str]:
    found = [(block.name, block.start + wanted[block.start :][: block.size].nonzero()[0]) for block in blocks]
    found = [(name, positions) for name, positions in found if len(positions)]
    for name, positions in found if whole else found[:_BLOCKS]:
        most = _MEMBERS if name else _BLOCKS  # in SMPS, every member is a name of its own
        shown = len(positions) if whole or len(positions) <= most + 1 else most
        yield from map(write, positions[:shown].tolist())
        if shown < len(positions):
            yield f"... and {len(positions) - shown:,} more{f' of {name}' if name else ''}"
    if not whole and len(found) > _BLOCKS:
        yield f"... and {sum(len(positions) for _, positions in found[_BLOCKS:]):,} more"


def _named(names: Names, name: str) -> list[int]:
    """The rows of a constraint, or the one row with this title."""
    if own := [block for block in names.blocks if block.name == name and name]:
        return [block.start + member for block in own for member in range(block.size)]
    stem = name.partition("[")[0].strip()
    blocks = [block for block in names.blocks if block.name in (stem, "")]
    titles = {block.start + member: block.title(member) for block in blocks for member in range(block.size)}
    for spelt in (str, _bare):
        if found := [position for position, title in titles.items() if spelt(title) == spelt(name)]:
            return found
    known = list(titles.values()) or [block.name for block in names.blocks]
    raise _unknown("constraint", name, known)


def _bare(title: str) -> str:
    return title.replace('"', "").replace(" ", "")


def _scenario(scenarios: Scenarios, label: str | None) -> int:
    if label is None:
        return 0
    labels = list(map(str, scenarios.labels))
    for spelling in (label, label.strip('"')):
        if spelling in labels:
            return labels.index(spelling)
    raise _unknown("scenario", label, labels)


def _unknown(kind: str, name: str, known: list[str]) -> TssError:
    near = [] if name.isdigit() else get_close_matches(name, known[:5000], 1)
    hint = f"there are {listed(known)}" if known else "the model has none"
    return error(f"there is no {kind} `{name}`", hint=f"did you mean `{near[0]}`?" if near else hint)


def _node(scenarios: Scenarios, scenario: int, stage: int | None) -> str:
    if stage is None or (tree := scenarios.tree) is None:
        return "" if stage is None else f", stage {stage}"
    node = int(tree.nodes(stage)[scenario])
    count, chance = int((tree.nodes(stage) == node).sum()), tree.mass(stage, scenarios.probability)[node]
    return f", node {node + 1} of stage {stage} ({counted(count, 'scenario')}, probability {chance:.6g})"


def _where(scenarios: Scenarios, scenario: int) -> str:
    if not scenarios.listed:
        return ", with the numbers of one random draw"
    if len(scenarios) == 1:
        return ""
    label, chance = scenarios.labels[scenario], scenarios.probability[scenario]
    return f", with the numbers of scenario {label} (probability {chance:.6g})"


def _print(title: str, parts: dict[str, list[str]]) -> None:
    from rich.text import Text

    from .terminal import emit

    def indented(lines: Iterable[str]) -> Text:
        return Text("\n".join(f"  {printable(line)}" for line in lines))

    emit(Text(printable(title), "bold"), sys.stdout)
    for name, lines in parts.items():
        emit(Text(f"\n{name.capitalize()}", "bold"), sys.stdout)
        emit(indented(lines or ["none"]), sys.stdout)
