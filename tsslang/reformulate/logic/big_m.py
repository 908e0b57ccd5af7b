"""Give each switched row the least big-M that can be shown to lose no optimal solution.

Until every other term is lowered, such a row is `excess - give <= 0` with a placeholder for the give. That
becomes `M * (1 - demand)`, where M is the most that the excess can be in its scenario.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...common.diagnostics import TssError, error
from ...common.text import counted
from ...ir.arrays import Bools, Floats, Ints, join_ints, marked, renumbering
from ...ir.linear import CONSTANT, Linear, Values
from ...ir.problem import SECOND, Kind
from ...ir.tolerances import NOISE
from ..draft import Draft
from .box import Box, Halves
from .mixing import unavoidable

_CHEAP = 2_000_000
"""Up to this many nonzeros over all scenarios, their rows are read even to improve a finite big-M."""


@dataclass(frozen=True, eq=False)
class Chance:
    """Rows with these gives hold together, but in scenarios of at most this `mass`."""

    gives: Ints
    mass: float
    origin: int


@dataclass(eq=False)
class Switches:
    """Each give is a multiple of its `slack`, and its upper bound is a big-M that is known already.

    `limits` are bounds on the first columns that every solution meets. For `loose`, see `lower`.
    """

    loose: bool
    gives: list[Ints] = field(default_factory=list)
    slacks: list[Linear] = field(default_factory=list)
    chances: list[Chance] = field(default_factory=list)
    limits: tuple[Floats, Floats] | None = None

    def add(self, draft: Draft, tests: Ints, demand: Linear, origin: Ints) -> tuple[Ints, Ints]:
        """Rows for comparisons that must hold where their demand is 1: those that are switched, and gives."""
        slack = (Linear.constants(Values.fixed(1.0, len(tests))) - demand).merged()
        switched, excess = np.unique(slack.variable.row), draft.arguments_of(tests)[0]
        data = slack.where(~marked(switched, slack.size)[slack.row])  # it only says in which scenarios
        sides = draft.apply(lambda own: np.where(own > 0.5, np.inf, 0.0), data)
        gives = self.give(draft, excess.take(switched), slack.take(switched), tests[switched])
        draft.add_rows(excess - Linear.columns(gives).gathered(switched, len(tests)), -np.inf, sides, origin)
        return switched, gives

    def give(self, draft: Draft, excess: Linear, slack: Linear, origin: Ints) -> Ints:
        self.gives.append(draft.add_columns(draft.stages(excess + slack), origin, lower=0))
        self.slacks.append(slack)
        return self.gives[-1]


def close_switches(draft: Draft, switches: Switches) -> None:
    gives = join_ints(switches.gives)
    if not len(gives):
        return
    is_give, slacks = marked(gives, draft.width), Linear.stack(switches.slacks)
    uses = draft.rows.where(np.append(is_give, False)[draft.rows.column])
    excess = draft.rows.where(~np.append(is_give, False)[draft.rows.column]).take(uses.row)
    search = _Search(draft, switches, is_give, slacks)
    late = draft.row_stage[uses.row] == SECOND

    def big_ms() -> list[Floats]:
        found = []
        for own, by_scenario in ((np.flatnonzero(~late), False), (np.flatnonzero(late), True)):
            most = search.box.most(excess.take(own), by_scenario)
            found.append(np.fmin(most, draft.upper.take(uses.column[own]).evaluate(draft.table[: len(most)])))
        return found

    search.box.tighten(search.firm.take(~search.firm.late))
    found, cheap = big_ms(), len(draft.table) * int(search.firm.late[search.firm.body.row].sum()) <= _CHEAP
    done, stalled = 0, 0
    while stalled < 2 and (done < 2 * cheap or any(np.any(part == np.inf) for part in found)):
        before = search.box.open_ends
        search.improve(first=not done)
        found, done, stalled = big_ms(), done + 1, (stalled + 1) * (search.box.open_ends == before)
    order = join_ints([np.flatnonzero(~late), np.flatnonzero(late)])
    endless = np.concatenate([(part == np.inf).any(axis=0) for part in found])
    if endless.any():
        at = order[np.flatnonzero(endless)[:1]]
        raise _unbounded(draft, search.box, excess.take(at), int(uses.column[at[0]]))
    if switches.loose:
        sides = np.split(np.abs(excess.take(order).evaluate(draft.table)), [found[0].shape[1]], axis=1)
        found = [10 * (np.abs(part) + side[: len(part)]) for part, side in zip(found, sides, strict=True)]
    sizes = Values.stack([draft.draws(_cleaned(part)) for part in found]).take(np.argsort(order))
    opened = draft.times(slacks.take(renumbering(gives, draft.width)[uses.column]), sizes)
    kept = draft.rows.where(~np.append(is_give, False)[draft.rows.column])
    draft.rows = (kept - opened.gathered(uses.row, kept.size)).merged()
    largest = max(float(part.max(initial=0)) for part in found)
    draft.notes.append(f"big-M derived for {counted(len(uses.row), 'row')}: at most {largest:.6g}")


def _cleaned(sizes: Floats) -> Floats:
    return np.where(sizes > NOISE * np.abs(sizes).max(axis=0), sizes, 0.0)


class _Search:
    """`firm` are the rows that always hold. `wanted` also has the switched ones, as if they were on."""

    def __init__(self, draft: Draft, switches: Switches, is_give: Bools, slacks: Linear) -> None:
        self._draft, self._switches, self.box = draft, switches, Box(draft)
        self._halves = halves = Halves.of(draft)
        self._is_give, self._switched = is_give, draft.holds(halves.body, is_give)
        self.firm, self._wanted = (
            halves.take(~self._switched),
            _with_couplings(draft, halves.without(is_give)),
        )
        if switches.limits is not None:
            lower, upper = switches.limits
            self.box.shrink(slice(None), np.arange(len(lower)), np.array([-lower, upper])[:, None, :])
        curves = draft.curves
        held = [
            draft.held,
            slacks.variable.column,
            curves.entries,
            curves.squares[:, 1],
            curves.products.ravel(),
        ]
        _, column, costs = Linear.stack([draft.cost, draft.outcome]).patterns
        outcomes = [coupling.outcome for coupling in draft.couplings]
        dear = (
            join_ints([column[draft.ever(lambda own: own > 0, costs)], outcomes]),
            column[draft.ever(lambda own: own < 0, costs)],
        )
        self._movable = [~marked(join_ints([*held, own]), draft.width) & ~is_give for own in dear]

    def improve(self, first: bool) -> None:
        self.box.tighten(self.firm)
        if first:
            for chance in self._switches.chances:
                self._meet(chance)
        for side in (1, 0):
            self.box.cap(self._wanted, self._movable[side], side)

    def _meet(self, chance: Chance) -> None:
        """Where the rows hold, they bound the plan. So the plan meets a quantile of each such bound."""
        draft, halves = self._draft, self._halves
        own = draft.holds(halves.body, marked(chance.gives, draft.width))
        for _ in range(2):
            near = marked(halves.body.column[own[halves.body.row]], draft.width + 1)[:-1]
            own = own | draft.holds(halves.body, near & (draft.stage == SECOND)) & ~self._switched
        parts = list(self.box.implied(halves.take(own & halves.late).without(self._is_give)))
        if not parts:
            return
        early = draft.stage[parts[0][1]] != SECOND
        columns, ends = parts[0][1][early], np.concatenate([part[2][:, :, early] for part in parts], axis=1)
        probability = draft.problem.scenarios.probability
        reached = np.array([-unavoidable(-own, probability, chance.mass) for own in ends])
        before = self.box.ends(slice(0, 1), columns)[:, 0]
        self.box.shrink(slice(None), columns, reached[:, None, :])
        side, place = np.nonzero(np.isfinite(reached) & (reached < before) & (not self._switches.loose))
        limits = Values.fixed(reached[side, place], len(side))
        draft.add_rows(Linear.columns(columns[place], 2.0 * side - 1), -np.inf, limits, chance.origin)


def _with_couplings(draft: Draft, halves: Halves) -> Halves:
    """A bound on a measure is high enough once it is above every outcome."""
    outcomes = join_ints([coupling.outcome] for coupling in draft.couplings)
    bounds = join_ints([coupling.bound] for coupling in draft.couplings)
    return Halves(
        Linear.stack([halves.body, Linear.columns(outcomes) - Linear.columns(bounds)]),
        Values.stack([halves.side, Values.fixed(0.0, len(bounds))]),
        join_ints([halves.row, np.full(len(bounds), -2)]),
        np.append(halves.late, np.ones(len(bounds), dtype=bool)),
    )


def _unbounded(draft: Draft, box: Box, excess: Linear, give: int) -> TssError:
    """Name a variable of the model that lets the excess grow, directly if there is one, else in a term."""
    columns, source = draft.problem.columns, int(draft.origin[give])
    variables = np.flatnonzero(columns.reached(marked(np.array([source]), len(columns))))
    variables = variables[columns.kind[variables] == Kind.VARIABLE]
    direct = excess.where((excess.column != CONSTANT) & np.isin(excess.column, variables))
    inner = Linear.stack([Linear.columns(variables, sign) for sign in (1.0, -1.0)])
    entries = Linear.total(1, [direct, inner])
    entries = replace(entries, size=len(entries.row), row=np.arange(len(entries.row)))
    endless = box.most(entries, by_scenario=True) == np.inf
    condition, span = columns.names.locate(source)[0].name, columns.names.place(source)
    if not endless.any():
        cause = f"no big-M can be derived for `{condition}`, as nothing bounds the terms in it"
        return error(cause, span, "name them by a variable with bounds, and use that here")
    scenario, at = np.argwhere(endless.T)[0][::-1]
    rising = entries.value[at] * draft.table[scenario, entries.draw[at]] > 0
    name, bound = columns.names.title(entries.column[at]), "an upper" if rising else "a lower"
    cause = f"`{name}` needs {bound} bound, or no big-M can be derived for `{condition}`"
    return error(
        cause, span, f"declare it with `{'<=' if rising else '>='} ...`, or limit it by a constraint"
    )
