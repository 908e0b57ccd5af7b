"""Lower conditions from the top down. Each gets a *demand*: an expression that is 1 where it must hold.

ALL passes its demand on. ANY gives all branches but one a switch, and the last the demand less the switches,
so two branches cost one binary. A comparison of one binary variable, or of data, is its own switch.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common.text import counted
from ...ir.arrays import Bools, Floats, Ints, ints, join_ints, marked, members, totals
from ...ir.conditions import holds, is_condition
from ...ir.linear import CONSTANT, Linear, Values
from ...ir.problem import Kind
from ...ir.tolerances import ROUNDING
from ..draft import Draft
from .big_m import Switches


def ones(size: int) -> Linear:
    return Linear.constants(Values.fixed(1.0, size))


class Conditions:
    """`always` and `never` mark the conditions that the variables' own bounds decide."""

    def __init__(self, draft: Draft, switches: Switches) -> None:
        self.draft, self.switches = draft, switches
        _compare_data(draft)
        while _split_extremes(draft):
            pass
        _judge_data(draft)
        self._width = draft.width
        joins = (draft.kind == Kind.ALL) | (draft.kind == Kind.ANY)
        edges = draft.arguments.where(joins[draft.owner[draft.arguments.row]])
        self._parent, self._child = draft.owner[edges.row], edges.column
        self.always, self.never = self._decided()
        live = ~self.always[self._child] & ~self.never[self._child]
        self._parent, self._child = self._parent[live], self._child[live]
        self._branches = np.bincount(self._parent, minlength=self._width)

    def _decided(self) -> tuple[Bools, Bools]:
        draft, width = self.draft, self._width
        tests = np.flatnonzero(draft.kind == Kind.HOLDS)
        if self.switches.loose:
            tests = tests[~draft.holds(draft.arguments_of(tests)[0], np.ones(width, dtype=bool))]
        excess = draft.arguments_of(tests)[0]
        always = marked(tests[_most(draft, excess) <= 0], width)
        never = marked(tests[-_most(draft, -excess) > ROUNDING * draft.parameter[tests]], width)
        count, every = np.bincount(self._parent, minlength=width), draft.kind == Kind.ALL
        while True:
            held, failed = (totals(self._parent, own[self._child], width) for own in (always, never))
            sure = always | (count > 0) & np.where(every, held == count, held > 0)
            lost = never | (count > 0) & np.where(every, failed > 0, failed == count)
            if np.array_equal(sure, always) and np.array_equal(lost, never):
                return always, never
            always, never = sure, lost

    def conjuncts(self, nodes: Ints) -> tuple[Ints, Ints]:
        """What must all hold for each condition to hold: whose it is, and a comparison or an ANY."""
        owner = np.flatnonzero(~self.always[nodes])
        nodes = nodes[owner]
        while (open_ := self._passes_on(nodes)).any():
            at, edge = members(self._parent, nodes[open_], self._width)
            owner = join_ints([owner[~open_], owner[open_][at]])
            nodes = join_ints([nodes[~open_], self._child[edge]])
        order = np.argsort(owner, kind="stable")
        return owner[order], nodes[order]

    def _passes_on(self, nodes: Ints) -> Bools:
        lone = self._branches[nodes] == 1
        return np.asarray(((self.draft.kind[nodes] == Kind.ALL) | lone) & ~self.never[nodes])

    def lower_constraints(self) -> None:
        """Replace the rows that hold a condition at 1."""
        draft = self.draft
        uses = draft.rows.where(np.append(is_condition(draft.kind), False)[draft.rows.column])
        if not len(uses.row):
            return
        origin, width = draft.row_origin[uses.row], draft.width
        draft.drop_rows(uses.row)
        self.switches.limits = self._limits(uses.column)
        gives = self.demand(uses.column, ones(len(origin)), origin)[1]
        if len(gives):
            added = int(draft.integer[width:].sum())
            draft.notes.append(
                f"logic: {counted(len(gives), 'switched comparison')}; new binaries: {added:,}"
            )

    def demand(self, nodes: Ints, demand: Linear, origin: Ints) -> tuple[Ints, Ints, Ints]:
        """Make each condition hold where its demand is 1, in rows that stand for the constraints `origin`.

        For each switched row: which condition it serves, its give, and its comparison or -1 inside an ANY.
        """
        draft, root, direct = self.draft, np.arange(len(nodes)), True
        made: list[tuple[Ints, Ints, Ints]] = []
        while len(nodes):
            owner, nodes = self.conjuncts(nodes)
            demand, root = demand.take(owner), root[owner]
            lost, branching = self.never[nodes], draft.kind[nodes] == Kind.ANY
            draft.add_rows(demand.take(np.flatnonzero(lost)), -np.inf, 0, origin[root[lost]])
            own = np.flatnonzero(~lost & ~branching)
            switched, gives = self.switches.add(draft, nodes[own], demand.take(own), origin[root[own]])
            own = own[switched]
            made.append((root[own], gives, nodes[own] if direct else ints(-1, len(own))))
            own = np.flatnonzero(~lost & branching)
            owner, nodes, demand = self._branch(nodes[own], demand.take(own))
            root, direct = root[own][owner], False
        roots, gives, tests = (join_ints(part[place] for part in made) for place in range(3))
        return roots, gives, tests

    def _branch(self, nodes: Ints, demand: Linear) -> tuple[Ints, Ints, Linear]:
        """The branches of each ANY that still need rows: whose they are, and their demands."""
        draft = self.draft
        owner, edge = members(self._parent, nodes, self._width)
        branches = self._child[edge]
        literal, switch = self.literals(branches)
        last = np.zeros(len(nodes), dtype=np.int64)
        for candidates in (np.arange(len(owner)), np.flatnonzero(~literal)):
            last[owner[candidates]] = candidates
        others = ~marked(last, len(owner))
        new = np.flatnonzero(others & ~literal)
        stage = np.maximum(draft.stage[nodes], draft.stages(demand))[owner[new]]
        binaries = Linear.columns(draft.add_binaries(stage, branches[new]))
        switch = switch.where(others[switch.row]) + binaries.gathered(new, len(owner))
        rest = demand - switch.gathered(owner, len(nodes))
        kept = join_ints([new, last])
        return owner[kept], branches[kept], Linear.stack([binaries, rest])

    def literals(self, nodes: Ints) -> tuple[Bools, Linear]:
        """Which conditions are data or compare one binary variable, and their truth as an expression."""
        draft = self.draft
        owner, parts = self.conjuncts(nodes)
        lone = (np.bincount(owner, minlength=len(nodes))[owner] == 1) & (draft.kind[parts] == Kind.HOLDS)
        lone &= ~self.never[parts]
        owner, excess = owner[lone], draft.arguments_of(parts[lone])[0]
        entries, size = excess.variable, excess.size
        fixed = (draft.lower.draw == 0) & (draft.upper.draw == 0)
        binary = draft.integer & fixed & (draft.lower.value == 0) & (draft.upper.value == 1)
        count = np.bincount(entries.row, minlength=size)
        single = (
            (count == 1)
            & (not self.switches.loose)
            & draft.holds(excess, binary)
            & ~marked(excess.row[excess.draw != 0], size)
        )
        entries = entries.where(single[entries.row])
        off = np.flatnonzero(marked(entries.row[entries.value > 0], size) | (count == 0))
        truth = Linear.of(size, off, CONSTANT, 1.0) + replace(entries, value=-np.sign(entries.value))
        truth -= excess.where(count[excess.row] == 0)
        return marked(owner[single | (count == 0)], len(nodes)), truth.gathered(owner, len(nodes))

    def _limits(self, roots: Ints) -> tuple[Floats, Floats]:
        """The bounds that required conditions put on single variables, as `x == 0 or 5 <= x <= 8` does."""
        draft, width = self.draft, self._width
        tests = np.flatnonzero((draft.kind[:width] == Kind.HOLDS) & ~self.never)
        excess = draft.arguments_of(tests)[0]
        entries = excess.variable
        alone = np.bincount(entries.row, minlength=excess.size)[entries.row] == 1
        entries = entries.where(alone & (entries.draw == 0))
        # A key is a column, or its negative after all the columns. A limit is the most that it can be.
        node, key = tests[entries.row], entries.column + width * (entries.value < 0)
        limit = _most(draft, -excess.constant)[entries.row] / np.abs(entries.value)
        found, known = np.full(2 * width, np.inf), (node, key, limit)
        for _ in range(int(draft.problem.columns.depth.max()) + 1):
            known = self._lifted(*known)
            known = join_ints([node, known[0]]), join_ints([key, known[1]]), np.append(limit, known[2])
        required = marked(roots, width)[known[0]]
        np.minimum.at(found, known[1][required], known[2][required])
        return -found[width:], found[:width]

    def _lifted(self, node: Ints, key: Ints, limit: Floats) -> tuple[Ints, Ints, Floats]:
        """From limits of conditions to those of their parents: the least for ALL, the greatest for ANY."""
        at, edge = members(self._child, node, self._width)
        pairs, which = np.unique(self._parent[edge] * 2 * self._width + key[at], return_inverse=True)
        parent, key = np.divmod(pairs, 2 * self._width)
        sign = np.where(self.draft.kind[parent] == Kind.ALL, 1.0, -1.0)
        best = np.full(len(pairs), np.inf)
        np.minimum.at(best, which, sign[which] * limit[at])
        kept = (sign > 0) | (np.bincount(which, minlength=len(pairs)) == self._branches[parent])
        return parent[kept], key[kept], (sign * best)[kept]


