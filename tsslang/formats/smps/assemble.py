"""Make a Problem from the core, the periods and the draws."""

from __future__ import annotations

import math
from itertools import groupby

import numpy as np

from ...common.diagnostics import Span, error
from ...ir.arrays import Bools, Floats, Ints, join_ints, marked
from ...ir.builder import Builder
from ...ir.linear import CONSTANT, Linear, Values
from ...ir.names import Axis, Block
from ...ir.problem import FIRST, SECOND, Kind, Problem, Sense
from ...ir.scenarios import Discrete, Scenarios
from .cones import cone_entries
from .core import LOWER, NONE, RANGE, SIDE, UPPER, Core
from .draws import Draws
from .groups import Group, add_limit
from .periods import Periods
from .source import Source


def assemble(
    source: Source, core: Core, periods: Periods, draws: Draws, scenarios: Scenarios, groups: list[Group]
) -> Problem:
    _add_switches(source, core, periods, draws)
    return _Assembly(source, core, periods, draws).problem(scenarios, groups)


def _add_switches(source: Source, core: Core, periods: Periods, draws: Draws) -> None:
    """A semicontinuous x in {0} or [l, u] gets a binary b, and rows l b <= x <= u b."""
    names, stages = list(core.columns), []
    for column, line in core.semicontinuous.items():
        bounds = (LOWER, column, NONE), (UPPER, column, NONE)
        lower, upper = map(core.value, bounds)
        if not math.isfinite(upper - lower) or any(bound in draws.of for bound in bounds):
            cause = f"the semicontinuous column `{names[column]}` needs fixed, finite bounds"
            raise error(cause, source.span(None, line))
        switch = len(core.columns)
        core.columns[_unused(f"{names[column]}.on", core.columns)] = switch
        core.column_lines.append(line)
        core.integer.add(switch)
        core.numbers |= {bounds[0]: min(lower, 0), bounds[1]: max(upper, 0), (UPPER, switch, NONE): 1}
        for kind, word, bound in (("G", "least", lower), ("L", "most", upper)):
            core.numbers |= {(len(core.rows), column, NONE): 1, (len(core.rows), switch, NONE): -bound}
            core.rows[_unused(f"{names[column]}.{word}", core.rows)] = len(core.kinds)
            core.kinds.append(kind)
            core.row_places.append((source, line))
        stages.append(periods.columns[column])
    periods.columns = np.append(periods.columns, stages).astype(np.int64)
    periods.rows = np.append(periods.rows, np.repeat(stages, 2)).astype(np.int64)


def _unused(name: str, taken: dict[str, int]) -> str:
    while name in taken:
        name += "_"
    return name


def _block(names: list[str], source: Source, lines: list[int]) -> Block:
    axis = Axis("name", names, np.arange(len(names)))
    return Block("", 0, len(names), (axis,), Span(source.file), np.array(lines, np.int64))


