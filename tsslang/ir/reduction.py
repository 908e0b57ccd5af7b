"""Scenario reduction: a few representative scenarios, or a tree, close to a long list of them.

Representatives are chosen by forward selection (Heitsch and Römisch, 2003), each then moves to the middle
of its cluster, and takes the cluster's probability. A tree does that stage by stage within each node, on
what the stage reveals. Two scenarios are as far apart as the root mean square of their draws' differences,
each in units of that draw's standard deviation.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.diagnostics import error
from ..common.text import counted
from .arrays import Floats, Ints, chunks, join_ints, totals
from .linear import Values
from .problem import Problem
from .sampling import choose
from .scenarios import Reduction, Scenarios
from .tree import ScenarioTree

_COMPARED = 2000
"""Of more scenarios than this, an even sample picks the representatives, since all pairs are compared."""

_ROUNDS = 10


def reduced(problem: Problem, branches: Sequence[int]) -> Problem:
    """With at most `branches[k]` children for each node in the k-th stage that branches."""
    old = problem.scenarios
    if not old.listed:
        hint = "list a sample with --scenarios N, or fewer stages"
        raise error("--reduce needs listed scenarios, and these are too many", old.span, hint)
    points, known = _standardised(problem), old.stage_of(np.arange(old.table.shape[1]))
    stages = range(2, problem.stage_count + 1)
    counts = _counts(branches, [bool(points[:, known == stage].any()) for stage in stages])
    clusters, leaders = [np.arange(len(old))], []
    for stage, count in zip(stages, counts, strict=True):
        own, leader = points[:, known == stage], np.zeros(len(old), np.int64)
        for rows in clusters:
            leader[rows] = rows[_representatives(own[rows], old.probability[rows], count)]
        order = np.argsort(leader, kind="stable")
        clusters = np.split(order, np.flatnonzero(np.diff(leader[order])) + 1)
        leaders.append(leader)
    kept, leaf = np.unique(leaders[-1], return_inverse=True)
    table, moved = old.table[kept], np.zeros(len(old))
    for stage, leader in zip(stages, leaders, strict=True):
        draws = np.flatnonzero(known == stage)
        table[:, draws] = old.table[np.ix_(leader[kept], draws)]
        moved += ((points[:, draws] - points[np.ix_(leader, draws)]) ** 2).sum(axis=1)
    tree = old.tree and ScenarioTree.of((leader[kept] for leader in leaders[:-1]), len(kept))
    new = Scenarios(
        table,
        totals(leaf, old.probability, len(kept)),
        [old.labels[row] for row in kept],
        old.span,
        known=old.known,
        tree=tree,
        reduction=Reduction(len(old), float(old.probability @ np.sqrt(moved))),
    )
    return _with_weights(replace(problem, scenarios=new), old.table, leaf)


def _counts(branches: Sequence[int], news: list[bool]) -> list[int]:
    """One number for each later stage, from one for each, for each that brings news, or for all."""
    if len(branches) == len(news):
        return list(branches)
    if len(branches) not in (1, sum(news)):
        cause = f"--reduce has {len(branches)} numbers, but the model has {counted(len(news), 'later stage')}"
        raise error(cause, hint="give the number of branches in each stage after the first, or one for all")
    given = iter(list(branches) * len(news))
    return [next(given) if own else 1 for own in news]


def _standardised(problem: Problem) -> Floats:
    """Scenarios by draws. The weights of listed distributions are no data, and count as 0."""
    table, probability = problem.scenarios.table, problem.scenarios.probability
    finite = np.isfinite(table)
    reach = 2 * np.abs(table).max(axis=0, where=finite, initial=1.0)
    points = np.clip(table, -reach, reach)
    weights = (own.draws.draw for own in problem.ambiguities if own.kind == "distributions")
    points[:, join_ints(weights)] = 0.0
    varies = (points != points[0]).any(axis=0)
    points -= probability @ points
    deviation = np.sqrt(probability @ points**2)
    varies &= deviation > 0
    return np.asarray(points * varies / np.where(varies, deviation, 1.0) / np.sqrt(max(1, varies.sum())))


def _representatives(points: Floats, probability: Floats, count: int) -> Ints:
    """For each point, the nearest of at most `count` chosen ones."""
    from scipy.spatial.distance import cdist

    if not points.shape[1] or len(points) == 1:
        return np.zeros(len(points), np.int64)
    weights = probability if probability.any() else np.ones(len(points))
    rows, size = np.arange(len(points)), max(_COMPARED, 2 * count)
    if len(points) > size:
        order = np.argsort(points.sum(axis=1), kind="stable")  # so that the sample covers the range
        drawn = order[choose((np.arange(size) + 0.5) / size, weights[order])]
        rows, times = np.unique(drawn, return_counts=True)
        weights = times / size
    chosen = rows[_medoids(cdist(points[rows], points[rows]), weights, count)]
    nearest = (
        cdist(points[part], points[chosen]).argmin(axis=1) for part in chunks(len(points), len(chosen))
    )
    return chosen[join_ints(nearest)]


def _medoids(distance: Floats, weights: Floats, count: int) -> Ints:
    """A candidate's gain only falls as others are chosen, so most gains need not be computed again."""
    chosen = [int((distance @ weights).argmin())]
    nearest = distance[chosen[0]]
    gains = [(-np.inf, row) for row in range(len(weights))]
    while gains and len(chosen) < count:
        row = heapq.heappop(gains)[1]
        gain = float(weights @ np.maximum(nearest - distance[row], 0))
        if gains and gain < -gains[0][0]:
            heapq.heappush(gains, (-gain, row))
        elif nearest[row] > 0:
            chosen.append(row)
            nearest = np.minimum(nearest, distance[row])
    medoids = np.array(chosen)
    for _ in range(_ROUNDS):
        owner, before = distance[medoids].argmin(axis=0), medoids.copy()
        for place in range(len(medoids)):
            own = np.flatnonzero(owner == place)
            medoids[place] = own[(distance[np.ix_(own, own)] @ weights[own]).argmin()]
        if np.array_equal(before, medoids):
            break
    return medoids


def _with_weights(problem: Problem, table: Floats, leaf: Ints) -> Problem:
    """A listed distribution gives a representative the weight of its whole cluster."""
    scenarios, ambiguities = problem.scenarios, list(problem.ambiguities)
    for place, own in enumerate(ambiguities):
        if own.kind == "distributions":
            sums = [totals(leaf, weights, len(scenarios)) for weights in own.draws.evaluate(table).T]
            draws = scenarios.table.shape[1] + np.arange(len(sums))
            known = scenarios.known
            known = None if known is None else join_ints([known, [problem.stage_count] * len(sums)])
            scenarios = replace(scenarios, table=np.column_stack([scenarios.table, *sums]), known=known)
            ambiguities[place] = replace(own, draws=Values(np.ones(len(sums)), draws))
    return replace(problem, scenarios=scenarios, ambiguities=tuple(ambiguities))
