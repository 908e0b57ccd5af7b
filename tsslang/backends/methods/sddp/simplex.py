"""A dual simplex method that solves hundreds of small programs at once, when only their bounds differ.

A solver spends most of its time on such a program in setting up. Here one array operation does a step for
all of them. Each starts from the remembered basis whose dual objective is highest for it: bounds do not
affect dual feasibility, and cuts stay valid, so any old basis will do. Few pivots then remain.

The rows are `A z - r = 0`, with bounds on z and r. With d states, at most d + 1 cuts are tight in a basis,
so d + 2 *slots* hold the cuts: a violated one replaces one that is slack. The ratio test flips bounds
(Koberstein, 2005). An answer counts only if its duals prove it afresh. Others are left to the solver.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....ir.arrays import Bools, Floats, Ints, join_floats, renumbering
from ....ir.program import Program
from ....ir.tolerances import NOISE, ROUNDING
from .cuts import Cuts

_PIVOT, _TINY = 1e-8, 1e-300
_MOST_PIVOTS, _STALE = 60, 100
"""The pivots after which a program is given up, and after which an inverse is computed anew."""


@dataclass(eq=False)
class _Bases:
    """A row each: the basic columns, the inverse, the reduced costs, and the cuts in the slots.

    A nonbasic column is at the bound that the sign of its reduced cost points to, which is never 0.
    """

    basic: Ints
    inverse: Floats
    reduced: Floats
    slopes: Floats
    intercepts: Floats
    age: Ints

    def take(self, rows: Ints) -> _Bases:
        return _Bases(*(part[rows] for part in vars(self).values()))

    def put(self, rows: Ints, other: _Bases) -> None:
        for part, new in zip(vars(self).values(), vars(other).values(), strict=True):
            part[rows] = new


@dataclass(frozen=True, eq=False)
class Answers:
    """For the programs that are `solved`: the columns and then the rows, and their reduced costs or duals."""

    solved: Bools
    objective: Floats
    values: Floats
    reduced: Floats


class DualSimplex:
    """`varying` are the columns, and after them the rows, whose bounds change. Cuts hold the `linked`."""

    def __init__(self, program: Program, varying: Ints, linked: Ints, memory: int) -> None:
        height, width = len(program.rows), len(program)
        self._slots = slots = len(linked) + 1 if len(linked) else 0
        self._height, self._width, self._size = height, width, height + slots
        self._varying, self._linked = varying, linked
        self._matrix = np.zeros((self._size, width + self._size))
        self._matrix[:height, :width], self._matrix[:, width:] = (
            program.rows.matrix.toarray(),
            -np.eye(self._size),
        )
        self._transposed = np.ascontiguousarray(self._matrix.T)
        self._cost = join_floats([program.cost, np.zeros(self._size)])
        self._lower = join_floats([program.lower, program.rows.lower, np.zeros(slots)])
        self._upper = join_floats([program.upper, program.rows.upper, np.full(slots, np.inf)])
        if slots:
            self._lower[width - 1], self._upper[width - 1] = -np.inf, np.inf
        self._place = renumbering(linked, len(self._cost))[:-1]
        self._room = int(np.clip(memory // (8 * (self._size**2 + len(self._cost) + slots**2)), 16, 1024))
        self._pool: _Bases | None = None
        self._scores, self._used = np.zeros((0, 2 * len(varying) + 1)), np.zeros(0, np.int64)
        self._clock = 0

    @property
    def started(self) -> bool:
        return self._pool is not None

    def start(self, basic: Ints, cuts: Cuts, loaded: Ints, lower: Floats, upper: Floats) -> None:
        """Remember a solver's optimal basis for these bounds. Its last rows are the `loaded` cuts."""
        own = self._width + self._height
        tight = np.searchsorted(cuts.numbers, np.delete(loaded, basic[basic >= own] - own))
        if len(tight) > self._slots:
            return
        slopes, intercepts = np.zeros((self._slots, len(self._linked))), np.full(self._slots, -np.inf)
        if self._slots:
            slopes[: len(tight)], intercepts[: len(tight)] = _rows(cuts)[tight], cuts.intercept[tight]
        basic = np.append(basic[basic < own], own + np.arange(len(tight), self._slots))
        blank = np.zeros((1, self._size, self._size)), np.zeros((1, len(self._cost)))
        bases = _Bases(basic[None], *blank, slopes[None], intercepts[None], np.zeros(1, np.int64))
        if self._invert(bases, np.zeros(1, np.int64)):
            low, high = self._bounds(bases, lower[None], upper[None])
            reduced = self._reduced_costs(bases)
            side = np.where(np.isinf(high), 1.0, np.where(np.isinf(low) | (reduced < 0), -1.0, 1.0))
            free = np.isinf(low) & np.isinf(high)
            free[0, basic] = False
            if not free.any():
                self._remember(bases, reduced, side)

    def solve(self, lower: Floats, upper: Floats, cuts: Cuts) -> Answers:
        """`lower` and `upper` are programs by `varying`."""
        assert self._pool
        self._clock += 1
        starts = self._best_bases(lower, upper)[0]
        self._used[starts] = self._clock
        bases = self._pool.take(starts)
        low, high = self._bounds(bases, lower, upper)
        ages = bases.age.copy()
        with np.errstate(all="ignore"):
            values, side, solved = self._pivot(bases, low, high, cuts)
            low[:, len(self._cost) - self._slots :] = bases.intercepts
            reduced = self._reduced_costs(bases)
            solved &= self._proven(bases, values, reduced, low, high) & (lower <= upper).all(axis=1)
        if len(new := np.flatnonzero(solved & (bases.age > ages))[: self._room // 4]):
            found = bases.take(new)
            if self._invert(found, np.flatnonzero(found.age > _STALE)):
                self._remember(found, reduced[new], side[new])
        return Answers(solved, np.where(solved[:, None], values, 0.0) @ self._cost, values, reduced)

    def estimate(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """With no pivot: the best lower bound that a remembered basis gives, and its reduced costs."""
        assert self._pool
        best, bounds = self._best_bases(lower, upper)
        return bounds, self._pool.reduced[best]

    def _best_bases(self, lower: Floats, upper: Floats) -> tuple[Ints, Floats]:
        ends = np.column_stack([lower, upper, np.ones(len(lower))])
        ends[np.isinf(ends)] = 0.0
        scores = ends @ self._scores.T
        best = scores.argmax(axis=1)
        return best, scores[np.arange(len(best)), best]

    def _bounds(self, bases: _Bases, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        low, high = np.tile(self._lower, (len(lower), 1)), np.tile(self._upper, (len(lower), 1))
        low[:, self._varying], high[:, self._varying] = lower, upper
        low[:, len(self._cost) - self._slots :] = bases.intercepts
        return low, high

    def _times(self, bases: _Bases, values: Floats) -> Floats:
        """Each program's matrix times its values."""
        product = values @ self._transposed
        product[:, self._height :] += np.einsum("nsj,nj->ns", bases.slopes, values[:, self._linked])
        return product

    def _times_left(self, bases: _Bases, weights: Floats) -> Floats:
        product = weights @ self._matrix
        product[:, self._linked] += np.einsum("ns,nsj->nj", weights[:, self._height :], bases.slopes)
        return product

    def _reduced_costs(self, bases: _Bases) -> Floats:
        return self._cost - self._times_left(
            bases, np.einsum("ni,nij->nj", self._cost[bases.basic], bases.inverse)
        )

    def _pivot(self, whole: _Bases, low: Floats, high: Floats, cuts: Cuts) -> tuple[Floats, Floats, Bools]:
        """Bring the bases to optimality. Gives the values, each column's side, and which got there.

        `side` is 1 at a lower bound, -1 at an upper one, and 0 for a column that is basic or fixed.
        """
        bases, live, rows = whole, np.arange(len(low)), _rows(cuts)
        side = np.sign(bases.reduced)
        values = np.where(side > 0, low, np.where(side < 0, high, 0.0))
        side *= low < high
        final, sides, solved = values, side, np.zeros(len(low), dtype=bool)
        for _ in range(_MOST_PIVOTS):
            each = np.arange(len(live))
            places = bases.basic + (each * len(self._cost))[:, None]
            values.put(places, 0.0)
            basic = -np.einsum("nij,nj->ni", bases.inverse, self._times(bases, values))
            values.put(places, basic)
            excess = basic - np.clip(basic, low.take(places), high.take(places))
            excess *= np.abs(excess) > ROUNDING + 10 * NOISE * np.abs(basic)
            feasible = ~excess.any(axis=1)
            if len(rows) and len(own := np.flatnonzero(feasible)):
                feasible[self._separate(bases, own, values, low, excess, rows, cuts.intercept)] = False
            if len(done := np.flatnonzero(feasible)):
                whole.put(live[done], bases.take(done))
                final[live[done]], sides[live[done]], solved[live[done]] = values[done], side[done], True
                if not len(kept := np.flatnonzero(~feasible)):
                    break
                bases, live = bases.take(kept), live[kept]
                values, side, low, high, excess = (part[kept] for part in (values, side, low, high, excess))
            self._step(bases, values, side, low, high, excess)
        return final, sides, solved

    def _separate(
        self,
        bases: _Bases,
        own: Ints,
        values: Floats,
        low: Floats,
        excess: Floats,
        rows: Floats,
        sides: Floats,
    ) -> Ints:
        """Put the most violated cut of each of these programs into a slack slot. Gives those that had one."""
        points = values[own[:, None], self._linked]
        missing = sides - points @ rows.T
        cut = missing.argmax(axis=1)
        amount = missing[np.arange(len(own)), cut]
        broken = amount > ROUNDING + 100 * NOISE * np.abs(points * rows[cut]).sum(axis=1)
        own, cut, amount = own[broken], cut[broken], amount[broken]
        basic, first = bases.basic[own], self._width + self._height
        each, place = np.arange(len(own)), basic.argmax(axis=1)
        slot = basic[each, place] - first
        held = np.column_stack([rows[cut], np.zeros(len(own))])[each[:, None], self._place[basic]]
        row = np.einsum("ni,nij->nj", held, bases.inverse[own])
        row[each, self._height + slot] -= 1.0
        bases.inverse[own, place], bases.slopes[own, slot] = row, rows[cut]
        bases.intercepts[own, slot] = low[own, first + slot] = sides[cut]
        excess[own, place] = -amount
        return np.asarray(own)

    def _step(
        self, bases: _Bases, values: Floats, side: Floats, low: Floats, high: Floats, excess: Floats
    ) -> None:
        """One pivot of each program. The leaving row is chosen by dual steepest edge."""
        each, inverse = np.arange(len(values)), bases.inverse
        place = (excess * excess / np.einsum("nij,nij->ni", inverse, inverse)).argmax(axis=1)
        amount, row = excess[each, place], inverse[each, place]
        alpha = self._times_left(bases, row)
        gain = alpha * side
        gain *= np.sign(amount)[:, None]
        least = _PIVOT * np.abs(row).max(axis=1)[:, None]
        ratio = np.where(gain > least, (np.abs(bases.reduced) + NOISE) / gain, np.inf)
        entering = ratio.argmin(axis=1)
        reach = gain[each, entering] * (high[each, entering] - low[each, entering])
        if len(far := np.flatnonzero(reach < np.abs(amount))):
            entering[far] = _flip(far, ratio[far], gain[far], np.abs(amount[far]), values, side, low, high)
        leaving, pivot = bases.basic[each, place], alpha[each, entering]
        pivot[ratio[each, entering] == np.inf] = np.nan  # infeasible, which ends it unproven
        alpha *= (bases.reduced[each, entering] / pivot)[:, None]
        bases.reduced -= alpha
        column = self._transposed[entering]
        if len(own := np.flatnonzero(self._place[entering] >= 0)):
            column[own, self._height :] = bases.slopes[own, :, self._place[entering[own]]]
        row /= pivot[:, None]
        inverse -= np.einsum("nij,nj->ni", inverse, column)[:, :, None] * row[:, None, :]
        inverse[each, place], bases.basic[each, place] = row, entering
        ends = low[each, leaving], high[each, leaving]
        values[each, leaving] = np.where(amount < 0, *ends)
        side[each, leaving], side[each, entering] = -np.sign(amount) * (ends[0] < ends[1]), 0.0
        bases.age += 1
        if np.isnan(pivot).any():
            inverse[np.isnan(pivot)] = 0.0

    def _proven(self, bases: _Bases, values: Floats, reduced: Floats, low: Floats, high: Floats) -> Bools:
        """Whether the rows and bounds hold, and the duals leave no gap beyond rounding."""
        sizes = np.abs(values)
        allowed = 10 * ROUNDING + ROUNDING * sizes[:, self._width :]
        allowed[:, : self._height] += NOISE * (sizes @ np.abs(self._transposed[:, : self._height]))
        holds = (np.abs(self._times(bases, values)) <= allowed).all(axis=1)
        holds &= (np.abs(values - np.clip(values, low, high)) <= 2 * ROUNDING + 100 * NOISE * sizes).all(
            axis=1
        )
        real = (
            np.abs(reduced) > NOISE * 100 * np.abs(reduced[:, self._width :]).max(axis=1, initial=0)[:, None]
        )
        gaps = np.where(real, reduced * (values - np.where(reduced > 0, low, high)), 0.0)
        return np.asarray(holds & (gaps.sum(axis=1) <= ROUNDING * (sizes @ np.abs(self._cost))))

    def _invert(self, bases: _Bases, own: Ints) -> bool:
        """Compute some inverses anew. False if one is singular."""
        basic = bases.basic[own]
        matrices = self._transposed[basic]
        slopes = np.concatenate([bases.slopes[own], np.zeros((len(own), self._slots, 1))], axis=2)
        matrices[:, :, self._height :] += slopes[np.arange(len(own))[:, None], :, self._place[basic]]
        try:
            bases.inverse[own], bases.age[own] = np.linalg.inv(matrices.transpose(0, 2, 1)), 0
        except np.linalg.LinAlgError:
            return False
        return True

    def _remember(self, bases: _Bases, reduced: Floats, side: Floats) -> None:
        """In place of the bases that were used longest ago."""
        side = np.where(side == 0, np.where(reduced < 0, -1.0, 1.0), side)
        np.put_along_axis(side, bases.basic, 0.0, axis=1)
        bases.reduced = side * np.maximum(side * reduced, _TINY)
        zeros = np.zeros((len(side), len(self._varying)))
        low, high = self._bounds(bases, zeros, zeros)
        fixed = (bases.reduced * np.where(side > 0, low, np.where(side < 0, high, 0.0))).sum(axis=1)
        varying = bases.reduced[:, self._varying]
        scores = np.column_stack([np.maximum(varying, 0), np.minimum(varying, 0), fixed])
        if self._pool is None:
            self._pool = bases.take(np.zeros(self._room, np.int64))
            self._scores, self._used = scores[[0] * self._room], np.full(self._room, -1)
        rows = np.argsort(self._used, kind="stable")[: len(side)]
        self._pool.put(rows, bases)
        self._scores[rows], self._used[rows] = scores, self._clock


def _rows(cuts: Cuts) -> Floats:
    return np.column_stack([-cuts.slopes, cuts.optimality])


def _flip(
    own: Ints,
    ratio: Floats,
    gain: Floats,
    amount: Floats,
    values: Floats,
    side: Floats,
    low: Floats,
    high: Floats,
) -> Ints:
    """Move to their other bound the columns that cannot close the excess alone. Gives the one that can."""
    each, order = np.arange(len(own))[:, None], np.argsort(ratio, axis=1)
    order = order[:, : int((ratio < np.inf).sum(axis=1).max()) + 1]
    reach = gain[each, order] * (high[own[:, None], order] - low[own[:, None], order])
    passed = (np.cumsum(reach, axis=1) < amount[:, None]) & (ratio[each, order] < np.inf)
    passed[:, -1] = False
    rows, places = np.nonzero(passed)
    flipped = own[rows], order[rows, places]
    values[flipped] = np.where(side[flipped] > 0, high[flipped], low[flipped])
    side[flipped] *= -1.0
    return np.asarray(order[each[:, 0], passed.sum(axis=1)])
