"""A model with some variables held, or some constraints left out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from ..common.diagnostics import error
from ..common.text import listed
from ..ir.arrays import Bools, ints, join_ints
from ..ir.linear import Linear, Values
from ..ir.names import Axis, Block, Names
from ..ir.problem import FIRST, Constraints, Problem
from ..results.plans import loose_name, read_fixed
from ..results.quantity import plan_titles, titles


def with_fixed(problem: Problem, fixed: Mapping[str, object]) -> Problem:
    """Each value is held by a row named as its flag, so that an explanation of infeasibility can name it."""
    values, names, rows = read_fixed(fixed, problem), plan_titles(problem), problem.constraints
    labels = [f"--fix {names[place]}={value:.15g}" for place, value in values.items()]
    block = Block("", len(rows), len(values), (Axis("name", labels, np.arange(len(values))),))
    sides = Values.fixed(list(values.values()), len(values))
    held = Constraints(
        Linear.stack([rows.body, Linear.columns(problem.first[list(values)])]),
        Values.stack([rows.lower, sides]),
        Values.stack([rows.upper, sides]),
        join_ints([rows.stage, ints(FIRST, len(values))]),
        Names((*rows.names.blocks, block)),
    )
    if stages := problem.stages:
        stages = replace(stages, constraints=join_ints([stages.constraints, ints(FIRST, len(values))]))
    return replace(problem, constraints=held, stages=stages)


def without_constraints(problem: Problem, names: Iterable[str]) -> Problem:
    """A name is that of a constraint, or of one of its rows."""
    rows = problem.constraints
    kept = np.ones(len(rows), dtype=bool)
    for name in [names] if isinstance(names, str) else names:
        kept[_rows_named(str(name), rows.names)] = False
    left = np.flatnonzero(kept)
    fewer = Constraints(
        rows.body.take(left),
        rows.lower.take(left),
        rows.upper.take(left),
        rows.stage[left],
        _only(rows.names, kept),
    )
    stages = problem.stages and replace(problem.stages, constraints=problem.stages.constraints[left])
    return replace(problem, constraints=fewer, stages=stages)


def _rows_named(name: str, names: Names) -> list[int]:
    wanted, stem = loose_name(name), name.partition("[")[0].strip()
    blocks = [block for block in names.blocks if not block.helper]
    known = [block.name for block in blocks if block.name]
    if wanted in known:
        return [own.start + k for own in blocks if own.name == wanted for k in range(own.size)]
    found = []
    for block in blocks:
        if block.name in ("", stem):
            known += (own := titles(block))
            found += [block.start + k for k, title in enumerate(own) if wanted == loose_name(title)]
    if found:
        return found
    near = get_close_matches(wanted, known[:5000], 1)
    hint = f"did you mean `{near[0]}`?" if near else f"its constraints are {listed(known) or 'none'}"
    raise error(f"the model has no constraint `{name}` to drop", hint=hint)


def _only(names: Names, kept: Bools) -> Names:
    blocks, start = [], 0
    for block in names.blocks:
        own = kept[block.start : block.start + block.size]
        if size := int(own.sum()):
            axes = tuple(replace(axis, codes=axis.codes[own]) for axis in block.axes)
            lines = None if block.lines is None else block.lines[own]
            blocks.append(replace(block, start=start, size=size, axes=axes, lines=lines))
            start += size
    return Names(tuple(blocks))
