"""A two-stage problem over plain columns, to be minimised: what every method works on."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .arrays import Bools, Floats, Ints, join_ints
from .linear import Linear, Values
from .program import Curves, Program, Rows
from .risk import Expectation, Measure, Mixture
from .scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class SecondStage:
    """Minimise `cost @ y + offset` subject to `row_lower <= matrix(y) + link(x) <= row_upper`.

    `cost` and `offset` are constant expressions, one for each column and one in all. `link` is over the
    first-stage columns, and holds the rows' constant parts.
    """

    cost: Linear
    offset: Linear
    lower: Values
    upper: Values
    integer: Bools
    matrix: Linear
    link: Linear
    row_lower: Values
    row_upper: Values
    curves: Curves

    @property
    def width(self) -> int:
        return self.cost.size

    @property
    def height(self) -> int:
        return self.matrix.size

    @property
    def size(self) -> int:
        """The columns, rows and nonzeros of one scenario."""
        return self.width + self.height + len(self.matrix.row) + len(self.link.row)

    @cached_property
    def links(self) -> Ints:
        """The first-stage columns that the second stage sees."""
        return np.unique(self.link.variable.column)

    @cached_property
    def fixed_recourse(self) -> bool:
        """Whether only sides, bounds and links vary, so that the relaxed cost is convex in the draws."""
        return not (self.matrix.draw.any() or self.cost.draw.any())

    def relaxed(self) -> SecondStage:
        return replace(self, integer=np.zeros(self.width, dtype=bool))

    def sides(self, table: Floats, plan: Floats | None = None) -> tuple[Floats, Floats]:
        """Scenarios by rows: the sides of `matrix(y)`, given the first stage (one, or one a scenario)."""
        point = None if plan is None else np.broadcast_to(plan, (len(table), plan.shape[-1]))
        shift = self.link.evaluate(table, point)
        return self.row_lower.evaluate(table) - shift, self.row_upper.evaluate(table) - shift

    def costs(self, table: Floats, values: Floats) -> Floats:
        """Each scenario's cost at its row of `values`, without the offset."""
        return np.asarray(np.einsum("ij,ij->i", self.cost.evaluate(table), values))

    def stacked(self, table: Floats, plan: Floats | None = None) -> Program:
        """The scenarios of `table` side by side in one program, each with weight 1."""
        count = len(table)
        lower, upper = self.sides(table, plan)
        return Program(
            self.cost.evaluate(table).ravel(),
            float(self.offset.evaluate(table).sum()),
            self.lower.evaluate(table).ravel(),
            self.upper.evaluate(table).ravel(),
            np.tile(self.integer, count),
            Rows(tiled(self.matrix, table, self.width, count * self.width), lower.ravel(), upper.ravel()),
            self.curves.tiled(np.arange(count) * self.width),
        )


def tiled(body: Linear, table: Floats, step: int, width: int) -> sparse.csr_array:
    """The rows of `body` in each scenario, one below another, the columns `step` further right each time."""
    row, column, numbers = body.patterns
    count = len(table)
    pointers = np.concatenate([[0], np.cumsum(np.tile(np.bincount(row, minlength=body.size), count))])
    columns = np.add.outer(np.arange(count) * step, column).ravel()
    matrix = sparse.csr_array(
        (numbers.evaluate(table).ravel(), columns, pointers), (count * body.size, width)
    )
    matrix.eliminate_zeros()
    return matrix


@dataclass(frozen=True, eq=False)
class Coupling:
    """First-stage column `bound` is at least the measure of second-stage column `outcome`."""

    bound: int
    outcome: int
    measure: Measure


@dataclass(frozen=True, eq=False)
class Origins:
    """For each column and row of a stage, the Problem's column or constraint that it stands for, or -1.

    A column that helps to express a term has that term as its origin.
    """

    columns: Ints
    rows: Ints


@dataclass(frozen=True, eq=False)
class Timing:
    """On a tree: the stage, by number, at which each later column is decided and each later row holds."""

    columns: Ints
    rows: Ints


@dataclass(frozen=True, eq=False)
class Template:
    """Minimise the cost of `first` plus the `risk` of the cost of `second`, subject to `couplings`.

    Each stage's columns begin with the Problem's variables of that stage, in order. The objective is the
    Problem's, negated if that is maximised. Without couplings, the cheapest recourse in each scenario is
    the best one. `whole` marks the first-stage columns that are integers in every solution. `tightened`
    says that it has scenario cuts, and `integral` that the relaxed second stage has integer vertices.
    The cuts' second-stage columns in `segments` lose nothing by being integers, where the model's own are.
    """

    first: Program
    second: SecondStage
    scenarios: Scenarios
    risk: Mixture
    couplings: tuple[Coupling, ...]
    whole: Bools
    first_origins: Origins
    second_origins: Origins
    notes: tuple[str, ...] = ()
    tightened: bool = False
    integral: bool = False
    segments: Ints = field(default_factory=lambda: join_ints([]))
    timing: Timing | None = None

    @property
    def nonconvex(self) -> bool:
        return bool(len(self.first.curves.products) or len(self.second.curves.products))

    @property
    def curved(self) -> bool:
        return bool(self.first.curves or self.second.curves)

    @property
    def integer(self) -> bool:
        return bool(self.first.integer.any() or self.second.integer.any())

    @property
    def easy_recourse(self) -> bool:
        """Whether the scenarios need no search, since they have no integers or only redundant ones."""
        return self.integral or not self.second.integer.any()

    @property
    def priceable(self) -> bool:
        """Whether the couplings are means in a convex model, so that prices can stand in for them."""
        means = all(type(coupling.measure) is Expectation for coupling in self.couplings)
        return bool(self.couplings and means and self.risk.neutral and not (self.integer or self.nonconvex))

    @property
    def size(self) -> int:
        """The columns, rows and nonzeros of the extensive form."""
        first = len(self.first) + len(self.first.rows) + self.first.rows.matrix.nnz
        if self.timing and self.scenarios.tree:
            nodes, timing, second = np.array([0, *self.scenarios.tree.sizes]), self.timing, self.second
            stages = (
                timing.columns,
                timing.rows,
                timing.rows[second.matrix.row],
                timing.rows[second.link.row],
            )
            return int(first + sum(nodes[own].sum() for own in stages))
        return int(first + len(self.scenarios) * self.second.size)

    def rounded(self, plan: Floats) -> Floats:
        """A plan within its bounds, with its integers exact."""
        plan = np.clip(plan, self.first.lower, self.first.upper)
        return np.asarray(np.where(self.whole, np.round(plan), plan) + 0.0)

    def under(self, scenarios: Scenarios) -> Template:
        """Risk-neutral and uncoupled, on other scenarios."""
        return replace(self, scenarios=scenarios, risk=Mixture.mean(scenarios.probability), couplings=())
