"""A Problem on its way to a Template. Passes change it in place."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..ir.arrays import (
    Bools,
    Floats,
    Ints,
    chunks,
    floats,
    ints,
    join_floats,
    join_ints,
    marked,
    members,
    renumbering,
)
from ..ir.linear import Linear, Values
from ..ir.problem import COUPLED, FIRST, SECOND, Kind, Problem
from ..ir.program import Curves
from ..ir.risk import Mixture
from ..ir.template import Coupling


class Draft:
    """The Problem's columns keep their numbers, and new ones follow. A lowered term is a variable, or unused.

    The objective, always minimised, is `cost` plus the `risk` of `outcome`.
    """

    def __init__(self, problem: Problem) -> None:
        columns, constraints = problem.columns, problem.constraints
        self.problem = problem
        self.table = problem.scenarios.table
        self.kind, self.stage, self.integer = columns.kind.copy(), columns.stage.copy(), columns.integer
        self.lower, self.upper, self.parameter = columns.lower, columns.upper, columns.parameter.copy()
        self.origin = np.arange(len(columns))
        self.arguments, self.owner = columns.arguments.merged(), columns.owner
        self.rows, self.row_stage = constraints.body.merged(), constraints.stage
        self.row_lower, self.row_upper = constraints.lower, constraints.upper
        self.row_origin = np.arange(len(constraints))
        self.cost = problem.objective.scaled(problem.sign).merged()
        self.outcome = Linear.zeros(1)
        self.risk = Mixture.mean(problem.scenarios.probability)
        self.couplings: list[Coupling] = []
        self.curves = Curves()
        self.segments: list[Ints] = []
        self.held = join_ints([])
        self.notes: list[str] = []
        self.tightened = False

    @property
    def width(self) -> int:
        return len(self.kind)

    def add_columns(
        self, stage: ArrayLike, origin: Ints, lower: float = -np.inf, upper: float = np.inf
    ) -> Ints:
        """New continuous variables that serve the given columns."""
        start, count = self.width, len(origin)
        self.kind = join_ints([self.kind, ints(Kind.VARIABLE, count)])
        self.stage = join_ints([self.stage, ints(stage, count)])
        self.integer = marked(np.flatnonzero(self.integer), start + count)
        self.lower = Values.stack([self.lower, Values.fixed(lower, count)])
        self.upper = Values.stack([self.upper, Values.fixed(upper, count)])
        self.parameter = join_floats([self.parameter, floats(0, count)])
        self.origin = join_ints([self.origin, self.origin[origin]])
        return np.arange(start, start + count)

    def add_binaries(self, stage: ArrayLike, origin: Ints) -> Ints:
        binaries = self.add_columns(stage, origin, 0, 1)
        self.integer[binaries] = True
        return binaries

    def add_terms(self, kind: Kind, arguments: Linear, origin: Ints) -> Ints:
        """New terms of one argument each."""
        terms = self.add_columns(COUPLED if kind >= Kind.EXPECT else self.stages(arguments), origin)
        self.kind[terms] = kind
        self.arguments, self.owner = Linear.stack([self.arguments, arguments]), join_ints([self.owner, terms])
        return terms

    def redefine(self, terms: Ints, kind: Kind, arguments: Linear, owner: Ints) -> None:
        """Make the columns terms of this kind, with these arguments in place of any that they had."""
        self.open(terms)
        self.kind[terms] = kind
        self.arguments, self.owner = Linear.stack([self.arguments, arguments]), join_ints([self.owner, owner])

    def add_rows(
        self, body: Linear, lower: Values | float, upper: Values | float, origin: ArrayLike = -1
    ) -> None:
        lower, upper = (
            side if isinstance(side, Values) else Values.fixed(side, body.size) for side in (lower, upper)
        )
        stage = np.where((lower.draw != 0) | (upper.draw != 0), SECOND, self.stages(body))
        self.rows = Linear.stack([self.rows, body.merged()])
        self.row_lower, self.row_upper = (
            Values.stack([self.row_lower, lower]),
            Values.stack([self.row_upper, upper]),
        )
        self.row_stage = join_ints([self.row_stage, stage])
        self.row_origin = join_ints([self.row_origin, ints(origin, body.size)])

    def keep_rows(self, rows: Ints) -> None:
        self.rows, self.row_stage, self.row_origin = (
            self.rows.take(rows),
            self.row_stage[rows],
            self.row_origin[rows],
        )
        self.row_lower, self.row_upper = self.row_lower.take(rows), self.row_upper.take(rows)

    def drop_rows(self, rows: Ints) -> None:
        if len(rows):
            self.keep_rows(np.flatnonzero(~marked(rows, self.rows.size)))

    def by_stage(self, body: Linear) -> tuple[Linear, Linear]:
        """The part that is known in the first stage, and the rest."""
        body = body.merged()
        known = (body.draw == 0) & (np.append(self.stage, FIRST)[body.column] == FIRST)
        return body.where(known), body.where(~known)

    def stages(self, body: Linear) -> Ints:
        """For each expression, the latest stage of anything in it."""
        stage = np.full(body.size, FIRST)
        stage[body.row[body.draw != 0]] = SECOND
        variable = body.variable
        np.maximum.at(stage, variable.row, self.stage[variable.column])
        return stage

    def holds(self, body: Linear, columns: Bools) -> Bools:
        """For each expression, whether it holds one of the marked columns."""
        return marked(body.row[np.append(columns, False)[body.column]], body.size)

    def open(self, terms: Ints) -> tuple[Linear, Ints]:
        """Make variables of sorted terms. Returns their arguments, and whose each one is, by position."""
        arguments, member = self.arguments_of(terms)
        kept = np.flatnonzero(~marked(terms, self.width)[self.owner])
        self.arguments, self.owner = self.arguments.take(kept), self.owner[kept]
        self.kind[terms] = Kind.VARIABLE
        return arguments, member

    def arguments_of(self, terms: Ints) -> tuple[Linear, Ints]:
        member, rows = members(self.owner, terms, self.width)
        return self.arguments.take(rows), member

    def as_variables(self, body: Linear, stage: Ints, origin: Ints) -> Ints:
        """For each expression a variable of the given stage that equals it: a new one unless it is one."""
        body = body.merged()
        alone = np.bincount(body.row, minlength=body.size)[body.row] == 1
        plain = (
            alone
            & (body.value == 1)
            & (body.draw == 0)
            & (np.append(self.stage, 0)[body.column] == stage[body.row])
        )
        variables = np.full(body.size, -1)
        variables[body.row[plain]] = body.column[plain]
        rest = np.flatnonzero(variables < 0)
        variables[rest] = self.add_columns(stage[rest], origin[rest])
        self.add_rows(body.take(rest) - Linear.columns(variables[rest]), 0, 0)
        return variables

    def substitute(self, columns: Ints, replacement: Linear) -> None:
        """Put expression i of `replacement` wherever column `columns[i]` stands."""
        if not len(columns):
            return
        place = renumbering(columns, self.width)
        for name in ("rows", "arguments", "cost", "outcome"):
            body: Linear = getattr(self, name)
            hit = place[body.column] >= 0
            if hit.any():
                uses = body.where(hit)
                new = replacement.take(place[uses.column])
                weighted = self.times(new, Values(uses.value, uses.draw)).gathered(uses.row, body.size)
                setattr(self, name, (body.where(~hit) + weighted).merged())

    def times(self, body: Linear, factor: Values) -> Linear:
        """Each expression times a number that may vary."""
        draw = self.multiply(body.draw, factor.draw[body.row])
        return replace(body, draw=draw, value=body.value * factor.value[body.row])

    def multiply(self, left: Ints, right: Ints) -> Ints:
        """The draws that are the products of two lists of draws."""
        draw = left + right
        both = (left != 0) & (right != 0)
        if both.any():
            pairs, which = np.unique(np.sort([left[both], right[both]], axis=0), axis=1, return_inverse=True)
            draw[both] = self.table.shape[1] + which.ravel()
            self.table = np.hstack([self.table, self.table[:, pairs[0]] * self.table[:, pairs[1]]])
        return draw

    def draws(self, numbers: Floats) -> Values:
        """Scenarios by entries, as Values."""
        varies = np.any(numbers != numbers[:1], axis=0)
        draw = np.where(varies, self.table.shape[1] + np.cumsum(varies) - 1, 0)
        if varies.any():
            self.table = np.hstack([self.table, numbers[:, varies]])
        return Values(np.where(varies, 1.0, numbers[0]), draw)

    def apply(self, function: Callable[[Floats], Floats], numbers: Linear) -> Values:
        """A function of each constant expression."""
        random = np.unique(numbers.row[numbers.draw != 0])
        values = Values.fixed(function(numbers.evaluate(self.table[:1]))[0], numbers.size)
        return values.put(random, self.draws(function(numbers.take(random).evaluate(self.table))))

    def ever(self, test: Callable[[Floats], Bools], numbers: Linear) -> Bools:
        """Whether each constant expression passes a test in some scenario."""
        passes: Bools = test(numbers.evaluate(self.table[:1]))[0]
        random = np.unique(numbers.row[numbers.draw != 0])
        varying = numbers.take(random)
        for rows in chunks(len(self.table) if len(random) else 0, len(random)):
            passes[random] |= test(varying.evaluate(self.table[rows])).any(axis=0)
        return passes

    def pressures(self, columns: Bools) -> tuple[Linear, Bools, Bools]:
        """Where marked columns stand in the rows, the cost and the outcome, stacked in that order.

        For each such entry: whether a smaller value of its column can help, and whether a larger one can.
        """
        body = Linear.stack([self.rows, self.cost, self.outcome])
        row, column, numbers = body.where(np.append(columns, False)[body.column]).coefficients()
        positive, negative = (
            self.ever(lambda value: value > 0, numbers),
            self.ever(lambda value: value < 0, numbers),
        )
        capped = np.append(np.isfinite(self.row_upper.value), [True, True])[row]
        floored = np.append(np.isfinite(self.row_lower.value), [False, False])[row]
        smaller, larger = positive & capped | negative & floored, negative & capped | positive & floored
        return Linear.of(body.size, row, column, 1.0), smaller, larger
