"""The values of a model's variables and named expressions, under the model's own names."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property, partial
from importlib import import_module
from itertools import chain, compress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..common.dates import read_date
from ..common.limits import CELLS
from ..common.text import listed
from ..ir.arrays import Floats, Ints, renumbering
from ..ir.evaluate import Evaluation
from ..ir.linear import Linear
from ..ir.names import Axis, Block, Label
from ..ir.problem import FIRST, SECOND, Kind, Problem, Solution


def titles(block: Block) -> list[str]:
    """Every member's name. Labels are quoted only where two names would otherwise be the same."""

    def spelt(spell: Callable[[Label], str]) -> list[str]:
        parts = [[spell(axis.labels[code]) for code in axis.codes.tolist()] for axis in block.axes]
        keys = map(",".join, zip(*parts, strict=True))
        return [f"{block.name}[{key}]" for key in keys] if block.name else list(keys)

    if not block.axes:
        return [block.name] * block.size
    plain = spelt(str)
    return plain if len(set(plain)) == len(plain) else spelt(partial(json.dumps, ensure_ascii=False))


def variable_blocks(problem: Problem, stage: int, helpers: bool = False) -> Iterator[tuple[Block, Ints]]:
    """Each variable of a stage, and its columns. The loose columns of an SMPS file make one block."""
    columns = problem.columns
    loose: list[str] = []
    positions: list[int] = []
    for block in columns.names.blocks:
        own = np.arange(block.start, block.start + block.size)
        chosen = (columns.stage[own] == stage) & (columns.kind[own] == Kind.VARIABLE)
        if not chosen.any() or (block.helper and not helpers):
            continue
        axes = tuple(replace(axis, codes=axis.codes[chosen]) for axis in block.axes)
        part = replace(block, size=int(chosen.sum()), axes=axes)
        if block.name:
            yield part, own[chosen]
        else:
            loose += titles(part)
            positions += own[chosen].tolist()
    if loose:
        yield Block("", 0, len(loose), (Axis("name", loose, np.arange(len(loose))),)), np.array(positions)


def plan_titles(problem: Problem) -> list[str]:
    """The names of `problem.first`, in its order."""
    names = {
        column: title
        for block, columns in variable_blocks(problem, FIRST, helpers=True)
        for column, title in zip(columns.tolist(), titles(block), strict=True)
    }
    return [names[column] for column in problem.first.tolist()]


def plan_values(problem: Problem, first: Floats) -> dict[str, float]:
    entries = zip(plan_titles(problem), (first + 0.0).tolist(), strict=True)
    return dict(compress(entries, ~problem.columns.names.helpers[problem.first]))


