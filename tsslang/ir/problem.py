"""A problem as written: one template over columns, and one table of scenarios.

With more than two stages a scenario is a whole path, and all later stages together are its SECOND.
`Problem.stages` and `Scenarios.tree` then say which scenarios must share which decisions. Read without
them, the problem is the relaxation in which stage 2 foresees everything.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Literal

import numpy as np

from ..common.diagnostics import Diagnostic, Span
from .arrays import Bools, Floats, Ints
from .linear import Linear, Values
from .names import Names
from .scenarios import Scenarios

Sense = Literal["minimize", "maximize"]


class Known(IntEnum):
    """When a column or a row is known. This is what a `stage` array holds, and the latest is the largest.

    SECOND stands for every stage after the first. COUPLED is no stage, and lies above the number of any.
    """

    FIRST = 1  # now
    SECOND = 2  # in each scenario
    COUPLED = 2**31 - 1  # from all scenarios together, through a measure


FIRST, SECOND, COUPLED = Known.FIRST.value, Known.SECOND.value, Known.COUPLED.value


class Kind(IntEnum):
    """What a column is: a variable, or a *term*, which is a function of its arguments.

    The arguments of ABS, NORM, SQUARE, PRODUCT, PIECEWISE, VARIANCE and STDEV are affine in the variables
    (an EXPECT of an affine expression counts as affine). Those of the other terms may hold any earlier
    terms, but a measure never holds a measure, and nothing holds both a measure and a part of the second
    stage. A condition stands only in another, in a probability, or alone in a row that holds it at 1.
    """

    VARIABLE = 0
    ABS = 1
    MAX = 2
    MIN = 3
    NORM = 4  # `parameter` is p
    SQUARE = 5
    PRODUCT = 6  # of two arguments
    HOLDS = 7  # 1 if its argument is at most 0, else 0; `parameter` is the size that sets the tolerance
    ALL = 8  # of conditions (HOLDS, ALL, ANY) and of data that is 0 or 1
    ANY = 9
    PIECEWISE = 10  # see `piecewise.py`
    EXPECT = 11  # a `prob` is the mean of a condition, or of 1 less one
    CVAR = 12  # `parameter` is the level
    WORST = 13  # `parameter` is a position in `Problem.ambiguities`, or -1 for the plain worst case
    QUANTILE = 14  # `parameter` is the level
    VARIANCE = 15
    STDEV = 16


@dataclass(frozen=True, eq=False)
class Ambiguity:
    """A set of distributions on the scenarios.

    `draws` holds the weights of each listed distribution (not negative, and to be rescaled to sum to
    1), or for Wasserstein the coordinates of a scenario. Nested CVaR is the worst case over such a set too:
    `radius` is its level, and `weight` the share of CVaR at each node.
    """

    name: str
    kind: Literal["distributions", "total_variation", "wasserstein", "nested"]
    radius: float
    draws: Values
    span: Span | None = None
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Columns:
    """Variables and terms, in one numbering.

    Row i of `arguments` is an argument of column `owner[i]`, and holds only columns before that one.
    `owner` is sorted, and every term has at least one argument. A term's bounds are infinite.
    """

    kind: Ints
    stage: Ints
    integer: Bools
    lower: Values
    upper: Values
    parameter: Floats
    arguments: Linear
    owner: Ints
    names: Names

    def __len__(self) -> int:
        return len(self.kind)

    def variables(self, stage: int) -> Ints:
        return np.flatnonzero((self.kind == Kind.VARIABLE) & (self.stage == stage))

    def reached(self, chosen: Bools) -> Bools:
        """The chosen columns, and all that their terms hold."""
        found, inner = chosen.copy(), self.arguments.variable
        outer = self.owner[inner.row]
        while (new := found[outer] & ~found[inner.column]).any():
            found[inner.column[new]] = True
        return found

    @cached_property
    def depth(self) -> Ints:
        """0 for a variable, and for a term 1 more than the deepest column in its arguments."""
        depth: Ints = (self.kind != Kind.VARIABLE).astype(np.int64)
        inner = self.arguments.variable
        inner = inner.where(depth[inner.column] > 0)
        outer = self.owner[inner.row]
        while np.any(depth[outer] <= depth[inner.column]):
            np.maximum.at(depth, outer, depth[inner.column] + 1)
        return depth


@dataclass(frozen=True, eq=False)
class Constraints:
    """`lower <= body <= upper`. A row of stage SECOND holds in every scenario."""

    body: Linear
    lower: Values
    upper: Values
    stage: Ints
    names: Names

    def __len__(self) -> int:
        return self.body.size


@dataclass(frozen=True, eq=False)
class Expressions:
    """The model's `let` statements, which are only reported."""

    body: Linear
    stage: Ints
    names: Names


@dataclass(frozen=True, eq=False)
class Stages:
    """With more than two stages: their `count`, and the stage of each column, constraint and expression."""

    count: int
    columns: Ints
    constraints: Ints
    expressions: Ints


@dataclass(frozen=True, eq=False)
class Problem:
    """A model as written. The objective is one expression, of stage FIRST or COUPLED.

    Every ABS, MAX, MIN, NORM, CVAR and WORST that a constraint or the objective reaches stands where
    its curvature allows. Squares and products may stand anywhere.
    """

    sense: Sense
    objective: Linear
    columns: Columns
    constraints: Constraints
    expressions: Expressions
    scenarios: Scenarios
    ambiguities: tuple[Ambiguity, ...] = ()
    objective_span: Span | None = None
    warnings: tuple[Diagnostic, ...] = ()
    stages: Stages | None = None

    @property
    def numbered(self) -> Stages:
        """The stage of everything by number, also when there are only two."""
        return self.stages or Stages(2, self.columns.stage, self.constraints.stage, self.expressions.stage)

    @property
    def stage_count(self) -> int:
        return self.stages.count if self.stages else 2

    @property
    def sign(self) -> int:
        """1 if the objective is minimised, and -1 if it is maximised."""
        return 1 if self.sense == "minimize" else -1

    @cached_property
    def first(self) -> Ints:
        """The columns of the first-stage variables: the order of a plan."""
        return self.columns.variables(FIRST)

    @cached_property
    def second(self) -> Ints:
        """The columns of the second-stage variables."""
        return self.columns.variables(SECOND)


@dataclass(frozen=True, eq=False)
class Solution:
    """Values for `Problem.first`, and for `Problem.second` in each scenario."""

    first: Floats
    second: Floats
    objective: float
