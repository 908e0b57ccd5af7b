"""Cut a Problem into one for each stage, and lower each as any other.

A row or a cost belongs to the latest stage of anything in it. The state that leaves a stage is every
variable that a later one reads. An old draw on a right side is carried like a variable. One that multiplies
a variable cannot be, so the nodes remember its outcome.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...common.diagnostics import TssError
from ...ir.arrays import Bools, Floats, Ints, ints, join_floats, join_ints, ranges
from ...ir.graph import Cases, Period
from ...ir.linear import CONSTANT, Linear, Values
from ...ir.names import Block, Names
from ...ir.problem import COUPLED, FIRST, SECOND, Columns, Constraints, Expressions, Kind, Problem
from ...ir.process import AUTOREGRESSIVE
from ...ir.program import Curves
from ...ir.scenarios import Scenarios
from ...ir.template import SecondStage
from .. import lower
from .cases import tree_of
from .objective import refusal


def known_draws(problem: Problem, pooled: bool) -> Ints:
    """The stage of each draw. On a listed tree, that is as soon as each node has one value of it."""
    scenarios = problem.scenarios
    known = scenarios.stage_of(np.arange(scenarios.table.shape[1]))
    if scenarios.listed and not (scenarios.process or pooled):
        known = np.minimum(known, np.maximum(tree_of(scenarios).settled(scenarios.table), SECOND))
    return known


class _Sorted:
    """Expressions of which a few can be taken at the cost of their own entries."""

    def __init__(self, body: Linear) -> None:
        self._body = body.where(np.argsort(body.row, kind="stable"))
        self._edges = np.searchsorted(self._body.row, np.arange(body.size + 1))

    def take(self, rows: Ints) -> Linear:
        counts = self._edges[rows + 1] - self._edges[rows]
        chosen = self._body.where(ranges(self._edges[rows], counts))
        return replace(chosen, size=len(rows), row=np.repeat(np.arange(len(rows)), counts))


@dataclass(frozen=True, eq=False)
class _Renamed(Names):
    """The names of some positions of another list. Those past its end are the carriers of old draws."""

    whole: Names = field(default_factory=Names)
    positions: tuple[int, ...] = ()

    def locate(self, position: int) -> tuple[Block, int]:
        own = self.positions[position] if position < len(self.positions) else -1
        inside = 0 <= own < sum(block.size for block in self.whole.blocks)
        return self.whole.locate(own) if inside else (Block("an earlier draw", 0, 1), 0)


@dataclass(frozen=True, eq=False)
class _Piece:
    """What belongs to one stage, in the Problem's numbering. Column `width + d` carries draw d."""

    rows: Ints
    body: Linear
    lower: Values
    upper: Values
    cost: Linear
    terms: Ints
    arguments: Linear
    owner: Ints

    @property
    def entries(self) -> Linear:
        return Linear.stack([self.body, self.cost, self.arguments])


