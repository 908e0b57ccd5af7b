"""Hashes that tell whether a Problem is the one for which something was saved."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from .problem import Problem

_DIGITS = 11
"""Platforms differ in the last digits of a sampled number."""


def digests(problem: Problem) -> tuple[str, str]:
    """Of its fixed part, and of all that is random."""
    return _digest(_numbers(problem, random=False)), _digest([*_numbers(problem, True), *_outcomes(problem)])


def _numbers(problem: Problem, random: bool) -> Iterator[ArrayLike]:
    columns, rows = problem.columns, problem.constraints
    for whole in (problem.objective, rows.body, columns.arguments):
        body = whole.where((whole.draw != 0) == random).merged()
        yield from (body.row, body.column, body.draw, body.value)
    for side in (columns.lower, columns.upper, rows.lower, rows.upper):
        own = np.flatnonzero((side.draw != 0) == random)
        yield from (own, side.draw[own], side.value[own])
    yield from (problem.sign, columns.kind, columns.integer, columns.parameter, problem.numbered.columns)
    yield [(own.radius, own.weight) for own in problem.ambiguities]


def _outcomes(problem: Problem) -> Iterator[ArrayLike]:
    scenarios = problem.scenarios
    if scenarios.process is None:
        yield from (
            scenarios.table,
            scenarios.probability,
            *(scenarios.tree.parents if scenarios.tree else ()),
        )
        return
    for step in scenarios.process.steps:
        yield from (step.source, step.outcome, step.probability, step.state, step.draws, step.values)


def _digest(parts: Iterable[ArrayLike]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        fraction, exponent = np.frexp(np.clip(np.asarray(part, dtype=np.float64), -1e300, 1e300))
        digest.update(f"{np.shape(part)}".encode())
        digest.update(
            (np.round(fraction, _DIGITS) + 0.0).astype("<f8").tobytes() + exponent.astype("<i4").tobytes()
        )
    return digest.hexdigest()[:32]