@dataclass(frozen=True, eq=False, repr=False)
class Quantity:
    """A variable or a `let`. `scenarios` holds the scenarios' labels if it differs between them.

    With more than two stages, `stages` holds the stage of each member.
    """

    name: str
    scenarios: Sequence[Label] | None
    _block: Block
    _compute: Callable[[], Floats]
    stages: Ints | None = None

    @cached_property
    def values(self) -> Floats:
        """One value for each member, or scenarios by members."""
        return self._compute() + 0.0

    @cached_property
    def names(self) -> list[str]:
        """Each member's name, as in `ship[north,2]`."""
        return titles(self._block)

    @cached_property
    def labels(self) -> tuple[Sequence[Label], ...]:
        """The labels along each axis of `array`."""
        own = tuple([axis.labels[code] for code in np.unique(axis.codes)] for axis in self._block.axes)
        return own if self.scenarios is None else (self.scenarios, *own)

    @cached_property
    def array(self) -> Floats:
        """One axis for each index, after one for the scenarios. NaN stands where there is no member."""
        shape = tuple(map(len, self.labels))
        if not self._block.axes:
            return self.values.reshape(shape)
        CELLS.check(float(np.prod(shape, dtype=float)), f"`{self.name}` as a full array")
        array = np.full(shape, np.nan)
        places = [np.unique(axis.codes, return_inverse=True)[1] for axis in self._block.axes]
        cells = np.ravel_multi_index(places, shape[-len(places) :])
        array.reshape(*self.values.shape[:-1], -1)[..., cells] = self.values
        return array

    @property
    def header(self) -> list[str]:
        """The distinct titles of the columns of `table`."""
        taken = ["value"]
        indexes = [axis.title or "index" for axis in self._block.axes]
        for title in indexes if self.scenarios is None else ["scenario", *indexes]:
            spellings = (title if count == 1 else f"{title}_{count}" for count in range(1, len(taken) + 2))
            taken.append(next(spelling for spelling in spellings if spelling not in taken))
        return [*taken[1:], "value"]

    @property
    def keys(self) -> list[tuple[Label, ...]]:
        """Each member's labels."""
        return [self._block.key(member) for member in range(self._block.size)]

    @property
    def table(self) -> dict[str, list[Any]]:
        """The columns of a long table, ready for `pandas.DataFrame` or `polars.DataFrame`."""
        repeats = 1 if self.scenarios is None else len(self.scenarios)
        columns = [[axis.labels[code] for code in axis.codes.tolist()] * repeats for axis in self._block.axes]
        if self.scenarios is not None:
            columns.insert(0, [label for label in self.scenarios for _ in range(self._block.size)])
        return dict(zip(self.header, [*columns, self.values.ravel().tolist()], strict=True))

    @cached_property
    def _members(self) -> dict[tuple[Label, ...], int]:
        return {key: member for member, key in enumerate(self.keys)}

    def __getitem__(self, key: Label | tuple[Label, ...]) -> Any:
        """A member's value by its labels; an array over the scenarios if it differs between them.

        A key that names no member may start with a scenario.
        """
        labels = key if isinstance(key, tuple) else (key,)
        if (member := self._member(labels)) is not None:
            return float(self.values[member]) if self.scenarios is None else self.values[:, member]
        if self.scenarios is not None and labels and find_label(labels[0], self.scenarios) is not None:
            own = self.scenario(labels[0])
            return own[labels[1:]] if labels[1:] or not self._block.axes else own
        near = get_close_matches(str(labels[0] if labels else ""), [*map(str, chain(*self.labels))][:5000], 1)
        what = "member" if self.scenarios is None else "member or scenario"
        hint = f"; did you mean {near[0]!r}?" if near and len(labels) == 1 and near[0] != key else ""
        raise KeyError(f"`{self.name}` has no {what} {key!r}{hint}")

    def _member(self, key: tuple[Any, ...]) -> int | None:
        axes = self._block.axes
        if key in self._members or len(key) != len(axes):
            return self._members.get(key)
        found = (find_label(label, axis.labels) for label, axis in zip(key, axes, strict=True))
        return self._members.get(
            tuple(
                label if k is None else axis.labels[k]
                for label, k, axis in zip(key, found, axes, strict=True)
            )
        )

    def scenario(self, label: Label) -> Quantity:
        """The values in one scenario. What is the same in all of them is returned as it is."""
        if self.scenarios is None:
            return self
        if (row := find_label(label, self.scenarios)) is None:
            known = listed([*map(repr, self.scenarios[:9])]).replace("and 1 more", "...")
            raise KeyError(f"there is no scenario {label!r}; there are {known}")
        return Quantity(self.name, None, self._block, partial(np.take, self.values, row, 0), self.stages)

    def stage(self, stage: int) -> Quantity:
        """The members of one stage, in a model that has more than two."""
        if self.stages is None or not len(own := np.flatnonzero(self.stages == stage)):
            raise KeyError(f"`{self.name}` has no members that are marked as of stage {stage!r}")
        axes = tuple(replace(axis, codes=axis.codes[own]) for axis in self._block.axes)
        block, pick = replace(self._block, size=len(own), axes=axes), partial(_pick, self.values, own)
        return Quantity(self.name, self.scenarios, block, pick, self.stages[own])

    def to_pandas(self) -> Any:
        """A series with one level for each index, after one for the scenarios."""
        pandas = _optional("pandas")
        *levels, values = self.table.values()
        index = pandas.MultiIndex.from_arrays(levels, names=self.header[:-1]) if levels else [self.name]
        return pandas.Series(
            values,
            pandas.Index(levels[0], name=self.header[0]) if len(levels) == 1 else index,
            float,
            self.name,
        )

    def to_xarray(self) -> Any:
        """`array`, with its axes named and labelled."""
        names = self.header[:-1]
        coordinates = {
            name: np.array(own, dtype=None if len({*map(type, own)}) == 1 else object)
            for name, own in zip(names, self.labels, strict=True)
        }
        return _optional("xarray").DataArray(self.array, coordinates, names, self.name)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.array)

    def __float__(self) -> float:
        return float(self.array.item())

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.array, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<{self.name} by {', '.join(self.header[:-1]) or 'nothing'}: {self.values!r}>"


