"""Check that every convex term is held down, and every concave one up, at each use in every scenario."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.diagnostics import Diagnostic, Span
from ...ir.arrays import Bools, Floats, Ints, chunks, marked, totals
from ...ir.conditions import is_condition, senses
from ...ir.linear import Linear, Values
from ...ir.problem import Kind, Problem
from ..core.draws import Draws
from ..core.values import Indexed

_CONVEX = (Kind.ABS, Kind.MAX, Kind.NORM, Kind.CVAR, Kind.WORST, Kind.QUANTILE, Kind.VARIANCE, Kind.STDEV)
"""A quantile is not convex, and a probability not concave, but each may be pressed only that way."""

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class _Uses:
    """Expressions that are pressed down (1) or up (-1), wherever their side is finite."""

    body: Linear
    direction: float
    origin: Ints
    side: Values | None = None


def faults(problem: Problem, draws: Draws) -> list[Diagnostic]:
    """At most one error for each piece of source. The origin of a use is its constraint, or -1."""
    if not problem.columns.kind.any():
        return []
    rows, check = problem.constraints, _Check(problem, draws)
    every = np.arange(len(rows))
    pending = [
        _Uses(problem.objective, float(problem.sign), np.array([-1])),
        _Uses(rows.body, 1.0, every, rows.upper),
        _Uses(rows.body, -1.0, every, rows.lower),
    ]
    while pending:
        pending += check.follow(pending.pop(0))
    return list(check.found.values())


class _Check:
    def __init__(self, problem: Problem, draws: Draws) -> None:
        self.problem, self.draws = problem, draws
        kind = problem.columns.kind
        self.shape = np.isin(kind, _CONVEX) - (kind == Kind.MIN).astype(np.float64)
        self.chance = senses(kind, problem.columns.arguments, problem.columns.owner)
        self.shape -= self.chance
        self.watched = np.append((self.shape != 0) | (kind == Kind.EXPECT) | is_condition(kind), False)
        self.seen = {direction: np.zeros(len(kind), bool) for direction in (1.0, -1.0)}
        self.found: dict[Span | None, Diagnostic] = {}
        compared = kind[problem.columns.owner] == Kind.HOLDS  # a comparison holds when its excess is small
        arguments = problem.columns.arguments.scaled(np.where(compared, -1.0, 1.0))
        self.arguments = arguments.where(self.watched[arguments.column])

    def follow(self, uses: _Uses) -> list[_Uses]:
        """Check the terms in some expressions, and give the uses inside those terms."""
        row, column, weights = uses.body.where(self.watched[uses.body.column]).coefficients()
        if not len(row):
            return []
        side = None if uses.side is None else uses.side.take(row)
        inner = []
        for direction in (1.0, -1.0):
            scenario = self._first_positive(weights.scaled(direction * uses.direction), side)
            pressed = scenario > -2
            wrong = np.flatnonzero(pressed & (self.shape[column] == -direction))
            starts = [block.start for block in self.problem.columns.names.blocks] if len(wrong) else []
            for use in wrong[
                np.unique(np.searchsorted(starts, column[wrong], "right"), return_index=True)[1]
            ]:
                self._report(int(column[use]), int(uses.origin[row[use]]), int(scenario[use]))
            new = pressed & (self.shape[column] != -direction) & ~self.seen[direction][column]
            self.seen[direction][column[new]] = True
            inner.append(self._inside(column[new], uses.origin[row[new]], direction))
        return [uses for uses in inner if len(uses.body.row)]

    def _inside(self, terms: Ints, origins: Ints, direction: float) -> _Uses:
        owner, size = self.problem.columns.owner, len(self.shape)
        origin = np.zeros(size, np.int64)
        origin[terms] = origins
        return _Uses(
            self.arguments.where(marked(terms, size)[owner[self.arguments.row]]), direction, origin[owner]
        )

    def _first_positive(self, weights: Linear, side: Values | None) -> Ints:
        """For each weight, the first scenario in which it is positive and counts; -1 for all, -2 for none."""
        draws = self.draws
        ends = weights.value * draws.low[weights.draw], weights.value * draws.high[weights.draw]
        noise = _ROUNDING * totals(weights.row, np.maximum(*np.abs(ends)), weights.size)
        least, most = (totals(weights.row, own(*ends), weights.size) for own in (np.minimum, np.maximum))
        counts: Bools = most > 0
        always = least > 0
        if side is not None:
            counts &= np.isfinite(side.value)
            always &= ~draws.infinite(side.draw)
        first = np.where(counts & always, -1, -2)
        unsure, source = np.flatnonzero(counts & ~always), Indexed(weights)
        several = np.bincount(weights.row, minlength=weights.size) > 1
        for part in chunks(len(unsure), draws.scenarios):
            own = unsure[part]
            values: Floats = draws.dense(source.take(own))
            positive = values > (noise * several)[own, None]
            if side is not None:
                positive &= np.isfinite(draws.table[side.draw[own]])
            first[own] = np.where(
                positive.all(axis=1), -1, np.where(positive.any(axis=1), positive.argmax(axis=1), -2)
            )
        return first

    def _report(self, column: int, origin: int, scenario: int) -> None:
        problem = self.problem
        block, _ = problem.columns.names.locate(column)
        kind, convex = problem.columns.kind[column], self.shape[column] > 0
        where = "the objective" if origin < 0 else f"constraint `{problem.constraints.names.title(origin)}`"
        push = (
            ("rewards a larger value of it" if convex else "rewards a smaller value of it")
            if origin < 0
            else ("bounds it from below" if convex else "bounds it from above")
        )
        when = f" in {self.draws.name(scenario)}, by the sign of its weight there" if scenario >= 0 else ""
        cause = f"`{block.name}` is {'convex' if convex else 'concave'}, but {where} {push}{when}"
        hint = f"it may only be {'minimised or bounded above' if convex else 'maximised or bounded below'}"
        if self.chance[column]:
            signs = ("`<=`, `>=` or `==`", "`<` or `>`")
            cause = f"`{block.name}` is {'' if convex else 'not '}strict, but {where} {push}"
            hint += f"; for the other direction, write the event with {signs[int(not convex)]}"
        elif kind == Kind.QUANTILE:
            cause = f"`{block.name}` is a value at risk, but {where} {push}"
            hint += "; it measures a loss, so guard a profit P with `maximize -quantile(-P, 0.95)`"
        elif kind in (Kind.VARIANCE, Kind.STDEV):
            hint += "; to penalise spread in a profit P, write `maximize expect(P) - 0.5 * stdev(P)`"
        elif kind in (Kind.CVAR, Kind.WORST):
            guard = "cvar(-P, 0.9)" if kind == Kind.CVAR else "worst(-P)"
            hint += f"; it measures a loss, so guard a profit P with `maximize expect(P) - {guard}`"
        elif scenario >= 0:
            hint += "; give its weight the same sign in every scenario"
        else:
            hint += (
                "; for the other direction, choose among its pieces with `or`, or write it with `piecewise`"
            )
        self.found.setdefault(block.span, Diagnostic(cause, block.span, hint))
