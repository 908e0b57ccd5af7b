"""The blocks of a decomposition, and the values that each must agree on with the master."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ....control.tuning import Tuning
from ....forms.extensive import side_by_side
from ....ir.arrays import Bools, Floats, Ints, join_floats, join_ints, renumbering
from ....ir.program import Program, Rows
from ....ir.template import Template
from .pieces import Piece, pieces

COPY, COST = -2, -1
"""What an entry of a proposal stands for. Any other kind is the number of a coupling, for its outcome."""


@dataclass(frozen=True, eq=False)
class Block:
    """One piece in a bundle of scenarios. Its proposal is `forms @ z + offsets` at a point z of `program`."""

    template: Template
    piece: Piece
    forms: sparse.csr_array
    offsets: Floats

    def program(self) -> Program:
        """Without costs. The copies are its first columns."""
        template, piece = self.template, self.piece
        first, second, every = template.first, template.second, np.arange(len(template.scenarios))
        whole = side_by_side(template, np.zeros(len(every)))
        columns = _columns(template, piece, every)
        late = len(first.rows) + np.add.outer(every * second.height, piece.rows).ravel()
        rows = whole.rows.take(join_ints([piece.first_rows, late]))
        return Program(
            np.zeros(len(columns)),
            0.0,
            whole.lower[columns],
            whole.upper[columns],
            whole.integer[columns],
            replace(rows, matrix=sparse.csr_array(rows.matrix[:, columns])),
            whole.curves.renumbered(renumbering(columns, len(whole))),
        )


def _columns(template: Template, piece: Piece, scenarios: Ints) -> Ints:
    """A block's columns among those of the extensive form."""
    late = len(template.first) + np.add.outer(scenarios * template.second.width, piece.columns)
    return join_ints([piece.copies, late.ravel()])


def bundle_size(template: Template, tuning: Tuning) -> int:
    """Enough scenarios to spread a solver's overhead, but few enough integers to keep its search short."""
    second = template.second
    hard = int(second.integer.sum()) + 4 * len(second.curves.products)
    wanted = min(tuning.block_size // max(1, second.size), tuning.block_integers // hard if hard else 100)
    return max(1, min(wanted, len(template.scenarios) // tuning.least_blocks))


class Blocks:
    """A block's *proposal* is its copies of first-stage columns, its cost, and its couplings' outcomes.

    The proposals of all blocks lie end to end, from `starts`. Each entry has an `owner`, a `kind`, a
    `scenario` and a `target`: the master's column that it must agree with. Under the plain mean a block has
    one cost, or else one a scenario. `forms` and `offsets` give the proposals at a point of the whole.
    """

    def __init__(self, template: Template, bundle: int, tuning: Tuning) -> None:
        self.template, self.pieces = template, pieces(template, tuning)
        count, second, table = len(template.scenarios), template.second, template.scenarios.table
        self.edges = np.append(np.arange(0, count, bundle), count)
        self._costs, self._constants = second.cost.evaluate(table), second.offset.evaluate(table)[:, 0]
        self._members = [
            (np.arange(start, stop), piece)
            for start, stop in zip(self.edges, self.edges[1:], strict=False)
            for piece in self.pieces
        ]
        forms, kinds, scenarios = zip(*(self._proposal(*member) for member in self._members), strict=True)
        whole = Rows.stack(forms, len(template.first) + count * second.width)
        self.forms, self.offsets = whole.matrix, whole.lower
        self.kind, self.scenario = join_ints(kinds), join_ints(scenarios)
        self.starts = np.cumsum([0, *map(len, kinds)])
        self.owner = np.repeat(np.arange(len(kinds)), np.diff(self.starts))
        self.target = len(template.first) + np.cumsum(~self.copied) - 1
        self.target[self.copied] = join_ints(piece.copies for _, piece in self._members)
        self.probability = np.repeat(
            np.add.reduceat(template.scenarios.probability, self.edges[:-1]), len(self.pieces)
        )

    def __len__(self) -> int:
        return len(self._members)

    @cached_property
    def copied(self) -> Bools:
        return np.asarray(self.kind == COPY)

    @cached_property
    def settled(self) -> Bools:
        """The entries whose price is known: the probability of their block."""
        return np.asarray((self.kind == COST) & self.template.risk.neutral)

    @cached_property
    def weight(self) -> Floats:
        """Each block's share of the objective, roughly, and never 0."""
        return np.asarray((0.9 * self.probability + 0.1 / (len(self.edges) - 1)) / len(self.pieces))

    def proposals(self, plan: Floats, second: Floats) -> Floats:
        return np.asarray(self.forms @ join_floats([plan, second.ravel()]) + self.offsets)

    def block(self, place: int) -> Block:
        (scenarios, piece), own = self._members[place], slice(*self.starts[place : place + 2])
        columns, forms = _columns(self.template, piece, scenarios), self.forms[own]
        entries = forms.data, np.searchsorted(columns, forms.indices), forms.indptr
        return Block(
            self.template.under(self.template.scenarios.take(scenarios)),
            piece,
            sparse.csr_array(entries, shape=(forms.shape[0], len(columns))),
            self.offsets[own],
        )

    def _proposal(self, scenarios: Ints, piece: Piece) -> tuple[Rows, Ints, Ints]:
        """Rows whose sides hold the offsets, and each one's kind and scenario."""
        template, count, copies = self.template, len(scenarios), len(piece.copies)
        starts = len(template.first) + scenarios * template.second.width
        shares, rows = np.ones(count), np.arange(count)
        if template.risk.neutral:
            probability = template.scenarios.probability[scenarios]
            shares, rows = probability / (probability.sum() or 1.0), np.zeros(count, dtype=np.int64)
        costs = shares[:, None] * self._costs[scenarios][:, piece.columns]
        constants = np.bincount(rows, shares * self._constants[scenarios]) * (piece is self.pieces[0])
        terms = [
            (np.arange(copies), piece.copies, np.ones(1)),
            (copies + rows[:, None], np.add.outer(starts, piece.columns), costs),
        ]
        kinds = [COPY] * copies + [COST] * len(constants)
        whose = [np.full(copies, scenarios[0]), scenarios[: len(constants)]]
        for number, coupling in enumerate(template.couplings):
            if coupling.outcome in piece.columns:
                terms.append((len(kinds) + np.arange(count), starts + coupling.outcome, np.ones(1)))
                kinds += [number] * count
                whose.append(scenarios)
        offsets = np.zeros(len(kinds))
        offsets[copies : copies + len(constants)] = constants
        return Rows.of(len(kinds), terms, offsets, offsets), np.array(kinds), join_ints(whose)