class _Assembly:
    def __init__(self, source: Source, core: Core, periods: Periods, draws: Draws) -> None:
        self.source, self.core, self.periods, self.draws = source, core, periods, draws
        self.builder = Builder()
        self.row_names, self.column_names = list(core.rows), list(core.columns)
        self.kinds = np.array(core.kinds, dtype="U1")
        self.row, self.column, self.other = np.array(list(core.numbers), np.int64).reshape(-1, 3).T
        self.value = np.array(list(core.numbers.values()), np.float64)
        self.draw = np.array([draws.of.get(entry, 0) for entry in core.numbers], np.int64)

    def problem(self, scenarios: Scenarios, groups: list[Group]) -> Problem:
        core, builder = self.core, self.builder
        builder.stage_count, builder.known = max(SECOND, len(self.periods.names)), scenarios.stage_of
        self.check_stages()
        count = len(core.columns)
        builder.variables(
            _block(self.column_names, self.source, core.column_lines),
            self.periods.columns,
            np.isin(np.arange(count), list(core.integer)),
            self.vector(self.row == LOWER, self.column, np.zeros(count)),
            self.vector(self.row == UPPER, self.column, np.full(count, np.inf)),
        )
        linear = (self.row >= 0) & (self.column >= 0) & (self.other == NONE) & (self.value != 0)
        body = Linear(len(core.rows), self.row, self.column, self.draw, self.value).where(linear)
        body, lower, upper = self.sides(body + self.cones() + self.products())
        grouped = marked(join_ints(group.rows for group in groups), body.size)
        for block, rows in self.row_blocks((self.kinds != "N") & ~grouped):
            builder.constrain(
                block, self.periods.rows[rows], body.take(rows), lower.take(rows), upper.take(rows)
            )
        sizes = np.abs(scenarios.table).max(axis=0) if groups else np.ones(1)
        for group in groups:
            rows = np.array(group.rows)
            add_limit(builder, group, (body.take(rows), lower.take(rows), upper.take(rows)), sizes)
        for block, rows in self.row_blocks((self.kinds == "N") & (np.arange(body.size) != core.objective)):
            builder.name(block, body.take(rows))
        sense: Sense = "maximize" if core.maximize else "minimize"
        if core.objective == NONE:
            return builder.build(sense, Linear.zeros(1), scenarios)
        source, line = core.row_places[core.objective]
        objective = self.objective(body.take(np.array([core.objective])), source.span(None, line))
        return builder.build(sense, objective, scenarios, source.span(None, line))

    def check_stages(self) -> None:
        core, periods = self.core, self.periods
        several = len(periods.names) > SECOND
        later = "later periods" if several else "the second period"
        for entry, span in self.draws.spans.items():
            if (periods.rows[entry[0]] if entry[0] >= 0 else periods.columns[entry[1]]) == FIRST:
                cause = f"{core.describe(entry)} is random, but belongs to the first stage"
                raise error(cause, span, f"only {later} may vary; check the time file")
        held = np.flatnonzero((self.row >= 0) & (self.column >= 0) & (self.value != 0))
        for columns in (self.column[held], self.other[held]):
            wrong = (periods.columns[columns] > periods.rows[self.row[held]]) & (columns != NONE)
            for row, column in zip(self.row[held][wrong], columns[wrong], strict=True):
                (source, line), names = core.row_places[row], (self.column_names[column], self.row_names[row])
                cause = f"the first-stage row `{names[1]}` holds the second-stage column `{names[0]}`"
                hint = "move the row to the second period, or the column to the first"
                if several:
                    own, its = (periods.names[k - 1] for k in (periods.rows[row], periods.columns[column]))
                    cause = (
                        f"row `{names[1]}` of period `{own}` holds column `{names[0]}` of the later `{its}`"
                    )
                    hint = "move the row to a later period, or the column to an earlier one"
                raise error(cause, source.span(None, source.line_with(*names) or line), hint)

    def vector(self, chosen: Bools, places: Ints, default: Floats) -> Values:
        draw = np.zeros(len(default), np.int64)
        default[places[chosen]], draw[places[chosen]] = self.value[chosen], self.draw[chosen]
        return Values(default, draw)

    def sides(self, body: Linear) -> tuple[Linear, Values, Values]:
        """Each row's two sides. If a side would be a sum with a draw, the right-hand side joins the body."""
        kinds, count = self.kinds, len(self.kinds)
        side = self.vector(self.column == SIDE, self.row, np.zeros(count))
        width = self.vector(self.column == RANGE, self.row, np.full(count, np.nan))
        ranged = ~np.isnan(width.value)
        self.check_ranged(ranged, side)
        moved = (kinds == "N") | (ranged & ((side.draw != 0) | (width.draw != 0)))
        body -= Linear.constants(side).where(moved & (side.value != 0))
        side = Values(np.where(moved, 0.0, side.value), np.where(moved, 0, side.draw))
        size = np.where(ranged, np.abs(width.value), np.inf)

        def reach(opens: Bools, sign: float) -> Values:
            value = np.where(opens, np.where(ranged, side.value, 0.0) + sign * size, side.value)
            return Values(value, np.where(opens, width.draw, side.draw))

        lower = reach((kinds == "L") | ((kinds == "E") & (width.value < 0)), -1.0)
        return body, lower, reach((kinds == "G") | ((kinds == "E") & (width.value > 0)), 1.0)

    def check_ranged(self, ranged: Bools, side: Values) -> None:
        infinite = np.zeros(self.draws.width, dtype=bool)
        for factor in self.draws.factors:
            if isinstance(factor, Discrete):
                infinite[factor.draws] = np.isinf(factor.outcomes).any(axis=0)
        for row in np.flatnonzero(ranged & (np.isinf(side.value) | infinite[side.draw])):
            source, line = self.core.row_places[row]
            cause = f"row `{self.row_names[row]}` has a range and an infinite right-hand side"
            raise error(cause, source.span(None, line))

    def cones(self) -> Linear:
        """Take the rows that are cones out of the quadratic part, as norms: so they are seen to be convex."""
        count = len(self.column_names)
        held = np.flatnonzero((self.row >= 0) & ((self.value != 0) | (self.column == RANGE)))
        row, column, value = self.row[held], self.column[held], self.value[held]
        lower = self.vector(self.row == LOWER, self.column, np.zeros(count))
        not_negative = ((lower.value >= 0) & (lower.draw == 0))[np.maximum(column, 0)]
        signs = (self.kinds == "L").astype(np.int64) - (self.kinds == "G")
        squares = (column == self.other[held]) & (self.draw[held] == 0)
        entry, head = cone_entries(row, value, squares, not_negative, signs)
        if not head.any():
            return Linear.zeros(len(signs))
        rows, member = np.unique(row[entry], return_inverse=True)
        block = self.term_block([f"norm({self.row_names[own]})" for own in rows], rows)
        roots = Linear.columns(column[entry], np.sqrt(np.abs(value[entry])))
        norms = self.builder.terms(block, Kind.NORM, roots, member, 2.0)
        self.value[held[entry | head]] = 0
        heads = Linear.of(len(signs), row[head], column[head], np.sqrt(np.abs(value[head])))
        return (Linear.of(len(signs), rows, norms, 1.0) - heads).scaled(signs)

    def products(self) -> Linear:
        """The quadratic part of each row, over one term for each square and each pair of columns."""
        core, held = self.core, np.flatnonzero((self.other != NONE) & (self.value != 0))
        row, pairs = self.row[held], np.sort([self.column[held], self.other[held]], axis=0)
        sections = np.array([core.section(row) for row in range(len(core.rows))], dtype="U8")[row]
        halved = (sections == "QMATRIX") | ((sections != "QCMATRIX") & (pairs[0] == pairs[1]))
        distinct, first, which = np.unique(pairs, axis=1, return_index=True, return_inverse=True)
        terms = np.zeros(len(first), np.int64)
        squares = distinct[0] == distinct[1]
        for kind, chosen in ((Kind.SQUARE, squares), (Kind.PRODUCT, ~squares)):
            if chosen.any():
                terms[chosen] = self.terms(kind, distinct[:, chosen], row[first[chosen]])
        value = self.value[held] * np.where(halved, 0.5, 1.0)
        return Linear(len(core.rows), row, terms[which.ravel()], self.draw[held], value).merged()

    def terms(self, kind: Kind, pairs: Ints, rows: Ints) -> Ints:
        columns = self.column_names
        names = [f"{columns[a]}^2" if a == b else f"{columns[a]} * {columns[b]}" for a, b in pairs.T.tolist()]
        block = self.term_block(names, rows)
        arity = 1 if kind == Kind.SQUARE else 2
        arguments = Linear.columns(pairs[:arity].T.ravel())
        return self.builder.terms(block, kind, arguments, np.repeat(np.arange(len(names)), arity))

    def term_block(self, names: list[str], rows: Ints) -> Block:
        places = [self.core.row_places[row] for row in rows.tolist()]
        source = places[0][0]
        return _block(names, source, [line if file is source else 1 for file, line in places])

    def row_blocks(self, chosen: Bools) -> list[tuple[Block, Ints]]:
        """The chosen rows, in one block for each file."""
        places, blocks = self.core.row_places, []
        for source, run in groupby(np.flatnonzero(chosen).tolist(), lambda row: places[row][0]):
            rows = list(run)
            names, lines = [self.row_names[row] for row in rows], [places[row][1] for row in rows]
            blocks.append((_block(names, source, lines), np.array(rows)))
        return blocks

    def objective(self, cost: Linear, span: Span) -> Linear:
        """What is known now, plus the expectation of the rest."""
        later = (cost.draw != 0) | ((cost.column != CONSTANT) & (self.builder.stage[cost.column] == SECOND))
        if not later.any():
            return cost
        block = Block(f"expect({self.row_names[self.core.objective]})", 0, 1, span=span)
        mean = self.builder.terms(block, Kind.EXPECT, cost.where(later), np.zeros(1, np.int64))
        return cost.where(~later) + Linear.columns(mean)
