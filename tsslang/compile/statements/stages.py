"""Stage blocks and `at`: when things are decided and known, and that nothing is used before then."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...common import limits
from ...common.diagnostics import Span, TssError, error
from ...grammar import tree
from ...ir.arrays import Ints, ints
from ...ir.linear import CONSTANT, Linear
from ...ir.problem import FIRST, SECOND
from ..core import places
from ..core.frames import Frame
from ..core.keys import Groups
from ..core.pointwise import collapsed
from ..core.state import Compilation
from ..core.values import Indexed, Numbers, linear, of_draws
from ..expressions.indexes import expand


def flatten(model: tree.Model) -> Iterator[tuple[tree.Statement, tree.Stage | None]]:
    """Each statement and the heading of its block. A heading comes first as a statement of its own."""
    for statement in model.statements:
        if isinstance(statement, tree.Stage):
            heading = replace(statement, body=())
            yield heading, None
            yield from ((_bound(inner, heading), heading) for inner in statement.body)
        else:
            yield statement, None


def _bound(node: tree.Var | tree.Let | tree.Constraint, heading: tree.Stage) -> tree.Statement:
    """In a block over `t in S`, the bare `t` of an index stands for `t in S`."""
    if heading.index is None:
        return node
    over = heading.index.bindings[0]
    own = list(node.index.bindings if node.index else ())
    place = next((k for k, item in enumerate(own) if not item.names and item.set == over.names[0]), None)
    if place is None or node.index is None:
        return node
    own[place] = replace(over, span=own[place].span)
    return replace(node, index=replace(node.index, bindings=tuple(own)))


def recorded(node: tree.Statement, paths: Path | None) -> tree.Statement:
    """With a table of `paths`, the scenarios and every draw are read from it."""
    if (
        paths
        and isinstance(node, tree.Scenarios | tree.Param)
        and (isinstance(node, tree.Scenarios) or isinstance(node.source, tree.Draw))
    ):
        return replace(node, source=tree.FromFile(node.span, tree.String(node.span, str(paths)), None, None))
    return node


def refuse_unindexed(node: tree.Declaration, heading: tree.Stage) -> None:
    if heading.index is not None:
        over, index = heading.index.bindings[0], getattr(node, "index", None)
        if not any(own.names is over.names for own in (index.bindings if index else ())):
            name, word = node.name.name, over.names[0].name
            cause = f"`{name}` is in a block over `{word}`, but its index has no bare `{word}`"
            hint = f"write `{name}[{word}]` or `{name}[{word}, ...]`, or move it to a block of one stage"
            raise error(cause, index.span if index else node.name.span, hint)


def may_have_more(nodes: Sequence[tree.Statement]) -> bool:
    """Whether it takes the model's data to tell that it has only two stages."""
    return any(
        node.number not in (1, 2) if isinstance(node, tree.Stage) else getattr(node, "at", None) is not None
        for node in nodes
    )


@dataclass(frozen=True, eq=False)
class Heading:
    """A heading's stage, or with a `name` the stage of each member of its set."""

    stages: Ints
    place: places.Place
    name: str = ""
    members: Groups | None = None

    def of(self, frame: Frame) -> Ints:
        """The stage of each key of a statement in the block."""
        if self.members is None or not frame.size:
            return ints(self.stages[0] if frame.size else FIRST, frame.size)
        return self.stages[self.members.find(frame.bound[self.name])]


def declare_heading(state: Compilation, node: tree.Stage) -> Heading:
    frame = Frame.single(state, places.PARAMETER)
    frame = expand(frame, node.index).frame if node.index else frame
    stages = _stages(frame, node.when, FIRST)
    if node.index:
        name = node.index.bindings[0].names[0].name
        return Heading(stages, places.STAGE_TWO, name, Groups(frame.bound[name]))
    return Heading(stages, places.STAGE_ONE if stages[0] == FIRST and state.stages == 2 else places.STAGE_TWO)


def _stages(frame: Frame, node: tree.Expression, least: int) -> Ints:
    numbers, state = frame.constants(node, "a stage"), frame.state
    if (wrong := ~(numbers >= least) | (numbers != np.floor(numbers))).any():
        row = int(wrong.argmax())
        cause = f"there is no stage {numbers[row]:.15g}"
        hint = "stages are the whole numbers from 1 on"
        if numbers[row] == FIRST:
            cause = "random data cannot be known at stage 1"
            hint = "leave that key out and use a `param`, or number the stages from 2 and leave stage 1 empty"
        raise frame.fault(cause, node.span, row, hint)
    last = numbers.max(initial=SECOND)
    limits.STAGES.check(last, "the model", node.span)
    if last > state.stages:
        raise error("a stage cannot depend on a measure of draws", node.span, "write its value as a number")
    state.last_named = max(state.last_named, int(last))
    return numbers.astype(np.int64)


