"""Prove that second-stage integrality is redundant, or say which condition fails and where.

It is redundant when the rows, with those that scenario cuts add, are totally unimodular, and every side
and bound is an integer at every plan. Methods still check each solution, so the proof only guides them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..common.diagnostics import Span
from ..ir.arrays import Bools, Floats, Ints, chunks, join_ints, marked, totals
from ..ir.linear import Linear, Values
from ..ir.problem import Problem
from ..ir.template import Template
from .network import components
from .unimodular import doubtful_rows

_MATRICES = 200
"""How many distinct matrices are worth testing."""


def prove_integral(problem: Problem, template: Template) -> Template:
    if not template.second.integer.any():
        return template
    failure = _Proof(problem, template).failure()
    note = (
        f"second-stage integrality stays: {failure}"
        if failure
        else "second-stage integrality is redundant: the rows are totally unimodular, with integer sides"
    )
    return replace(template, integral=not failure, notes=(*template.notes, note))


def _off_grid(values: Floats) -> Bools:
    values = np.where(np.isfinite(values), values, 0.0)
    return np.asarray(np.abs(values - np.round(values)) > 1e-9)


class _Proof:
    """Only the rows and columns that are joined to an integer variable count."""

    def __init__(self, problem: Problem, template: Template) -> None:
        self.problem, self.template, self.second = problem, template, template.second
        self.table = template.scenarios.table
        second = self.second
        self.row, self.column, self.numbers = second.matrix.patterns
        self.linear = self._linear_entries()
        lifted = self.linear & np.isfinite(second.lower.value)  # such a row only defines a cost
        kept = ~marked(self.row[lifted[self.column]], second.height)[second.matrix.row]
        self.row, self.column, self.numbers = second.matrix.where(kept).patterns
        row_labels, column_labels = components(self._matrix(np.ones(len(self.row))))
        self.rows = np.isin(row_labels, column_labels[second.integer])
        self.columns = np.isin(column_labels, column_labels[second.integer])
        alone = np.bincount(self.column, minlength=second.width) == 1
        self.slack = alone & ~second.integer & (self.linear | ~marked(second.curves.columns, second.width))
        self.main = self.rows[self.row] & ~self.slack[self.column]

    def _matrix(self, values: Floats) -> sparse.csr_array:
        matrix = sparse.csr_array((values, (self.row, self.column)), (self.second.height, self.second.width))
        matrix.eliminate_zeros()
        return matrix

    def _linear_entries(self) -> Bools:
        """The entries of cones that act as a linear cost on the size of an integer form.

        Let one entry of a cone be such a form, and let the head and the other entries be continuous, with
        no side, bound or link but 0. The least cost of those is then a multiple of that entry's size.
        """
        second, curves, width = self.second, self.second.curves, self.second.width
        helper = (np.arange(width) >= len(self.problem.second)) & marked(curves.entries, width)
        helper &= np.bincount(self.column, minlength=width) == 1
        if not helper.any():
            return helper
        labels = components(self._matrix(np.ones(len(self.row))))[1]
        whole = np.isin(labels, labels[second.integer])
        entry = helper & whole
        defining = marked(self.row[entry[self.column]], second.height)
        cone, column = (
            join_ints([curves.cone, np.arange(len(curves.heads))]),
            join_ints([curves.entries, curves.heads]),
        )
        cones = sparse.csr_array((np.ones(len(cone)), (cone, column)), (len(curves.heads), width))
        graph = sparse.vstack([self._matrix(np.where(defining[self.row], 0.0, 1.0)), cones], format="csr")
        row_labels, labels = components(sparse.csr_array(graph))

        def off_zero(*sides: Values) -> Bools:
            return np.asarray(np.any([np.isfinite(own.value) & (own.value != 0) for own in sides], axis=0))

        rows = (
            off_zero(second.row_lower, second.row_upper) | marked(second.link.row, second.height)
        ) & ~defining
        columns = off_zero(second.lower, second.upper) | whole & ~entry
        columns |= marked(join_ints([curves.squares.ravel(), curves.products.ravel()]), width)
        spoilt = np.isin(labels, join_ints([row_labels[: second.height][rows], labels[columns]]))
        return np.asarray(
            entry & ~spoilt & (totals(labels, entry, len(labels) + len(row_labels))[labels] == 1)
        )

    def _name_column(self, column: int, first: bool = False) -> str:
        origin = (self.template.first_origins if first else self.template.second_origins).columns[column]
        names = self.problem.columns.names
        return "a cost" if origin < 0 else _quoted(names.title(origin), names.place(origin))

    def _name_row(self, row: int) -> str:
        origin, names = self.template.second_origins.rows[row], self.problem.constraints.names
        if origin < 0:
            return self._name_column(int(self.column[self.row == row].max()))
        return _quoted(names.title(origin), names.place(origin))

    def failure(self) -> str:
        curves, coupled = self.second.curves, self.template.couplings
        if coupled:
            return f"{self._name_column(coupled[0].bound, first=True)} couples the scenarios"
        heads = join_ints(
            [curves.heads[curves.cone], curves.squares[~curves.whole, 0], curves.products[:, 0]]
        )
        inner = join_ints([curves.entries, curves.squares[~curves.whole, 1], curves.products[:, 1]])
        heads, inner = (join_ints([part, curves.products[:, at]]) for part, at in ((heads, 0), (inner, 2)))
        if (bent := self.columns[inner] & ~self.linear[inner] | self.columns[heads]).any():
            return f"{self._name_column(heads[bent][0])} is not a sum of functions of integer forms"
        if (held := self.columns[curves.squares[:, 0]]).any():
            return f"{self._name_column(curves.squares[held, 0][0])} stands in a constraint"
        return self._sides() or self._matrices()

    def _scales(self, values: Floats) -> Floats:
        """Scenarios by rows: the size of the row's coefficients."""
        scales = np.zeros((self.second.height, len(values)))
        np.maximum.at(scales, self.row[self.main], np.abs(values[:, self.main]).T)
        return np.where(scales > 0, scales, 1.0).T

    def _sides(self) -> str:
        second = self.second
        link_row, link_column, link_numbers = second.link.patterns
        if (loose := self.rows[link_row] & ~self.template.whole[link_column]).any():
            at = int(np.argmax(loose))
            variable = self._name_column(link_column[at], first=True)
            return f"{self._name_row(link_row[at])} holds the continuous first-stage variable {variable}"
        for part in chunks(len(self.table), second.size):
            table = self.table[part]
            values = self.numbers.evaluate(table if self.numbers.draw.any() else table[:1])
            scales = self._scales(values)
            units = np.abs(values) / scales[:, self.row]
            spans = np.ones((len(values), second.width))
            spans[:, self.column[~self.main]] = units[:, ~self.main]
            tests: list[tuple[str, Ints, Bools]] = [
                ("has coefficients of different sizes", self.row, self.main & _off_grid(units)),
                (
                    "has a fractional link",
                    link_row,
                    _off_grid(link_numbers.evaluate(table) / scales[:, link_row]),
                ),
            ]
            every = np.arange(second.height)
            tests += [
                ("has a fractional side", every, _off_grid(side / scales)) for side in second.sides(table)
            ]
            for phrase, rows, failed in tests:
                if len(bad := rows[failed.any(axis=0) & self.rows[rows]]):
                    return f"{self._name_row(bad[0])} {phrase}"
            for bound in (second.lower, second.upper):
                if len(bad := np.flatnonzero(self._fractional(bound, table, spans) & self.columns)):
                    return f"{self._name_column(bad[0])} has a fractional bound"
        return ""

    @staticmethod
    def _fractional(bound: Values, table: Floats, spans: Floats) -> Bools:
        values = bound.evaluate(table)
        return np.asarray(_off_grid(np.where(np.isfinite(values), values, 0.0) * spans).any(axis=0))

    def _matrices(self) -> str:
        numbers: Linear = self.numbers
        draws = np.unique(numbers.draw[self.main[numbers.row]])
        distinct = np.unique(self.table[:, draws], axis=0, return_index=True)[1] if draws.any() else [0]
        if len(distinct) > _MATRICES:
            return "the matrix differs in too many scenarios to test each"
        for values in numbers.evaluate(self.table[distinct]):
            rows, objection = doubtful_rows(self._matrix(np.sign(values) * self.main))
            if objection:
                names = list(dict.fromkeys(self._name_row(row) for row in rows[[0, len(rows) // 2, -1]]))
                return f"{' and '.join(names)}, stacked, {objection}"
        return ""


def _quoted(title: str, place: Span | None) -> str:
    return f"`{title}` (line {place.line})" if place else f"`{title}`"
