"""List every solution of a second stage that falls into small components of bounded integers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .....control.tuning import Tuning
from .....forms.components import recourse_components
from .....forms.extensive import side_by_side
from .....ir.arrays import Bools, Floats, Ints, join_floats, join_ints, marked
from .....ir.program import Program, Rows
from .....ir.template import Template
from .....reformulate.ranges import Propagator
from .choices import SLACK, Choices
from .stairs import on_step, staircase

_COLUMNS, _TENDERS = 1_000, 12
"""The most columns of the second stage, and the most tenders of one component."""

_MARGIN = 1e-3
"""The room for rounding error in an implied bound."""


@dataclass(frozen=True, eq=False)
class Component:
    """Some rows and columns of the second stage, and points among which are all their solutions."""

    rows: Ints
    columns: Ints
    points: Floats


@dataclass(frozen=True, eq=False)
class Enumeration:
    """`first` has a column for each of the `tenders`, the distinct first-stage forms that scenarios see.

    A block is one component in one scenario, or in all if it has `stairs`: the scenarios' own choices. Blocks
    are numbered by component first. `point` says which of its component's points each choice is. Costs are
    weighted by probability.
    """

    template: Template
    first: Program
    tenders: Ints
    components: list[Component]
    choices: Choices
    point: Ints
    stairs: dict[int, Choices]

    @property
    def _sizes(self) -> list[int]:
        count = len(self.template.scenarios)
        return [1 if place in self.stairs else count for place in range(len(self.components))]

    @property
    def blocks(self) -> int:
        return sum(self._sizes)

    def sides(self, lower: Floats, upper: Floats) -> Floats:
        """The least value of each side in a box."""
        return join_floats([lower[self.tenders], -upper[self.tenders]])

    def second(self, chosen: Ints) -> Floats:
        """Scenarios by second-stage columns, from a choice for every block."""
        values = np.zeros((len(self.template.scenarios), self.template.second.width))
        for place, own in enumerate(np.split(chosen, np.cumsum(self._sizes)[:-1])):
            component, stairs = self.components[place], self.stairs.get(place)
            points = self.point[own] if stairs is None else on_step(stairs, self.choices.low[own[0], 0])
            values[:, component.columns] = component.points[points]
        return values


def enumerate_recourse(template: Template, tuning: Tuning) -> Enumeration | None:
    """None unless the risk is the mean, the model is linear, and the lists are short."""
    second, forms = template.second, template.second.link.variable.merged()
    if template.couplings or template.curved or not template.risk.neutral or forms.draw.any():
        return None
    if not (len(forms.row) and 0 < second.width <= _COLUMNS and second.integer.all()):
        return None
    linked = np.unique(forms.row)
    _, distinct, which = np.unique(forms.fingerprints()[linked], return_index=True, return_inverse=True)
    tender = np.full(second.height, -1)
    tender[linked] = which
    components = _components(template, tender, tuning)
    if components is None:
        return None
    first, tenders = template.first.with_columns(len(distinct))
    forms = forms.take(linked[distinct])
    terms = [(forms.row, forms.column, forms.value), (np.arange(len(tenders)), tenders, -np.ones(1))]
    first = first.with_rows(Rows.of(len(tenders), terms, 0, 0))
    constants = second.offset.evaluate(template.scenarios.table)[:, 0]
    first = replace(first, offset=first.offset + float(template.scenarios.probability @ constants))
    whole = ~marked(forms.row[~template.whole[forms.column] | (forms.value % 1 != 0)], len(tenders))
    parts, stairs = [_choices(template, component, tender, whole) for component in components], {}
    for place, part in enumerate(parts):
        if (steps := staircase(part, len(template.scenarios))) is not None:
            parts[place], stairs[place] = steps, part
    choices = _joined(parts, template)
    numbered = replace(choices, number=np.arange(len(choices)))
    return Enumeration(template, first, tenders, components, numbered, choices.number, stairs)


def _box(template: Template, tuning: Tuning) -> tuple[Floats, Floats]:
    """Bounds within which every scenario has a best solution, at any plan."""
    second, table = template.second, template.scenarios.table
    lower, upper = second.lower.evaluate(table).min(axis=0), second.upper.evaluate(table).max(axis=0)
    if np.all(upper <= lower + 1) or template.size > tuning.enumerated_cells // 10:
        return lower, upper
    whole = side_by_side(template, np.ones(len(table)))
    propagator = Propagator(whole)
    low, high = propagator.tighten(whole.lower, whole.upper)
    high = np.where(whole.cost >= 0, np.minimum(high, np.ceil(propagator.enough(low, high))), high)
    low, high = (side[len(template.first) :].reshape(len(table), -1) for side in (low, high))
    return np.fmax(lower, low.min(axis=0) - _MARGIN), np.fmin(upper, high.max(axis=0) + _MARGIN)


def _components(template: Template, tender: Ints, tuning: Tuning) -> list[Component] | None:
    second, table = template.second, template.scenarios.table
    lower, upper = _box(template, tuning)
    if not np.all(upper <= lower + tuning.enumerated_points) or not np.isfinite([lower, upper]).all():
        return None
    lower, upper = np.ceil(lower - SLACK), np.floor(upper + SLACK)
    fixed = (tender < 0) & ~marked(second.matrix.row[second.matrix.draw != 0], second.height)
    matrix, (least, most) = second.stacked(table[:1]).rows.matrix, second.sides(table)
    known = Rows(matrix, least.min(axis=0), most.max(axis=0))
    row_labels, column_labels = recourse_components(second)
    components, cells = [], 0
    for label in np.union1d(row_labels, column_labels):
        rows, columns = np.flatnonzero(row_labels == label), np.flatnonzero(column_labels == label)
        points = _points(
            known.take(rows[fixed[rows]]), columns, lower[columns], upper[columns], tuning.enumerated_points
        )
        if points is None or len(np.unique(tender[rows])) > _TENDERS:
            return None
        cells += len(table) * (len(points) * (len(rows) + len(columns)) + len(rows) * len(columns))
        if cells > tuning.enumerated_cells:
            return None
        components.append(Component(rows, columns, points))
    return components


def _points(rows: Rows, columns: Ints, lower: Floats, upper: Floats, room: int) -> Floats | None:
    """The integer points of a box that meet some rows, one column at a time, unless they are too many."""
    matrix = rows.matrix[:, columns].toarray()
    least, most = (extreme(matrix * lower, matrix * upper) for extreme in (np.minimum, np.maximum))
    points = np.zeros((1, 0))
    for done in range(1, len(columns) + 1):
        values = np.arange(lower[done - 1], upper[done - 1] + 1)
        if len(points) * len(values) > 16 * room:
            return None
        points = np.column_stack([np.repeat(points, len(values), axis=0), np.tile(values, len(points))])
        activity = points @ matrix[:, :done].T
        low, high = activity + least[:, done:].sum(axis=1), activity + most[:, done:].sum(axis=1)
        points = points[((low <= rows.upper + SLACK) & (high >= rows.lower - SLACK)).all(axis=1)]
    return points if len(points) <= room else None


def _choices(template: Template, component: Component, tender: Ints, whole: Bools) -> Choices:
    """With a block for each scenario, and the places of the component's points as numbers."""
    second, table, points = template.second, template.scenarios.table, component.points
    rows, columns = component.rows, component.columns
    row, column, numbers = second.matrix.take(rows).patterns
    matrix = np.zeros((len(table), len(columns), len(rows)))
    matrix[:, np.searchsorted(columns, column), row] = numbers.evaluate(table)
    activity = points @ matrix
    least, most = (side[:, None, rows] for side in second.sides(table))
    needs = np.concatenate([least - activity, activity - most], axis=2)
    side = join_ints([tender[rows], np.where(tender[rows] < 0, -1, tender[rows] + len(whole))])
    lower, upper = (bound.take(columns).evaluate(table)[:, None] for bound in (second.lower, second.upper))
    feasible = ((lower - SLACK <= points) & (points <= upper + SLACK)).all(axis=2)
    scenario, point = np.nonzero(feasible & (needs[:, :, side < 0] <= SLACK).all(axis=2))
    seen = np.unique(side[(side >= 0) & (needs > -np.inf).any(axis=(0, 1))])
    low = np.full((len(point), len(seen)), -np.inf)
    for place, own in enumerate(seen):
        need = needs[:, :, side == own].max(axis=2)[scenario, point]
        low[:, place] = np.ceil(need - SLACK) if whole[own % len(whole)] else need
    cost = (second.cost.evaluate(table)[:, columns] @ points.T)[scenario, point]
    weighted = cost * template.scenarios.probability[scenario]
    choices = Choices(point, scenario, weighted, np.broadcast_to(seen, low.shape), low)
    return choices.take(np.lexsort((cost, scenario))).undominated()


def _joined(parts: list[Choices], template: Template) -> Choices:
    width = max(1, *(part.low.shape[1] for part in parts))
    pads = [((0, 0), (0, width - part.low.shape[1])) for part in parts]
    return Choices(
        join_ints(part.number for part in parts),
        join_ints(part.block + place * len(template.scenarios) for place, part in enumerate(parts)),
        join_floats(part.cost for part in parts),
        np.vstack([np.pad(part.seen, pad) for part, pad in zip(parts, pads, strict=True)]),
        np.vstack([np.pad(p.low, pad, constant_values=-np.inf) for p, pad in zip(parts, pads, strict=True)]),
    )
