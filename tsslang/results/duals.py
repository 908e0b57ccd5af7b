"""The duals of a model's constraints, under the model's own names and as its sides are written."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..common.text import listed
from ..ir.arrays import Floats, Ints, join_ints
from ..ir.conditions import range_rows
from ..ir.duals import Multipliers
from ..ir.names import Axis, Block
from ..ir.problem import SECOND, Problem
from .quantity import Quantity, titles


class Duals(Mapping[str, Quantity]):
    """Each constraint's duals, read like a variable's values. A single row may be asked for by its name.

    The rows of an SMPS file are under `first_stage` and `second_stage`. Those of `--fix` count as bounds.
    """

    def __init__(self, problem: Problem, multipliers: Multipliers) -> None:
        self._problem, self._multipliers = problem, multipliers
        self._late = problem.constraints.stage == SECOND
        self._blocks: dict[str, tuple[Block, Ints]] = {}
        loose: list[tuple[str, int]] = []
        ranges = range_rows(problem)  # these are named by source text, which is no name for a file
        for block in problem.constraints.names.blocks:
            rows = np.arange(block.start, block.start + block.size)
            if not block.name:
                pairs = zip(titles(block), rows.tolist(), strict=True)
                loose += (pair for pair in pairs if not pair[0].startswith("--fix "))
            elif not (block.helper or ranges[rows].any()):
                self._blocks[block.name] = _by_key(block, rows)
        for name, late in (("first_stage", False), ("second_stage", True)):
            if own := [(title, row) for title, row in loose if self._late[row] == late]:
                axis = Axis("name", [title for title, _ in own], np.arange(len(own)))
                rows = join_ints([[row for _, row in own]])[None, :]
                self._blocks[name + "_" * (name in self._blocks)] = Block("", 0, len(own), (axis,)), rows

    @cached_property
    def _quantities(self) -> dict[str, Quantity]:
        labels = self._problem.scenarios.labels
        return {
            name: Quantity(
                name, labels if self._late[rows].any() else None, block, partial(self._values, block, rows)
            )
            for name, (block, rows) in self._blocks.items()
        }

    def _values(self, block: Block, rows: Ints) -> Floats:
        late, values = self._late[rows], self._multipliers.once[rows]
        if late.any():
            values = np.where(late, self._multipliers.second[:, (np.cumsum(self._late) - 1)[rows]], values)
        return np.asarray(values.sum(axis=-2) * (-1 if block.mirrored else 1))

    @property
    def once(self) -> dict[str, float]:
        """Those of the first stage and the top level, as in `{"land": -275.0}`."""
        found: dict[str, float] = {}
        for block, rows in self._blocks.values():
            if len(early := np.flatnonzero(~self._late[rows].any(axis=0))):
                names = titles(block)
                found |= zip(
                    map(names.__getitem__, early), self._values(block, rows[:, early]).tolist(), strict=True
                )
        return found

    def __getitem__(self, name: str) -> Any:
        if name in self._quantities:
            return self._quantities[name]
        for quantity in self._quantities.values():
            if name in quantity.names:
                return quantity[quantity.keys[quantity.names.index(name)]]
        near = get_close_matches(str(name), self._quantities, 1)
        hint = f"did you mean `{near[0]}`?" if near else f"there are {listed(list(self), 20)}"
        raise KeyError(f"there is no constraint `{name}`; {hint}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._blocks)

    def __len__(self) -> int:
        return len(self._blocks)

    def __repr__(self) -> str:
        return f"<Duals of {listed(list(self)) or 'nothing'}>"


def _by_key(block: Block, rows: Ints) -> tuple[Block, Ints]:
    """The rows of each key, in a column. A range with variables on an outer side has two."""
    if not (block.axes and block.axes[-1].title == "side" and block.axes[-1].labels == ("lower", "upper")):
        return block, rows[None, :]
    lower = block.axes[-1].codes == 0
    if 2 * np.count_nonzero(lower) != block.size:  # one of the two was dropped
        return block, rows[None, :]
    axes = tuple(replace(axis, codes=axis.codes[lower]) for axis in block.axes[:-1])
    return replace(block, size=block.size // 2, axes=axes), rows.reshape(2, -1)