def _most(draft: Draft, body: Linear) -> Floats:
    """At least the largest value of each expression, in any scenario, within the variables' own bounds."""
    ends = np.array([draft.table.min(axis=0), draft.table.max(axis=0)])
    with np.errstate(invalid="ignore"):
        lower = np.append(draft.lower.evaluate(ends).min(axis=0), 1.0)[body.column]
        upper = np.append(draft.upper.evaluate(ends).max(axis=0), 1.0)[body.column]
        values = body.value * ends[:, body.draw]
        most = np.where(values == 0, 0.0, values * np.where(values > 0, upper, lower)).max(axis=0)
    return totals(body.row, most, body.size)


def _compare_data(draft: Draft) -> None:
    """Make a comparison of each argument of ALL or ANY that is data."""
    joined = (draft.kind[draft.owner] == Kind.ALL) | (draft.kind[draft.owner] == Kind.ANY)
    rows = np.flatnonzero(joined & ~draft.holds(draft.arguments, is_condition(draft.kind)))
    tests = draft.add_terms(Kind.HOLDS, ones(len(rows)) - draft.arguments.take(rows), draft.owner[rows])
    kept = draft.arguments.where(~marked(rows, draft.arguments.size)[draft.arguments.row])
    draft.arguments = kept + Linear.columns(tests).gathered(rows, kept.size)