def announced(frame: Frame, node: tree.Param, reads: Sequence[Numbers] = ()) -> Ints:
    """The stage at which each key of random data is known, given the values that it reads."""
    bodies = [own for own in reads if isinstance(own, Linear)]
    if node.at is None:
        return np.asarray(np.max([ints(SECOND, frame.size), *map(frame.state.builder.numbers, bodies)], 0))
    stages = _stages(frame, node.at, SECOND)
    for body in bodies:
        check_known(frame, node, body, stages)
    return stages


def delayed(frame: Frame, node: tree.Param, numbers: Numbers) -> Numbers:
    """Computed data as draws that are known at the stages that `at` names."""
    if node.at is None:
        return numbers
    stages, body, draws = announced(frame, node, [numbers]), linear(numbers), frame.state.draws
    later = stages > np.maximum(frame.state.builder.numbers(body), SECOND)
    if not len(rows := np.flatnonzero(later)):
        return numbers
    early = Linear.constants(collapsed(frame.take(rows), node.name.span, body.take(rows)))
    copies = draws.add(draws.dense(early), node.name.span)
    draws.reveal(copies, stages[rows], [early])
    return body.where(~later[body.row]) + of_draws(copies).gathered(rows, body.size)


def check_known(frame: Frame, node: tree.Declaration, body: Linear, stages: Ints) -> None:
    """Refuse an expression that holds something of a later stage than that of its row of the frame."""
    state = frame.state
    if not len(body.row) or stages.min() >= state.stages:
        return
    rows = body.row % frame.size
    known = np.maximum(state.draws.known(body.draw), state.builder.number(body.column))
    if (late := known > stages[rows]).any():
        entry = int(late.argmax())
        raise _too_early(frame, node, int(rows[entry]), int(stages[rows[entry]]), body.where(late))


def _too_early(frame: Frame, node: tree.Declaration, row: int, stage: int, body: Linear) -> TssError:
    state, builder = frame.state, frame.state.builder
    column, draw = int(body.column[0]), int(body.draw[0])
    while state.draws.known(np.array([draw]))[0] <= stage and builder.kind[column]:
        inner = builder.arguments_of(column)
        entry = int(np.maximum(state.draws.known(inner.draw), builder.number(inner.column)).argmax())
        column, draw = int(inner.column[entry]), int(inner.draw[entry])
    if (later := int(state.draws.known(np.array([draw]))[0])) > stage:
        (name, title), verb = _draw_name(state, draw), "known"
    else:
        (name, title), verb = _variable_name(state, column), "decided"
        later = int(builder.number(np.array([column]))[0])
    own = f"`{node.name.name}` is known at" if isinstance(node, tree.Param) else f"`{node.name.name}` is in"
    cause = f"`{title}` is {verb} at stage {later}, but {own} stage {stage}"
    hint = (
        f"write `at {later}` or later, or leave `at` out"
        if isinstance(node, tree.Param)
        else f"a stage can use only its own and earlier stages: move the statement to stage {later}"
    )
    return frame.fault(cause, _mention(state, node, name), row, hint)


def _title(state: Compilation, name: str, key: int) -> tuple[str, str]:
    ids = state.entries[name].domain.ids[key]
    return name, f"{name}[{state.vocabulary.show_flat(ids)}]" if len(ids) else name


def _variable_name(state: Compilation, column: int) -> tuple[str, str]:
    assert column != CONSTANT
    return next(
        _title(state, name, column - entry.content)
        for name, entry in state.entries.items()
        if entry.kind == "var" and isinstance(entry.content, int)
        if 0 <= column - entry.content < len(entry.domain)
    )


def _draw_name(state: Compilation, draw: int) -> tuple[str, str]:
    root = state.draws.root(draw)
    for name, entry in state.entries.items():
        if isinstance(entry.content, Indexed) and (found := entry.content.body.draw == root).any():
            return _title(state, name, int(entry.content.body.row[found.argmax()]))
    return "scenario", "scenario"


def _mention(state: Compilation, node: tree.Declaration, name: str) -> Span:
    """Where a statement uses a name, or else one that rests on it."""
    resting = {name}
    for other, entry in state.entries.items():
        if entry.kind != "var" and resting & entry.reads:
            resting.add(other)
    names = [own for own in tree.walk(node) if isinstance(own, tree.Name) and own is not node.name]
    found = [own for own in names if own.name == name] or [own for own in names if own.name in resting]
    return (found or [node.name])[0].span
