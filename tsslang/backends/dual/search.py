"""Branch on the first stage until the scenarios agree."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...ir.arrays import Floats, totals
from ...ir.template import Template
from ..context import Context
from ..extensive import Extensive
from ..memory import extensive_fits
from ..tree import Node, Tree
from .ascent import Ascent, Knowledge, Parts
from .bundle import Bundle, Step
from .candidates import Candidates
from .layout import Layout, bundle_size
from .master import Master
from .report import report_root
from .root import root_node
from .subproblems import Subproblems

_DEEPEST = 60


class Search:
    def __init__(self, context: Context, template: Template) -> None:
        self._context, self._ledger, self._template = context, context.ledger, template
        relaxed = replace(template, second=template.second.relaxed()) if template.integral else template
        layout = Layout(relaxed, context.options.bundle or bundle_size(relaxed))
        subproblems = Subproblems(context, layout)
        self._parts = Parts(context, layout, Master(layout), subproblems, Candidates(context, template))

    def run(self) -> None:
        ledger, parts = self._ledger, self._parts
        root = root_node(parts, self._template)
        report_root(ledger, root.bound)
        if root.bound >= ledger.cutoff:
            return
        ledger.note(_summary(parts.layout))
        tree = Tree(ledger, root)
        while node := tree.take():
            ledger.nodes += 1
            ascent = Ascent(parts, node, tree.bound)
            try:
                step = ascent.run()
            finally:
                if not node.depth:
                    report_root(ledger, ascent.bound)
            node.state = ascent.knowledge
            children = self._children(node, step) if step else []
            for child in children:
                tree.push(child)
            if not children:
                self._finish(node)
                tree.close(node)

    def _children(self, node: Node[Knowledge], step: Step) -> list[Node[Knowledge]]:
        """Split the column on which the scenarios disagree most, integers first."""
        if node.bound == -math.inf or node.depth >= _DEEPEST + self._template.whole.sum():
            return []
        plan, whole = np.clip(step.plan, node.lower, node.upper), self._template.whole
        above, below, scores = _disagreement(node.state.bundle, step)
        room = np.minimum(plan - node.lower, node.upper - plan) > 1e-6 * (1 + np.abs(plan))
        fractional = whole & (np.abs(plan - np.round(plan)) > 1e-3)
        apart = (above + below > 1e-5 * (1 + np.abs(plan))) & np.where(whole, node.lower < node.upper, room)
        for wanted in (fractional, apart & whole, apart):
            if wanted.any():
                column = int(np.argmax(np.where(wanted, scores, -1)))
                at = plan[column]
                if whole[column]:
                    at = np.floor(
                        at if fractional[column] else np.round(at) - (below[column] > above[column])
                    )
                    at = np.clip(at, node.lower[column], node.upper[column] - 1)
                return [node.child(column, upper=at), node.child(column, lower=at + whole[column])]
        return []

    def _finish(self, node: Node[Knowledge]) -> None:
        """Where a gap is left but the first stage is agreed on, the scenarios are solved together."""
        template = self._template
        if node.bound < self._ledger.cutoff and extensive_fits(template):
            self._ledger.note("where branching on the first stage cannot help, a node is solved undecomposed")
            boxed = replace(template, first=replace(template.first, lower=node.lower, upper=node.upper))
            whole = Extensive(self._context, boxed, local=True)
            whole.solve()
            node.bound = max(node.bound, whole.bound)


def _disagreement(bundle: Bundle, step: Step) -> tuple[Floats, Floats, Floats]:
    """For each column: how far its copies lie above the plan and below it, and how much that matters."""
    layout, size = bundle.layout, len(step.plan)
    copied = layout.copied[bundle.faces.indices]
    entries, rows = bundle.faces.indices[copied], bundle.row[copied]
    columns, weights = layout.target[entries], layout.weight[layout.owner[entries]]
    misses = (bundle.faces.data[copied] - step.plan[columns] * ~bundle.ray[rows]) * step.weights[rows]
    above, below = (totals(columns, weights * np.maximum(sign * misses, 0), size) for sign in (1, -1))
    priced = totals(columns, np.abs(misses * step.prices[entries]), size)
    relative = totals(columns, weights * np.abs(misses) / bundle.spread()[entries], size)
    return above, below, priced / (priced.max(initial=0) or 1.0) + 0.1 * relative


def _summary(layout: Layout) -> str:
    bundle, pieces = int(np.diff(layout.edges).max()), len(layout.pieces)
    held = "one scenario" if bundle == 1 else f"{bundle:,} scenarios"
    split = f"one of {pieces} independent pieces of " if pieces > 1 else ""
    return f"{len(layout):,} Lagrangian subproblem{'s' * (len(layout) > 1)}, each {split}{held}"
