"""Sort the numbers of a Sheet that vary into independent parts, where the distribution has them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...ir.arrays import Bools, Floats, Ints, marked
from ...ir.linear import CONSTANT, Linear
from ...ir.problem import SECOND
from ...ir.scenarios import Continuous, Discrete, Scenarios
from .sheet import Sheet

Part = Discrete | Continuous
"""As a factor of the scenarios, but over entries of the sheet in place of draws."""


@dataclass(frozen=True)
class Tangle:
    """An entry that no independent part can hold, and the reason."""

    entry: int
    why: str


def with_stages(scenarios: Scenarios, last: int) -> Scenarios:
    """With independent stages as factors, and a stage for the draws that lowering has added."""
    assert scenarios.known is not None
    added = scenarios.table[:, len(scenarios.known) :]
    known = np.append(
        scenarios.known, scenarios.tree.settled(added) if scenarios.tree else [last] * added.shape[1]
    )
    if scenarios.tree and not scenarios.independent:
        known = np.minimum(known, scenarios.tree.settled(scenarios.table))
    known = np.append(1, np.maximum(known[1:], SECOND)).astype(np.int64)
    return replace(scenarios, known=known, factors=scenarios.independent, sampled=False)


def postpone_costs(sheet: Sheet, scenarios: Scenarios) -> None:
    """A cost is known in the period of its column. One that is known later goes on a copy of the column."""
    body = sheet.body
    stage = scenarios.stage_of(body.draw)
    late = (body.row == 0) & (stage > np.append(sheet.stage, stage.max(initial=0))[body.column])
    (originals, stages), which = np.unique([body.column[late], stage[late]], axis=1, return_inverse=True)
    names = [f"{sheet.columns[column]}.at{own}" for column, own in zip(originals, stages, strict=True)]
    copies, column = sheet.add_columns(names, stages), body.column.copy()
    column[late] = copies[which.ravel()]
    sheet.body = replace(body, column=column)
    sheet.add_rows(names, stages, "E", Linear.columns(copies) - Linear.columns(originals))


def separate_draws(sheet: Sheet, scenarios: Scenarios, last: int) -> None:
    """Give the varying part of a constant a column where it cannot be a right-hand side.

    Other readers take no varying constant in the objective. And an independent entry cannot add draws
    of several factors, or share a continuous draw, but a column that equals the draw can stand anywhere.
    """
    body = sheet.body.merged()
    constant = (body.column == CONSTANT) & (body.draw != 0)
    moved = constant & _tangled(body, constant, scenarios)[body.draw]
    draws, which = np.unique(body.draw[moved], return_inverse=True)
    names = [f"draw.{place + 1}" for place in range(len(draws))]
    column, draw = body.column.copy(), body.draw.copy()
    carriers = sheet.add_columns(names, scenarios.stage_of(draws))
    column[moved], draw[moved] = carriers[which], 0
    if (offsets := constant & ~moved & (body.row == 0)).any():
        column[offsets] = sheet.add_columns(["constant"], last, 1, 1)
    sheet.body = replace(body, column=column, draw=draw)
    sheet.add_rows(
        names,
        scenarios.stage_of(draws),
        "E",
        Linear.columns(carriers) - Linear.columns(np.full(len(draws), CONSTANT), 1.0, draws),
    )


def _tangled(body: Linear, constant: Bools, scenarios: Scenarios) -> Bools:
    """The finite draws that are continuous and used twice, or that share a constant with another factor."""
    owner, width = _owners(scenarios), scenarios.table.shape[1]
    continuous = marked(
        np.array([part.draw for part in scenarios.factors if isinstance(part, Continuous)], int), width
    )
    constants = body.where(constant)
    mixed = _mixed(constants, owner)[constants.row]
    tangled = marked(constants.draw[mixed], width) | (
        continuous & (np.bincount(body.draw, minlength=width) > 1)
    )
    return np.asarray(tangled & np.isfinite(scenarios.table).all(axis=0))


def _owners(scenarios: Scenarios) -> Ints:
    """The factor of each draw, or -1."""
    owner = np.full(scenarios.table.shape[1], -1)
    for place, factor in enumerate(scenarios.factors):
        owner[factor.draws if isinstance(factor, Discrete) else factor.draw] = place
    return owner


def _mixed(varying: Linear, owner: Ints) -> Bools:
    """Whether each expression holds draws of more than one factor."""
    some = np.zeros(varying.size, dtype=np.int64)
    some[varying.row] = owner[varying.draw]
    return marked(varying.row[some[varying.row] != owner[varying.draw]], varying.size)


def independent_parts(numbers: Linear, scenarios: Scenarios) -> list[Part] | Tangle:
    """`numbers` has one constant expression for each entry."""
    owner, varying = _owners(scenarios), numbers.where(numbers.draw != 0)
    for entry in varying.row[(owner[varying.draw] < 0) | _mixed(varying, owner)[varying.row]]:
        return Tangle(int(entry), "is not a linear function of one independent draw")
    entries, first = np.unique(varying.row, return_index=True)
    factors = owner[varying.draw[first]]
    order = np.argsort(factors, kind="stable")
    groups = np.split(entries[order], np.searchsorted(factors[order], np.arange(1, len(scenarios.factors))))
    matrix = sparse.csr_array((numbers.value, (numbers.row, numbers.draw)), shape=(numbers.size, len(owner)))
    parts: list[Part] = []
    for factor, own in zip(scenarios.factors, groups, strict=False):
        if not len(own):
            continue
        if isinstance(factor, Discrete):
            outcomes = np.column_stack([np.ones(len(factor.outcomes)), factor.outcomes])
            values = (matrix[own][:, np.append(0, factor.draws)] @ outcomes.T).T
            parts.append(Discrete(own, values, factor.probability))
        elif len(own) > 1:
            return Tangle(int(own[1]), "shares a continuous draw with another number")
        elif factor.family not in ("normal", "uniform"):
            return Tangle(int(own[0]), f"has a {factor.family} distribution")
        else:
            parts.append(_shifted(factor, int(own[0]), matrix[own][:, [0, factor.draw]].toarray()[0]))
    return parts


def _shifted(law: Continuous, entry: int, line: Floats) -> Continuous:
    """The distribution of `line[0] + line[1] * draw`."""
    first, second = line[0] + line[1] * np.array(law.parameters)
    if law.family == "normal":
        return Continuous(entry, "normal", (first, abs(line[1]) * law.parameters[1]))
    return Continuous(entry, "uniform", (min(first, second), max(first, second)))