def _split_extremes(draft: Draft) -> bool:
    """`max(a, b) <= c` is `a <= c and b <= c`, which needs no new variable. Says whether there was one."""
    tests = np.flatnonzero(draft.kind == Kind.HOLDS)
    excess = draft.arguments_of(tests)[0]
    is_term = np.append(draft.kind != Kind.VARIABLE, False)
    inner = excess.where(is_term[excess.column])
    alone = (np.bincount(inner.row, minlength=excess.size)[inner.row] == 1) & (inner.draw == 0)
    inner = inner.where(alone & np.isin(draft.kind[inner.column], [Kind.ABS, Kind.MAX, Kind.MIN]))
    if not len(inner.row):
        return False
    pieces, member = draft.arguments_of(inner.column)
    twice = np.flatnonzero(draft.kind[inner.column[member]] == Kind.ABS)
    pieces, member = Linear.stack([pieces, -pieces.take(twice)]), join_ints([member, member[twice]])
    rest, owner = excess.where(~is_term[excess.column]).take(inner.row[member]), tests[inner.row[member]]
    parts = draft.add_terms(Kind.HOLDS, (rest + pieces.scaled(inner.value[member])).merged(), owner)
    draft.parameter[parts] = draft.parameter[owner]
    draft.redefine(np.unique(owner), Kind.ALL, Linear.columns(parts), owner)
    return True


def _judge_data(draft: Draft) -> None:
    """Give each comparison of data the argument 0 where it holds, and 1 where it fails."""
    tests = np.flatnonzero(draft.kind == Kind.HOLDS)
    excess = draft.arguments_of(tests)[0]
    data = np.flatnonzero(~marked(excess.variable.row, excess.size))
    tests, excess = tests[data], excess.take(data)
    held = holds(excess, draft.parameter[tests], draft.table if excess.draw.any() else draft.table[:1])
    draft.redefine(tests, Kind.HOLDS, Linear.constants(draft.draws(np.where(held, 0.0, 1.0))).merged(), tests)
    draft.parameter[tests] = 1.0