class Periods:
    """`draws` are those that each stage reads as numbers, and `known` the stage of each."""

    def __init__(self, problem: Problem, cost: Linear, known: Ints, pooled: bool) -> None:
        self._problem, self.known, self._width = problem, known, len(problem.columns)
        columns, rows, table = problem.columns, problem.constraints, problem.scenarios.table
        self._carries = bool(problem.scenarios.process) or pooled
        self._finite = np.asarray(np.isfinite(table).all(axis=0))
        self._ranges = table.min(axis=0), table.max(axis=0)
        self._stage = join_ints([problem.numbered.columns, known, [FIRST]])
        self._is_variable = np.append(columns.kind == Kind.VARIABLE, np.ones(len(known), dtype=bool))
        self._arguments, self._rows = _Sorted(columns.arguments), _Sorted(rows.body)
        row_stage = np.maximum(known[rows.lower.draw], known[rows.upper.draw])
        np.maximum.at(row_stage, rows.body.row, self._stages(rows.body))
        costs = _Sorted(replace(cost, size=problem.stage_count + 1, row=self._stages(cost)))
        self._pieces = [
            self._piece(stage, np.flatnonzero(row_stage == stage), costs.take(np.array([stage])))
            for stage in range(FIRST, problem.stage_count + 1)
        ]
        self._last_read = np.zeros(len(self._is_variable), np.int64)
        for stage, piece in enumerate(self._pieces, FIRST):
            self._last_read[piece.entries.variable.column] = stage
        self.draws = [self._draws(stage) for stage in range(FIRST, problem.stage_count + 1)]

    def _stages(self, body: Linear) -> Ints:
        return np.maximum(self._stage[body.column], self.known[body.draw])

    def _own(self, stage: int) -> Ints:
        """The stage's variables, and then the carriers of its draws."""
        own = np.flatnonzero(self._is_variable & (self._stage[:-1] == stage))
        return own[(own < self._width) | (self._last_read[own] > stage)]

    def _state(self, stage: int) -> Ints:
        return np.flatnonzero(self._is_variable & (self._stage[:-1] <= stage) & (self._last_read > stage))

    def _is_old(self, draw: Ints, stage: int) -> Bools:
        return np.asarray((draw != 0) & (self.known[draw] < stage) & self._finite[draw] & self._carries)

    def _piece(self, stage: int, rows: Ints, cost: Linear) -> _Piece:
        columns, constraints = self._problem.columns, self._problem.constraints
        bounded = np.flatnonzero(self._stage[: self._width] == stage)
        bounded = bounded[
            self._is_old(columns.lower.draw[bounded], stage)
            | self._is_old(columns.upper.draw[bounded], stage)
        ]
        body = Linear.stack([self._rows.take(rows), Linear.columns(bounded)])
        lower = Values.stack([constraints.lower.take(rows), columns.lower.take(bounded)])
        upper = Values.stack([constraints.upper.take(rows), columns.upper.take(bounded)])
        rows = join_ints([rows, ints(-1, len(bounded))])
        if (old := self._is_old(lower.draw, stage) | self._is_old(upper.draw, stage)).any():
            body, lower, upper, source = self._without_old_sides(stage, body, lower, upper, old)
            rows = rows[source]
        terms, held = join_ints([]), np.unique(Linear.stack([body, cost]).variable.column)
        while len(new := np.setdiff1d(held[~self._is_variable[held]], terms)):
            terms = np.union1d(terms, new)
            held = np.unique(self._arguments.take(self._argument_rows(new)).variable.column)
        own = self._argument_rows(terms)
        body, cost, arguments = (
            self._carried(part, stage) for part in (body, cost, self._arguments.take(own))
        )
        return _Piece(rows, body, lower, upper, cost, terms, arguments, columns.owner[own])

    def _argument_rows(self, terms: Ints) -> Ints:
        owner = self._problem.columns.owner
        starts = np.searchsorted(owner, terms)
        return ranges(starts, np.searchsorted(owner, terms, side="right") - starts)

    def _without_old_sides(
        self, stage: int, body: Linear, lower: Values, upper: Values, old: Bools
    ) -> tuple[Linear, Values, Values, Ints]:
        """Move old draws from the sides into the body. Unless its sides are equal, a row becomes two."""
        split = np.flatnonzero(old & ((lower.draw != upper.draw) | (lower.value != upper.value)))
        source, none = join_ints([np.arange(body.size), split]), Values.fixed(np.inf, len(split))
        upper = Values.stack([upper.put(split, none), upper.take(split)])
        lower, body = Values.stack([lower, Values(-none.value, none.draw)]), body.take(source)
        low, high = self._is_old(lower.draw, stage), self._is_old(upper.draw, stage)
        body -= Linear.constants(lower).where(low) + Linear.constants(upper).where(high & ~low)
        lower, upper = (
            Values(np.where(moved, 0.0, side.value), np.where(moved, 0, side.draw))
            for side, moved in ((lower, low), (upper, high))
        )
        return body, lower, upper, source

    def _carried(self, body: Linear, stage: int) -> Linear:
        old = (body.column == CONSTANT) & self._is_old(body.draw, stage)
        return replace(
            body, column=np.where(old, self._width + body.draw, body.column), draw=body.draw * ~old
        )

    def _bounds(self, stage: int, own: Ints, incoming: Ints) -> tuple[Values, Values]:
        """A carrier equals its draw. A state, or a variable with an old bound, has the widest that it can."""
        columns, every, found = self._problem.columns, join_ints([own, incoming]), []
        for side, widest in ((columns.lower, np.minimum), (columns.upper, np.maximum)):
            carrier, inside = every >= self._width, np.minimum(every, self._width - 1)
            value = np.where(carrier, 1.0, side.value[inside])
            draw = np.where(carrier, every - self._width, side.draw[inside])
            loose = self._is_old(draw, stage) | ((np.arange(len(every)) >= len(own)) & (draw != 0))
            value[loose] = widest(*(value[loose] * end[draw[loose]] for end in self._ranges))
            found.append(Values(value, draw * ~loose))
        return found[0], found[1]

    def _draws(self, stage: int) -> Ints:
        piece = self._pieces[stage - 1]
        sides = (piece.lower, piece.upper, *self._bounds(stage, self._own(stage), join_ints([])))
        entries = piece.entries
        curved = entries.variable.where(~self._is_variable[entries.variable.column])
        unsure = self._is_old(curved.draw, stage) & ~self._problem.scenarios.listed
        for term in curved.column[unsure & (self._ranges[0][curved.draw] * curved.value <= 0)]:
            if (
                np.count_nonzero(curved.column == term) > 1
            ):  # the sign of such a sum was checked on some paths only
                raise self._refusal(int(term), "has a weight that depends on the outcomes of several stages")
        return np.unique(join_ints([[0], entries.draw, *(side.draw for side in sides)]))

    def _refusal(self, column: int, why: str) -> TssError:
        names = self._problem.columns.names
        return refusal(f"`{names.title(column)}` {why}", names.place(column), AUTOREGRESSIVE)

    def reason_to_remember(self) -> TssError:
        """The number that makes nodes remember an outcome longest."""
        problem, found = self._problem, (0, -1, -1)
        for stage, piece in enumerate(self._pieces, FIRST):
            entries = piece.entries
            ages = (stage - self.known[entries.draw]) * (entries.draw != 0) * (entries.column != CONSTANT)
            if ages.max(initial=0) > found[0]:
                entry = int(ages.argmax())
                row = piece.rows[entries.row[entry]] if entries.row[entry] < len(piece.rows) else -1
                found = int(ages[entry]), int(row), int(entries.column[entry])
        span = problem.constraints.names.place(found[1]) if found[1] >= 0 else problem.objective_span
        what = f"the coefficient of `{problem.columns.names.title(found[2])}`" if found[0] else "a bound"
        return refusal(
            f"{what} depends on earlier stages' draws, of which there are too many", span, AUTOREGRESSIVE
        )

    def build(self, stage: int, cases: Cases) -> Period:
        own, incoming, outgoing = self._own(stage), self._state(stage - 1), self._state(stage)
        variables = join_ints([own, incoming])
        problem = self._alone(stage, own, incoming, cases.table)
        body, table = _lowered(problem, _places(variables, np.union1d(incoming, outgoing)), stage)
        names = self._problem.columns.names
        carried = np.cumsum(outgoing >= self._width)
        return Period(
            body,
            table,
            cases,
            own[own < self._width],
            len(own) + np.arange(len(incoming)),
            _places(variables, outgoing),
            np.where(outgoing < self._width, outgoing, -1),
            [
                names.title(c) if c < self._width else f"earlier draw {k}"
                for c, k in zip(outgoing, carried, strict=True)
            ],
        )

    def _alone(self, stage: int, own: Ints, incoming: Ints, table: Floats) -> Problem:
        """A Problem with no first stage: the stage's variables, its incoming state, its terms and a mean."""
        whole, piece, draws = self._problem.columns, self._pieces[stage - 1], self.draws[stage - 1]
        order = join_ints([own, incoming, piece.terms])
        count, inside = len(order), np.minimum(order, self._width - 1)

        def moved(body: Linear) -> Linear:
            column = np.where(body.column == CONSTANT, CONSTANT, _places(order, body.column))
            return replace(body, column=column, draw=np.searchsorted(draws, body.draw))

        def side(values: Values, rest: float = 0.0, more: int = 0) -> Values:
            return Values.stack(
                [replace(values, draw=np.searchsorted(draws, values.draw)), Values.fixed(rest, more)]
            )

        lower, upper = self._bounds(stage, own, incoming)
        columns = Columns(
            join_ints([whole.kind[inside] * (order < self._width), [Kind.EXPECT]]),
            join_ints([ints(SECOND, count), [COUPLED]]),
            np.append(whole.integer[inside] & (order < self._width), False),
            side(lower, -np.inf, len(piece.terms) + 1),
            side(upper, np.inf, len(piece.terms) + 1),
            join_floats([whole.parameter[inside], [0.0]]),
            moved(Linear.stack([piece.arguments, piece.cost])),
            join_ints([_places(order, piece.owner), [count]]),
            _Renamed((), whole.names, tuple(order.tolist())),
        )
        names = _Renamed((), self._problem.constraints.names, tuple(piece.rows.tolist()))
        rows = Constraints(
            moved(piece.body), side(piece.lower), side(piece.upper), ints(SECOND, len(piece.rows)), names
        )
        scenarios = Scenarios(table, np.full(len(table), 1 / len(table)), range(1, len(table) + 1))
        nothing = Expressions(Linear.zeros(0), join_ints([]), Names())
        return Problem("minimize", Linear.columns(np.array([count])), columns, rows, nothing, scenarios)