def find_label(wanted: object, labels: Sequence[Label]) -> int | None:
    """The position of a label, or else of the one that spells the same date."""
    if wanted in labels:
        return labels.index(wanted)
    spelling = read_date(str(wanted))
    if spelling is None or spelling.moment is None:
        return None
    dates = [*map(read_date, labels)]
    for order in ("day_first", "month_first"):
        if all(getattr(own, order) for own in dates if own) and any(
            own and not all(own[1:3]) for own in dates
        ):
            moments = [getattr(own, order, None) for own in dates]
            break
    else:
        moments = [own.moment if own else None for own in dates]
    return moments.index(spelling.moment) if spelling.moment in moments else None


def _optional(library: str) -> Any:
    try:
        return import_module(library)
    except ImportError:
        raise ImportError(f"this needs {library}: install it with `pip install {library}`") from None


def variables(problem: Problem, solution: Solution, stage: int) -> list[Quantity]:
    order, values = (problem.first, solution.first) if stage == FIRST else (problem.second, solution.second)
    place = renumbering(order, len(problem.columns))
    name, scenarios = ("first_stage", None) if stage == FIRST else ("second_stage", problem.scenarios.labels)
    return [
        Quantity(
            block.name or name,
            scenarios,
            block,
            partial(_pick, values, place[columns]),
            problem.stages.columns[columns] if problem.stages else None,
        )
        for block, columns in variable_blocks(problem, stage)
    ]


def whole_variables(problem: Problem, solution: Solution) -> list[Quantity]:
    """One that spans stage 1 and later ones is one quantity, whose first part repeats in every scenario."""
    first, later = (variables(problem, solution, stage) for stage in (FIRST, SECOND))
    both = {own.name for own in first} & {own.name for own in later}
    blocks = {block.name: block for block in problem.columns.names.blocks if block.name in both}

    def values(columns: Ints) -> Floats:
        early, whole = problem.columns.stage[columns] == FIRST, np.empty((len(solution.second), len(columns)))
        whole[:, early] = solution.first[np.searchsorted(problem.first, columns[early])]
        whole[:, ~early] = solution.second[:, np.searchsorted(problem.second, columns[~early])]
        return whole

    def joined(part: Quantity) -> Quantity:
        block = blocks[part.name]
        columns = np.arange(block.start, block.start + block.size)
        stages = problem.stages.columns[columns] if problem.stages else None
        return Quantity(part.name, part.scenarios, block, partial(values, columns), stages)

    return [own for own in first if own.name not in both] + [
        joined(own) if own.name in both else own for own in later
    ]


def _pick(values: Floats, places: Ints) -> Floats:
    return values[..., places]


def expressions(evaluation: Evaluation) -> list[Quantity]:
    named, labels = evaluation.problem.expressions, evaluation.problem.scenarios.labels
    found = []
    for block in named.names.blocks:
        rows = np.arange(block.start, block.start + block.size)
        varies = named.stage[rows] == SECOND
        compute = partial(_values, evaluation, named.body, rows, varies)
        stages = evaluation.problem.stages
        numbers = np.where(varies, stages.expressions[rows], FIRST) if stages else None
        found.append(Quantity(block.name, labels if varies.any() else None, block, compute, numbers))
    return found


def _values(evaluation: Evaluation, bodies: Linear, rows: Ints, varies: NDArray[np.bool_]) -> Floats:
    body = bodies.take(rows)
    if not varies.any():
        return evaluation.once(body)
    values = evaluation.by_scenario(body)
    return values if varies.all() else np.where(varies, values, evaluation.once(body))
