"""A solution of more than two stages, stage by stage."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..common.text import counted, number
from ..ir.arrays import Floats, Ints
from ..ir.names import Label
from .quantity import Quantity
from .section import Section

FAN = (0.05, 0.25, 0.5, 0.75, 0.95)
"""The quantiles that a fan chart draws."""

_ROWS, _COLUMNS = 12, 7


@dataclass(frozen=True, eq=False)
class Series:
    """One thing through the stages, such as `stock[t,north]` for every t: some members of a quantity."""

    name: str
    quantity: Quantity
    members: Ints
    stages: Ints

    @property
    def values(self) -> Floats:
        """Scenarios by members."""
        return np.atleast_2d(self.quantity.values)[:, self.members]

    @property
    def is_stepwise(self) -> bool:
        """Whether it has at most one member in a stage."""
        return bool(np.all(np.diff(self.stages)))


def series(quantities: Sequence[Quantity]) -> Iterator[Series]:
    """Each quantity that has an index along which the stage changes, for each key of its other indexes."""
    for quantity in quantities:
        stages = quantity.stages
        if stages is None or quantity.scenarios is None or len(np.unique(stages)) < 2:
            continue
        if not quantity.names[0].startswith(f"{quantity.name}["):  # the loose columns of an SMPS file
            continue
        keys = quantity.keys
        pairs = [
            {(key[axis], stage) for key, stage in zip(keys, stages, strict=True)}
            for axis in range(len(keys[0]))
        ]
        time = next((k for k, own in enumerate(pairs) if len(own) == len(dict(own))), None)
        groups: dict[tuple[Label, ...], list[int]] = {}
        for member, key in enumerate(keys if time is not None else ()):
            groups.setdefault(tuple("*" if k == time else label for k, label in enumerate(key)), []).append(
                member
            )
        for key, members in groups.items():
            own = np.array(members)[np.argsort(stages[members], kind="stable")]
            yield Series(f"{quantity.name}[{','.join(map(str, key))}]", quantity, own, stages[own])


def quantiles(values: Floats, probability: Floats, shares: Sequence[float] = FAN) -> Floats:
    """Shares by columns: the least value that is not exceeded with each probability."""
    order = np.argsort(values, axis=0)
    reached = np.cumsum(probability[order], axis=0)
    places = np.minimum([(reached < share - 1e-12).sum(axis=0) for share in shares], len(values) - 1)
    return np.take_along_axis(values, np.take_along_axis(order, places, axis=0), axis=0)


def by_stage(quantities: Sequence[Quantity], probability: Floats) -> list[Section]:
    """The mean of each series that is not always 0, in the first stages and the last."""
    found = [own for own in series(quantities) if own.is_stepwise]
    used = [own for own in found if np.abs(own.values).max() > 1e-9]
    if not used:
        return []
    stages = np.unique(np.concatenate([own.stages for own in used])).tolist()
    shown = stages if len(stages) <= _COLUMNS else [*stages[: _COLUMNS - 1], stages[-1]]
    rows = []
    for own in used[:_ROWS]:
        means = dict(zip(own.stages.tolist(), (probability @ own.values).tolist(), strict=True))
        rows.append([own.name, *(number(means.get(stage), 5) for stage in shown)])
    left = [counted(len(stages) - len(shown), "stage"), counted(len(used) - len(rows), "row")]
    left = [part for part in left if not part.startswith("0 ")]
    notes = [f"not shown: {' and '.join(left)}; --output writes them all"] if left else []
    return [Section("Means by stage", rows, ("", *map(str, shown)), notes)]


def spread_rows(quantities: Sequence[Quantity], probability: Floats) -> Iterator[list[Label | float]]:
    """Each member's name, stage, mean and quantiles."""
    for quantity in quantities:
        if quantity.stages is not None and quantity.scenarios is not None:
            figures = np.vstack([probability @ quantity.values, quantiles(quantity.values, probability)])
            for name, stage, own in zip(quantity.names, quantity.stages.tolist(), figures.T, strict=True):
                yield [name, stage, *own.tolist()]
