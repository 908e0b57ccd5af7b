"""Split a node on the first-stage column on which the scenarios disagree most, integers first."""

from __future__ import annotations

import numpy as np

from ....ir.arrays import Floats, totals
from ...search.tree import Node
from .ascent import Inheritance
from .bundle import Bundle, ProximalStep

_SAME = 1e-5
"""Values this close, relative to 1 plus their size, agree."""


def children(node: Node[Inheritance], step: ProximalStep) -> list[Node[Inheritance]]:
    """None, if the scenarios agree on a plan whose integers are whole."""
    bundle = node.state.bundle
    plan, whole = np.clip(step.plan, node.lower, node.upper), bundle.layout.template.whole
    above, below, scores = _disagreement(bundle, step)
    close = _SAME * (1 + np.abs(plan))
    room = np.where(whole, node.lower < node.upper, np.minimum(plan - node.lower, node.upper - plan) > close)
    fractional, apart = whole & (np.abs(plan - np.round(plan)) > 1e-3), room & (above + below > close)
    for wanted in (fractional, apart & whole, apart):
        if not wanted.any():
            continue
        column = int(np.argmax(np.where(wanted, scores, -1)))
        if not whole[column]:
            at = _clear_of_proposals(node, step, column)
            return [node.child(column, upper=at), node.child(column, lower=at)]
        at = plan[column] if fractional[column] else np.round(plan[column]) - (below > above)[column]
        at = np.clip(np.floor(at), node.lower[column], node.upper[column] - 1)
        return [node.child(column, upper=at), node.child(column, lower=at + 1)]
    return []


def _disagreement(bundle: Bundle, step: ProximalStep) -> tuple[Floats, Floats, Floats]:
    """For each column: how far its copies lie above the plan and below it, and how much that matters."""
    layout, size = bundle.layout, len(step.plan)
    copied = layout.copied[bundle.proposals.indices]
    entries, rows = bundle.proposals.indices[copied], bundle.row[copied]
    columns, weights = layout.target[entries], layout.weight[layout.owner[entries]]
    misses = (bundle.proposals.data[copied] - step.plan[columns] * ~bundle.ray[rows]) * step.weights[rows]
    above, below = (totals(columns, weights * np.maximum(sign * misses, 0), size) for sign in (1, -1))
    priced = totals(columns, np.abs(misses * step.prices[entries]), size)
    relative = totals(columns, weights * np.abs(misses) / bundle.spread()[entries], size)
    return above, below, priced / (priced.max(initial=0) or 1.0) + 0.1 * relative


def _clear_of_proposals(node: Node[Inheritance], step: ProximalStep, column: int) -> float:
    """The plan's value, or if a proposal has that value too, one just on its cheaper side.

    A cost often jumps at such a value. Both children would hold the jump, and a bound within a solver's
    tolerance of it can make its presolve cut off the optimum.
    """
    bundle, value = node.state.bundle, float(step.plan[column])
    own = (bundle.layout.target[bundle.proposals.indices] == column) & ~bundle.ray[bundle.row]
    offsets = np.append(bundle.proposals.data[own], [node.lower[column], node.upper[column]]) - value
    same = np.abs(offsets) <= _SAME * (1 + abs(value))
    if not same.any():
        return value
    side = -1.0 if step.prices[bundle.proposals.indices[own]][same[:-2]].sum() >= 0 else 1.0
    distance = float((side * offsets)[~same & (side * offsets > 0)].min(initial=1 + abs(value)))
    return value + side * min(distance / 2, max(0.047 * distance, 10 * _SAME * (1 + abs(value))))
