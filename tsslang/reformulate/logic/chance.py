"""Lower probabilities, each by the strongest form that its condition allows.

- One row on the plan with a random side, under a limit of its own, is a row at a quantile of that side.
- Such rows together, or in the objective, are chains in the first stage. See `mixing.py`.
- Any other condition gets a binary in each scenario, whose mean stands for the probability.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...common.text import counted
from ...ir.arrays import Bools, Floats, Ints, join_floats, join_ints, marked, renumbering, totals
from ...ir.conditions import senses
from ...ir.linear import CONSTANT, Linear, Values
from ...ir.problem import FIRST, SECOND, Kind
from ...ir.risk import spare
from ...ir.tolerances import NOISE
from ..draft import Draft
from .big_m import Chance
from .box import Box, Halves
from .conditions import Conditions, ones
from .mixing import Chains, unavoidable
from .pairs import pairwise_big_ms

_WORK = 10_000_000
"""The cells that may be looked at to shrink big-Ms that the bounds may already give."""


@dataclass(frozen=True, eq=False)
class _Limits:
    """For each probability: the `mass` that may fail, and the constraint that says so, or -1.

    It is `alone` if it stands only in `rows` of its own, so that meeting the mass is all that it has to do.
    """

    mass: Floats
    origin: Ints
    alone: Bools
    rows: Linear


def lower_probabilities(draft: Draft, conditions: Conditions) -> None:
    sense = senses(draft.kind, draft.arguments, draft.owner)
    terms, failing = np.flatnonzero(sense), np.flatnonzero(sense < 0)
    if not len(terms):
        return
    draft.substitute(failing, ones(len(failing)) - Linear.columns(failing))
    nodes = draft.arguments_of(terms)[0].variable.merged().column
    _Lowering(draft, conditions, terms, nodes).run()


def _limits(draft: Draft, terms: Ints) -> _Limits:
    """In a row of probabilities alone, each can fall only as far as the row allows with the others at 1."""
    is_term, place = marked(terms, draft.width), renumbering(terms, draft.width)
    binding = np.isfinite(draft.row_lower.value) | np.isfinite(draft.row_upper.value)
    rows = np.flatnonzero(binding & draft.holds(draft.rows, is_term) & ~draft.holds(draft.rows, ~is_term))
    floored = np.isfinite(draft.row_lower.value[rows])
    body = draft.rows.take(rows).scaled(np.where(floored, 1.0, -1.0))
    side = np.where(floored, draft.row_lower.value[rows], -draft.row_upper.value[rows])
    room, entries = totals(body.row, body.value, body.size) - side, body.variable
    share, term = room[entries.row] / entries.value, place[entries.column]
    mass, origin = np.ones(len(terms)), np.full(len(terms), -1)
    np.minimum.at(mass, term, np.maximum(share, 0))
    tightest = np.maximum(share, 0) == mass[term]
    origin[term[tightest]] = draft.row_origin[rows[entries.row[tightest]]]
    own = (np.bincount(entries.row, minlength=body.size)[entries.row] == 1) & (share >= -NOISE)
    bodies = draft.rows, draft.arguments, draft.cost
    uses = np.bincount(join_ints(place[part.column] + 1 for part in bodies), minlength=len(terms) + 1)[1:]
    alone = uses == np.bincount(term[own], minlength=len(terms))
    return _Limits(mass, origin, alone, Linear.of(len(terms), term[own], rows[entries.row[own]], 1.0))


class _Lowering:
    """The parts of a probability are the conditions that must all hold, `parts[owner == k]` for the k-th."""

    def __init__(self, draft: Draft, conditions: Conditions, terms: Ints, nodes: Ints) -> None:
        self.draft, self.conditions, self.terms, self.nodes = draft, conditions, terms, nodes
        self.probability, self.limits = draft.problem.scenarios.probability, _limits(draft, terms)
        self.owner, self.parts = conditions.conjuncts(nodes)
        tests = np.flatnonzero(draft.kind[self.parts] == Kind.HOLDS)
        self.excess = draft.arguments_of(self.parts[tests])[0].gathered(tests, len(self.parts))
        late = (draft.stage != FIRST) | (draft.kind != Kind.VARIABLE)
        self.early = marked(tests, len(self.parts)) & ~draft.holds(self.excess, late)
        random = self.excess.variable
        self.separable = self.early & ~marked(random.row[random.draw != 0], len(self.parts))

    @cached_property
    def box(self) -> Box:
        box, halves = Box(self.draft, by_scenario=False), Halves.of(self.draft)
        gives = marked(join_ints(self.conditions.switches.gives), self.draft.width)
        box.tighten(halves.take(~halves.late & ~self.draft.holds(halves.body, gives)))
        return box

    def run(self) -> None:
        draft, limits = self.draft, self.limits
        chained = ~marked(self.owner[~self.separable], len(self.terms))
        firm = ~chained & limits.alone & (spare(limits.mass) < self.probability[self.probability > 0].min())
        idle = limits.alone & (spare(limits.mass) >= self.probability.sum())
        chained, switched = chained & ~idle, ~chained & ~firm & ~idle
        draft.drop_rows(limits.rows.column[limits.alone[limits.rows.row]])
        values = ones(len(self.terms)) - self._chain(np.flatnonzero(chained))
        if firm.any():
            likely = Linear.constants(draft.draws(np.sign(self.probability)[:, None]))
            demand = likely.take(np.zeros(firm.sum(), dtype=np.int64))
            self.conditions.demand(self.nodes[firm], demand, limits.origin[firm])
        if switched.any():
            self._switch(np.flatnonzero(switched))
        draft.substitute(self.terms[~switched], values.take(np.flatnonzero(~switched)))
        _add_up(draft, self.terms[switched])

    def _floors(self, parts: Ints) -> tuple[Floats, Floats]:
        """The sides of separable parts by scenario, and for each what no solution lets it stay below."""
        sides = self.excess.take(parts).constant.evaluate(self.draft.table)
        floors, masses = np.zeros(len(parts)), self.limits.mass[self.owner[parts]]
        for mass in np.unique(masses):
            floors[masses == mass] = unavoidable(sides[:, masses == mass], self.probability, mass)
        return sides, floors

    def _chain(self, chosen: Ints) -> Linear:
        """Write the chosen probabilities in the first stage. For each of all, the mass that then fails."""
        draft, limits, count = self.draft, self.limits, len(self.terms)
        parts = np.flatnonzero(marked(chosen, count)[self.owner])
        owner, forms = self.owner[parts], self.excess.take(parts).variable
        sides, floors = self._floors(parts)
        lone = (np.bincount(owner, minlength=count)[owner] == 1) & limits.alone[owner]
        plain, rest = np.flatnonzero(lone), np.flatnonzero(~lone)
        quantiles = Values.fixed(-floors[plain], len(plain))
        draft.add_rows(forms.take(plain), -np.inf, quantiles, limits.origin[owner[plain]])
        if len(plain):
            draft.notes.append(
                f"chance constraints: {counted(len(plain), 'row')} at a quantile, with no binary"
            )
        if not len(rest):
            return Linear.zeros(count)
        parts, owner, forms, sides = parts[rest], owner[rest], forms.take(rest), sides[:, rest]
        floors = np.maximum(floors[rest], -self.box.most(forms, by_scenario=False)[0])
        terms, starts = np.unique(owner, return_index=True)
        runs = [slice(*ends) for ends in zip(starts, [*starts[1:], len(owner)], strict=True)]
        chains = [Chains.of(sides[:, run], floors[run], self.probability) for run in runs]
        failed = self._write(_joined(chains), parts, forms)
        failed = failed.gathered(np.repeat(terms, [len(own.mass) for own in chains]), count)
        self._limit(terms[limits.alone[terms]], failed)
        return failed

    def _write(self, chains: Chains, parts: Ints, forms: Linear) -> Linear:
        """The rows of the chains. For each group of scenarios, its mass times whether it fails."""
        draft, row, owner = self.draft, chains.row, self.owner[parts]
        steps = draft.add_binaries(FIRST, self.parts[parts[row]])
        lower = np.flatnonzero(row[1:] == row[:-1])
        draft.add_rows(Linear.columns(steps[lower]) - Linear.columns(steps[lower + 1]), 0, np.inf)
        fails, joint = np.zeros(len(chains.mass), dtype=np.int64), np.bincount(chains.group) > 1
        fails[chains.group] = steps[chains.step]
        fails[joint] = draft.add_binaries(FIRST, fails[joint])
        own = joint[chains.group]
        draft.add_rows(
            Linear.columns(fails[chains.group[own]]) - Linear.columns(steps[chains.step[own]]), 0, np.inf
        )
        finite, last = np.isfinite(chains.drop), np.flatnonzero(np.isinf(chains.drop))
        body = forms - Linear.of(len(parts), row[finite], steps[finite], chains.drop[finite])
        slack = Linear.columns(steps[last])
        gives = self.conditions.switches.give(draft, forms.take(row[last]), slack, steps[last])
        body += Linear.constants(Values.fixed(chains.top, len(parts)))
        body -= Linear.columns(gives).gathered(row[last], len(parts))
        draft.add_rows(body, -np.inf, 0, self.limits.origin[owner])
        draft.notes.append(
            f"chance constraints: mixing chains for {counted(len(parts), 'row')}, with"
            f" {counted(len(steps), 'step')} over {counted(len(fails), 'distinct scenario')} that may fail"
        )
        return Linear.columns(fails, chains.mass)

    def _limit(self, terms: Ints, failed: Linear) -> None:
        """At most the allowed mass fails, counted in scenarios where they are equally likely."""
        unit, even = self._unit
        counts = failed.take(terms).scaled(1 / unit)
        most = spare(self.limits.mass[terms]) / unit
        if even:
            counts, most = replace(counts, value=np.round(counts.value)), np.floor(most)
        self.draft.add_rows(counts, -np.inf, Values.fixed(most, len(terms)), self.limits.origin[terms])

    @cached_property
    def _unit(self) -> tuple[float, bool]:
        likely = self.probability[self.probability > 0]
        return float(likely.mean()), bool(np.ptp(likely) <= NOISE * likely.max())

    def _switch(self, chosen: Ints) -> None:
        draft, limits, terms = self.draft, self.limits, self.terms[chosen]
        mass, origin = limits.mass[chosen], limits.origin[chosen]
        held = draft.add_binaries(SECOND, terms)
        draft.lower = draft.lower.put(
            held, draft.draws(np.where(self.probability[:, None] > spare(mass), 1.0, 0.0))
        )
        draft.redefine(terms, Kind.EXPECT, Linear.columns(held), terms)
        (unit, even), alone = self._unit, limits.alone[chosen]
        level = 1 - (np.floor(spare(mass) / unit) * unit if even else mass)
        floors = Values.fixed(level[alone], int(alone.sum()))
        draft.add_rows(Linear.columns(terms[alone]), floors, np.inf, origin[alone])
        root, gives, tests = self.conditions.demand(self.nodes[chosen], Linear.columns(held), origin)
        limited = (tests >= 0) & (spare(mass[root]) < 1)
        root, gives, tests = root[limited], gives[limited], tests[limited]
        place = {pair: k for k, pair in enumerate(zip(self.owner.tolist(), self.parts.tolist(), strict=True))}
        self._cap(
            join_ints([[place[pair] for pair in zip(chosen[root].tolist(), tests.tolist(), strict=True)]]),
            gives,
        )
        spent = np.arange(len(chosen)) * len(draft.rows.row) > _WORK
        for k in np.unique(root[~spent[root] | (origin[root] < 0)]):
            self.conditions.switches.chances.append(Chance(gives[root == k], mass[k], int(origin[k])))
        draft.notes.append(f"chance constraints: {len(chosen):,} with a binary in each scenario")

    def _cap(self, parts: Ints, gives: Ints) -> None:
        """Bound the excess of comparisons on the plan alone, given that enough other scenarios hold."""
        draft, limits = self.draft, self.limits
        own = self.separable[parts]
        sides, floors = self._floors(parts[own])
        forms, origin = self.excess.take(parts[own]).variable, limits.origin[self.owner[parts[own]]]
        draft.add_rows(forms, -np.inf, Values.fixed(-floors, len(floors)), origin)
        draft.upper = draft.upper.put(gives[own], draft.draws(np.maximum(sides - floors, 0)))
        own = self.early[parts] & ~own
        if own.any():
            work = _WORK // int(own.sum())
            caps = np.column_stack([self._from_pairs(int(part), work) for part in parts[own]])
            draft.upper = draft.upper.put(gives[own], draft.draws(np.maximum(caps, 0)))

    def _from_pairs(self, part: int, work: int) -> Floats:
        _, columns, numbers = self.excess.where(self.excess.row == part).coefficients()
        rows = numbers.evaluate(self.draft.table)
        if columns[0] != CONSTANT:
            columns, rows = np.append(CONSTANT, columns), np.column_stack([np.zeros(len(rows)), rows])
        ends = self.box.ends(slice(0, 1), columns[1:])[:, 0]
        lower, upper, mass = (
            np.append(1.0, -ends[0]),
            np.append(1.0, ends[1]),
            self.limits.mass[self.owner[part]],
        )
        with np.errstate(invalid="ignore"):
            return pairwise_big_ms(rows, lower, upper, self.probability, mass, self._budget(columns), work)

    def _budget(self, columns: Ints) -> Floats | None:
        """The longest first-stage row on these columns alone, of which the first is the constant."""
        halves, inside = self._first_rows, marked(columns[1:], self.draft.width)
        entries = halves.body.variable
        lengths = totals(entries.row, entries.value > 0, halves.body.size)
        lengths[self.draft.holds(halves.body, ~inside)] = 0
        if lengths.max(initial=0) < 2:
            return None
        best = int(lengths.argmax())
        row = halves.body.where(halves.body.row == best)
        budget = totals(np.searchsorted(columns, row.column), row.value, len(columns))
        budget[0] -= halves.side.value[best]
        return budget

    @cached_property
    def _first_rows(self) -> Halves:
        halves = Halves.of(self.draft)
        return halves.take(~halves.late)


def _add_up(draft: Draft, means: Ints) -> None:
    """Several means in one row become one, which couples the scenarios once."""
    rows = draft.rows
    own = np.append(marked(means, draft.width), False)[rows.column]
    own &= np.bincount(rows.row[own], minlength=rows.size)[rows.row] > 1
    uses = rows.where(own)
    sums, first, place = np.unique(uses.row, return_index=True, return_inverse=True)
    outcomes = draft.arguments_of(uses.column)[0].scaled(uses.value).gathered(place, len(sums))
    terms = draft.add_terms(Kind.EXPECT, outcomes, uses.column[first])
    draft.rows = (rows.where(~own) + Linear.of(rows.size, sums, terms, 1.0)).merged()


def _joined(chains: list[Chains]) -> Chains:
    def shifted(name: str, counted: str) -> Ints:
        starts = np.cumsum([0, *(len(getattr(own, counted)) for own in chains)])
        return join_ints(getattr(own, name) + start for own, start in zip(chains, starts, strict=False))

    top, drop, mass = (join_floats(getattr(own, name) for own in chains) for name in ("top", "drop", "mass"))
    return Chains(top, shifted("row", "top"), drop, mass, shifted("group", "mass"), shifted("step", "drop"))
