"""Assemble a Problem piece by piece."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..common.diagnostics import Span
from .arrays import Floats, Ints, floats, ints, join_floats, join_ints
from .linear import CONSTANT, Linear, Values
from .names import Block, Names
from .problem import (
    COUPLED,
    FIRST,
    SECOND,
    Ambiguity,
    Columns,
    Constraints,
    Expressions,
    Kind,
    Problem,
    Sense,
    Stages,
)
from .scenarios import Scenarios


class Builder:
    """Collects columns, constraints and expressions. It sets the `start` of each block that it is given.

    It takes stages by number. For more than two, set `stage_count`, and `known` to give the stage of draws.
    """

    def __init__(self) -> None:
        self.column_count = 0
        self.ambiguities: list[Ambiguity] = []
        self._kind = np.zeros(64, dtype=np.int64)
        self._stage = np.zeros(64, dtype=np.int64)
        self._number = np.zeros(64, dtype=np.int64)
        self.stage_count = 2
        self.known: Callable[[Ints], Ints] = lambda draw: np.where(draw == 0, FIRST, SECOND)
        self._columns: list[tuple[Block, Ints, Values, Values, Floats]] = []
        self._arguments: list[tuple[Linear, Ints]] = []
        self._constraints: list[tuple[Block, Linear, Values, Values, Ints]] = []
        self._expressions: list[tuple[Block, Linear, Ints]] = []

    @property
    def kind(self) -> Ints:
        return self._kind[: self.column_count]

    @property
    def stage(self) -> Ints:
        return self._stage[: self.column_count]

    def stages(self, body: Linear) -> Ints:
        """For each expression, when the latest thing in it is `Known`."""
        stage = np.full(body.size, FIRST, dtype=np.int64)
        stage[body.row[body.draw != 0]] = SECOND
        variable = body.variable
        np.maximum.at(stage, variable.row, self._stage[variable.column])
        return stage

    def number(self, column: Ints) -> Ints:
        """The stage of each column, by number."""
        return np.where(column == CONSTANT, FIRST, self._number[column])

    def numbers(self, body: Linear) -> Ints:
        """For each expression, the latest stage of anything in it, by number."""
        if self.stage_count == 2:
            return self.stages(body)
        stage = np.full(body.size, FIRST, dtype=np.int64)
        np.maximum.at(stage, body.row, np.maximum(self.known(body.draw), self.number(body.column)))
        return stage

    def arguments_of(self, term: int) -> Linear:
        body, owner = next(part for part in self._arguments if term in part[1])
        return body.where(owner[body.row] == term)

    def variables(
        self, block: Block, stage: ArrayLike, integer: ArrayLike, lower: Values, upper: Values
    ) -> Ints:
        """Add variables, and return their columns."""
        return self._add(block, Kind.VARIABLE, stage, integer, lower, upper, 0.0)

    def terms(
        self, block: Block, kind: Kind, arguments: Linear, owner: Ints, parameter: ArrayLike = 0.0
    ) -> Ints:
        """Add terms, and return their columns. Argument i belongs to member `owner[i]` of the block."""
        if np.any(np.diff(owner) < 0):
            order = np.argsort(owner, kind="stable")
            arguments, owner = arguments.take(order), owner[order]
        stage = np.full(block.size, COUPLED if kind >= Kind.EXPECT else FIRST, dtype=np.int64)
        np.maximum.at(stage, owner, self.numbers(arguments))
        self._arguments.append((arguments, owner + self.column_count))
        lower, upper = Values.fixed(-np.inf, block.size), Values.fixed(np.inf, block.size)
        return self._add(block, kind, stage, False, lower, upper, parameter)

    def constrain(self, block: Block, stage: ArrayLike, body: Linear, lower: Values, upper: Values) -> None:
        start = _end(self._constraints[-1][0]) if self._constraints else 0
        self._constraints.append((replace(block, start=start), body, lower, upper, ints(stage, block.size)))

    def name(self, block: Block, body: Linear) -> None:
        """Add named expressions."""
        start = _end(self._expressions[-1][0]) if self._expressions else 0
        self._expressions.append((replace(block, start=start), body, self.numbers(body)))

    def build(
        self, sense: Sense, objective: Linear, scenarios: Scenarios, span: Span | None = None
    ) -> Problem:
        rows = join_ints(part[4] for part in self._constraints)
        named = join_ints(part[2] for part in self._expressions)
        stages = Stages(self.stage_count, self._number[: self.column_count].copy(), rows, named)
        columns = Columns(
            self.kind.copy(),
            self.stage.copy(),
            join_ints(part[1] for part in self._columns).astype(bool),
            Values.stack([part[2] for part in self._columns]),
            Values.stack([part[3] for part in self._columns]),
            join_floats(part[4] for part in self._columns),
            Linear.stack([part[0] for part in self._arguments]),
            join_ints(part[1] for part in self._arguments),
            Names(tuple(part[0] for part in self._columns)),
        )
        constraints = Constraints(
            Linear.stack([part[1] for part in self._constraints]),
            Values.stack([part[2] for part in self._constraints]),
            Values.stack([part[3] for part in self._constraints]),
            _known(rows),
            Names(tuple(part[0] for part in self._constraints)),
        )
        expressions = Expressions(
            Linear.stack([part[1] for part in self._expressions]),
            _known(named),
            Names(tuple(part[0] for part in self._expressions)),
        )
        problem = Problem(
            sense, objective, columns, constraints, expressions, scenarios, (*self.ambiguities,), span
        )
        return replace(problem, stages=stages) if stages.count > 2 else problem

    def _add(
        self,
        block: Block,
        kind: Kind,
        stage: ArrayLike,
        integer: ArrayLike,
        lower: Values,
        upper: Values,
        parameter: ArrayLike,
    ) -> Ints:
        start, end = self.column_count, self.column_count + block.size
        if end > len(self._kind):
            self._kind, self._stage = _grown(self._kind, 2 * end), _grown(self._stage, 2 * end)
            self._number = _grown(self._number, 2 * end)
        self._kind[start:end], self._number[start:end] = kind, stage
        self._stage[start:end] = _known(self._number[start:end])
        placed = replace(block, start=start)
        self._columns.append((placed, ints(integer, block.size), lower, upper, floats(parameter, block.size)))
        self.column_count = end
        return np.arange(start, end)


def _known(numbers: Ints) -> Ints:
    return np.where(numbers == COUPLED, COUPLED, np.minimum(numbers, SECOND))


def _grown(values: Ints, size: int) -> Ints:
    """Without touching the spare room, which then costs no memory until it is used."""
    grown = np.zeros(size, dtype=np.int64)
    grown[: len(values)] = values
    return grown


def _end(block: Block) -> int:
    return block.start + block.size