def _lowered(problem: Problem, states: Ints, stage: int) -> tuple[SecondStage, Floats]:
    """A stage over plain columns, and its table. One that has only continuous variables needs no pass."""
    columns, rows, width = problem.columns, problem.constraints, len(problem.second)
    if width == len(columns) - 1 and not columns.integer.any():
        cost, body, own = columns.arguments.variable, rows.body.merged(), slice(width)
        plain = SecondStage(
            Linear.of(width, cost.column, CONSTANT, cost.value, cost.draw),
            columns.arguments.constant,
            columns.lower.take(own),
            columns.upper.take(own),
            columns.integer[own],
            body.variable,
            body.constant,
            rows.lower,
            rows.upper,
            Curves(),
        )
        return plain, problem.scenarios.table
    template = lower(problem, held=states)
    for term in template.second_origins.columns[template.second.curves.products[:1, 0]]:
        cause = f"`{columns.names.title(term)}` makes stage {stage} nonconvex"
        raise refusal(cause, columns.names.place(term), "write a convex quadratic as a sum of squares")
    offset = template.second.offset + Linear.of(1, [0], CONSTANT, template.first.offset)
    return replace(template.second, offset=offset), template.scenarios.table


def _places(order: Ints, wanted: Ints) -> Ints:
    sorter = np.argsort(order)
    return (
        sorter[np.searchsorted(order, wanted, sorter=sorter).clip(max=len(order) - 1)]
        if len(order)
        else wanted
    )
